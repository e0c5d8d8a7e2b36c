import numpy as np
import pytest

from linkgraph import Graph, hits, sweeps
from pagestore.errors import InputError
from tests.linkgraph.graphs import lettered, random_graph


@pytest.mark.parametrize("weighted", [False, True])
def test_scores_are_the_top_singular_vectors_on_any_number_of_threads(weighted, monkeypatch):
    monkeypatch.setattr(sweeps, "BLOCK_WORK", 100)
    graph, matrix = random_graph(9, weighted)
    left, _, right = np.linalg.svd(matrix)
    one, three = hits(graph, workers=1), hits(graph, workers=3)
    assert one.converged
    assert np.abs(one.hubs - left[:, 0] / left[:, 0].sum()).sum() < 1e-9
    assert np.abs(one.authorities - right[0] / right[0].sum()).sum() < 1e-9
    assert one.hubs.tobytes() == three.hubs.tobytes()
    assert one.authorities.tobytes() == three.authorities.tobytes()


@pytest.mark.parametrize(
    ("links", "hubs", "authorities"),
    [
        ("ab cd", [0.5, 0, 0.5, 0], [0, 0.5, 0, 0.5]),
        ("ac bc bd", [0.381966, 0.618034, 0, 0], [0, 0, 0.618034, 0.381966]),
        ("ab ac df ef", [1 / 3, 0, 0, 1 / 3, 1 / 3, 0], [0, 0.25, 0.25, 0, 0, 0.5]),
    ],
)
@pytest.mark.parametrize("weight", [None, 1e-320, 1e300])
def test_the_limit_from_uniform_hubs(links, hubs, authorities, weight):
    result = hits(lettered(links, weight and [weight] * len(links.split())))
    assert result.hubs == pytest.approx(hubs, abs=1e-6)
    assert result.authorities == pytest.approx(authorities, abs=1e-6)


@pytest.mark.parametrize(("links", "nodes", "weights"), [([], 0, None), ([], 3, None), ([1], 3, [0])])
def test_all_zero_without_links(links, nodes, weights):
    result = hits(Graph.from_edges(links, links, nodes, weights=weights))
    assert result.hubs.tolist() == result.authorities.tolist() == [0] * nodes
    assert result.converged


def test_slow_convergence_ends_with_a_warning(caplog):
    result = hits(lettered("ab cd", [1, 0.9999]))
    assert (result.converged, result.iterations) == (False, 1000)
    assert result.change > 1e-5
    assert result.hubs.sum() == pytest.approx(1)
    assert [(record.name, record.levelname) for record in caplog.records] == [("linksift", "WARNING")]


@pytest.mark.parametrize("arguments", [{"tol": -1}, {"max_iterations": 0}, {"workers": 0}])
def test_bad_arguments(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        hits(lettered("ab"), **arguments)
