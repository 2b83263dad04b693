import networkx as nx
import numpy as np
import pytest
from scipy.linalg import expm

import gridcontrol as gc
from tests.gridcontrol.cases import S1, S2, S3, S3I, closed, design, topology, with_modes


def simulated_v(found, graphs, certificate, longest):
    """V at each switch of the full-size network, under a random schedule that respects the certificate."""
    rng, P = np.random.default_rng(0), np.kron(np.eye(6), certificate.P)
    x = rng.normal(size=(6, 4)) * [0.05, 50, 50, 50]
    x[:, 2] -= x[:, 2].mean()
    x, loops, values = x.ravel(), [closed(found, graph) for graph in graphs], []
    for _ in range(60):
        values.append(x @ P @ x)
        x = expm(loops[rng.integers(len(loops))] * (certificate.dwell_time + rng.uniform(0, longest))) @ x
    return np.array(values)


@pytest.mark.parametrize(
    ("tuning", "graphs", "kind", "converges"),
    [
        ("coupled", [S1, S2, S3], "arbitrary", True),
        ("bryson", [S1, S2, S3], "arbitrary", True),
        ("plain", [S1, S2, S3], "dwell-time", True),
        ("plain", [S1, S2, S3I], "dwell-time", False),
        ("coupled", [S1, S2, S3I], "dwell-time", False),
    ],
)
def test_v_falls_from_switch_to_switch(tuning, graphs, kind, converges):
    found = design(tuning)
    certificate = gc.switching_certificate(found, graphs)
    assert (certificate.kind, certificate.converges) == (kind, converges)
    assert "holds its flow" in certificate.assumptions
    V = simulated_v(found, graphs, certificate, longest=0.1)
    assert (np.diff(V) < 1e-12 * V[0]).all()
    assert V[-1] < V[0]

    # Not only on that path: no state at all gains V on any graph, but for the conserved total export.
    root = np.kron(np.eye(6), np.linalg.cholesky(certificate.P).T)
    spread = np.kron(np.eye(6) - converges / 6, np.eye(4))
    for graph in graphs:
        for time in certificate.dwell_time + np.geomspace(1e-6, 5, 25):
            assert np.linalg.norm(root @ expm(closed(found, graph) * time) @ np.linalg.inv(root) @ spread, 2) < 1 + 1e-9


def test_islands_that_never_change_are_left_out_of_the_interval():
    certificate = gc.switching_certificate(design("coupled"), [topology("12 23 45 56"), topology("12 13 23 45 46")])
    assert (certificate.kind, certificate.converges) == ("arbitrary", True)
    assert certificate.interval == pytest.approx((1, 3))


def test_a_loop_that_fast_switching_destabilises_gets_a_longer_dwell_time():
    # Two lightly damped spirals, flattened along different axes: a switch at each quarter turn gains energy.
    first, second = np.array([[-0.1, 1], [-4, -0.1]]), np.array([[-0.1, 4], [-1, -0.1]])
    found, graphs = with_modes(first, (second - first) / 2), [nx.empty_graph(2), nx.path_graph(2)]
    certificate = gc.switching_certificate(found, graphs)

    def growth(dwell):
        return np.abs(
            np.linalg.eigvals(expm(closed(found, graphs[0]) * dwell) @ expm(closed(found, graphs[1]) * dwell))
        )

    unstable = [dwell for dwell in np.arange(0.05, 20, 0.05) if growth(dwell).max() > 1]
    assert certificate.kind == "dwell-time"
    assert max(unstable) < certificate.dwell_time < 1.3 * max(unstable)  # sound, and not far from the truth


def test_an_unstable_topology_is_refused():
    certificate = gc.switching_certificate(design("bryson"), [nx.path_graph(12), nx.star_graph(11)])  # λ = 12 > 10.1
    assert (certificate.holds, certificate.dwell_time, certificate.P) == (False, None, None)
    assert "unstable" in certificate.statement


def test_large_graphs_are_judged_from_zero_to_their_largest_eigenvalue():
    graphs = [nx.cycle_graph(600), nx.path_graph(600)]
    assert gc.switching_certificate(with_modes([[-1.0]], [[-1.0]]), graphs).kind == "arbitrary"
    refused = gc.switching_certificate(design(), graphs)
    assert (refused.kind, refused.interval) == ("none", pytest.approx((0, 4)))
    assert "up to 500 nodes" in refused.statement


def test_graphs_must_share_their_nodes():
    with pytest.raises(gc.DesignError, match="differ in their nodes"):
        gc.switching_certificate(design(), [S1, nx.path_graph(6)])
