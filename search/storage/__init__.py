"""The files of an index. `docs/search.md` describes their layout."""
