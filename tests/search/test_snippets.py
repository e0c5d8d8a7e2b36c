import random

import pytest

from search.storage.store import Store


def marked(hit):
    return [hit.snippet[start:stop] for start, stop in hit.highlights]


def test_a_short_text_is_shown_as_it_is(index_of):
    (hit,) = index_of("Put <i> & tables here.").search("table").hits
    assert (hit.snippet, hit.highlights) == ("Put <i> & tables here.", [(10, 16)])


@pytest.mark.parametrize(
    ("text", "query", "expected"),
    [
        ("😀 é  Café\n\nau lait", "cafe lait", ["Café", "lait"]),
        ("see pg_stat_activity now", "pg_stat_activity", ["pg_stat_activity"]),
        ("私は東京に住む", "東京", ["東京"]),
        ("fox red " + "tea " * 99 + "red fox, red", '"red fox"', ["red", "fox"]),
        ("red " * 50 + "tea " * 99 + "a fox is red", "red fox", ["fox", "red"]),
    ],
)
def test_the_best_passage_is_highlighted(index_of, text, query, expected):
    assert marked(index_of(text).search(query).hits[0]) == expected


def test_a_match_is_found_anywhere_in_a_long_text(index_of):
    rng = random.Random(1)
    gaps = [" "] * 40 + ["\n", ".", "_", " 猫犬 ", " isFile ", "—" * 700]
    index = index_of("".join(f"é{number}{rng.choice(gaps)}" for number in range(3000)))
    for number in [*range(400), 2999]:
        (hit,) = index.search(f"é{number}").hits
        assert marked(hit) == [f"é{number}"]
        assert len(hit.snippet) < 270


def test_little_of_a_huge_page_is_read(index_of, monkeypatch):
    index = index_of("filler " * 200_000 + "\nThe needle is here. " + "filler " * 1000)
    sizes, read = [], Store._read
    monkeypatch.setattr(Store, "_read", lambda store, a, b: sizes.append(b - a) or read(store, a, b))
    assert index.search("needle").hits[0].snippet.startswith("The needle is here. filler")
    assert sum(sizes) < 5000


@pytest.mark.parametrize("text", ["", "?!", "Opening words.", "-" * 3000 + "late"])
def test_a_match_outside_the_body_shows_its_first_words(index_of, text):
    (hit,) = index_of({"title": "tea", "text": text}).search("tea").hits
    assert (hit.snippet.lstrip("… "), hit.highlights) == (text.lstrip("-"), [])


def test_control_codes_never_come_out(index_of):
    (hit,) = index_of({"title": "a\x1b[2J\nb", "text": "\x07tea\x9b31m\u202e x"}).search("tea").hits
    assert (hit.title, hit.snippet, marked(hit)) == ("a [2J b", "tea 31m x", ["tea"])
