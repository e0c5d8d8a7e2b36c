"""`manifest.json`, which names everything that counts as part of a collection."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import xxhash

from pagestore.errors import CollectionError, InputError

FORMAT = 1
MANIFEST = "manifest.json"


@dataclass(frozen=True)
class File:
    """A file, or the committed beginning of a journal. `path` is relative to the collection."""

    path: str
    size: int
    checksum: str


@dataclass(frozen=True)
class Journal(File):
    """Fetched or imported content. `source` is "crawl", or the path that was imported."""

    source: str


@dataclass(frozen=True)
class Stage:
    """What a stage made, and from what. `files` maps the stage's own names to files."""

    settings: dict[str, Any]
    inputs: dict[str, str]
    files: dict[str, File]
    summary: dict[str, Any]

    def fingerprint(self, prefixes: tuple[str, ...]) -> str:
        """Hash the content of some files, so that a rerun with an equal result leaves later stages fresh."""
        return fingerprint({name: file.checksum for name, file in self.files.items() if name.startswith(prefixes)})


@dataclass
class Manifest:
    generation: int = 0
    journals: list[Journal] = field(default_factory=list)
    imports: dict[str, dict[str, Any]] = field(default_factory=dict)  # Settings, by imported folder.
    files: dict[str, dict[str, Any]] = field(default_factory=dict)  # The same for archives and corpora.
    crawling: bool = False  # The frontier may know of durable pages that `journals` lacks.
    stages: dict[str, Stage] = field(default_factory=dict)

    @property
    def warcs(self) -> list[Journal]:
        return [journal for journal in self.journals if journal.path.endswith(".warc.gz")]

    def derived_files(self) -> set[File]:
        return {file for stage in self.stages.values() for file in stage.files.values()}

    def to_json(self) -> bytes:
        return json.dumps({"format": FORMAT, **asdict(self)}, indent=1).encode()


def read_manifest(root: Path) -> Manifest:
    """Read the committed state of the collection in `root`."""
    path = root / MANIFEST
    try:
        return parse_manifest(path.read_bytes(), path)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(
            f"There is no collection in {root}. Make one with `linksift build URL`, or name another with -c."
        ) from None


def parse_manifest(content: bytes, path: Path) -> Manifest:
    try:
        fields = json.loads(content)
        version = fields.pop("format")
        if version != FORMAT:
            raise CollectionError(
                f"{path} has format {version!r}, and this linksift reads format {FORMAT}. Upgrade linksift."
            )
        fields["journals"] = [Journal(**journal) for journal in fields["journals"]]
        for name, stage in fields["stages"].items():
            stage["files"] = {key: File(**file) for key, file in stage["files"].items()}
            fields["stages"][name] = Stage(**stage)
        return Manifest(**fields)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise CollectionError(
            f"{path} is damaged ({error}). The newest file in the folder `snapshots` is a copy of it."
        ) from error


def fingerprint(value: Any) -> str:
    """Hash anything that JSON can hold."""
    return xxhash.xxh3_64_hexdigest(json.dumps(value, sort_keys=True).encode())


def checksum(path: Path, size: int) -> str:
    """Hash the first `size` bytes of a file."""
    digest = xxhash.xxh3_64()
    with path.open("rb") as stream:
        while size > 0 and (chunk := stream.read(min(size, 1 << 20))):
            digest.update(chunk)
            size -= len(chunk)
    return digest.hexdigest()
