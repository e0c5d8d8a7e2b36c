"""How text becomes terms. Pages, queries and snippets all pass through the same code."""
