"""How much of a site's final PageRank each crawl order collects with a tenth of its pages."""

import tempfile
from pathlib import Path

import linksift
from bench import nginx, report, sites

SITES = DEFAULT_SITES = ["postgresql", "boost-1.81", "django"]

# A focused crawl seeks a subject, not rank, so its row shows what that costs.
_TOPICS = {"postgresql": "replication standby", "boost-1.81": "thread mutex", "django": "form validation"}


def run(names: list[str], repeat: int) -> None:
    shares: dict[str, dict[str, str]] = {}
    for name in names:
        with nginx.serve(sites.folder(name)) as origin, tempfile.TemporaryDirectory() as scratch:
            seed = f"{origin}/index.html"
            whole = linksift.Collection(Path(scratch, "whole"))
            budget = whole.crawl(seed)["pages"] // 10
            scores = whole.pagerank()["scores"]
            column = f"{name}, {budget} pages"
            for order in ("breadth", "shallow", "importance", "focused"):
                part = linksift.Collection(Path(scratch, order))
                part.crawl(seed, order=order, topic=_TOPICS[name] if order == "focused" else None, max_pages=budget)
                collected = sum(scores.get(page, 0) for page in part.table("pages")["id"].to_pylist())
                shares.setdefault(order, {})[column] = f"{collected:.1%}"
            best = sum(list(scores.values())[:budget])
            shares.setdefault("The best possible pages", {})[column] = f"{best:.1%}"
    topics = ", ".join(f'"{_TOPICS[name]}"' for name in names)
    report.table(
        "PageRank collected with a tenth of the pages",
        [{"Order": order, **row} for order, row in shares.items()],
        f"A random tenth would hold 10%. The focused crawls look for {topics}.",
    )
