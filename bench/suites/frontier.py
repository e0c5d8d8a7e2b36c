"""The memory of `linksift crawl` with a million URLs in its frontier."""

import tempfile
from pathlib import Path

from bench import commands, nginx, report
from bench.report import number
from bench.timing import Stopwatch

SITES = DEFAULT_SITES = ["postgresql"]  # Unused: the site is generated.

_HUBS = _LINKS_A_HUB = 1000


def run(names: list[str], repeat: int) -> None:
    rows = []
    with tempfile.TemporaryDirectory(prefix="linksift-bench-") as scratch:
        site = _generate(Path(scratch, "site"))
        with nginx.serve(site) as origin:
            seeds = Path(scratch, "seeds.txt")
            seeds.write_text(
                "".join(f"{origin}/{_leaf(hub, leaf)}\n" for hub in range(_HUBS) for leaf in range(_LINKS_A_HUB))
            )
            commands.linksift_afresh(Stopwatch(), "crawl", f"{origin}/index.html", "--max-pages", "2")  # Compiles.
            sources = {
                "Links": [f"{origin}/index.html", "--max-pages", str(_HUBS + 1)],
                "A seed file": [f"{origin}/index.html", "--seeds", str(seeds), "--max-pages", "1"],
            }
            for source, arguments in sources.items():
                watch = Stopwatch()
                done = commands.linksift_afresh(watch, "crawl", *arguments, "--workers", "1")
                rows.append(
                    {
                        "URLs from": source,
                        "Queued": f"{done.output['crawl']['queued']:,}",
                        "Seconds": number(watch.seconds()),
                        "Peak MB": number(done.peak_bytes / 1e6),
                    }
                )
    report.table(
        "A frontier of a million URLs",
        rows,
        "The whole command in one process (--workers 1), with its extraction and its table of URLs.",
    )


def _leaf(hub: int, leaf: int) -> str:
    return f"section-{hub}/an-article-about-something-number-{leaf}.html"


def _generate(folder: Path) -> Path:
    folder.mkdir()
    (folder / "index.html").write_text("".join(f'<a href="hub-{hub}.html">Hub</a> ' for hub in range(_HUBS)))
    for hub in range(_HUBS):
        links = (
            f'<a href="{_leaf(hub, leaf)}">Article {hub * _LINKS_A_HUB + leaf}</a> ' for leaf in range(_LINKS_A_HUB)
        )
        (folder / f"hub-{hub}.html").write_text("".join(links))
    return folder
