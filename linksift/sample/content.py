"""Turn `web.toml` into the responses of each site."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from html import escape
from http import HTTPStatus
from importlib.resources import files
from string import Template
from typing import Any

Table = dict[str, Any]

_LINK = re.compile(r"\[([^\]]+)\]\(([^)]+)\)")
_PRINT_NOTE = "<p>Printed for use outdoors.</p>\n"


@dataclass(frozen=True)
class Response:
    status: HTTPStatus
    body: bytes = b""
    content_type: str = "text/html; charset=utf-8"
    location: str | None = None


def load() -> Table:
    return tomllib.loads(_read("web.toml"))


def responses(site: Table, origins: Mapping[str, str]) -> dict[str, Response]:
    """Map each path of a site to its response. `origins` gives every site's address by its key."""
    template = Template(_read("page.html"))

    def render(page: Table, menu: list[str], note: str = "") -> Response:
        html = template.substitute(
            title=escape(page["title"]),
            description=escape(page["description"]),
            nav=f"<nav>{_inline(' | '.join(menu), origins)}</nav>\n" if menu else "",
            note=note,
            body="\n".join(_block(block, origins) for block in page["body"].strip().split("\n\n")),
            footer=escape(site["footer"]),
        )
        return Response(HTTPStatus.OK, html.encode())

    by_path = {}
    for page in site["pages"]:
        path, menu = page["path"], site["menu"]
        if "print" in page:
            by_path[f"/{page['print']}"] = render(page, menu=[], note=_PRINT_NOTE)
            menu = [*menu, f"[Print]({page['print']})"]
        by_path[f"/{path}"] = render(page, menu)
    for old, new in site.get("redirects", {}).items():
        by_path[f"/{old}"] = Response(HTTPStatus.MOVED_PERMANENTLY, location=f"/{new}")
    robots = f"User-agent: *\nDisallow: {site.get('disallow', '')}\n"
    by_path["/robots.txt"] = Response(HTTPStatus.OK, robots.encode(), "text/plain; charset=utf-8")
    return by_path


def _block(block: str, origins: Mapping[str, str]) -> str:
    if block.startswith("## "):
        return f"<h2>{_inline(block.removeprefix('## '), origins)}</h2>"
    if block.startswith("- "):
        items = block.removeprefix("- ").split("\n- ")
        return "<ul>\n" + "".join(f"<li>{_inline(item, origins)}</li>\n" for item in items) + "</ul>"
    return f"<p>{_inline(block, origins)}</p>"


def _inline(text: str, origins: Mapping[str, str]) -> str:
    one_line = escape(" ".join(text.split()), quote=False)
    return _LINK.sub(lambda link: f'<a href="{link[2].format_map(origins)}">{link[1]}</a>', one_line)


def _read(name: str) -> str:
    return files("linksift.sample").joinpath(name).read_text(encoding="utf-8")
