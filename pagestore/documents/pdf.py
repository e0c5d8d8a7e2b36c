"""A PDF file as a page. Each is read by a process of its own, which a bad file can exhaust or crash at no cost."""

import json
import subprocess
import sys
from pathlib import Path

from pagestore.documents.page import Document, title_from
from pagestore.errors import InputError

MOST_SECONDS = 120
MOST_MEMORY = 1 << 30

_READER = Path(__file__).with_name("pdf_reader.py")


def read_pdf(content: bytes) -> Document:
    # -P keeps the reader's folder off its path, where xml.py would hide the standard library's.
    command = [sys.executable, "-P", str(_READER), str(MOST_MEMORY), str(MOST_SECONDS)]
    try:
        # In a session of its own, so that Ctrl-C is not taken for a fault of the file.
        done = subprocess.run(command, input=content, capture_output=True, timeout=MOST_SECONDS, start_new_session=True)
    except subprocess.TimeoutExpired:
        raise InputError(f"the PDF takes longer to read than the limit of {MOST_SECONDS} seconds") from None
    if done.returncode:
        raise InputError(f"the PDF is damaged, or needs more memory than the limit of {MOST_MEMORY:,} bytes")
    found = json.loads(done.stdout)
    if "error" in found:
        raise InputError(found["error"])
    title = found["title"] or title_from(found["first_paragraph"])
    return Document(found["body"], title, found["description"], found["language"], found["date"])
