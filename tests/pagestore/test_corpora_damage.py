"""Compressed, cut, altered and oversized corpora."""

import gzip
import io
import json
import random
import tracemalloc
from dataclasses import asdict

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pagestore import lines, rows
from pagestore.compression import zstd
from pagestore.corpora import delimited, jsonl, parquet, smart, trec
from pagestore.corpora.reading import detect, read_corpus
from pagestore.errors import InputError

TEMPLATES = {
    "jsonl": ("", '{{"id": "{}", "text": "{}", "more": [1.5, {{}}]}}\n'),
    "array": ("[", '{{"id": "{}",\n"text": "{}"}},'),
    "csv": ("id,text\n", '{},"{}"\n'),
    "tsv": ("", "{}\t{}\n"),
    "trec": ("", "<DOC>\n<DOCNO>{}</DOCNO>\n<TEXT>{}</TEXT>\n</DOC>\n"),
    "smart": ("", ".I {}\n.W\n{}\n.X\n1 5 1\n"),
}
TEXT_KINDS = list(TEMPLATES)
KINDS = [*TEXT_KINDS, "parquet"]
PACKERS = {"gzip": gzip.compress, "zstd": zstd.compress}
INSERTS = [*(bytes([byte]) for byte in b'"\n\r\t,;{}[]<>\\\0\xff'), b"<DOC>", b"</DOC>", b"\n.I\n", b"\\ud800", b"&#0;"]


def corpus(kind, texts):
    if kind == "parquet":
        stream = io.BytesIO()
        pq.write_table(pa.table({"id": list(range(len(texts))), "text": texts}), stream, row_group_size=3)
        return stream.getvalue()
    start, record = TEMPLATES[kind]
    return (start + "".join(record.format(*numbered) for numbered in enumerate(texts))).encode()


def format_of(kind):
    return "jsonl" if kind == "array" else kind


@pytest.fixture
def path(tmp_path):
    return tmp_path / "corpus"


def read(path, content, format=None):
    path.write_bytes(content)
    reports = []
    return [document.text for document in read_corpus(path, format, report=reports.append)], reports


@pytest.fixture
def small_limit(monkeypatch):
    for module in (lines, rows, delimited, jsonl, parquet, smart, trec):
        monkeypatch.setattr(module, "LARGEST_RECORD", 100_000)
        monkeypatch.setattr(module, "LONGEST_SKIP", 400_000, raising=False)


@pytest.mark.parametrize("pack", [bytes, *PACKERS.values()], ids=["plain", *PACKERS])
@pytest.mark.parametrize("kind", KINDS)
def test_detected_and_read_through_compression(path, kind, pack):
    content = corpus(kind, ["é a", "b c"])
    assert read(path, pack(content[:20]) + pack(content[20:])) == (["é a", "b c"], [])
    assert detect(path) == format_of(kind)


@pytest.mark.parametrize("packer", PACKERS)
@pytest.mark.parametrize("kind", TEXT_KINDS)
@pytest.mark.parametrize("count", [10, 500])
def test_a_cut_stream_gives_its_whole_records_and_one_report(path, kind, packer, count):
    texts = [f"text {number} " + "x" * 200 for number in range(count)]
    content, pack = corpus(kind, texts), PACKERS[packer]
    found, [message] = read(path, pack(content[:-100]) + pack(content[-100:])[:8])
    assert found == texts[:-1]
    assert f"corpus is cut off: its {packer} data" in message


@pytest.mark.parametrize("kind", KINDS)
def test_an_oversized_record_costs_only_itself(path, kind, small_limit):
    found, [message] = read(path, corpus(kind, ["a", "x" * 200_000, "b"]), format_of(kind))
    assert found == ["a", "b"]
    assert "larger than the limit" in message


@pytest.mark.parametrize(("kind", "module"), [("csv", rows), ("trec", trec), ("smart", smart)])
def test_a_record_of_too_many_lines_or_tags(path, kind, module, monkeypatch):
    monkeypatch.setattr(module, "MOST_PARTS", 100)
    found, [message] = read(path, corpus(kind, ["a", "<p>\n" * 200, "b"]))
    assert found == ["a", "b"]
    assert "lines or tags" in message


def test_an_oversized_cell_of_many_lines(path, small_limit):
    found, [message] = read(path, corpus("csv", ["a", '5,""x""\n' * 25_000, "b"]))
    assert found == ["a", "b"]
    assert "lines 3 to 25003: it is larger" in message


@pytest.mark.parametrize("kind", TEXT_KINDS)
def test_an_endless_record_ends_the_reading(path, kind, small_limit):
    found, [message] = read(path, zstd.compress(corpus(kind, ["a", "x" * 2_000_000, "b"])), format_of(kind))
    assert found == ["a"]
    assert "no end is in sight" in message


def test_quotes_that_never_close_take_linear_time(path):
    found, reports = read(path, b"id,text\n" + b'x",",\n' * 10_000, "csv")
    assert not found
    assert "to 10001: a quote" in reports[-1]


@pytest.mark.parametrize("kind", TEXT_KINDS)
def test_memory_does_not_follow_the_file(path, kind):
    path.write_bytes(zstd.compress(corpus(kind, ["x" * 20_000] * 600)))
    tracemalloc.start()
    count = sum(1 for _ in read_corpus(path, report=pytest.fail))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 600
    assert peak < 6_000_000


def altered(content, chance):
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(len(content) + 1)
        insert = chance.choice([b"", chance.randbytes(1), chance.choice(INSERTS)])
        rest = content[at + chance.choice([0, 1, 1, 1, 10]) :] if chance.random() < 0.9 else b""
        content = content[:at] + insert + rest
    return content


@pytest.mark.parametrize("kind", KINDS)
def test_altered_input_is_read_reported_or_refused(path, kind):
    chance = random.Random(kind)
    clean = corpus(kind, [f"é text {number}" for number in range(6)])
    forms = [clean, clean, clean, gzip.compress(clean, mtime=0), zstd.compress(clean)]
    if kind != "parquet":
        forms.append(clean.decode().encode("utf-16"))
    reports = []
    for _ in range(150):
        path.write_bytes(altered(chance.choice(forms), chance))
        try:
            for document in read_corpus(path, chance.choice([None, format_of(kind), "lines"]), report=reports.append):
                assert document.id
                json.dumps(asdict(document), allow_nan=False, ensure_ascii=False).encode()
        except InputError as error:
            reports.append(str(error))
    assert reports
    assert all(str(path) in message for message in reports)
