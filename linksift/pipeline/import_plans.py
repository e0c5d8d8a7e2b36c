"""Decides what each imported path is, and with which settings it is read, before anything is written."""

import logging
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pagestore.archives import reading as archives
from pagestore.corpora import reading as corpora
from pagestore.errors import InputError
from pagestore.importing import folder
from pagestore.importing.folder import Entry
from pagestore.patterns import compile_patterns
from pagestore.store.manifest import Manifest

FOLDER = "folder"
FORMATS = (FOLDER, *archives.FORMATS, *corpora.FORMATS)

_log = logging.getLogger("linksift")
_COLUMN_OPTIONS = ("id_column", "text_column", "title_column", "url_column")
_ARCHIVE_NAME = re.compile(r"(?i)\.(warc|arc|wet|wacz)(?:\.gz|\.zst)?$")
_NOTES = re.compile(r"(?i)(?:readme|licen[cs]e|notice|copying)(?:\.md|\.txt)?")

Options = dict[str, Any]


@dataclass(frozen=True)
class FolderPlan:
    """A folder of pages, or a single document."""

    source: str
    base_url: str
    exclude: list[str]
    pages: list[Entry]
    others: set[str]


@dataclass(frozen=True)
class FilePlan:
    """An archive or a corpus."""

    source: str
    path: Path
    format: str
    settings: Options  # They stay in force for later imports of the file.
    folder: str | None = None  # The imported folder that it was found in.

    @property
    def is_archive(self) -> bool:
        return self.format in archives.FORMATS


Plan = FolderPlan | FilePlan


def plan_imports(manifest: Manifest, paths: list[Path], options: Options) -> list[Plan]:
    if "format" in options:
        options = options | {"format": options["format"].lower()}
        if options["format"] not in FORMATS:
            raise InputError(f"There is no --format {options['format']!r}. Choose from: {', '.join(FORMATS)}.")
    imports = dict(manifest.imports)
    plans: dict[str, Plan] = {}
    for path in paths:
        if not path.exists():
            raise InputError(
                f"{path} does not exist. Give a folder, a file, or a URL that begins with http:// or https://."
            )
        if not (path.is_dir() or path.is_file()):
            raise InputError(f"{path} is a pipe or a device. Save its content to a file, and import that.")
        for plan in _plans_of(path, manifest, imports, options):
            plans[plan.source] = plan
            if isinstance(plan, FolderPlan):
                imports[plan.source] = {"base_url": plan.base_url}
    return list(plans.values())


def _plans_of(path: Path, manifest: Manifest, imports: dict[str, Options], options: Options) -> list[Plan]:
    format = options.get("format")
    if path.is_file() and format != FOLDER and (plan := _file_plan(path, manifest, options)):
        return [plan]
    source = _source(path)
    earlier = imports.get(source, {})
    exclude: list[str] = (earlier | options).get("exclude", [])
    if "base_url" in options:
        base_url = folder.checked_base_url(options["base_url"])
    else:
        base_url = earlier.get("base_url") or _own_base_url(Path(source), imports)
    entries = folder.list_files(path, base_url, compile_patterns(exclude, "--exclude"))
    pages = [entry for entry in entries if entry.media_type]
    if path.is_dir() and format != FOLDER and (format or all(map(_is_note, pages))):
        files = [
            Path(entry.path) for entry in entries if not _is_note(entry) and "/." not in entry.url[len(base_url) - 1 :]
        ]
        found: list[Plan] = [plan for file in files if (plan := _file_plan(file, manifest, options, source))]
        if found:
            return found
    if pages and format in (None, FOLDER):
        if passed := [entry.path for entry in entries if _named_format(entry.path)]:
            _log.warning(f"{path} is imported as pages. To import its archives, such as {passed[0]}, name them.")
        return [FolderPlan(source, base_url, exclude, pages, {entry.url for entry in entries if not entry.media_type})]
    if path.is_file() and not path.stat().st_size:
        raise InputError(f"{path} is empty. Name a file that has pages or records.")
    if exclude and entries:
        raise InputError(f"{path} holds no pages that --exclude lets through.")
    raise InputError(
        f"{path} holds no pages, and no archive or corpus that linksift recognises. "
        f"Pages must end in {', '.join(folder.MEDIA_TYPES)}; for other files, give --format."
    )


def _is_note(entry: Entry) -> bool:
    """A data set comes with these, and they do not make its folder a site."""
    return bool(_NOTES.fullmatch(Path(entry.path).name))


def _file_plan(path: Path, manifest: Manifest, options: Options, found_in: str | None = None) -> FilePlan | None:
    source = _source(path)
    earlier = manifest.files.get(source, {}).get("settings", {})
    settings = earlier | {name: options[name] for name in ("format", "exclude", *_COLUMN_OPTIONS) if name in options}
    compile_patterns(settings.get("exclude", []), "--exclude")
    format = settings.get("format")
    if format in archives.FORMATS and found_in and not (archives.detect(path) or _named_format(path.name)):
        return None  # The index or the notes beside some archives.
    format = format or archives.detect(path) or corpora.detect(path) or _named_format(path.name)
    return FilePlan(source, path, format, settings, found_in) if format else None


def _named_format(name: str) -> str | None:
    """An archive whose beginning is damaged is still worth reading, and deserves a message that says so."""
    match = _ARCHIVE_NAME.search(name)
    return match[1].lower() if match else None


def _source(path: Path) -> str:
    return os.path.abspath(path)  # noqa: PTH100 - a symbolic link keeps its own name.


def _own_base_url(path: Path, imports: dict[str, Options]) -> str:
    home = _home(path)
    for source, settings in imports.items():
        if _home(Path(source)) == home:  # Files from one folder, named one by one, can link to each other.
            return str(settings["base_url"])
    taken = {settings["base_url"] for source, settings in imports.items() if Path(source).exists()}
    return folder.base_url_for(home, taken)


def _home(path: Path) -> Path:
    return path.parent if path.is_file() else path
