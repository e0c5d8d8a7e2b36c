import gzip
import zlib

import brotli
import pytest
from hypothesis import given
from hypothesis import strategies as st
from warcio.archiveiterator import ArchiveIterator

from pagestore.compression import TooLarge, Undecodable, decode_content, zstd
from pagestore.errors import CollectionError
from pagestore.warc.capture import Capture, Record
from pagestore.warc.journal import JournalWriter, read_journal

CAPTURES = [
    Capture("http://example.org/", Record.RESPONSE, 200, [("Content-Type", "text/html"), ("X", "é")], b"a\r\n\r\nb"),
    Capture("http://example.org/gone", Record.RESPONSE, 404, [], bytes(range(256)) * 400),
    Capture("file://site/a.html", Record.RESOURCE, headers=[("Content-Type", "text/html")], body=b"<p>"),
    Capture("file://site/b.html", Record.REMOVAL),
]


def essentials(capture):
    return capture.url, capture.record, capture.status, capture.headers, capture.body, capture.time


@pytest.fixture
def journal(tmp_path):
    writer = JournalWriter(tmp_path / "a.warc.gz")
    for capture in CAPTURES:
        writer.write(capture)
    writer.close()
    return writer


def test_captures_come_back_whole_and_by_offset(journal):
    found = list(read_journal(journal.path, journal.size))
    assert [essentials(capture) for _, capture in found] == [essentials(capture) for capture in CAPTURES]
    assert next(read_journal(journal.path, journal.size, found[2][0]))[1].url == "file://site/a.html"


def test_warcio_reads_the_same_and_the_digests_hold(journal):
    with journal.path.open("rb") as stream:
        records = ArchiveIterator(stream, check_digests="raise")
        found = [(record.rec_type, record.content_stream().read()) for record in records]
    assert found[1:4] == [(str(capture.record), capture.body) for capture in CAPTURES[:3]]


def test_a_cut_journal_is_named(journal):
    journal.path.write_bytes(journal.path.read_bytes()[:-40])
    with pytest.raises(CollectionError, match=r"a\.warc\.gz is damaged at byte"):
        list(read_journal(journal.path, journal.size))


def raw_deflate(content):
    return zlib.compress(content)[2:-4]


CODINGS = [
    ("gzip", gzip.compress),
    ("deflate", zlib.compress),
    ("deflate", raw_deflate),
    ("br", brotli.compress),
    ("zstd", zstd.compress),
    ("gzip, br", lambda content: brotli.compress(gzip.compress(content))),
]


@pytest.mark.parametrize(("name", "compress"), CODINGS)
def test_content_encodings(name, compress):
    content = b"hello world " * 50_000
    assert decode_content(compress(content), name, len(content)) == content
    with pytest.raises(TooLarge):
        decode_content(compress(content), name, len(content) - 1)
    with pytest.raises(Undecodable):
        decode_content(compress(content)[:-3], name, len(content))


def test_a_wrong_label_is_passed_over():
    assert decode_content(b"hello", "gzip", 100) == decode_content(b"hello", "utf-8", 100) == b"hello"


@given(st.sampled_from(CODINGS), st.integers(0, 40), st.integers(0, 255))
def test_an_altered_body_gives_a_named_error_or_bounded_bytes(coding, position, byte):
    name, compress = coding
    body = bytearray(compress(b"some words, " * 100))
    body[position % len(body)] = byte
    try:
        assert len(decode_content(bytes(body), name, 2000)) <= 2000
    except (TooLarge, Undecodable) as error:
        assert "limit" in str(error) or "damaged" in str(error)
