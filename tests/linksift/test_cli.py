import contextlib
import json
import os
import re
import subprocess
import sys
import time

import pytest

import linksift as library
from linksift.cli import app
from tests.support.command import answer, arguments, error, linksift
from tests.support.content import prose, write_folder
from tests.support.needs import PROJECT, missing
from tests.support.web import free_port, page


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A working folder with a collection under its default name."""
    folder = tmp_path_factory.mktemp("home")
    files = {
        "index.html": page("Start with --verbose \x9b31m", "a.html", "b.html", title="\x1b[2J[bold]Home"),
        "a.html": page(prose(1), "index.html"),
        "b.html": page(prose(1), "index.html"),
    }
    library.Collection(folder / "linksift-data").build(write_folder(folder / "site", files))
    return folder


def test_json_has_the_fixed_keys(home):
    [hit] = answer("search", "--verbose", cwd=home)["hits"]
    assert {"id", "url", "title", "snippet", "score", "text_score", "static_score", "duplicates"} <= hit.keys()
    first, second = "file://site/a.html", "file://site/b.html"
    assert answer("dedup", "--pairs", cwd=home) == {
        "documents": 3,
        "groups": [{"keep": first, "members": [{"id": second, "similarity": 1.0, "kind": "exact"}]}],
        "pairs": [[first, second, 1.0]],
    }
    ranks = answer("pagerank", "--top", 1, cwd=home)
    assert (ranks["nodes"], ranks["edges"], list(ranks["scores"].values())) == (2, 2, [pytest.approx(0.5)])
    assert {"iterations", "error_bound"} <= ranks.keys()
    assert sum(answer("hits", cwd=home)["authorities"].values()) == pytest.approx(1)
    assert [row["outcome"] for row in answer("export", "urls", cwd=home)] == ["stored"] * 3


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("build", "none: everything is up to date"),
        ("index", "Next: linksift search"),
        ("stats", "holds 3 pages with 4 links"),
        ("check", "All is well"),
        ("dedup -o groups.csv", "1 duplicate in 1 group"),
        ("pagerank -o ranks.jsonl", "0.500000  file://site/index.html"),
        ("hits -o hits.parquet", "Authorities"),
        ("search start --explain", "[2J[bold]Home"),
        ("export links", "source,target,anchor,nofollow"),
    ],
)
def test_answers_for_people(home, words, expected):
    printed = linksift(*words.split(), cwd=home).stdout
    assert expected in printed
    assert not re.search("[\x1b\x9b]", printed)


@pytest.mark.parametrize("words", ["search word", "stats", "check", "export pages", "dedup", "build", "crawl"])
def test_a_missing_collection(tmp_path, words):
    assert "no collection in linksift-data" in error(*words.split(), cwd=tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_an_empty_folder(tmp_path):
    (tmp_path / "empty").mkdir()
    assert "empty holds no pages" in error("build", "empty", cwd=tmp_path)
    assert "absent does not exist" in error("import", "absent", cwd=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["empty"]


def test_an_unreachable_seed(tmp_path, home):
    seed = f"http://127.0.0.1:{free_port()}/"
    assert f"{seed} could not be fetched: connection refused" in error("build", seed, expect=1, cwd=tmp_path)
    assert list(tmp_path.iterdir()) == []

    before = answer("stats", cwd=home)
    error("build", seed, expect=1, cwd=home)
    assert answer("stats", cwd=home) == before
    assert "no crawl to resume" in error("crawl", cwd=home)


def test_settings_come_from_the_file_unless_a_flag_is_given(home, tmp_path):
    settings = tmp_path / "linksift.toml"
    settings.write_text(f"collection = {json.dumps(str(home / 'linksift-data'))}\n[search]\nk = 1\n", "utf-8-sig")
    assert len(answer("search", "link", cwd=tmp_path)["hits"]) == 1
    assert len(answer("search", "link", "-k", 5, cwd=tmp_path)["hits"]) == 2
    settings.write_text("[dedup]\ntreshold = 0.9\n")
    assert "linksift.toml, [dedup]: there is no setting `treshold`. Did you mean" in error("stats", cwd=tmp_path)


def test_debug_shows_the_traceback(tmp_path):
    assert (
        "Traceback"
        in subprocess.run(arguments("stats", "--debug"), cwd=tmp_path, capture_output=True, text=True).stderr
    )


def test_help_is_light():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "linksift", "--help"], capture_output=True, text=True
    )
    assert {"typer", "scrapy", "numba", "pyarrow"} & set(done.stderr.split()) == {"typer"}


def test_every_command_and_flag_is_in_the_docs():
    import typer.main

    docs = "".join(path.read_text() for path in (PROJECT / "docs").glob("*.md"))
    for name, command in typer.main.get_command(app).commands.items():
        assert f"`{name}" in docs
        assert "Example: linksift" in command.help
        for option in command.params:
            spellings = [spelling for spelling in option.opts + option.secondary_opts if spelling.startswith("-")]
            assert not spellings or any(spelling in docs for spelling in spellings), spellings


def test_a_terminal_gets_bars_and_a_pipe_gets_lines(tmp_path, serve):
    if os.name != "posix":
        missing("there are no pseudo-terminals here")

    def slowly(request):
        time.sleep(0.1)
        return page(prose(request.path), *range(12))

    web = serve({"*": slowly})
    screen, terminal = os.openpty()
    command = arguments("crawl", web.url, "--concurrency", 1, "-c", tmp_path / "a")
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    shown = b""
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=terminal, env=environment):
        os.close(terminal)
        with contextlib.suppress(OSError):
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    assert re.search(r"Crawling .*━.*of \d+ pages, [\d.]+ pages/s, 0:\d\d left", shown.decode())
    lines = linksift("crawl", web.url, "-c", tmp_path / "b").stderr
    assert re.search(r"^Crawling: 13 pages in [\d.]+ s$", lines, re.MULTILINE)
    assert "\x1b" not in lines


def test_the_demo_finds_what_was_planted(tmp_path):
    found = answer("demo", cwd=tmp_path)
    assert list(tmp_path.iterdir()) == []
    assert 36 <= found["pages"] <= 60
    assert {"redirect", "error", "blocked"} <= {row["outcome"] for row in found["problems"]}
    members = [member for group in found["groups"] for member in group["members"]]
    assert any("print" in member["id"] and member["kind"] == "near" for member in members)
    assert any("sid=" in member["id"] and member["kind"] == "exact" for member in members)
    assert list(found["hubs"]) == found["seeds"][:1]
    assert list(found["authorities"]) == list(found["pagerank"])[:1] == [found["search"]["hits"][0]["id"]]
    assert "Highest PageRank" in linksift("demo", "-c", "kept", cwd=tmp_path).stdout
    assert answer("check", "-c", "kept", cwd=tmp_path)["ok"]
