"""Tells an archive by its content, and reads its captures."""

import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

from pagestore.archives.records import format_of, read_records
from pagestore.archives.replies import Archived, archived_from
from pagestore.archives.unpacking import Allowance, Unpacked
from pagestore.errors import InputError

FORMATS = ("warc", "arc", "wet", "wacz")

# Real archives unpack to 3 to 30 times their size.
MOST_EXPANSION = 200
ALWAYS_ALLOWED = 256 << 20

Report = Callable[[str], None]

_ZIP_MAGIC = b"PK\x03\x04"
_ZIP_ERRORS = (zipfile.BadZipFile, OSError, ValueError, EOFError, RuntimeError, OverflowError)


def detect(path: Path) -> str | None:
    """Return "warc" (which WET is too), "arc", "wacz" or None."""
    with _open(path) as stream:
        if not _is_zip(stream):
            return format_of(Unpacked(stream, Allowance(ALWAYS_ALLOWED)))
        try:
            return "wacz" if _archives_in(zipfile.ZipFile(stream)) else None
        except _ZIP_ERRORS:
            return None


def read_archive(path: Path, format: str | None = None, *, report: Report) -> Iterator[Archived]:
    """Yield the captures of pages and files. `report` gets one message for each bad record."""
    with _open(path) as stream:
        allowance = Allowance(max(ALWAYS_ALLOWED, MOST_EXPANSION * path.stat().st_size))
        if _is_zip(stream):
            yield from _read_zip(stream, str(path), allowance, report)
        else:
            yield from _read_stream(Unpacked(stream, allowance), str(path), format, report)


def _open(path: Path) -> IO[bytes]:
    try:
        return path.open("rb")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error


def _is_zip(stream: IO[bytes]) -> bool:
    magic = stream.read(len(_ZIP_MAGIC))
    stream.seek(0)
    return magic == _ZIP_MAGIC


def _archives_in(package: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    endings = tuple(f".{kind}{packing}" for kind in ("warc", "arc", "wet") for packing in ("", ".gz", ".zst"))
    return [member for member in package.infolist() if member.filename.lower().endswith(endings)]


def _read_zip(stream: IO[bytes], name: str, allowance: Allowance, report: Report) -> Iterator[Archived]:
    """Members are read as streams and never written out, so their names cannot lead anywhere."""
    try:
        package = zipfile.ZipFile(stream)
    except _ZIP_ERRORS as error:
        raise InputError(f"{name} is a damaged or cut-off ZIP file ({error}). Get a whole copy of it.") from error
    for member in _archives_in(package):
        where = f"{name}, {member.filename}"
        try:
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("only stored and deflated members are read")  # zipfile cannot bound the others.
            content = package.open(member)
        except _ZIP_ERRORS as error:
            report(f"{where} was skipped: {error}. Unpack it, and import that.")
            continue
        with content:
            yield from _read_stream(Unpacked(content, allowance), where, None, report)


def _read_stream(source: Unpacked, name: str, format: str | None, report: Report) -> Iterator[Archived]:
    def skipped(position: str, cause: str) -> None:
        report(f"{name}, {position} was skipped: {cause}.")

    for record in read_records(source, (format_of(source) or format) == "arc", skipped):
        try:
            archived = archived_from(record)
        except InputError as error:
            skipped(record.position, str(error))
            continue
        if archived:
            yield Archived(archived.capture, archived.names, f"{name}, {record.position}")
