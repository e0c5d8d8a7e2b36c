"""Reading other tools' archives, whole and damaged."""

import gzip
import io
import random
import tracemalloc
import zipfile
from collections import Counter

import pytest
from warcio.archiveiterator import ArchiveIterator

from pagestore import urls
from pagestore.archives.reading import detect, read_archive
from pagestore.compression import decode_content, zstd
from pagestore.errors import InputError
from pagestore.warc.journal import payload_digest
from tests.support.archives import SITE, gzipped, record, reply, response, saved
from tests.support.content import prose
from tests.support.needs import shared_data

BODIES = {name: prose(name).encode() for name in "abc"}
RECORDS = [response(name, body, Block_Digest=payload_digest(reply(body))) for name, body in BODIES.items()]


def zipped(members, method=zipfile.ZIP_STORED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as package:
        for name, member in members.items():
            package.writestr(zipfile.ZipInfo(name), member, method)
    return content.getvalue()


def with_dictionary(records):
    dictionary = zstd.train_dict([response(str(n), prose(n)) for n in range(100)], 2000)
    content = zstd.compress(dictionary.dict_content)
    frames = b"".join(zstd.compress(each, zstd_dict=dictionary) for each in records)
    return b"\x5d\x2a\x4d\x18" + len(content).to_bytes(4, "little") + content + frames


def arc(bodies):
    lines = [f"{SITE}{name} 192.0.2.1 20200101000000 text/html {len(reply(body))}\n" for name, body in bodies.items()]
    records = [line.encode() + reply(body) + b"\n" for line, body in zip(lines, bodies.values(), strict=True)]
    return [b"filedesc://x.arc 0.0.0.0 20200101000000 text/plain 4\n1 0\n\n", *records]


PACKINGS = {
    "plain": b"".join,
    "gzip": gzipped,
    "one gzip stream": lambda records: gzip.compress(b"".join(records), mtime=0),
    "zstd": lambda records: b"".join(map(zstd.compress, records)),
    "one zstd stream": lambda records: zstd.compress(b"".join(records)),
    "zstd with a dictionary": with_dictionary,
    "wacz": lambda records: zipped({"archive/data.warc.gz": gzipped(records)}),
    "deflated wacz": lambda records: zipped({"archive/data.warc": b"".join(records)}, zipfile.ZIP_DEFLATED),
    "arc": lambda _: gzipped(arc(BODIES)),
}


def captures_of(path):
    problems = []
    return [archived.capture for archived in read_archive(path, report=problems.append)], problems


@pytest.fixture
def read(tmp_path):
    def bodies_and_problems(content):
        captures, problems = captures_of(saved(tmp_path / "archive", content))
        return {capture.url.removeprefix(SITE): capture.body for capture in captures}, problems

    return bodies_and_problems


@pytest.mark.parametrize("packing", PACKINGS)
def test_every_packing_is_told_by_content_and_gives_the_same(read, tmp_path, packing):
    assert read(PACKINGS[packing](RECORDS)) == (BODIES, [])
    assert detect(tmp_path / "archive") == ("wacz" if "wacz" in packing else "arc" if packing == "arc" else "warc")


def test_other_files_are_no_archives(tmp_path):
    for content in (b"", b"WARC/ is a format", gzip.compress(b"id,text"), zipped({"word/document.xml": "x"})):
        assert detect(saved(tmp_path / "a.warc", content)) is None


def test_a_cut_file_names_the_record_that_it_lost(read, tmp_path):
    for content in (gzipped(RECORDS), b"".join(RECORDS)):
        bodies, [problem] = read(content[:-40])
        assert list(bodies) == ["a", "b"]
        assert problem.startswith(f"{tmp_path / 'archive'}, record 3 at byte ")
        assert problem.endswith(f"({SITE}c) was skipped: it is cut off.")


def test_reading_resumes_after_a_bad_record(read):
    a, b, c = RECORDS
    length = f"Length: {len(reply(BODIES['b']))}".encode()
    member = gzipped([b])
    for content in (
        a + b[:-200] + c,
        a + b[:60] + c,
        a + b.replace(length, b"Length: 20") + c,
        a + b.replace(length, b"Length: 700") + c,
        a + b.replace(length, b"Length: 99999") + c,
        a + b.replace(length, b"Length: -1") + c,
        a + b.replace(b"WARC/1.0", b"WORK/1.0") + c,
        a + b.replace(b"2020-01", b"2020-13") + c,
        a + b.replace(BODIES["b"][:7], b"altered") + c,
        gzipped([a]) + member[:-100] + gzipped([c]),
        gzipped([a]) + member[:-8] + bytes(8) + gzipped([c]),
    ):
        bodies, [problem] = read(content)
        assert bodies == {"a": BODIES["a"], "c": BODIES["c"]}
        assert "record 2 " in problem


@pytest.mark.parametrize(
    ("body", "header"),
    [
        (b"2\r\nhe\r\n3;x=y\r\nllo\r\n0\r\n\r\n", "Transfer-Encoding: chunked"),
        (b"hello", "Transfer-Encoding: chunked"),
        (bytes.fromhex("0b028068656c6c6f03"), "Content-Encoding: br"),
        (b"hello", "Content-Encoding: gzip\r\nContent-Length: 25"),
    ],
)
def test_bodies(tmp_path, body, header):
    [capture], problems = captures_of(saved(tmp_path / "a", response("a", body, header, "Set-Cookie: secret=1")))
    assert (decode_content(capture.body, capture.header("content-encoding"), 99), problems) == (b"hello", [])
    assert not capture.header("set-cookie")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (response("a", "hel", Truncated="time"), "WARC-Truncated: time"),
        (response("a", "hel", "Content-Length: 5"), "after 3 of 5 bytes"),
        (response("a", "5\r\nhel", "Transfer-Encoding: chunked"), "chunked body is cut off"),
        (response("a", "3\r\nhel\r\n", "Transfer-Encoding: chunked"), "chunked body is cut off"),
        (response("a", "hel", Segment_Number=1), "segments"),
        (record("response", "a", b"hello"), "no HTTP reply"),
    ],
)
def test_a_part_is_not_passed_off_as_the_whole(read, content, cause):
    bodies, [problem] = read(content)
    assert not bodies
    assert cause in problem


def test_a_huge_record_is_passed_in_bounded_memory(read, monkeypatch):
    monkeypatch.setattr("pagestore.archives.records.LARGEST_BLOCK", 1 << 20)
    huge = bytes(48 << 20)
    records = [response("huge", huge), response("film", huge, "Content-Type: video/mp4"), RECORDS[0]]
    content = PACKINGS["zstd"](records)
    tracemalloc.start()
    bodies, [problem] = read(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert bodies == {"film": b"", "a": BODIES["a"]}
    assert "larger than the limit" in problem
    assert peak < len(huge)


def test_a_file_may_not_unpack_without_end(read, monkeypatch):
    monkeypatch.setattr("pagestore.archives.reading.ALWAYS_ALLOWED", 1 << 20)
    bodies, problems = read(PACKINGS["zstd"]([RECORDS[0], b"\n" * (8 << 20), RECORDS[1]]))
    assert list(bodies) == ["a"]
    assert "unpacks to more than the limit of 1,048,576 bytes" in problems[0]


def test_a_member_of_a_zip_is_never_written_out(read, tmp_path):
    assert read(zipped({"../out.warc": b"".join(RECORDS)})) == (BODIES, [])
    assert [path.name for path in tmp_path.iterdir()] == ["archive"]
    assert not (tmp_path.parent / "out.warc").exists()


@pytest.mark.parametrize("packing", PACKINGS)
def test_cut_or_altered_input_is_named_or_harmless(read, packing):
    whole = PACKINGS[packing](RECORDS)
    chance = random.Random(packing)
    named = 0
    for _ in range(200):
        content, at = bytearray(whole), chance.randrange(len(whole))
        change = chance.choice(["cut", "flip", "drop", "insert"])
        if change == "flip":
            content[at] ^= 1 << chance.randrange(8)
        else:
            stop = {"cut": len(whole), "drop": at + chance.randrange(1, 99), "insert": at}[change]
            content[at:stop] = chance.randbytes(9) if change == "insert" else b""
        try:
            bodies, problems = read(bytes(content))
        except InputError:
            named += 1
            continue
        named += bool(problems)
        assert set(bodies.values()) <= set(BODIES.values())
        # A cut between records leaves a sound file. A ZIP's member may have been renamed, and a URL's scheme.
        assert problems or len(bodies) == 3 or change == "cut" or "wacz" in packing or packing == "plain"
    assert named > 100


def test_public_archives_give_what_warcio_reads():
    # warcio refuses the first two, passes off a cut body of the third as whole, and adds a line to the last.
    own_answer = {
        "example-bad-non-chunked.warc.gz": ({"response": 1, "revisit": 1}, 0),
        "valid_signed_example_1.wacz": ({"response": 2}, 0),
        "example-extra.warc": ({"response": 1, "revisit": 2}, 1),
        "example-space-in-url.arc": ({"response": 1}, 0),
    }
    paths = [path for path in sorted(shared_data("warc").glob("*/*")) if detect(path)]
    assert len(paths) == 27
    for path in paths:
        captures, problems = captures_of(path)
        if path.name in own_answer:
            assert (Counter(str(capture.record) for capture in captures), len(problems)) == own_answer[path.name]
            continue
        with path.open("rb") as stream:
            expected = [
                (urls.resolve(url), each.content_stream().read())
                for each in ArchiveIterator(stream, arc2warc=True)
                if each.rec_type in ("response", "resource", "revisit", "conversion")
                and (url := each.rec_headers["WARC-Target-URI"]).startswith(("http", "file:"))
            ]
        assert ([capture.url for capture in captures], problems) == ([url for url, _ in expected], []), path
        for capture, (_, body) in zip(captures, expected, strict=True):
            if capture.is_whole_success and capture.media_type.startswith(("text/", "application/")):
                assert decode_content(capture.body, capture.header("content-encoding"), 1 << 30) == body, path
