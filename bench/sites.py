"""The real sites: Debian's documentation packages, fetched once into a cache.

`python -m bench.sites NAME...` fetches them and prints their folders.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from bench.errors import BenchError


class Site(NamedTuple):
    package: str
    root: str  # Under usr/share/.


SITES = {
    "postgresql": Site("postgresql-doc-15", "doc/postgresql-doc-15/html"),
    "django": Site("python-django-doc", "doc/python-django-doc/html"),
    "boost-1.74": Site("libboost1.74-doc", "doc/libboost1.74-doc/doc/html"),
    "boost-1.81": Site("libboost1.81-doc", "doc/libboost1.81-doc/doc/html"),
    "handbook": Site("debian-handbook", "doc/debian-handbook/html"),
    "apache": Site("apache2-doc", "doc/apache2-doc/manual"),
    "cppreference": Site("cppreference-doc-en-html", "cppreference/doc/html"),
    "linux": Site("linux-doc-6.1", "doc/linux-doc-6.1/html"),
    "openjdk": Site("openjdk-17-doc", "doc/openjdk-17-jre-headless/api"),
    "rust": Site("rust-doc", "doc/rust-doc/html"),
}
# Small enough for a quick run, and the two Boosts supply real near-duplicates.
QUICK = ["postgresql", "django", "boost-1.74", "boost-1.81"]


def cache() -> Path:
    return Path(os.environ.get("LINKSIFT_BENCH_CACHE") or "~/.cache/linksift-bench").expanduser().absolute()


def cached(name: str) -> Path | None:
    """Return the site's root folder if it is in the cache. Never fetches."""
    site = SITES[name]
    root = cache() / site.package / "usr/share" / site.root
    return root if root.is_dir() else None


def folder(name: str) -> Path:
    """Return the site's root folder, fetching its package if need be."""
    site = SITES[name]
    if not (cache() / site.package).exists():
        _fetch(site.package)
    root = cached(name)
    if root is None:
        raise BenchError(f"{cache() / site.package} has no usr/share/{site.root}: delete it to fetch it again")
    return root


def expand(names: list[str]) -> list[str]:
    """Spell out `all`, and drop repeats."""
    return [name for name in SITES if name in names or "all" in names]


def _fetch(package: str) -> None:
    target = cache() / package
    if not (shutil.which("apt-get") and shutil.which("dpkg-deb")):
        raise BenchError(
            f"fetching {package} needs apt-get and dpkg-deb: run on Debian 12, "
            f"or unpack that Debian package into {target} yourself"
        )
    print(f"Fetching {package}", file=sys.stderr)
    cache().mkdir(parents=True, exist_ok=True)
    # Unpacked aside and then renamed, so that an interrupted fetch never passes for a whole site.
    with tempfile.TemporaryDirectory(dir=cache()) as scratch:
        _run(["apt-get", "download", package], scratch, "run apt-get update; the packages are Debian 12's")
        [archive] = Path(scratch).glob("*.deb")
        _run(["dpkg-deb", "-x", archive.name, "unpacked"], scratch, f"check the free space in {cache()}")
        Path(scratch, "unpacked").rename(target)


def _run(command: list[str], directory: str, remedy: str) -> None:
    done = subprocess.run(command, cwd=directory, capture_output=True, text=True)
    if done.returncode != 0:
        raise BenchError(f"{' '.join(command)} failed: {done.stderr.strip()}\nRemedy: {remedy}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.sites", description="Fetch sites into the cache.")
    parser.add_argument("names", nargs="+", choices=[*SITES, "all"], metavar="NAME", help="%(choices)s")
    try:
        for name in expand(parser.parse_args().names):
            print(folder(name))
    except BenchError as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
