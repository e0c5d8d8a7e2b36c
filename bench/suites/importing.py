"""`linksift import` against a plain lxml loop, both as whole processes."""

from bench import commands, corpus, report, sites
from bench.report import US, number, ratio
from bench.timing import Stopwatch, race

SITES = list(sites.SITES)
DEFAULT_SITES = sites.QUICK


def run(names: list[str], repeat: int) -> None:
    folders = [corpus.pages_folder(name) for name in names]
    # Reading every page now also spares the first contender a cold disk.
    size = sum(len(page.read_bytes()) for folder in folders for page in folder.rglob("*.html"))
    commands.linksift_afresh(Stopwatch(), "import", folders[0])  # Compiles kernels.
    results = race(
        {
            US: lambda watch: commands.linksift_afresh(watch, "import", *folders),
            "lxml loop, one core": lambda watch: commands.peer(watch, "lxml_import", *folders),
        },
        repeat,
    )
    ours, _ = results[US]
    report.table(
        f"Import {size / 1e6:,.0f} MB of HTML ({', '.join(names)})",
        [
            {
                "Importer": who,
                "Pages": f"{done.output['pages']:,}",
                "Seconds": number(watch.seconds()),
                "Peak MB": number(done.peak_bytes / 1e6),
                "Speed-up": ratio(watch.seconds() / ours.seconds()),
            }
            for who, (watch, done) in results.items()
        ],
        "Memory is the resident size of all processes together. The loop stores nothing. "
        "A file that only redirects is read by both, but is no page to linksift.",
    )
