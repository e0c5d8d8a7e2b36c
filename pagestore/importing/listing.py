"""The URLs of a folder's other files, kept so that a link to an image can be told from a broken one."""

import gzip
from pathlib import Path

from pagestore.errors import CollectionError
from pagestore.store.durable import replace_file

SUFFIX = ".txt.gz"


def write_listing(path: Path, urls: set[str]) -> None:
    path.parent.mkdir(exist_ok=True)
    replace_file(path, gzip.compress("\n".join(sorted(urls)).encode(), 1))


def read_listing(root: Path, listing: str | None) -> set[str]:
    if listing is None:
        return set()
    try:
        return set(gzip.decompress((root / listing).read_bytes()).decode().split("\n"))
    except (OSError, EOFError, ValueError) as error:
        raise CollectionError(f"{root / listing} cannot be read. Restore it from a backup.") from error
