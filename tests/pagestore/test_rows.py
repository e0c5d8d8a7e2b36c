import gzip
import io
import tracemalloc
from pathlib import Path

import pytest

from pagestore.compression import zstd
from pagestore.errors import InputError
from pagestore.rows import Row, read_lines, read_table

CLEAN = "name,count\nZoë,1\nAl,2\n"


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, names={"count"}, is_value=str.isdigit)

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        *(CLEAN.replace(",", delimiter) for delimiter in (";", "\t", "|", " , ")),
        *(CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", "\n\n", "\n,\n")),
        CLEAN.replace("count", " COUNT "),
        CLEAN.rstrip(),
        CLEAN + "\x1a",
        "sep=:\n" + CLEAN.replace(",", ":"),
        "People, counted\nYear,2020\n\n" + CLEAN.replace("\n", ",x\n"),
        "Count\n" + CLEAN,
        '# a "comment\n' * 300 + CLEAN + '"# another, quoted",\n',
        '"name", "count"\n"Zoë", "1"\n"Al", "2"\n',
        gzip.compress(CLEAN.encode("utf-16")),
        zstd.compress(CLEAN.encode()),
    ],
    ids=range(23),
)
def test_a_table_however_it_is_saved(read, content):
    table = read(content)
    assert table.columns_named({"count"}) == [1]
    assert [row.cells[:2] for row in table.rows] == [["Zoë", "1"], ["Al", "2"]]


def test_rows_know_their_lines(read):
    table = read('Title\n\nname;count\n"a;\n\n# ""b""";1\n\n5" disk;2\n')
    assert table.header == Row(3, ["name", "count"])
    assert list(table.rows) == [Row(4, ['a;\n\n# "b"', "1"]), Row(8, ['5" disk', "2"])]


def test_an_unknown_header_and_none(read):
    assert read("who,age\nAl,2\n").header.cells == ["who", "age"]
    table = read("Zoë,1\nAl,2\n")
    assert (table.header, len(list(table.rows))) == (None, 2)


def test_a_rare_delimiter_belongs_to_its_value(read):
    assert [row.cells for row in read("1\n2,5\n3\n").rows] == [["1"], ["2,5"], ["3"]]


@pytest.mark.parametrize("rest", ["Cy,4\n", '"Cy",4\n'])
def test_a_stray_quote_swallows_nothing(read, rest):
    with pytest.raises(InputError, match=r"table.csv, line 4: a quote"):
        list(read(CLEAN + '"Bo,3\n' + rest).rows)


def test_a_long_cell(read):
    assert list(read(CLEAN + f'"{"é" * 200_000}",3').rows)[-1] == Row(4, ["é" * 200_000, "3"])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04abc", "spreadsheet"),
        (b"\x1f\x8b\x08", "gzip"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
    ],
)
def test_binary_files_are_named(read, content, cause):
    with pytest.raises(InputError, match=f"table.csv is .*{cause}"):
        read(content)


def test_one_stray_nul_does_not_make_a_file_binary(read):
    assert len(list(read(CLEAN.replace("Al", "A\0l")).rows)) == 2


def test_a_line_past_the_limit(read):
    with pytest.raises(InputError, match=r"table.csv, line 4: .* limit of 64 MiB"):
        read(zstd.compress(CLEAN.encode()) + zstd.compress(b"x" * 2**20) * 65)


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="absent cannot be read"):
        list(read_lines(tmp_path / "absent"))


def test_standard_input_with_mixed_encodings(monkeypatch):
    content = "é\r\n".encode() * 40_000 + "é".encode("cp1252")
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(content)))
    assert list(read_lines(Path("-"))) == [(number, "é") for number in range(1, 40_002)]


def test_memory_does_not_follow_the_file(read):
    content = (CLEAN + f"{'x' * 200},1\n" * 25_000).encode()
    tracemalloc.start()
    count = sum(1 for _ in read(content).rows)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 25_002
    assert peak < len(content) / 4
