"""The side arrays of stages: one value a page, in `.npy` files."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pagestore.errors import CollectionError
from pagestore.store.manifest import File
from pagestore.store.snapshot import State
from pagestore.store.writer import Writer


def save_arrays(writer: Writer, stage: str, **arrays: NDArray[Any]) -> dict[str, File]:
    folder = writer.new_folder(stage)
    for name, array in arrays.items():
        np.save(folder / f"{name}.npy", array, allow_pickle=False)
    return writer.seal_folder(folder)


def load_array(state: State, stage: str, name: str) -> NDArray[Any]:
    path = state.path(stage, f"{name}.npy")
    try:
        return np.asarray(np.load(path, mmap_mode="r", allow_pickle=False))
    except (ValueError, EOFError) as error:
        raise CollectionError(f"{path} cannot be read. `linksift build` makes it again.") from error
