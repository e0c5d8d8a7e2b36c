import gzip
import tracemalloc
from itertools import islice

import pyarrow as pa
import pytest

from dedup import find_duplicates, pairs, sets, similar_pairs, sketches
from pagestore.errors import InputError
from pagestore.texts import Texts
from tests.dedup.corpora import all_pairs, families, words
from tests.support.needs import shared_data


@pytest.mark.parametrize("threshold", [1e-9, 0.03, 0.1, 0.5, 0.8, 0.9, 1])
@pytest.mark.parametrize("width", [1, 2, 5])
def test_pairs_equal_all_pairs_jaccard(threshold, width):
    texts = families(2)
    expected = all_pairs(texts, threshold, width)
    assert len(expected) > 10
    assert list(similar_pairs(texts, threshold, shingle=width)) == expected


@pytest.mark.parametrize("workers", [1, 3])
def test_parts_blocks_and_threads_change_nothing(workers, monkeypatch):
    monkeypatch.setattr(sketches, "PART_BYTES", 5000)
    monkeypatch.setattr(sketches, "_SIGNED_AT_ONCE", 3)
    monkeypatch.setattr(sets, "TASK_SHINGLES", 200)
    monkeypatch.setattr(pairs, "BLOCK_WORK", 200)
    texts = families(3)
    assert list(similar_pairs(texts, 0.6, workers=workers)) == all_pairs(texts, 0.6)


def test_a_hundred_pairs_that_differ_in_their_last_four_words():
    texts = []
    for pair in range(100):
        texts += [" ".join(words(pair, 104)), " ".join(words(pair, 100) + words(f"{pair}x", 4))]
    assert list(similar_pairs(texts, 0.9)) == [(i, i + 1, 96 / 104) for i in range(0, 200, 2)]
    assert list(similar_pairs(texts, 1.0)) == []


def test_scripts_without_spaces_get_character_shingles():
    text = "".join(map(chr, range(0x4E00, 0x4E00 + 24)))
    assert list(similar_pairs([text, text[:-1] + "。猫"])) == [(0, 1, 19 / 21)]


@pytest.mark.parametrize("pack", [iter, Texts.of, pa.array, lambda texts: pa.array(["x", *texts])[1:]])
def test_kinds_of_input(pack):
    assert list(similar_pairs(pack(["red fox", None, "blue jay", "Red fox!", ""]))) == [(0, 3, 1.0)]


@pytest.mark.parametrize("texts", [[], [""], ["", "", "..."], ["alone"]])
@pytest.mark.parametrize("threshold", [0.01, 0.8])
def test_nothing_to_compare(texts, threshold):
    assert list(similar_pairs(texts, threshold)) == find_duplicates(texts, threshold) == []


def test_fifty_million_pairs_stream():
    list(similar_pairs(["compile first"] * 2))
    tracemalloc.start()
    try:
        first = list(islice(similar_pairs(["the same page"] * 10_000, workers=1), 2))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert first == [(0, 1, 1.0), (0, 2, 1.0)]
    assert peak < 100e6


@pytest.mark.parametrize("function", [similar_pairs, find_duplicates])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"threshold": 0}, "threshold"),
        ({"threshold": 80}, "threshold"),
        ({"threshold": float("nan")}, "threshold"),
        ({"threshold": "0.8"}, "threshold"),
        ({"shingle": 0}, "shingle"),
        ({"shingle": 2.5}, "shingle"),
        ({"workers": 0}, "workers"),
        ({"texts": "one string"}, "list"),
        ({"texts": ["a", 5]}, "Text 1"),
    ],
)
def test_bad_arguments_fail_at_the_call(function, arguments, message):
    with pytest.raises(InputError, match=message):
        function(**{"texts": ["a"], **arguments})


def test_planted_copies_among_news_articles():
    folder = shared_data("dedup/neardup-articles")
    lines = gzip.decompress((folder / "articles_2500.train.gz").read_bytes()).decode().splitlines()
    ids, texts = zip(*(line.split(" ", 1) for line in lines), strict=True)
    truth = {frozenset(line.split()) for line in (folder / "articles_2500.truth").read_text().splitlines()}
    assert len(truth) == 20
    assert {frozenset((ids[i], ids[j])) for i, j, _ in similar_pairs(texts)} == truth
    groups = find_duplicates(texts, ids=ids)
    assert {frozenset([one["keep"], *(member["id"] for member in one["members"])]) for one in groups} == truth
