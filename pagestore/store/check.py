"""Compares a collection's files with what its manifest says of them."""

from dataclasses import dataclass
from pathlib import Path

from pagestore.store.manifest import File, Journal, checksum
from pagestore.store.snapshot import State


@dataclass(frozen=True)
class Damage:
    path: str
    problem: str
    remedy: str


def file_problem(root: Path, file: File, *, read: bool) -> str | None:
    """Say what is wrong with a file, going by its size or, with `read`, by its checksum too."""
    path = root / file.path
    try:
        size = path.stat().st_size
        # A journal may have grown since the commit.
        if size < file.size or (size > file.size and not isinstance(file, Journal)):
            return f"has {size:,} bytes, not {file.size:,}"
        if read and checksum(path, file.size) != file.checksum:
            return "does not match its checksum"
    except FileNotFoundError:
        return "is missing"
    except OSError as error:
        return f"cannot be read ({error.strerror})"
    return None


def find_damage(state: State, *, read: bool = True) -> list[Damage]:
    files = [*state.manifest.journals, *sorted(state.manifest.derived_files(), key=lambda file: file.path)]
    damage = []
    for file in files:
        if problem := file_problem(state.root, file, read=read):
            remedy = (
                "Restore it from a backup, or crawl or import into a new collection."
                if isinstance(file, Journal)
                else "`linksift build` makes it again."
            )
            damage.append(Damage(file.path, problem, remedy))
    return damage
