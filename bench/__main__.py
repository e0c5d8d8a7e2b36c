"""Measure linksift beside its peers on real sites, which are fetched when first needed."""

import argparse
import importlib
import sys

from bench import sites
from bench.errors import BenchError

# Each name's module in bench.suites. They load on demand, so one benchmark needs only its own peers.
SUITES = {
    "crawl": "crawling",
    "frontier": "frontier",
    "orders": "orders",
    "import": "importing",
    "articles": "articles",
    "dedup": "duplicates",
    "graph": "link_scores",
    "search": "searching",
    "relevance": "relevance",
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(SUITES)} (default: all)")
    parser.add_argument(
        "--sites",
        nargs="+",
        choices=[*sites.SITES, "all"],
        metavar="SITE",
        help="%(choices)s (default: a few small ones)",
    )
    parser.add_argument("--repeat", type=int, default=1, metavar="N", help="rounds; use 3 or more for figures to quote")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in SUITES]:
        parser.error(f"no benchmark is called {unknown[0]}: choose from {', '.join(SUITES)}")
    if arguments.repeat < 1:
        parser.error("--repeat must be at least 1")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    try:
        from bench import report

        report.header(arguments.repeat)
        for name in arguments.names or SUITES:
            suite = importlib.import_module(f"bench.suites.{SUITES[name]}")
            wanted = sites.expand(arguments.sites or suite.DEFAULT_SITES)
            usable = [site for site in wanted if site in suite.SITES]
            if usable:
                print(f"{name}: {', '.join(usable)}", file=sys.stderr)
                suite.run(usable, arguments.repeat)
            else:
                print(f"{name}: skipped, as it runs only on {', '.join(suite.SITES)}", file=sys.stderr)
    except ModuleNotFoundError as error:
        sys.exit(f"error: {error}: use make bench, or pip install '.[bench]'")
    except BenchError as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
