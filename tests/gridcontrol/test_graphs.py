import math

import networkx as nx
import numpy as np
import pytest

import gridcontrol as gc
from tests.gridcontrol.cases import S1, S2, S3, S3I


def test_largest_eigenvalues_are_those_of_the_papers():
    found = [gc.largest_eigenvalue(graph) for graph in (S1, S2, S3, S3I)]
    assert found == pytest.approx([4.3028, 4.3028, 4.3928, 4.1701], abs=5e-5)
    assert gc.choose_n_l([S1, S2, S3]) == 5


@pytest.mark.parametrize(
    ("build", "expected", "n_l"),
    [
        (lambda: nx.cycle_graph(10_000), 4, 4),
        (lambda: nx.cycle_graph(9_999), 2 + 2 * math.cos(math.pi / 9_999), 4),
        (lambda: nx.grid_2d_graph(60, 60), 4 + 4 * math.cos(math.pi / 60), 8),
        (lambda: nx.circular_ladder_graph(2_000), 6, 6),
        (lambda: nx.star_graph(999), 1000, 1000),
        (lambda: nx.complete_graph(7), 7, 7),
        (lambda: nx.empty_graph(1), 0, 1),
        (lambda: nx.empty_graph(1000), 0, 1),
    ],
)
def test_closed_forms(build, expected, n_l):
    graph = build()
    assert gc.largest_eigenvalue(graph) == pytest.approx(expected, rel=2e-11)  # the stated accuracy, and round-off
    assert gc.choose_n_l(graph) == n_l


@pytest.mark.parametrize(
    "graph",
    [nx.random_regular_graph(3, 400, 1), nx.random_labeled_tree(400, seed=1), nx.circulant_graph(700, [1, 2])],
)
def test_the_sparse_route_agrees_with_a_whole_spectrum(graph):
    assert gc.largest_eigenvalue(graph) == pytest.approx(nx.laplacian_spectrum(graph).max(), rel=2e-11)


def test_one_spur_on_a_long_ring_raises_the_ceiling():
    graph = nx.cycle_graph(10_000)
    graph.add_edge(0, "spur")
    assert gc.choose_n_l([graph]) == 5  # a node of degree 3 with these neighbours forces λ > 4


def test_weights_are_ignored():
    assert np.array_equal(gc.laplacian(nx.Graph([(0, 1, {"weight": 5})])).toarray(), [[1, -1], [-1, 1]])


@pytest.mark.parametrize(
    ("graphs", "message"),
    [
        ([], "graphs is empty"),
        ([nx.Graph()], "no nodes"),
        ([nx.DiGraph([(0, 1)])], "directed"),
        ([nx.Graph([("a", "a")])], "node 'a' to itself"),
        ([(0, 1)], "graph is a tuple"),
    ],
)
def test_a_bad_graph_is_refused(graphs, message):
    with pytest.raises(gc.DesignError, match=message):
        gc.choose_n_l(graphs)
