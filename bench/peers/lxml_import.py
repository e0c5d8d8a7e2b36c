"""A plain loop on one core that takes each page's text and resolved links, and keeps neither."""

import json
import sys
from contextlib import suppress
from pathlib import Path
from urllib.parse import urljoin

import lxml.etree
import lxml.html


def extract(folders: list[Path]) -> dict[str, int]:
    pages = characters = links = 0
    for folder in folders:
        for path in folder.rglob("*.html"):
            pages += 1
            with suppress(lxml.etree.ParserError):  # An empty file.
                tree = lxml.html.document_fromstring(path.read_bytes())
                lxml.etree.strip_elements(tree, "script", "style", with_tail=False)
                characters += len(tree.text_content())
                url = f"http://{folder.name}/{path.relative_to(folder).as_posix()}"
                links += len(_resolved(url, tree.xpath("//a/@href", smart_strings=False)))
    return {"pages": pages, "characters": characters, "links": links}


def _resolved(base: str, references: list[str]) -> list[str]:
    urls = []
    for reference in references:
        try:
            urls.append(urljoin(base, reference))
        except ValueError:
            continue
    return urls


if __name__ == "__main__":
    print(json.dumps(extract([Path(argument) for argument in sys.argv[1:]])))
