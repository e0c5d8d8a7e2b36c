"""The PostgreSQL manual, served by nginx, through a wheel that is installed outside the checkout."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from bench import nginx, sites
from tests.support.needs import PROJECT, missing, program

PACKAGES = ["pagestore", "crawler", "dedup", "linkgraph", "search", "linksift"]


@pytest.fixture(scope="module")
def manual():
    program("nginx")
    folder = sites.cached("postgresql")
    if folder is None:
        missing("the PostgreSQL manual is not there: fetch it with `python -m bench.sites postgresql`")
    with nginx.serve(folder) as base:
        yield folder, base


@pytest.fixture(scope="module")
def installed(manual, tmp_path_factory):
    """Return a function that runs the wheel's command. Only the dependencies come from this environment."""
    home = tmp_path_factory.mktemp("installed")
    for name in PACKAGES:
        shutil.copytree(PROJECT / name, home / "source" / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(PROJECT / name, home / "source")
    pip = [sys.executable, "-m", "pip", "--quiet"]
    offline = ["--no-deps", "--no-index"]
    subprocess.run([*pip, "wheel", *offline, "--no-build-isolation", "-w", home, home / "source"], check=True)
    subprocess.run([*pip, "install", *offline, "--target", home / "lib", *home.glob("*.whl")], check=True)
    shutil.rmtree(home / "source")

    def run(*words, program=home / "lib" / "bin" / "linksift"):
        environment = os.environ | {"PYTHONPATH": str(home / "lib")}
        done = subprocess.run([program, *words], cwd=home, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    where = run("-c", f"for name in {PACKAGES}: print(__import__(name).__file__)", program=sys.executable)
    assert [line.startswith(str(home)) for line in where.splitlines()] == [True] * len(PACKAGES)
    return lambda *words: json.loads(run(*words, "--json"))


@pytest.fixture(scope="module")
def built(installed, manual):
    return installed("build", f"{manual[1]}/index.html")


def test_every_page_is_stored(built, installed, manual):
    folder, base = manual
    files = {f"{base}/{path.name}" for path in folder.glob("*.html")}
    assert len(files) > 1100  # 1,169 in 15.18; Debian's updates each add a page of release notes.
    assert {row["url"] for row in installed("export", "pages")} == files
    assert built["pages"] == len(files)


def test_search(built, installed):
    assert installed("search", "create index")["hits"][0]["url"].endswith("/sql-createindex.html")


def test_pagerank_against_a_direct_solve(built, installed):
    pages = installed("export", "pages")
    kept = {row["id"]: row["duplicate_of"] or row["id"] for row in pages}
    node = {name: number for number, name in enumerate(sorted(set(kept.values())))}
    follows = np.zeros((len(node), len(node)))
    for link in installed("export", "links"):
        if not link["nofollow"] and link["target"] in kept and kept[link["target"]] != kept[link["source"]]:
            follows[node[kept[link["source"]]], node[kept[link["target"]]]] = 1
    follows[follows.sum(axis=1) == 0] = 1
    follows /= follows.sum(axis=1, keepdims=True)
    exact = np.linalg.solve(np.eye(len(node)) - 0.85 * follows.T, np.full(len(node), 0.15 / len(node)))
    ranks = installed("pagerank")
    assert (
        sum(abs(ranks["scores"][name] - exact[number]) for name, number in node.items()) <= ranks["error_bound"] <= 1e-9
    )


def test_a_second_build_does_no_stage(built, installed, manual):
    again = installed("build", f"{manual[1]}/index.html")
    assert (again["ran"], again["crawl"]["requests"]) == ({}, 0)


def test_the_wheel_has_the_sample_web(built, installed):
    assert installed("demo")["search"]["hits"]
