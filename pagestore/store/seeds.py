"""Journals of the URLs that a spider started from, one a line. Click depth is counted from them."""

from pagestore.store.snapshot import State

SEEDS_SUFFIX = ".seeds"


def journalled_seeds(state: State) -> list[str]:
    keys: list[str] = []
    for journal in state.manifest.journals:
        if journal.path.endswith(SEEDS_SUFFIX):
            keys += state.locate(journal).read_bytes()[: journal.size].decode().splitlines()
    return keys
