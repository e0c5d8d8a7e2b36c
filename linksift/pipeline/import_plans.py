"""Decides what each imported path is, and with which settings it is read, before anything is written."""

import logging
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from linksift.pipeline import import_data
from pagestore.archives import reading as archives
from pagestore.corpora import reading as corpora
from pagestore.corpora.records import json_safe
from pagestore.errors import InputError
from pagestore.importing import folder
from pagestore.importing.folder import Entry
from pagestore.lines import read_pieces
from pagestore.patterns import compile_patterns
from pagestore.store.manifest import Manifest

FOLDER = "folder"
FORMATS = (FOLDER, *archives.FORMATS, *corpora.FORMATS)

_log = logging.getLogger("linksift")
_COLUMN_OPTIONS = ("id_column", "text_column", "title_column", "url_column")
_TO_BE_CONVERTED = (".bz2", ".xz", ".xlsx", ".xls", ".ods", ".doc", ".rtf")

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
    return list(_without_shadowed_pages(list(_with_id_prefixes(list(plans.values()), manifest))))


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
    patterns = compile_patterns(exclude, "--exclude")
    entries = folder.list_files(path, base_url, patterns)
    pages = [entry for entry in entries if entry.media_type]
    may_hold_data = path.is_dir() and format != FOLDER and (format or all(map(import_data.is_note, pages)))
    if may_hold_data and (found := _plans_in(path, entries, manifest, options)):
        return found
    if pages and format in (None, FOLDER):
        if path.is_dir() and format is None:
            import_data.warn_of_data_among_pages(path, [entry for entry in entries if not _has(patterns, entry.url)])
        return [FolderPlan(source, base_url, exclude, pages, {entry.url for entry in entries if not entry.media_type})]
    if path.is_file() and not path.stat().st_size:
        raise InputError(f"{path} is empty. Name a file that has pages or records.")
    if path.is_file() and path.suffix.lower() in _TO_BE_CONVERTED:
        next(read_pieces(path))  # Its refusal says what the file is, and what to do with it.
    if exclude and entries:
        raise InputError(f"{path} holds no pages that --exclude lets through.")
    raise InputError(
        f"{path} holds no pages, and no archive or corpus that linksift recognises. "
        f"Pages must end in {', '.join(folder.MEDIA_TYPES)}; for other files, give --format."
    )


def _has(patterns: list[re.Pattern[str]], text: str) -> bool:
    return any(pattern.search(text) for pattern in patterns)


def _plans_in(path: Path, entries: list[Entry], manifest: Manifest, options: Options) -> list[Plan]:
    """Plan the archives and corpora of a folder, and name the files that are left."""
    files = sorted(Path(entry.path) for entry in entries if not entry.is_hidden and not import_data.is_note(entry))
    chosen = import_data.of_format(files, options["format"]) if "format" in options else files
    plans = [plan for file in chosen if (plan := _file_plan(file, manifest, options, _source(path)))]
    plans = [plan for plan in plans if plan.is_archive or not import_data.is_topics(plan.path, path)] or plans
    if plans:
        taken = {plan.path for plan in plans}
        import_data.warn_of_passed_over(path, [file for file in files if file not in taken])
    return list(plans)


def _file_plan(path: Path, manifest: Manifest, options: Options, found_in: str | None = None) -> FilePlan | None:
    source = _source(path)
    earlier = manifest.files.get(source, {}).get("settings", {})
    format = (earlier | options).get("format") or import_data.detect(path)
    # The columns are meant for the corpora beside an archive. As its settings, they would undo its history.
    names = ("format", "exclude", *(() if format in archives.FORMATS else _COLUMN_OPTIONS))
    settings = earlier | {name: options[name] for name in names if name in options}
    compile_patterns(settings.get("exclude", []), "--exclude")
    return FilePlan(source, path, format, settings, found_in) if format else None


def _with_id_prefixes(plans: list[Plan], manifest: Manifest) -> Iterator[Plan]:
    """Records without an id go by their file's name, so a second corpus of that name adds its folders to it."""
    taken = {
        file["settings"].get("id_prefix", "") + Path(source).name
        for source, file in manifest.files.items()
        if Path(source).exists()
    }
    for plan in plans:
        if isinstance(plan, FolderPlan) or plan.is_archive or plan.source in manifest.files:
            yield plan
            continue
        *folders, name = Path(plan.source).parts
        prefix = ""
        while prefix + name in taken and folders:
            prefix = f"{json_safe(folders.pop())}/{prefix}"
        taken.add(prefix + name)
        yield replace(plan, settings=plan.settings | {"id_prefix": prefix}) if prefix else plan


def _without_shadowed_pages(plans: list[Plan]) -> Iterator[Plan]:
    """Of the files that stand for one URL, that of the last folder is imported."""
    folders = [plan for plan in plans if isinstance(plan, FolderPlan)]
    paths = {entry.url: entry.path for plan in folders for entry in plan.pages}
    for plan in plans:
        if isinstance(plan, FilePlan):
            yield plan
            continue
        if lost := [entry for entry in plan.pages if _is_other_file(entry.path, paths[entry.url])]:
            _log.warning(
                f"{paths[lost[0].url]} has the URL of {lost[0].path}, and takes its place ({len(lost):,} such in "
                "all). To keep both, import each folder with a --base-url of its own."
            )
        shadowed = {entry.url for entry in lost}
        yield replace(plan, pages=[entry for entry in plan.pages if entry.url not in shadowed])


def _is_other_file(one: str, other: str) -> bool:
    return one != other and _source(Path(one)) != _source(Path(other))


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
