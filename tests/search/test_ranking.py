import math
import random
import statistics
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from search import Index, build_index
from search.models import MODELS
from tests.search import oracle
from tests.search.oracle import ids

DOCUMENTS = oracle.random_documents(seed=1, count=700)
RNG = random.Random(2)
QUERIES = [oracle.words(RNG, RNG.randint(1, 4)) for _ in range(12)] + ["w399 w200 w77", "w30 absent"]
PHRASES = [oracle.words(RNG, RNG.randint(1, 3)) for _ in range(15)] + ["w0 w0 w0 w0", "w0 absent"]


@pytest.fixture(scope="module", params=[1 << 24, 90_000, 4_000], ids=["one segment", "a few", "many"])
def folder(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("index")
    summary = build_index(path, DOCUMENTS, segment_bytes=request.param)
    assert (summary.segments == 1) == (request.param == 1 << 24)
    return path


def assert_ranked(results, scores, k):
    ranked = sorted((-score, doc["id"]) for score, doc in zip(scores, DOCUMENTS, strict=True) if score)
    expected = {name: -score for score, name in ranked}
    assert results.total == len(ranked)
    assert [hit.score for hit in results.hits] == pytest.approx([-score for score, _ in ranked[:k]])
    assert [hit.score for hit in results.hits] == pytest.approx([expected[name] for name in ids(results)])
    order = [(-hit.score, hit.id) for hit in results.hits]
    assert order == sorted(set(order))


def test_both_models_equal_a_full_scan(folder):
    index = Index(folder)
    for query in QUERIES:
        assert_ranked(index.search(query, 40), oracle.bm25f(DOCUMENTS, query.split(), MODELS["bm25f"]), 40)
        assert_ranked(index.search(query, 40, model="bm25"), oracle.bm25(DOCUMENTS, query.split()), 40)


def test_phrases_equal_a_full_scan(folder):
    index = Index(folder)
    for phrase in PHRASES:
        scores = oracle.bm25(DOCUMENTS, [*phrase.split(), "w9"])
        held = [oracle.has_phrase(document, phrase, ("text", "title")) for document in DOCUMENTS]
        assert_ranked(index.search(f'"{phrase}" w9', 20, model="bm25"), np.multiply(scores, held), 20)
        both = {d["id"] for d in DOCUMENTS if oracle.has_phrase(d, phrase) and oracle.has_phrase(d, "w3 w1")}
        results = index.search(f'"{phrase}" "w3 w1"', 700)
        assert (set(ids(results)), results.total) == (both, len(both))


def test_net_score_with_groups_and_hidden_pages_equals_a_full_scan(folder):
    rng = np.random.default_rng(3)
    count = len(DOCUMENTS)
    static = rng.pareto(1, count) * (rng.random(count) < 0.9)
    groups = np.arange(count)
    groups[200:500] = rng.integers(0, 100, 300)
    hidden = rng.random(count) < 0.15
    pivot = statistics.geometric_mean(static[static > 0])
    index = Index(folder, static=static, groups=groups, hidden=hidden)
    names = [document["id"] for document in DOCUMENTS]
    for query in QUERIES:
        text = oracle.bm25f(DOCUMENTS, query.split(), MODELS["bm25f"])
        net = text + 2.5 * static / (static + pivot)
        best = {}
        for number in sorted(range(count), key=lambda n: (-net[n], names[n])):
            if text[number] and not hidden[number]:
                best.setdefault(groups[number], number)
        results = index.search(query, 25, static_weight=2.5, explain=True)
        assert results.total == len(best)
        for hit, number in zip(results.hits, list(best.values())[:25], strict=True):
            members = [names[n] for n in np.flatnonzero((groups == groups[number]) & ~hidden) if n != number]
            assert (hit.id, hit.duplicates) == (names[number], sorted(members))
            assert (hit.score, hit.text_score) == pytest.approx((net[number], text[number]))
            assert hit.score == hit.text_score + hit.static_score
            assert sum(part.score for part in hit.explanation) == pytest.approx(hit.score)


def test_threads_change_nothing(folder, monkeypatch):
    queries = QUERIES + [f'"{phrase}"' for phrase in PHRASES]
    alone = [Index(folder, workers=1).search(query).to_dict() for query in queries]
    monkeypatch.setattr("search.ranking.THREADED_POSTINGS", 0)
    shared = Index(folder, workers=3)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda query: shared.search(query).to_dict(), queries)) == alone


def test_the_order_of_the_documents_changes_nothing(folder, index_of):
    backwards = index_of(*reversed(DOCUMENTS))
    for query in QUERIES:
        assert backwards.search(query).to_dict() == Index(folder).search(query).to_dict()


def test_textbook_scores_worked_by_hand(index_of):
    hits = index_of("red fox", "red hen", "blue jay", "grey owl").search("red", model="bm25").hits
    assert [hit.score for hit in hits] == pytest.approx([math.log(2)] * 2)
    assert index_of("red fox").search("red", model="bm25").hits[0].score == pytest.approx(math.log(4 / 3))


def test_ties_at_the_cut_go_to_the_first_ids(index_of):
    index = index_of(*({"id": name, "text": "same"} for name in "dbéac"), segment_bytes=1)
    assert ids(index.search("same", 3)) == ["a", "b", "c"]


def test_only_the_default_ranking_has_a_static_weight_of_its_own(index_of):
    index = index_of("tea", "tea", static=[1.0, 4.0])
    assert [hit.static_score for hit in index.search("tea").hits] == pytest.approx([2 / 3, 1 / 3])
    assert ids(index.search("tea", model="bm25")) == ids(index.search("tea", static_weight=0)) == ["0", "1"]
    assert ids(index.search("tea", model="bm25", static_weight=1)) == ["1", "0"]


def test_a_group_is_shown_by_its_best_member_and_among_equals_by_the_kept_one(index_of):
    index = index_of("manual one", "manual two", "manual six", groups=[2, 2, 2])
    assert [(hit.id, hit.duplicates) for hit in index.search("two").hits] == [("1", ["0", "2"])]
    assert [(hit.id, hit.duplicates) for hit in index.search("manual").hits] == [("2", ["0", "1"])]
    index = index_of("manual", "manual", "manual", groups=[2, 2, 2], hidden=[False, False, True])
    assert [(hit.id, hit.duplicates) for hit in index.search("manual").hits] == [("0", ["1"])]
