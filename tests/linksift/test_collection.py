"""A small folder through every stage, by the Python interface."""

import csv
import io
import json
import shutil
import subprocess
import sys

import networkx as nx
import pyarrow.parquet as pq
import pytest

import linksift
from pagestore.store.manifest import read_manifest
from pagestore.store.writer import Writer
from tests.support.content import links, outcomes, pages, prose, write_folder
from tests.support.web import page

BASE = "file://docs/"
ALL_STAGES = ["parse", "extract", "links", "broken", "dedup", "pagerank", "hits", "index"]
GUIDE = prose("guide", 200)
FILES = {
    "index.html": page("Welcome", "guide/", "/about.html", "old.html", "missing.html", "logo.png", title="Home"),
    "about.html": page("=1+1 is about us", "index.html", "#top", "https://example.org/")
    + '<a href="secret.html" rel=nofollow>hush</a> <a href="guide/print.html">zebra crossing</a>',
    "guide/index.html": f"<title>Guide</title><nav><a href=../index.html>menu</a></nav><h1 id=top>Use</h1>{GUIDE}",
    "guide/print.html": f"<title>Guide</title><h1>Use</h1>{GUIDE} <a href=/index.html>printed</a>",
    "old.html": '<meta http-equiv=refresh content="0; url=guide/index.html">',
    "secret.html": page("Welcome too", "about.html", head="<meta name=robots content=noindex>"),
    "logo.png": b"\x89PNG",
}


@pytest.fixture
def docs(tmp_path):
    return write_folder(tmp_path / "docs", FILES)


@pytest.fixture
def built(site, docs):
    assert list(site.build(docs)["ran"]) == ALL_STAGES
    return site


def found(site, query):
    return [hit.id.removeprefix(BASE) for hit in site.search(query).hits]


def test_pages_links_and_urls(built):
    stored = pages(built, BASE)
    assert {name: (row["depth"], row["inlinks"]) for name, row in stored.items()} == {
        "index.html": (0, 3),
        "about.html": (1, 2),
        "guide/index.html": (1, 1),
        "guide/print.html": (2, 1),
        "secret.html": (2, 0),
    }
    assert stored["guide/index.html"]["text"] == f"Use\n{GUIDE}"
    assert ("about.html", "https://example.org/") in links(built, BASE)
    assert outcomes(built, BASE) == dict.fromkeys(stored, "stored") | {
        "guide/": "redirect",
        "old.html": "redirect",
        "missing.html": "error",
        "logo.png": "checked",
        "https://example.org/": "out of scope",
    }


def test_links_assets_and_fragments_of_a_folder_are_checked(site, tmp_path):
    fine = [
        "b.html#here",
        "b.html#caf%C3%A9",
        "b.html#old",
        "b.html#TOP",
        "b.html#",
        "b.html#:~:text=x",
        "#!/route",
        "#own",
    ]
    home = page("home", *fine, "moved.html#here", "b.html#own", "#here", "b.html#Here", "gone.html#here", "dead.html")
    files = {
        "index.html": f"{home}<i id=own><img src='a.png?v=2'><img src=b.png alt=Bee><script src=/js/app.js></script>",
        "b.html": "<p id=here><span id=café></span><a name=old></a><input name=own>",
        "moved.html": '<meta http-equiv=refresh content="0; url=b.html">',
        "dead.html": '<meta http-equiv=refresh content="0; url=gone.html">',
        "a.png": "",
    }
    assert site.import_paths(write_folder(tmp_path / "docs", files))["broken"] == {
        "links": 2,
        "assets": 2,
        "fragments": 3,
    }
    assert [
        (row["kind"], row["target"].removeprefix(BASE), row["anchor"]) for row in site.table("broken").to_pylist()
    ] == [
        ("link", "gone.html", "link"),
        ("link", "dead.html", "link"),
        ("asset", "b.png", "Bee"),
        ("asset", "js/app.js", ""),
        ("fragment", "b.html#own", "link"),
        ("fragment", "index.html#here", "link"),
        ("fragment", "b.html#Here", "link"),
    ]


def test_scores_are_those_of_the_cleaned_graph(built):
    edges = ["index guide", "index about", "about index", "about guide", "guide index", "secret about"]
    graph = nx.DiGraph(edge.split() for edge in edges)
    hubs, authorities = nx.hits(graph)
    expected = {"pagerank": nx.pagerank(graph, tol=1e-14, max_iter=1000), "hub": hubs, "authority": authorities}
    for name, row in pages(built, BASE).items():
        node = name.replace("/", ".").partition(".")[0]
        assert {column: row[column] for column in expected} == pytest.approx(
            {column: scores[node] for column, scores in expected.items()}, abs=1e-8
        )
    assert (built.pagerank()["nodes"], built.pagerank()["edges"], len(built.pagerank()["scores"])) == (4, 6, 4)


def test_teleport_is_answered_but_not_stored(built):
    before = built.pagerank()
    assert built.pagerank(teleport=[f"{BASE}about.html"])["scores"][f"{BASE}secret.html"] == 0
    assert built.pagerank() == before
    with pytest.raises(linksift.InputError, match=r"nowhere\.html is not a stored page"):
        built.pagerank(teleport=["nowhere.html"])


def test_search_folds_duplicates_uses_anchors_and_hides_noindex(built):
    results = built.search(GUIDE.split()[5])
    [hit] = results.hits
    assert {hit.id, *hit.duplicates} == {f"{BASE}guide/index.html", f"{BASE}guide/print.html"}
    assert results.total == 1
    assert hit.score == pytest.approx(hit.text_score + hit.static_score)
    assert sorted(found(built, "zebra")) == ["about.html", "guide/print.html"]
    assert found(built, "welcome") == ["index.html"]
    assert found(built, "menu") == ["index.html"]  # As an anchor, not as the text of the page that has the menu.


def test_a_second_build_does_nothing(built, docs):
    manifest = (built.path / "manifest.json").read_bytes()
    assert built.build(docs)["ran"] == built.build()["ran"] == {}
    assert (built.path / "manifest.json").read_bytes() == manifest


def test_a_setting_reruns_only_what_depends_on_it_and_stays(built):
    text_index = {name: file for name, file in read_manifest(built.path).stages["index"].files.items() if "/" in name}
    before = built.search("welcome").hits[0].static_score
    built.pagerank(damping=0.5)
    assert [name for name, stage in built.stats()["stages"].items() if stage["state"] == "stale"] == ["index"]
    assert list(built.build()["ran"]) == ["index"]
    assert text_index.items() <= read_manifest(built.path).stages["index"].files.items()
    assert built.search("welcome").hits[0].static_score != before
    assert built.stats()["stages"]["pagerank"]["settings"]["damping"] == 0.5

    built.dedup(threshold=0.81)  # The same groups, so nothing after it is stale.
    assert built.build()["ran"] == {}
    assert built.dedup(threshold=1)["groups"] == []
    assert list(built.build()["ran"]) == ["pagerank", "hits", "index"]


def test_a_bad_setting_changes_nothing(built):
    for call in (lambda: built.dedup(threshold=2), lambda: built.pagerank(damping=1), lambda: built.build(colour=1)):
        with pytest.raises(linksift.InputError):
            call()
    assert built.build()["ran"] == {}


def test_a_second_import_picks_up_changes(built, docs):
    assert found(built, "giraffe") == []
    write_folder(docs, {"index.html": page("giraffe", "new.html"), "new.html": page("new")})
    (docs / "about.html").unlink()
    assert built.import_paths(docs)["import"] == {"files": 6, "new": 1, "changed": 1, "gone": 1, "skipped": 0}
    assert {row["pagerank"] for row in pages(built).values()} == {None}  # The old scores are not about these pages.
    assert found(built, "giraffe") == ["index.html"]
    assert found(built, "zebra") == []
    assert outcomes(built, BASE)["about.html"] == "error"


def test_base_url_exclude_and_folders_of_one_name(site, docs, tmp_path):
    other = write_folder(tmp_path / "v2" / "docs", {"a b#é.html": page("x"), "skip.html": page("y")})
    site.import_paths(docs, other, exclude=["skip|guide|secret"])
    assert set(pages(site)) == {f"{BASE}index.html", f"{BASE}about.html", "file://docs-2/a%20b%23%C3%A9.html"}
    site.import_paths(other, base_url="https://example.org/v2")
    assert set(pages(site)) == {f"{BASE}index.html", f"{BASE}about.html", "https://example.org/v2/a%20b%23%C3%A9.html"}


def test_parts_and_workers_do_not_change_the_result(built, docs, tmp_path, monkeypatch):
    monkeypatch.setattr("pagestore.importing.folder.PART_RECORDS", 2)
    split = linksift.Collection(tmp_path / "split", workers=2)
    split.build(docs)
    assert split.stats()["stages"]["parse"]["parts"] == 3
    assert (pages(split), links(split), outcomes(split)) == (pages(built), links(built), outcomes(built))
    assert split.search("welcome use zebra").to_dict() == built.search("welcome use zebra").to_dict()


def test_everything_derived_can_be_made_again_without_the_folder(built, docs):
    before = pages(built)
    shutil.rmtree(docs)
    shutil.rmtree(built.path / "derived")
    assert not built.check()["ok"]
    built.build()
    assert built.check()["ok"]
    assert pages(built) == before


def test_a_flipped_byte_in_any_derived_file_is_found_and_mended(built):
    for name in ALL_STAGES:
        file = next(iter(read_manifest(built.path).stages[name].files.values()))
        content = bytearray((built.path / file.path).read_bytes())
        content[len(content) // 2] ^= 1
        (built.path / file.path).write_bytes(content)
        assert [damage["path"] for damage in built.check()["damage"]] == [file.path]
        assert name in built.build()["ran"]
        assert built.check()["ok"]


def test_search_answers_from_the_last_index_while_a_writer_works(built, docs):
    write_folder(docs, {"index.html": page("giraffe")})
    built.import_paths(docs)
    with Writer(built.path):
        assert found(built, "welcome") == ["index.html"]
    built.index()
    assert found(built, "welcome") == []


def test_export_formats_agree(built, tmp_path):
    for name in ("pages.csv", "pages.jsonl", "pages.parquet"):
        assert built.export("pages", tmp_path / name)["rows"] == 5
    rows = pq.read_table(tmp_path / "pages.parquet").to_pylist()
    assert [json.loads(line) for line in (tmp_path / "pages.jsonl").read_text().splitlines()] == rows
    cells = {row["id"]: row for row in csv.DictReader(io.StringIO((tmp_path / "pages.csv").read_text()))}
    assert [float(cells[row["id"]]["pagerank"]) for row in rows] == [row["pagerank"] for row in rows]
    assert cells[f"{BASE}about.html"]["text"].startswith("'=1+1")


def test_a_failed_export_spares_the_file(built, tmp_path):
    (tmp_path / "out.csv").write_text("earlier")
    with pytest.raises(linksift.InputError, match="Choose from: pages"):
        built.export("page", tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == "earlier"


def test_a_query_loads_neither_pyarrow_nor_scrapy(built):
    program = "import sys, linksift; linksift.Collection(sys.argv[1]).search('use').to_dict(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program, built.path], capture_output=True, text=True, check=True)
    assert {"search", "pyarrow", "scrapy"} & set(loaded.stdout.split()) == {"search"}


def test_a_shadowed_package_is_named(tmp_path):
    (tmp_path / "search.py").write_text("import linksift")
    done = subprocess.run([sys.executable, tmp_path / "search.py"], capture_output=True, text=True)
    assert "search.py hides linksift's own package `search`" in done.stderr.splitlines()[-1]
