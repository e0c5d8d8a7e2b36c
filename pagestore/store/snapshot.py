"""Reading one committed state of a collection while a writer goes on.

Each commit leaves a copy of its manifest in `snapshots`. A reader holds a shared lock on that copy, and
clean-up spares the files of every copy that it cannot remove. So readers need no right to write, and a
dead reader holds nothing.
"""

import sys
from pathlib import Path
from typing import BinaryIO, Self

from pagestore.errors import CollectionError
from pagestore.store.manifest import File, Manifest, read_manifest

if sys.platform != "win32":
    import fcntl

SNAPSHOTS = "snapshots"


class State:
    """A manifest, and the folder in which its files lie."""

    root: Path
    manifest: Manifest

    def path(self, stage: str, name: str) -> Path:
        return self.locate(self.manifest.stages[stage].files[name])

    def paths(self, stage: str, prefix: str) -> list[Path]:
        """Return the stage's files whose names begin with `prefix`, in the order of their parts."""
        files = self.manifest.stages[stage].files
        return [self.locate(file) for name, file in files.items() if name.startswith(prefix)]

    def locate(self, file: File) -> Path:
        path = self.root / file.path
        if not path.is_file():
            raise CollectionError(f"{path} is missing. `linksift check` says what can be made again.")
        return path


class Snapshot(State):
    """The state that was committed when this was opened. Its files stay until it is closed."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self._held: BinaryIO | None = None
        self.manifest = read_manifest(root)
        while (held := _hold(snapshot_path(root, self.manifest.generation))) is None:
            newer = read_manifest(root)
            if newer.generation == self.manifest.generation:
                break  # Someone removed the copy by hand; the files are still the live ones.
            self.manifest = newer
        self._held = held

    def close(self) -> None:
        if self._held is not None:
            self._held.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __del__(self) -> None:
        self.close()


def snapshot_path(root: Path, generation: int) -> Path:
    return root / SNAPSHOTS / f"{generation:08}.json"


def remove_unless_held(path: Path) -> bool:
    """Remove a snapshot, or return False if a reader holds it."""
    try:
        if sys.platform == "win32":
            path.unlink()  # Windows refuses this while the file is open.
        else:
            with path.open("rb") as stream:
                fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
                path.unlink()
    except (BlockingIOError, PermissionError):
        return False
    return True


def _hold(path: Path) -> BinaryIO | None:
    try:
        stream = path.open("rb")
    except FileNotFoundError:
        return None
    if sys.platform != "win32":
        fcntl.flock(stream, fcntl.LOCK_SH)
    if not path.exists():  # Clean-up came between the open and the lock.
        stream.close()
        return None
    return stream
