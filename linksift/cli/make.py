"""The commands that fill a collection."""

import threading
from pathlib import Path
from typing import Annotated, Any

import typer

from linksift.cli import describe
from linksift.cli.common import Call, command, flag
from linksift.cli.terminal import Terminal

_EXCLUDE = flag("exclude", list[str], "Leave out URLs in which this is found. Repeatable.", metavar="REGEX")
_EXTRACT = [
    flag("content", list[str], "The elements that hold a page's main text. Repeatable.", metavar="CSS"),
    flag("drop", list[str], "Elements to leave out of the text. Repeatable.", metavar="CSS"),
]
_CRAWL = [
    flag("seeds", Path, "A file of URLs to start from.", metavar="FILE"),
    flag("max_pages", int, "Stop once the crawl holds this many pages.  [default: no limit]", metavar="N"),
    flag("max_depth", int, "Go no more clicks than this from a seed.  [default: no limit]", metavar="N"),
    flag("max_size", int, "Refuse larger replies, compressed or not.  [default: 64 MiB]", metavar="BYTES"),
    flag("scope", str, "prefix (the seed's folder), host, domain or any.  [default: prefix]", metavar="NAME"),
    flag("include", list[str], "Follow only URLs in which this is found. Repeatable.", metavar="REGEX"),
    flag("delay", float, "Wait between requests to a host.  [default: 0.5; 0 on loopback]", metavar="SECONDS"),
    flag(
        "concurrency",
        int,
        "Requests at a time to a host.  [default: 1; without a delay 2, or 8 on loopback]",
        metavar="N",
    ),
    flag("timeout", float, "Give up on a silent server after this long.  [default: 30]", metavar="SECONDS"),
    flag("order", str, "breadth, shallow, importance or focused.  [default: breadth]", metavar="NAME"),
    flag("topic", str, "The words that a focused crawl looks for.", metavar="TEXT"),
    flag("refresh", bool, "Revisit what was crawled, and report what is new, changed and gone."),
    flag("check_external", bool, "Make one request for each link that leads out of the scope."),
    flag("check_assets", bool, "Make one request for each image, script and style sheet."),
    flag("render", bool, "Run pages' JavaScript in Chromium, and keep what it builds.", "--render/--no-render"),
    flag("render_host", list[str], "Let rendered pages load from this host too. Repeatable.", metavar="HOST"),
    flag("sitemaps", bool, "Follow sitemaps and feeds.  [default: on]", "--sitemaps/--no-sitemaps"),
    flag("traps", bool, "Cut off endless URL spaces.  [default: on]", "--cut-traps/--no-cut-traps"),
    flag("ignore_robots", bool, "Pass over robots.txt on the seeds' hosts. For your own sites."),
    flag("allow_private", bool, "Follow links to private and loopback addresses that no seed is on."),
    flag("insecure", bool, "Accept TLS certificates that do not verify."),
    flag("user_agent", str, "The User-Agent header. robots.txt is still read for `linksift`.", metavar="TEXT"),
    flag("proxy", str, "An HTTP proxy.  [default: $http_proxy, $https_proxy]", metavar="URL"),
    flag("header", list[str], "Send this to the seeds' origins. Repeatable.", metavar='"NAME: VALUE"'),
    flag("cookie", list[str], "A cookie for the seeds' origins, or a cookies.txt file.", metavar="NAME=VALUE"),
    flag("auth", str, "Basic auth for the seeds' origins.", metavar="USER:PASSWORD", envvar="LINKSIFT_AUTH"),
]
_IMPORT = [
    flag("base_url", str, "The URL at which the folder is served.", metavar="URL"),
    flag("format", str, "Such as folder, warc, jsonl, csv or trec.  [default: by content]", metavar="NAME"),
    flag("strict", bool, "Stop at the first bad record, and import nothing."),
    flag("id_column", str, "The column of a corpus that has the ids.", metavar="NAME"),
    flag("text_column", list[str], "The column that has the text. Repeatable.", metavar="NAME"),
    flag("title_column", str, "The column that has the titles.", metavar="NAME"),
    flag("url_column", str, "The column that has the URLs.", metavar="NAME"),
]


@command(flag("serve", bool, "Keep the sample web up afterwards, until Ctrl-C."))
def demo(call: Call, serve: bool | None) -> None:
    """Crawl a small sample web on this machine, and show what was found.

    The collection goes to a temporary folder, unless -c names one.

    Example: linksift demo -c sample
    """
    from linksift.demo import run_demo

    with run_demo(call.site.path if call.named_folder else None, Terminal.shared()) as findings:
        next_step = call.suggestion('search "your words"') if call.named_folder else "linksift build URL"
        call.show(findings, lambda answer: [*describe.demo(answer), "", f"Next: {next_step}"])
        if serve:
            Terminal.shared().note(f"The sample web is at {' '.join(findings['seeds'])} until you press Ctrl-C.")
            threading.Event().wait()


@command(*_CRAWL, *_EXTRACT, _EXCLUDE, *_IMPORT)
def build(
    call: Call,
    sources: Annotated[list[str] | None, typer.Argument(help="URLs, folders and files.", metavar="[SOURCE]...")] = None,
    **options: Any,
) -> None:
    """Crawl URLs and import paths, then run every stale stage.

    Example: linksift build https://example.org/docs/
    """
    _summarise(call, call.site.build(*sources or (), **options), 'search "your words"')


@command(*_CRAWL, *_EXTRACT, _EXCLUDE)
def crawl(
    call: Call,
    urls: Annotated[list[str] | None, typer.Argument(help="Where to start.", metavar="[URL]...")] = None,
    **options: Any,
) -> None:
    """Crawl from some URLs or, with none, resume the crawl.

    Example: linksift crawl https://example.org/ --max-pages 1000
    """
    _summarise(call, call.site.crawl(*urls or (), **options), "build")


@command(
    *_IMPORT,
    *_EXTRACT,
    _EXCLUDE,
    flag("check_assets", bool, "Check images, scripts and styles: always on for folders."),
)
def import_paths(
    call: Call,
    paths: Annotated[list[Path], typer.Argument(help="What to add.", metavar="PATH...")],
    **options: Any,
) -> None:
    """Add folders, web archives and corpora, or pick up their changes.

    Example: linksift import _build/html --base-url https://example.org/docs/
    """
    _summarise(call, call.site.import_paths(*paths, **options), "build")


@command()
def index(call: Call) -> None:
    """Build or update the search index.

    Example: linksift index
    """
    _summarise(call, call.site.index(), 'search "your words"')


def _summarise(call: Call, answer: dict[str, Any], next_step: str) -> None:
    call.show(answer, lambda _: [*describe.summary(answer), "", f"Next: {call.suggestion(next_step)}"])
