from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
import scipy.sparse.linalg

from linkgraph import Graph, pagerank, sweeps
from pagestore.errors import InputError
from tests.linkgraph.graphs import lettered, random_graph
from tests.support.needs import shared_data


def solve(matrix, damping=0.85, landing=None):
    nodes = len(matrix)
    landing = np.full(nodes, 1 / nodes) if landing is None else landing / landing.sum()
    walk = np.array([row / row.sum() if row.any() else landing for row in matrix])
    return np.linalg.solve(np.eye(nodes) - damping * walk.T, (1 - damping) * landing)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("damping", [0, 0.5, 0.85, 0.99])
@pytest.mark.parametrize("tol", [1e-2, 1e-9])
def test_error_is_within_the_bound(weighted, damping, tol, monkeypatch):
    monkeypatch.setattr(sweeps, "BLOCK_WORK", 100)
    graph, matrix = random_graph(6, weighted)
    assert graph.in_degrees.max() > sweeps.RUN
    result = pagerank(graph, damping, tol)
    assert np.abs(result.scores - solve(matrix, damping)).sum() <= result.error_bound <= tol
    assert result.scores.sum() == pytest.approx(1, abs=1e-13)


def test_the_bound_holds_in_exact_arithmetic_after_the_scores_stop_moving():
    result = pagerank(lettered("ab ac ba ca"), 0.5, iterations=200)
    truth = [Fraction(4, 9), Fraction(5, 18), Fraction(5, 18)]
    error = sum(abs(Fraction(score) - true) for score, true in zip(result.scores, truth, strict=True))
    assert 0 < error <= result.error_bound < 1e-14


def test_the_bound_is_tight_where_rank_leaks_slowly():
    matrix = np.array([[999.0, 1], [0, 1]])
    result = pagerank(Graph.from_scipy(scipy.sparse.csr_array(matrix)), tol=1e-6)
    assert 0.99 * result.error_bound < np.abs(result.scores - solve(matrix)).sum() <= result.error_bound


def test_threads_change_no_bit(monkeypatch):
    monkeypatch.setattr(sweeps, "BLOCK_WORK", 100)
    graph, _ = random_graph(7, weighted=True)
    one, three = pagerank(graph, workers=1), pagerank(graph, workers=3)
    assert (one.scores.tobytes(), one.error_bound) == (three.scores.tobytes(), three.error_bound)


def test_a_short_chain_among_isolated_nodes():
    scores = pagerank(Graph.from_edges([0, 1, 2, 3], [1, 2, 3, 4], 2000)).scores
    expected = np.array([1, 1.85, 2.5725, 3.186625, 3.70863125]) / 2007.31775625
    assert np.abs(scores[:5] - expected).sum() < 1e-9


@pytest.mark.parametrize(
    ("links", "weights", "damping", "expected"),
    [
        ("ab ba ca", None, 0.99, [0.499162, 0.497504, 1 / 300]),
        ("ab ac ba ca", [2, 0, 1, 1], 0.85, [0.486486, 0.463514, 0.05]),
        ("ab ab ac ba ca", None, 0.85, [36 / 74, 19 / 74, 19 / 74]),
        ("ab ab ac ba ca", [1] * 5, 0.85, [0.486486, 0.325676, 0.187838]),
        ("ab ab ac ba ca", [1e-320] * 5, 0.85, [0.486486, 0.325676, 0.187838]),
    ],
)
def test_worked_cases(links, weights, damping, expected):
    assert pagerank(lettered(links, weights), damping).scores == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("teleport", "weights"), [([5, 290, 5], [1, 1]), ({5: 1, 290: 3}, [1, 3]), (np.array([290]), [0, 1])]
)
def test_dangling_nodes_follow_the_teleport(teleport, weights):
    graph, matrix = random_graph(8)
    landing = np.zeros(300)
    landing[[5, 290]] = weights
    result = pagerank(graph, teleport=teleport)
    assert np.abs(result.scores - solve(matrix, landing=landing)).sum() <= result.error_bound


def test_teleport_by_name():
    graph = Graph.from_edges([0, 2], [1, 0], names=["home", "about", "orphan"])
    for teleport in (["home"], "home", {"home": 2, "about": 0}):
        assert pagerank(graph, teleport=teleport).scores == pytest.approx([1 / 1.85, 0.85 / 1.85, 0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"damping": 1}, "damping"),
        ({"damping": float("nan")}, "damping"),
        ({"tol": 0}, "tol must"),
        ({"method": "magic"}, "'magic'.*power"),
        ({"iterations": -1}, "iterations"),
        ({"workers": 0}, "workers"),
        ({"teleport": ["a", "nowhere"]}, "'nowhere'"),
        ({"teleport": []}, "at least one"),
        ({"teleport": {"a": 0}}, "at least one"),
        ({"teleport": {"a": 1, "b": -1}}, "'b' has weight -1"),
        ({"tol": 1e-30}, r"bound of \S+e-14.*rounding"),
        ({"damping": 0.999999, "max_iterations": 50}, "bound of 2.*50 iterations"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        pagerank(lettered("ab ba ca"), **arguments)


def test_graphs_without_links():
    assert pagerank(Graph.from_edges([], [])).scores.shape == (0,)
    assert pagerank(Graph.from_edges([], [], 4)).scores == pytest.approx([0.25] * 4)


@pytest.mark.parametrize(
    ("name", "answers", "steps"),
    [
        ("dir", "output", 14),
        ("undir", "output", 26),
        ("example-directed", "PR", 2),
        ("example-undirected", "PR", 2),
    ],
)
def test_graphalytics(name, answers, steps):
    folder = shared_data("graphs/graphalytics")
    expected = dict(map(str.split, (folder / f"{name}-{answers}").read_text().splitlines()))
    names = list(expected)
    rows = [list(map(names.index, row.split())) for row in (folder / f"{name}-input").read_text().splitlines()]
    links = [(row[0], target) for row in rows for target in row[1:]]
    result = pagerank(Graph.from_edges(*zip(*links, strict=True), names=names), iterations=steps)
    assert result.iterations == steps
    assert result.scores == pytest.approx([float(score) for score in expected.values()], rel=1e-5)


def test_a_real_crawl_against_a_direct_solve():
    lines = shared_data("graphs/hollins/hollins.dat").read_bytes().splitlines()
    nodes = int(lines[0].split()[0])
    sources, targets = np.loadtxt(lines[1 + nodes :], int).T - 1
    walk = scipy.sparse.csc_array((1 / np.bincount(sources)[sources], (targets, sources)), (nodes, nodes))
    truth = scipy.sparse.linalg.spsolve(scipy.sparse.eye_array(nodes) - 0.85 * walk, np.ones(nodes))
    result = pagerank(Graph.from_edges(sources, targets, nodes))
    assert np.abs(result.scores - truth / truth.sum()).sum() <= result.error_bound <= 1e-9
