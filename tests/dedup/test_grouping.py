import json
import pickle
import random
import time

import numpy as np
import pyarrow as pa
import pytest

from dedup import KINDS, Grouping, find_duplicates, group, sketch
from pagestore.errors import InputError
from tests.dedup.corpora import all_pairs, families, words


def slow_grouping(texts, threshold, order):
    scores = {frozenset((i, j)): score for i, j, score in all_pairs(texts, threshold)}
    kept, first_with, outcome = [], {}, {}
    for text in order:
        normal = texts[text].lower().replace(",", "").strip()
        best = max(kept, key=lambda other: scores.get(frozenset((text, other)), 0), default=None)
        if normal in first_with and frozenset((text, first_with[normal])) in scores:
            outcome[text] = outcome[first_with[normal]]
        elif frozenset((text, best)) in scores:
            outcome[text] = best, scores[frozenset((text, best))]
        else:
            outcome[text] = text, 1.0
            kept.append(text)
        first_with.setdefault(normal, text)
    return [outcome[text] for text in range(len(texts))]


@pytest.mark.parametrize("threshold", [0.001, 0.3, 0.6, 0.8, 1.0])
@pytest.mark.parametrize("seed", [4, 5])
def test_groups_equal_the_slow_version_however_the_texts_are_parted(threshold, seed):
    texts = families(seed)
    order = random.Random(seed).sample(range(len(texts)), len(texts))
    expected = slow_grouping(texts, threshold, order)
    for cuts in ([texts], [texts[:7], [], texts[7:60], texts[60:]]):
        parts = [pickle.loads(pickle.dumps(sketch(cut, threshold=threshold, shingle=5))) for cut in cuts]
        grouping = group(parts, order=order)
        assert list(zip(grouping.keep.tolist(), grouping.similarity.tolist(), strict=True)) == expected


def test_kinds_and_the_json_form():
    text = " ".join(words("", 24))
    texts = [text, "other", text.upper() + "!", text + " more", text, text + " more"]
    members = [("c", 1.0, "equivalent"), ("d", 20 / 21, "near"), ("e", 1.0, "exact"), ("f", 20 / 21, "near")]
    expected = [dict(zip(("id", "similarity", "kind"), member, strict=True)) for member in members]
    for pack in (list, iter, np.array, pa.array):
        groups = find_duplicates(texts, ids=pack(list("abcdef")))
        assert json.loads(json.dumps(groups)) == [{"keep": "a", "members": expected}]


def test_groups_do_not_chain():
    chain = [" ".join(words("", 200)[start : start + 104]) for start in (0, 8, 16)]
    assert group([sketch(chain)]).keep.tolist() == [0, 0, 2]
    assert group([sketch(chain)], order=[1, 0, 2]).keep.tolist() == [1, 1, 1]
    assert group([sketch(chain)], order=[2, 0, 1]).keep.tolist() == [0, 2, 2]


def test_short_texts_match_only_when_equal_and_empty_ones_never():
    groups = find_duplicates(["red fox", "blue jay", "red fox", "", "", "red fox runs"], 0.01)
    assert groups == [{"keep": 0, "members": [{"id": 2, "similarity": 1.0, "kind": "exact"}]}]


def test_digests_decide_what_is_exact():
    texts = ["", "", "", "red fox", "red fox", "red fox", "red fox, with its menu"]
    big = 2**64 - 1
    grouping = group([sketch(texts)], digests=[big, big - 1, big, 3, 4, 3, 3])
    assert grouping.keep.tolist() == [0, 1, 0, 3, 3, 3, 3]
    assert [KINDS[kind] for kind in grouping.kind[[2, 4, 5, 6]]] == ["exact", "equivalent", "exact", "exact"]


def test_the_same_prose_under_ten_date_lines_is_one_group():
    texts = [f"Posted on {day} May 2020. " + " ".join(words("", 200)) for day in range(10)]
    (only,) = find_duplicates(texts)
    assert [(member["id"], member["kind"]) for member in only["members"]] == [(n, "near") for n in range(1, 10)]


def test_a_grouping_is_its_three_arrays():
    grouping = group([sketch(families(6))])
    arrays = grouping.keep, grouping.similarity, grouping.kind
    assert [array.dtype for array in arrays] == [np.int32, np.float64, np.uint8]
    assert Grouping(*(array.copy() for array in arrays)).groups() == grouping.groups() != []
    assert group([], order=[], digests=[]).groups([]) == []


def test_a_crowd_of_near_copies_is_not_compared_pair_by_pair():
    body = " ".join(words("", 100))
    parts = [sketch([f"{body} visitor{number}" for number in range(30_000)])]
    find_duplicates([body, body + " compiles the kernels"])
    started = time.process_time()
    grouping = group(parts)
    assert time.process_time() - started < 5  # Their 450 million pairs would take minutes.
    assert not grouping.keep.any()


@pytest.mark.parametrize(
    "arguments",
    [{"order": [0]}, {"order": [1, 1]}, {"order": [0.0, 1.0]}, {"digests": [1]}, {"digests": [0.5, 1]}],
)
def test_bad_arrays_are_refused(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        group([sketch(["a", "b"])], **arguments)


def test_mismatched_parts_and_ids_are_refused():
    with pytest.raises(InputError, match="same settings"):
        group([sketch(["a"], shingle=3), sketch(["a"], shingle=4)])
    with pytest.raises(InputError, match="2 texts but 1 ids"):
        find_duplicates(["a", "b"], ids=["x"])
