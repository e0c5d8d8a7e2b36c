"""`linksift crawl` against a stock Scrapy `CrawlSpider`, both as whole processes."""

from functools import partial
from statistics import geometric_mean

from bench import commands, nginx, report, sites
from bench.report import US, number, ratio
from bench.timing import Stopwatch, race

SITES = DEFAULT_SITES = ["postgresql", "boost-1.81", "django"]

_PEER = "Scrapy CrawlSpider"


def run(names: list[str], repeat: int) -> None:
    rows, speedups = [], []
    for name in names:
        with nginx.serve(sites.folder(name)) as origin:
            seed = f"{origin}/index.html"
            commands.linksift_afresh(Stopwatch(), "crawl", seed, "--max-pages", "20")  # Compiles kernels.
            results = race({US: partial(_linksift, seed), _PEER: partial(_scrapy, seed)}, repeat)
        rates = {who: done.output["pages"] / watch.seconds() for who, (watch, done) in results.items()}
        speedups.append(rates[US] / rates[_PEER])
        rows += [
            {
                "Site": name,
                "Crawler": who,
                "Pages": f"{done.output['pages']:,}",
                "Seconds": number(watch.seconds()),
                "Pages a second": number(rates[who]),
                "Peak MB": number(done.peak_bytes / 1e6),
                "Speed-up": ratio(rates[US] / rates[who]),
            }
            for who, (watch, done) in results.items()
        ]
    rows.append({"Site": "geometric mean", "Crawler": _PEER, "Speed-up": ratio(geometric_mean(speedups))})
    report.table(
        "Crawl from nginx on loopback",
        rows,
        "Speed-ups compare pages a second. linksift also writes WARC, its frontier and its tables; "
        "the peer stores nothing.",
    )


def _linksift(seed: str, watch: Stopwatch) -> commands.Finished:
    return commands.linksift_afresh(watch, "crawl", seed)


def _scrapy(seed: str, watch: Stopwatch) -> commands.Finished:
    return commands.peer(watch, "scrapy_crawl", seed)
