"""WARC files: the journal in which a collection keeps what it fetched or imported."""
