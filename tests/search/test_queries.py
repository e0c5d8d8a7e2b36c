import pytest
from hypothesis import given
from hypothesis import strategies as st

from search import Index, build_index
from tests.search.oracle import ids


@pytest.mark.parametrize(
    "query", ["error: disk full", "disk (full", '"disk', "disk's full", "disk AND", "http://example.org/disk"]
)
def test_punctuation_is_never_an_error(index_of, query):
    assert ids(index_of("disk full", "green tea").search(query)) == ["0"]


def test_words_that_look_like_operators_are_found(index_of):
    index = index_of("run with --verbose", "a IS NOT NULL", "null is not", "tea")
    assert ids(index.search("--verbose")) == ["0"]
    assert ids(index.search('"IS NOT NULL"')) == ids(index.search("“IS NOT NULL”")) == ["1"]
    assert set(ids(index.search("NOT NULL"))) == set(ids(index.search('"IS NOT NULL"', plain=True))) == {"1", "2"}


def test_accents_are_optional_but_preferred(index_of):
    index = index_of("caf\u00e9 menu", "cafe\u0301 hours", "cat menu", "pena", "peña")
    for query in ("cafe", "CAFÉ"):
        assert [hit.snippet for hit in index.search(query).hits] == ["caf\u00e9 menu", "cafe\u0301 hours"]
    assert ids(index.search("peña")) == ["4", "3"]


def test_stop_words_are_searched_and_no_words_find_nothing(index_of):
    index = index_of("to be or not to be", "green tea")
    assert ids(index.search("to be")) == ["0"]
    for query in ("", "???", '""', "___", "\ud800"):
        assert index.search(query).to_dict() == {"total": 0, "hits": []}


@pytest.mark.parametrize(("texts", "count"), [([], 0), (["", " \n"], 0), (["tea", "milk"], 1)])
def test_few_documents_give_few_hits(index_of, texts, count):
    results = index_of(*texts).search("tea", 10)
    assert len(results.hits) == results.total == count


@pytest.mark.parametrize(
    ("language", "text", "query"),
    [
        ("", "running", "runs"),
        ("en", "résumés", "resume"),
        ("en", "hy\u00adphen ﬁne", '"hyphen fine"'),
        ("de-AT", "Häusern", "haus"),
        ("de", "Straße", "STRASSE"),
        ("fr", "chevaux", "cheval"),
        ("ru", "новый", "новая"),
        ("pl", "Łódź", "lodz"),
        ("ar", "كِتَاب", "كتاب"),
        ("zh", "我的猫很可爱", "猫"),
        ("zh", "使用Python编程", "python"),
        ("ja", "東京のデータベース", "ﾃﾞｰﾀ"),
        ("ko", "서울에서", "서울"),
        ("th", "ภาษาไทยง่าย", "ไทย"),
    ],
)
def test_languages(index_of, language, text, query):
    index = index_of({"text": text, "language": language}, {"text": "otra cosa", "language": "es"})
    assert ids(index.search(query)) == ["0"]


def test_a_page_is_stemmed_by_its_own_language_only(index_of):
    index = index_of(*({"text": "running", "language": language} for language in ("en", "de", "xx")))
    assert ids(index.search("run")) == ["0"]
    assert index.search("running").total == 3


def test_unspaced_scripts_match_by_neighbouring_characters(index_of):
    index = index_of("東京都に住む", "京都の東", "東京と京都")
    assert set(ids(index.search("東京"))) == {"0", "2"}
    assert ids(index.search('"東京都"')) == ["0"]


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("pg_stat_activity", "pg stat activity"),
        ("os.path.join", "os path join"),
        ("std::vector", "std vector"),
        ("camelCase", "camel case"),
        ("__init__", "init"),
        ("C++", "c"),
        ("C#", "c"),
    ],
)
def test_technical_names_are_kept_whole_and_as_parts(index_of, name, parts):
    index = index_of(f"use {parts} here", f"use {name} here", "tea")
    assert ids(index.search(name)) == ["1", "0"]
    assert set(ids(index.search(parts.split()[-1]))) == {"0", "1"}
    assert "1" in ids(index.search(f'"use {name.lower()} here"'))


def test_a_phrase_stays_inside_one_field_and_one_entry(index_of):
    index = index_of(
        {"text": "red", "title": "fox"},
        {"text": "", "headings": "red\nfox", "anchors": "a red\nfox"},
        {"text": "", "anchors": "jay\nred fox"},
        {"text": "jay", "aside": "a red fox"},
    )
    assert set(ids(index.search('"red fox"'))) == {"2", "3"}


def test_overlong_words_and_queries(index_of):
    word = "x" * 5000
    index = index_of(f"{word}.b.{word} end", "tea")
    assert ids(index.search(word)) == ids(index.search(f'"b {word[:200]} end"')) == ["0"]
    assert ids(index.search("tea " * 100_000)) == ["1"]


AWKWARD = st.text(st.sampled_from(list('abAB1_.:+#" \n\x1b\u0301\u00adé猫ก한ﷺ')) | st.characters(), max_size=40)


@given(texts=st.lists(AWKWARD, min_size=1, max_size=3), query=AWKWARD)
def test_any_text_and_any_query_agree_with_the_total(tmp_path_factory, texts, query):
    folder = tmp_path_factory.mktemp("any")
    build_index(folder, [{"text": text} for text in texts], workers=1)
    for asked in (query, texts[0], f'"{texts[0]}"'):
        results = Index(folder).search(asked)
        assert len(results.hits) == results.total
        assert all(0 <= a < b <= len(hit.snippet) for hit in results.hits for a, b in hit.highlights)
    if any(character.isascii() and character.isalnum() for character in texts[0]):
        assert "0" in ids(Index(folder).search('"' + texts[0].translate(dict.fromkeys(b'"', " ")) + '"'))
