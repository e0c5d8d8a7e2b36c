"""Archives and corpora through `import`, and what becomes of bad records."""

import bz2
import itertools
import json
import shutil

import pytest

import linksift
from pagestore.store.manifest import read_manifest
from tests.support import command
from tests.support.archives import SITE, gzipped, record, reply, response, revisit, saved
from tests.support.content import links, outcomes, pages, prose, write_folder
from tests.support.needs import shared_data

TOO_DEEP = "<div>" * 6000


@pytest.fixture
def site(tmp_path):
    return linksift.Collection(tmp_path / "collection", workers=1)


def texts(site):
    return {name: row["text"] for name, row in pages(site, SITE).items()}


def jsonl(path, *rows):
    return saved(path, "".join((row if isinstance(row, str) else json.dumps(row)) + "\n" for row in rows))


def test_the_latest_capture_wins_and_links_resolve(site, tmp_path):
    records = [
        response("a", "<a href=old>new</a>", day=2),
        response("a", "stale"),
        response("a", "busy", day=3, status="503 Busy"),
        response("old", "", "Location: /b", status="301 Moved"),
        response("b", bytes.fromhex("0b028068656c6c6f03"), "Content-Encoding: br"),
        response("gone", "was here"),
        response("gone", "", day=2, status="404 Not Found"),
        response("private", "hush"),
    ]
    answer = site.import_paths(saved(tmp_path / "crawl.bin", gzipped(records)), exclude=["private"])
    assert (answer["import"]["records"], answer["import"]["skipped"]) == (7, 0)
    assert texts(site) == {"a": "new", "b": "hello"}
    assert pages(site, SITE)["b"]["inlinks"] == 1
    assert outcomes(site, SITE) == {"a": "stored", "b": "stored", "old": "redirect", "gone": "error"}


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_revisits_resolve_in_any_order_of_imports(site, tmp_path, order):
    files = [
        response("a", "first", Record_ID="<urn:x:1>"),
        response("a", "second", day=2) + revisit("lost", "never seen", 2),
        revisit("a", "first", 3)
        + revisit("by-digest", "first", 3)
        + record("revisit", "by-id", b"", 3, Refers_To="<urn:x:1>")
        + record(
            "revisit",
            "by-date",
            reply("", status="304 Not Modified"),
            Refers_To_Target_URI=f"{SITE}a",
            Refers_To_Date="2020-01-02T00:00:00Z",
        ),
    ]
    for number in order:
        counts = site.import_paths(saved(tmp_path / f"{number}.warc", files[number]))["import"]
    assert (counts["revisits"], counts["unresolved"]) == (5, 1)
    assert texts(site) == {"a": "first", "by-digest": "first", "by-id": "first", "by-date": "second"}


def test_public_archives(site, tmp_path):
    data = shared_data("warc")
    counts = site.import_paths(data / "pywb/example-url-agnostic-revisit.warc.gz")["import"]
    assert (counts["unresolved"], pages(site)) == (1, {})
    assert site.import_paths(data / "pywb/example-url-agnostic-orig.warc.gz")["import"]["unresolved"] == 0
    assert pages(site)["http://example.com/"]["title"] == "Example Domain"
    counts = site.import_paths(data / "pywb/dupes.warc.gz", data / "pywb/iana.warc.gz")["import"]
    assert (counts["revisits"], counts["unresolved"], counts["skipped"]) == (133, 0, 0)
    assert site.import_paths(data / "wacz")["import"]["records"] == 2

    escopete = "https://an.wikipedia.org/wiki/Escopete"
    site.import_paths(data / "commoncrawl-whirlwind/whirlwind.warc.wet.gz")
    assert "Escopete ye un municipio" in pages(site)[escopete]["text"]
    site.import_paths(data / "commoncrawl-whirlwind")
    assert escopete in {source for source, _ in links(site)}


def test_one_crawl_as_warc_and_as_arc_gives_the_same_pages(tmp_path):
    warc, arc = (linksift.Collection(tmp_path / name, workers=1) for name in ("warc", "arc"))
    warc.import_paths(shared_data("warc/aut/example.warc.gz"))
    arc.import_paths(shared_data("warc/aut/example.arc.gz"))
    assert len(texts(warc)) > 80
    assert texts(warc) == texts(arc)


def test_an_unchanged_file_changes_nothing_and_is_not_needed_again(site, tmp_path, monkeypatch):
    monkeypatch.setattr("pagestore.warc.journal.PART_RECORDS", 2)
    folder = tmp_path / "inputs"
    saved(folder / "a.warc", response("a", "one") + response("b", "two") + revisit("c", "one", 2))
    jsonl(folder / "b.jsonl", {"id": "x", "text": "three"})
    saved(folder / "README.md", "# About this data")
    assert site.build(folder)["pages"] == 4
    assert len(read_manifest(site.path).warcs) == 4
    manifest, before = (site.path / "manifest.json").read_bytes(), pages(site)
    assert site.build(folder)["ran"] == {}
    assert (site.path / "manifest.json").read_bytes() == manifest
    shutil.rmtree(folder)
    shutil.rmtree(site.path / "derived")
    site.build()
    assert pages(site) == before


def test_documents_keep_their_id_text_and_columns(site, tmp_path):
    verbatim = "  a <b> &amp;\r\n\n\tzebra  "
    corpus = jsonl(
        tmp_path / "c.jsonl",
        {"id": "d 1%7e", "title": "One", "text": verbatim, "year": 1999, "links": ["d2", "HTTP://example.org/3", "no"]},
        {"id": "d2", "title": "Only a title", "text": ""},
        {"id": "d3", "url": f"{SITE}3", "html": "<title>Three</title><p>a &amp; b <a href=/4>four</a>"},
        {"url": f"{SITE}4", "title": "Another title", "text": ""},
    )
    assert site.build(corpus)["duplicates"] == 0
    assert {name: (row["url"], row["title"], row["text"]) for name, row in pages(site).items()} == {
        "d 1%7e": (None, "One", verbatim),
        "d2": (None, "Only a title", ""),
        "d3": (f"{SITE}3", "Three", "a & b four"),
        f"{SITE}4": (f"{SITE}4", "Another title", ""),
    }
    assert json.loads(pages(site)["d 1%7e"]["metadata"]) == {"year": 1999}
    assert pages(site)["d2"]["metadata"] is None
    assert links(site) == [("d 1%7e", "d2"), ("d 1%7e", "d3"), ("d3", f"{SITE}4")]
    assert [hit.id for hit in site.search("zebra").hits] == ["d 1%7e"]


def test_documents_that_differ_in_their_titles_are_not_duplicates(site, tmp_path):
    titles = {"a": "Bessel functions", "b": "Elliptic integrals", "c": "Bessel functions"}
    rows = [{"id": name, "title": title, "text": "Herndon, J. R. April 1961"} for name, title in titles.items()]
    site.build(jsonl(tmp_path / "c.jsonl", *rows))
    assert {name: row["duplicate_of"] for name, row in pages(site).items()} == {"a": None, "b": None, "c": "a"}
    assert pages(site)["a"]["date"] is None


def test_a_changed_corpus_replaces_its_records_and_keeps_its_columns(site, tmp_path):
    corpus = saved(tmp_path / "in" / "c.csv", "key,x,y\n1,red,fox\n2,blue,jay\n")
    other = saved(tmp_path / "in" / "d.csv", "key,x,y\n9,grey,owl\n")
    site.import_paths(corpus.parent, id_column="key", text_column=["x", "y"])
    saved(corpus, "key,x,y\n2,green,jay\n")
    other.unlink()
    counts = site.import_paths(corpus.parent)["import"]
    assert (counts["changed"], counts["gone"], counts["repeated"]) == (1, 1, 0)
    assert {name: text.split() for name, text in texts(site).items()} == {"2": ["green", "jay"]}
    assert site.check()["ok"]


def test_repeated_ids_are_named_and_counted(site, tmp_path, caplog):
    first = jsonl(tmp_path / "a.jsonl", {"id": 1, "text": "x"}, {"id": 1, "text": "y"}, {"id": 2, "text": "z"})
    assert site.import_paths(first)["import"]["repeated"] == 1
    second = jsonl(tmp_path / "b.jsonl", {"id": 2, "text": "later"})
    with pytest.raises(linksift.InputError, match=r"b\.jsonl.*1 repeats the id '2' of .*a\.jsonl.*3"):
        site.import_paths(second, strict=True)
    assert site.import_paths(second)["import"]["repeated"] == 1
    assert texts(site) == {"1": "y", "2": "later"}
    assert caplog.text.count("repeats the id") == 2


def test_the_later_file_wins_a_repeated_id_whichever_is_read_first(site, tmp_path, monkeypatch):
    def backwards(pool, function, jobs):
        return [function(job) for job in list(jobs)[::-1]][::-1]

    monkeypatch.setattr("pagestore.parallel.ProcessPool.map", backwards)
    site.import_paths(*(jsonl(tmp_path / f"{name}.jsonl", {"id": 1, "text": name}) for name in ("early", "late")))
    assert texts(site) == {"1": "late"}


def test_corpora_of_one_name_keep_their_records_without_ids(site, tmp_path):
    write_folder(tmp_path / "in", {"a/d.jsonl": json.dumps({"text": "one"})})
    jsonl(tmp_path / "in/b/d.jsonl", {"text": "two"}, {"id": "own", "text": "three"})
    site.import_paths(tmp_path / "in")
    jsonl(tmp_path / "in/b/d.jsonl", {"text": "2"}, {"id": "own", "text": "3"})
    site.import_paths(tmp_path / "in", jsonl(tmp_path / "b/d.jsonl", {"text": "four"}))
    assert texts(site) == {"d.jsonl:1": "one", "b/d.jsonl:1": "2", "own": "3", f"{tmp_path.name}/b/d.jsonl:1": "four"}


def test_a_data_folder_gives_its_documents_and_names_the_rest(site, tmp_path, caplog):
    folder = write_folder(tmp_path / "in", {"qrels/test.tsv": "q\td\tscore\n1\t1\t1\n", "more.bz2": bz2.compress(b"x")})
    for name in ("corpus.jsonl", "corpus.jsonl.bak", "node_modules/x.jsonl", "queries.jsonl"):
        jsonl(folder / name, {"_id": 1, "text": name, "lang": "en-US"})
    site.import_paths(folder)
    assert (texts(site), pages(site)["1"]["language"]) == ({"1": "corpus.jsonl"}, "en")
    [warning] = caplog.messages
    assert warning.startswith("3 of the files")
    assert all(name in warning for name in ("more.bz2", "queries.jsonl", "test.tsv"))
    with pytest.raises(linksift.InputError, match=r"bzip2\. Unpack it first"):
        site.import_paths(folder / "more.bz2")


@pytest.mark.parametrize(
    ("name", "content"),
    [("c.csv", "a,b\n"), ("c.all", ".I 1\n.W\nred fox\n"), ("c.txt", "<DOC><DOCNO>1</DOCNO>red fox</DOC>")],
)
def test_a_corpus_among_pages_is_named(site, tmp_path, caplog, name, content):
    site.import_paths(write_folder(tmp_path / "in", {"notes.md": "# Notes", name: content}))
    [warning] = caplog.messages
    assert f"the records of {tmp_path / 'in' / name}," in warning


def test_the_format_of_a_folder_spares_its_other_files(site, tmp_path):
    folder = write_folder(tmp_path / "in", {"a.csv": "text\nred\n", "notes.md": "# Notes", "a.png": bytes(99)})
    site.import_paths(folder, format="csv")
    assert texts(site) == {"a.csv:2": "red"}


def test_columns_for_a_corpus_leave_an_archive_as_it_is(site, tmp_path):
    archive = saved(tmp_path / "a.warc", response("a", "one"))
    site.import_paths(archive)
    saved(archive, response("b", "two"))
    site.import_paths(archive, jsonl(tmp_path / "c.jsonl", {"id": "c", "t": "three"}), text_column=["t"])
    assert texts(site) == {"a": "one", "b": "two", "c": "three"}


def test_two_folders_with_one_url_are_named_and_settle(site, tmp_path, caplog):
    folders = [write_folder(tmp_path / name, {"index.html": name}) for name in ("one", "two")]
    for new in (1, 0):
        assert site.import_paths(*folders, base_url=SITE)["import"]["new"] == new
        assert texts(site) == {"index.html": "two"}
    assert "takes its place" in caplog.text


def test_cacm_citations_reach_the_graph(site):
    answer = site.import_paths(shared_data("ir/cacm/cacm.all.gz"))
    assert answer["pages"] == 3204
    assert len({frozenset(pair) for pair in links(site)}) == 2720
    assert site.pagerank()["edges"] > 2600


def bad_inputs(folder):
    good = {"id": "good", "text": prose("good")}
    return {
        "record 2 ": saved(folder / "cut.warc.gz", gzipped([response("a", "a"), response("b", prose("b"))])[:-40]),
        f"({SITE}deep)": saved(folder / "deep.warc", response("c", "c") + response("deep", TOO_DEEP)),
        "line 2": jsonl(folder / "bad.jsonl", good, "{oops"),
        "deep.html": write_folder(folder / "site", {"index.html": "fine", "deep.html": TOO_DEEP}),
    }


def test_a_bad_record_costs_that_record(site, tmp_path, caplog):
    inputs = bad_inputs(tmp_path)
    answer = site.import_paths(*inputs.values())
    assert (answer["pages"], answer["import"]["skipped"]) == (4, 4)
    for position, path in inputs.items():
        assert any(str(path) in message and position in message for message in caplog.messages)


def test_strict_stops_and_commits_nothing(site, tmp_path):
    good = saved(tmp_path / "good.warc", response("good", "good"))
    site.import_paths(good)
    before = (site.path / "manifest.json").read_bytes(), sorted(site.path.rglob("*"))
    for position, path in bad_inputs(tmp_path).items():
        with pytest.raises(linksift.InputError, match="without --strict") as refusal:
            site.import_paths(good, path, strict=True)
        assert position in str(refusal.value)
        assert ((site.path / "manifest.json").read_bytes(), sorted(site.path.rglob("*"))) == before


def test_an_archive_with_a_damaged_beginning_is_known_by_its_name(site, tmp_path):
    damaged = gzipped([response("a", prose("a"))])[:-8] + bytes(8) + gzipped([response("b", "kept")])
    assert site.import_paths(saved(tmp_path / "a.warc.gz", damaged))["import"]["skipped"] == 1
    assert texts(site) == {"b": "kept"}
    with pytest.raises(linksift.InputError, match="cut-off ZIP"):
        site.import_paths(saved(tmp_path / "a.wacz", b"PK\x03\x04 and no more"))


def test_a_flood_of_bad_records_is_counted_but_not_shown(site, tmp_path, caplog):
    corpus = jsonl(tmp_path / "c.jsonl", {"text": "fine"}, *["{oops"] * 500)
    assert site.import_paths(corpus, format="jsonl")["import"]["skipped"] == 500
    assert (len(caplog.messages), caplog.messages[-1]) == (21, "... and 480 more like these.")


def test_no_usable_record_leaves_no_collection(site, tmp_path):
    for content in (response("a", "a")[:-9], response("a", TOO_DEEP), record("request", "a", b"GET /")):
        with pytest.raises(linksift.InputError, match=r"no usable page or record in .*a\.warc"):
            site.import_paths(saved(tmp_path / "a.warc", content))
        assert not site.path.exists()
    with pytest.raises(linksift.InputError, match="Choose from: folder, warc"):
        site.import_paths(tmp_path / "a.warc", format="tar")


def test_the_command_line(tmp_path):
    jsonl(tmp_path / "c.jsonl", {"k": "a", "t": "red"}, "{oops", {"k": "a", "t": "blue"})
    saved(tmp_path / "linksift.toml", '[import]\nid-column = "k"\n')
    words = ("import", "c.jsonl", "--text-column", "t", "--check-assets", "--workers", "1")
    assert "line 2" in command.error(*words, "--strict", cwd=tmp_path)
    shown = command.linksift(*words, cwd=tmp_path).stdout
    assert "1 skipped" in shown
    assert "2 copied, 1 with a repeated id" in shown
