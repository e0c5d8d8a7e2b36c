"""Print results as Markdown, ready to paste into the docs."""

import os
import platform
import re
from collections.abc import Sequence
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import psutil

US = "linksift"

_LIBRARIES = [US, "numpy", "numba", "scipy", "scrapy", "lxml"]
_LIBRARIES += ["datasketch", "rensa", "igraph", "networkx", "tantivy", "bm25s"]


def header(repeat: int) -> None:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    memory = psutil.virtual_memory().total / 2**30
    print("# linksift benchmarks\n")
    print(f"- Machine: {_processor()}, {cores} cores, {memory:.0f} GiB, {platform.system()}")
    print(f"- Versions: Python {platform.python_version()}, {', '.join(map(_versioned, _LIBRARIES))}")
    print(f"- Wall times are medians over interleaved rounds (--repeat {repeat}), with kernels compiled.")
    print("- A speed-up is the row's time over linksift's: above 1, linksift is faster.", flush=True)


def table(title: str, rows: Sequence[dict[str, str]], note: str = "") -> None:
    """Print `rows` under the first row's keys. A row may leave columns out."""
    widths = {column: max(len(column), *(len(row.get(column, "")) for row in rows)) for column in rows[0]}
    heading = {column: column for column in widths}
    rule = {column: "-" * width for column, width in widths.items()}
    print(f"\n## {title}\n")
    for row in [heading, rule, *rows]:
        print("|", " | ".join(row.get(column, "").ljust(width) for column, width in widths.items()), "|")
    print(f"\n{note}\n" if note else "", end="", flush=True)


def number(value: float) -> str:
    """Three significant figures, or a whole number when it is larger."""
    return f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}"


def ratio(value: float) -> str:
    return f"{number(value)}x"


def _versioned(library: str) -> str:
    try:
        return f"{library} {version(library)}"
    except PackageNotFoundError:
        return f"no {library}"


def _processor() -> str:
    with suppress(OSError):
        if model := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return model[1]
    return platform.processor() or platform.machine()
