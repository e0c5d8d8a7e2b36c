"""Named arrays in one file, written once and then memory-mapped, and the description that lists them."""

import json
import math
import mmap
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pagestore.errors import CollectionError, InputError

FORMAT = 1
DESCRIPTION = "index.json"
ID_ORDER = "id-order.bin"

_MAGIC = b"linksift"
_ALIGNMENT = 8


def write_arrays(path: Path, arrays: Mapping[str, NDArray[Any]]) -> dict[str, Any]:
    """Write the arrays, and return the layout that `map_arrays` needs."""
    places = {}
    with path.open("xb") as file:
        file.write(_MAGIC)
        for name, array in arrays.items():
            places[name] = [array.dtype.str, list(array.shape), file.tell()]
            file.write(np.ascontiguousarray(array).reshape(-1).data)
            file.write(bytes(-file.tell() % _ALIGNMENT))
        return {"file": path.name, "bytes": file.tell(), "arrays": places}


def map_arrays(folder: Path, layout: Mapping[str, Any]) -> dict[str, NDArray[Any]]:
    """Map the arrays read-only. The mapping lasts as long as any of them, even if the file is unlinked."""
    path = folder / layout["file"]
    try:
        with path.open("rb") as file:
            if file.read(len(_MAGIC)) != _MAGIC or file.seek(0, 2) != layout["bytes"]:
                raise CollectionError(f"{path} is damaged or cut short. Build the index again.")
            if sys.version_info >= (3, 13) and sys.platform != "win32":
                mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ, trackfd=False)
            else:
                mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    except FileNotFoundError:
        raise CollectionError(f"{path} is missing. Build the index again.") from None
    return {
        name: np.frombuffer(mapped, dtype, math.prod(shape), offset).reshape(shape)
        for name, (dtype, shape, offset) in layout["arrays"].items()
    }


def write_description(folder: Path, description: Mapping[str, Any]) -> None:
    (folder / DESCRIPTION).write_text(json.dumps({"format": FORMAT, **description}), encoding="utf-8")


def read_description(folder: Path) -> dict[str, Any]:
    path = folder / DESCRIPTION
    try:
        description: dict[str, Any] = json.loads(path.read_bytes())
        version = description["format"]
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{folder} holds no index. Build one first.") from None
    except (ValueError, KeyError, TypeError):
        raise CollectionError(f"{path} is damaged. Build the index again.") from None
    if version != FORMAT:
        raise CollectionError(
            f"{folder} has index format {version}, but this version reads format {FORMAT}. Build it again."
        )
    return description
