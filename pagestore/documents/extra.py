"""Whether PDF files can be read here. Asking loads nothing."""

from importlib.util import find_spec

NEEDS_EXTRA = 'PDF files need the documents extra: run pip install ".[documents]" in a clone of linksift'


def can_read_pdf() -> bool:
    return find_spec("pypdfium2") is not None
