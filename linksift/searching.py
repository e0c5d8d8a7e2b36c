"""Opens a collection's index. This path loads neither pyarrow nor Scrapy."""

import search
from linksift.pipeline.arrays import load_array
from pagestore.store.snapshot import State

TEXT_INDEX = "text/"


def open_index(state: State) -> search.Index:
    files = state.manifest.stages["index"].files
    paths = [state.locate(file) for name, file in files.items() if name.startswith(TEXT_INDEX)]
    folder = min((path.parent for path in paths), key=lambda parent: len(parent.parts))
    static, groups, hidden = (load_array(state, "index", name) for name in ("static", "groups", "hidden"))
    return search.Index(folder, static=static, groups=groups, hidden=hidden)
