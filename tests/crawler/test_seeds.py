import ada_url
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crawler.seeds import read_seeds, seed_url
from pagestore.errors import InputError

A, B = "https://example.org/a", "https://example.com/"


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "seeds.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return list(read_seeds(path))

    return read


@pytest.mark.parametrize(
    ("typed", "url"),
    [
        (" HTTP://Example.org:80 ", "http://example.org/"),
        ("example.org", "https://example.org/"),
        ("//example.org/a", A),
        (f"<{A}>", A),
        ("bücher.example.org/a b", "https://xn--bcher-kva.example.org/a%20b"),
        ("example.org:443/a", A),
        ("example.org:8080/a", "http://example.org:8080/a"),
        ("staging:8000", "http://staging:8000/"),
        ("localhost", "http://localhost/"),
        ("127.0.0.1/a", "http://127.0.0.1/a"),
        ("[::1]:8000", "http://[::1]:8000/"),
        ("https://me:secret@example.org/#top", "https://me:secret@example.org/#top"),
        ("me:secret@example.org", "https://me:secret@example.org/"),
        ("example.org/?to=https://example.com", "https://example.org/?to=https://example.com"),
    ],
)
def test_typed_seeds(typed, url):
    assert seed_url(typed) == url


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("", "empty"),
        ("ftp://example.org", "scheme ftp"),
        ("mailto:me@example.org", "scheme mailto"),
        ("file:///a", "linksift import"),
        *((word, "not a URL") for word in ("news", "a b", "seeds.txt", "1.5", "12:30", "me@example.org", "./a")),
        *((url, "not a valid") for url in ("http://[oops", "http://", "example.org:99999", "http://a.org,1")),
        (f"{A} {B}", "more than a URL"),
    ],
)
def test_bad_seeds_name_the_cause(typed, cause):
    with pytest.raises(InputError, match=cause):
        seed_url(typed)


@pytest.mark.parametrize(
    "line",
    [
        "ftp://me:secret@example.org",
        "http://me:secret@[oops",
        "http://me:secret/secret@example.org",
        "http://me:secret@secret@[oops",
        "me:secret@word",
        "http://me:secret,secret@example.org",
        "http://me:secret #secret@example.org",
    ],
)
def test_no_message_shows_a_password(read, caplog, line):
    assert read(f"url,note\n{A},a\n{line},b\n") == [A]
    assert "line 3" in caplog.text
    assert "secret" not in caplog.text


@given(st.lists(st.sampled_from(["/", "/.", "/..", ".", "a", "B", "?", "~", "%2e", "é"])).map("".join))
def test_seeds_are_spelled_as_the_url_standard_says(path):
    assert seed_url(B + path) == ada_url.normalize_url(B + path)


def test_one_warning_names_the_bad_line(read, caplog):
    assert read(f"\ufeff {A} \r\n\r\nhttp://[oops\r\nexample.com\r\n") == [A, B]
    [record] = caplog.records
    assert record.name == "linksift"
    assert "seeds.txt, line 3" in record.getMessage()


@pytest.mark.parametrize(
    "content",
    [
        f"# Seeds\n{A}  # the first, of two\n  # more\nexample.com\t# the second\n",
        f"URL\n{A}\n{B}\n",
        f"url\n{A}\nurl\n{B}\n",
        f'"{A}"\n"{B}"\n',
        f"{A},\n{B},\n",
        f"url,note\n{A}\n{B},see example.net\n",
        f"Our sites\n\nName;Web Site\nA, Inc.;{A}\nB;example.com\n".encode("utf-16"),
        f"address,website,logo\n1 High St,{A},{B}a.png\n2 Low St,{B},{B}b.png\n",
        f"where,visits\n{A},1\n{B},2\n",
        f"#,url\n1,{A}\n2,{B}\n",
        f"1,{A}\n2,{B}\n",
        f"{A}\tOne\n{B}\tTwo\n",
        f"{A},The first\n{B},The second\n",
    ],
    ids=range(13),
)
def test_lists_and_tables(read, caplog, content):
    assert read(content) == [A, B]
    assert not caplog.records


@pytest.mark.parametrize("header", ["", "url\n"])
def test_a_urls_own_commas_and_fragment_stay(read, header):
    urls = [f"{A}/1,2;3#top", f"{A}/4,5;6"]
    assert read(header + "\n".join(urls)) == urls


def test_a_bad_first_line_is_not_taken_for_a_header(read, caplog):
    assert read(f"http://[oops\n{A}\nlink\n{B}\n") == [A, B]
    assert ["line 1" in caplog.messages[0], "line 3" in caplog.messages[1]] == [True, True]


@pytest.mark.parametrize(("header", "named"), [("from,to\n", "'from' and 'to'"), ("", "1 and 2")])
def test_two_columns_of_urls_are_ambiguous(read, header, named):
    with pytest.raises(InputError, match=f"columns {named} could each"):
        read(f"{header}{A},{B}\n{B},{A}\n")


def test_warnings_are_capped(read, caplog):
    assert read("word\n" * 250 + A) == [A]
    assert len(caplog.records) == 21
    assert "230 more" in caplog.messages[-1]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no seeds"),
        ("url\n# none\n", "no seeds"),
        ("word\n", "no line"),
        (b"PK\x03\x04", "Save it as CSV"),
    ],
)
def test_a_file_without_seeds(read, content, cause):
    with pytest.raises(InputError, match=f"seeds.txt.*{cause}"):
        read(content)
