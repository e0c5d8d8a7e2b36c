import csv
import datetime
import io
import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pagestore.corpora.reading import Columns, Document, detect, read_corpus
from pagestore.errors import InputError
from tests.support.needs import shared_data


@pytest.fixture
def reports():
    return []


@pytest.fixture
def read(tmp_path, reports):
    def read(content, format=None, name="corpus", **columns):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return list(read_corpus(path, format, columns=Columns(**columns), report=reports.append))

    return read


def texts(documents):
    return [(document.id, document.text) for document in documents]


def parquet(table, **options):
    stream = io.BytesIO()
    pq.write_table(pa.table(table), stream, **options)
    return stream.getvalue()


def test_every_role_of_a_json_record(read):
    record = {
        "_id": "007", "Title": "T", "text": " a\r\nb ", "URL": "https://me:secret@example.org/", "lang": "en",
        "date": "2020-01-02", "links": [8, "x"], "metadata": {"year": 1}, "score": float("nan"),
    }  # fmt: skip
    metadata = {"year": 1, "score": None}
    assert read(json.dumps(record)) == [
        Document(
            "007", "https://example.org/", "T", " a\r\nb ", False, "en", "2020-01-02", metadata, ["8", "x"], "line 1"
        )
    ]


def test_ids_stay_as_written_and_fall_back(read):
    keys = ['"id": 7', '"id": 1.10', '"id": 0', '"url": "https://example.org/"', '"id": null', '"_id": {"$oid": "f"}']
    documents = read("\n".join(f'{{{key}, "text": ""}}' for key in keys))
    assert [document.id for document in documents] == ["7", "1.10", "0", "https://example.org/", "corpus:5", "f"]


def test_half_a_surrogate_pair_and_a_stray_byte(read):
    [first, second] = read(b'{"text": "\\ud83d", "\\ud83d": 1}\n{"text": "\xc3\xa9 \x93"}')
    assert (first.text, first.metadata, second.text) == ("\ufffd", {"\ufffd": 1}, "é “")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('{"text": "a', "not valid JSON"),
        ("[1]", "not a JSON object"),
        ('{"id": 1}', "no text key"),
        ('{"text": {"a": 1}}', "nested structure"),
        ('{"text": "", "id": [1, 2]}', "its id is neither"),
        ('{"text": "", "a": ' + "[" * 200 + "]" * 200 + "}", "nested deeper"),
        ("[" * 100_000, "nested too deeply"),
        ('{"id": ' + "1" * 5000 + "}", "too many digits"),
    ],
    ids=range(8),
)
def test_a_bad_json_line_costs_only_itself(read, reports, line, cause):
    assert texts(read(f'{{"text": "a"}}\n{line}\n{{"text": "b"}}')) == [("corpus:1", "a"), ("corpus:3", "b")]
    [message] = reports
    assert "corpus, line 2: " in message
    assert cause in message


@pytest.mark.parametrize("indent", [None, 2])
def test_a_json_array_across_many_pieces(read, reports, indent):
    records = [{"id": str(n), "text": '\\"}{' * (n * 7 % 90)} for n in range(2000)]
    documents = read(json.dumps([*records[:5], 12, *records[5:]], indent=indent))
    assert texts(documents) == [(record["id"], record["text"]) for record in records]
    [message] = reports
    assert f"record 6 (line {22 if indent else 1}): it is not a JSON object" in message


def test_what_report_raises_comes_through(tmp_path):
    def refuse(message):
        raise InputError(message)

    path = tmp_path / "a.jsonl"
    path.write_text('{"text": "a"}\n{oops\n{"text": "b"}\n')
    documents = read_corpus(path, report=refuse)
    assert next(documents).text == "a"
    with pytest.raises(InputError, match="line 2"):
        next(documents)


@pytest.mark.parametrize("delimiter", [",", ";", "\t", "|"])
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
def test_cells_come_back_verbatim(read, reports, delimiter, quoting):
    rows = [("007", ' a, "b";\n\n# c\n\td\te '), ("#2", "text"), ("3", ""), ("4", "  é,\n" * 100_000), ("5", '"')]
    stream = io.StringIO()
    csv.writer(stream, delimiter=delimiter, quoting=quoting).writerows([("id", "text"), *rows])
    assert (texts(read(stream.getvalue())), reports) == (rows, [])


TABLE = "id,text,n\n1,Zoë is here,5\n2,b,6\n"


@pytest.mark.parametrize(
    "content",
    [
        *(TABLE.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        *(TABLE.replace("\n", ending) for ending in ("\r\n", "\r", "\n\n", "\n,,\n", ",\n")),
        TABLE.replace("id,text", "Doc ID,TEXT"),
        TABLE.replace(",", ", "),
        "Text\nExported, 2020\n\n" + TABLE,
        "Our corpus;;\n" + TABLE.replace(",", ";"),
        "sep=:\n" + TABLE.replace(",", ":"),
        TABLE.replace("2,b", "id,text,n\n2,b") + "# the end\n",
    ],
    ids=range(15),
)
def test_a_table_however_it_is_saved(read, reports, content):
    found = [(document.id, document.text, document.metadata) for document in read(content)]
    assert (found, reports) == ([("1", "Zoë is here", {"n": "5"}), ("2", "b", {"n": "6"})], [])


@pytest.mark.parametrize(("row", "cause"), [('2,"b', "a quote"), ("2,b,c", "it has 3 cells"), ("2", "it has 1 cell")])
def test_a_bad_row_costs_only_itself(read, reports, row, cause):
    assert texts(read(f'id,text\n1,a\n{row}\n3,c\n4,"d"\n')) == [("1", "a"), ("3", "c"), ("4", "d")]
    [message] = reports
    assert f"line 3: {cause}" in message


def test_passages_without_a_header_or_quoting(read, reports):
    rows = [("0", '"Hi," he said, twice'), ("1", '"Unclosed'), ("2", 'a disk of 5"'), ("3", "text"), ("4", "a\tb")]
    assert (texts(read("".join(f"{id}\t{text}\n" for id, text in rows), name="a.tsv")), reports) == (rows, [])


@pytest.mark.parametrize(
    "content", ["Our passages\t\n\n#1\ta b\n2\tc\n", "Passages\n#1\ta b\n2\tc\n", "#1\ta b\t\n2\tc\t\n"]
)
def test_passages_as_spreadsheets_save_them(read, content):
    found = [(document.id, document.text, document.metadata) for document in read(content)]
    assert found == [("#1", "a b", {}), ("2", "c", {})]


def test_documents_without_a_header(read):
    [document] = read("D1\thttps://example.org/\tThe title\tThe text\n")
    assert document == Document("D1", "https://example.org/", "The title", "The text", position="line 1")


def test_one_column(read):
    assert [document.text for document in read('text\na, b\n"c\nd"\n', name="a.csv")] == ["a, b", "c\nd"]


def test_chosen_columns(read):
    [document] = read("key,Q,A,text\n1,q,a,t\n", "csv", id="KEY", text=["a", "q"])
    assert (document.id, document.text, document.metadata) == ("1", "a\n\nq", {"text": "t"})
    assert texts(read("1\tx y\tz\n2\tv\tw\n", id="1", text=["3"])) == [("1", "z"), ("2", "w")]


def test_an_html_column(read):
    assert [document.is_html for document in read('{"html": "<p>a"}\n{"html": "<p>a", "text": "a"}')] == [True, False]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("key,note\n1,a\n2,b\n", {}, "no text column among 'key', 'note'.*--text-column"),
        ('{"note": "a"}', {}, "no text column among 'note'.*--text-column"),
        ('{"text": "a"}', {"id": "key"}, "no column 'key' for --id-column"),
        ("id,Text,TEXT\n1,a,b\n", {}, "could each be the text.*--text-column"),
        ("1\ta b\tc d\n", {}, "no header.*--text-column"),
        ("Some prose.\n", {}, "known format.*--format"),
        ("Some prose.\n", {"format": "trec"}, "no <DOC>"),
        ("Some prose.\n", {"format": "smart"}, "no SMART"),
        ("Some prose.\n", {"format": "parquet"}, "not Parquet"),
        ("a", {"format": "xml"}, "'xml' is not a corpus format"),
        (b"PK\x03\x04", {}, "spreadsheet"),
        ("", {}, "empty"),
    ],
)
def test_problems_of_the_whole_file(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


@pytest.mark.parametrize(
    "content",
    [
        "<!doctype html><title>id,text</title>",
        "<doc><p>Some XML</p></doc>",
        "<html><pre><DOC><DOCNO>1</DOCNO></DOC>",
        "# Columns\n\n| id | text |\n|---|---|\n| 1 | a |\n",
        "# Use\n\n```\nid,text\n1,a\n2,b\n```\n",
        '# Use\n\n```\n{"text": "a"}\n{"text": "b"}\n{"text": "c"}\n```\n',
        "Dear Al, hello\nThe title, the body\nYours, Bo\n",
        "\tIt was late.\n\tShe left.\n",
        "[a link](b.md)\n",
        ".TH LS 1\n.I file\n.B\n",
        "%PDF-1.7\n",
        "WARC/1.0\r\nWARC-Type: response\r\n",
        "",
    ],
)
def test_other_files_are_no_corpus(tmp_path, content):
    (tmp_path / "file").write_text(content)
    assert detect(tmp_path / "file") is None


def test_parquet_values_become_json(read):
    table = {
        "docno": [7, 8],
        "body": ["a", None],
        "date": [datetime.date(2020, 1, 2), None],
        "seen": pa.array([1_000_000_001, None], pa.timestamp("ns")),
        "tags": [[{"raw": b"\xff"}], []],
    }
    first, second = read(parquet(table, row_group_size=1))
    metadata = {"seen": "1970-01-01T00:00:01", "tags": [{"raw": "/w=="}]}
    assert first == Document("7", text="a", date="2020-01-02", metadata=metadata, position="row 1")
    assert (second.id, second.text, second.position) == ("8", "", "row 2")


def test_a_bad_parquet_value_costs_its_row(read, reports):
    column = pa.array([b"a", b"\xff", b"c"]).view(pa.string())
    assert texts(read(parquet({"text": column}))) == [("corpus:1", "a"), ("corpus:3", "c")]
    assert "row 2: a value cannot be read" in reports[0]


def test_a_trec_news_record(read):
    [document] = read(
        '<?xml version="1.0"?><!DOCTYPE r [<!ENTITY big "boom">]>\n<r><DOC><DOCNO> AP-1 </DOCNO>'
        "<HEADER><TI>A\ntitle</TI></HEADER><BYLINE>Al</BYLINE><DATE><P>1990</P></DATE><!-- no -->"
        "<TEXT><P>a<b>b</b> &amp;lt; &#233;&#xD800; &big;</P><P>1 < 2<![CDATA[<&amp;>]]></P></TEXT></DOC></r>"
    )
    text = "ab &lt; é\ufffd &big;\n\n1 < 2<&amp;>"
    assert document == Document(
        "AP-1", None, "A title", text, date="1990", metadata={"byline": "Al"}, position="line 2"
    )


def test_a_trec_web_record(read):
    html = "<html><title>T</title><p>a &amp; b</html>"
    [page] = read(f"<DOC>\n<DOCNO>W</DOCNO>\n<DOCHDR>\nhttp://example.org/ 0\nHTTP/1.0 200\n</DOCHDR>\n{html}\n</DOC>")
    assert page == Document("W", "http://example.org/", text=html, is_html=True, position="line 1")


def test_a_trec_record_with_attributes(read):
    [document] = read('<doc id="12" url="https://example.org/" title="A &amp; B">\nText\n</doc>')
    assert document == Document("12", "https://example.org/", "A & B", "Text", position="line 1")


def test_an_unclosed_trec_record_costs_only_itself(read, reports):
    content = "<DOC><DOCNO>1</DOCNO>a\n<DOC><DOCNO>2</DOCNO>b</DOC>\n<DOC><DOCNO>3</DOCNO>c"
    assert texts(read(content)) == [("2", "b")]
    assert ["line 1: its <DOC> is not" in reports[0], "line 3: the file ends" in reports[1]] == [True, True]


def test_counts_in_a_smart_file_are_no_citations(read):
    content = ".I 1\n.B\nMay 1960\n.X\n2 5 1\n3 1 1\n4 2 1\n.I 2\n.B\nMay 1961\n.X\n1 5 2\n3 1 2\n"
    assert [document.links for document in read(content)] == [[], []]


def collection(relative, format=None, **columns):
    documents = read_corpus(shared_data(relative), format, columns=Columns(**columns), report=pytest.fail)
    return {document.id: document for document in documents}


def test_cranfield_in_both_formats():
    smart, trec = collection("ir/cranfield/cran.all.1400"), collection("ir/cranfield-trec/cran.all.1400.xml")
    assert list(smart) == list(trec) == [str(number) for number in range(1, 1401)]
    assert [id for id, document in smart.items() if not document.text] == ["471", "995"]
    assert smart["1"].title == trec["1"].title != ""
    assert smart["1"].text.startswith(trec["1"].text + "\n\nbrenckman")
    assert smart["240"].metadata["authors"] == "dean r. chapman"
    assert "prandtl number of\nunity" in smart["240"].text


def test_cacm_and_its_citations():
    papers = collection("ir/cacm/cacm.all.gz")
    citations = [(paper.id, cited) for paper in papers.values() for cited in paper.links]
    assert (len(papers), len(citations), len(set(map(frozenset, citations)))) == (3204, 2720, 2720)
    assert all(papers[source].date >= papers[target].date > "1957" for source, target in citations)
    assert {source for source, target in citations if target == "1410"} == {"1604", "1951", "2373"}
    assert papers["1410"].text.endswith("distribution.\n\nCoffman, E. G.\nWood, R. C.\n\nCACM July, 1966")


def test_npl():
    documents = collection("ir/npl-vaswani/doc-text.trec.gz")
    assert len(documents) == 11_429
    assert documents["1"].text.startswith("compact memories")


def test_one_article_a_line():
    articles = collection("dedup/neardup-articles/articles_2500.train.gz", "lines", id="1")
    assert len(articles) == 2500
    assert articles["t980"].text.startswith("A man was shot")
