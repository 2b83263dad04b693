"""The six-area case of Vlahakis, Dritsas and Halikias (Energies, 2019), and full-size models to judge against."""

import networkx as nx
import numpy as np

import gridcontrol as gc

AREA = gc.AreaModel(Kp=0.06, Tp=24, R=1.2e-3, Tt=0.3, Kt=1, k=1090, bias=16.66 + 1 / 1.2e-3)
Q1 = np.array([100.0, 10, 10, 5000])
TUNINGS = {
    "plain": {"Q1": Q1, "Q2": 0 * Q1, "R": 100},
    "coupled": {"Q1": Q1, "Q2": 200 * Q1, "R": 100},
    "bryson": {"Q1": gc.bryson([0.001, 450, 200, 100]), "Q2": gc.bryson([0.1, 50, 400, 5000]), "R": 1e4 / 350**2},
}
PLANT = gc.LinearPlant(A=AREA.A1[:2, :2], B=[[0, -0.0025, -0.0025], [1 / 0.3, 0, 0]], C=np.eye(2))


def topology(ties):
    graph = nx.empty_graph("123456")
    graph.add_edges_from(ties.split())
    return graph


S1, S2 = topology("12 15 23 34 36 45"), topology("15 23 34 45 46")
S3, S3I = topology("13 15 16 24 45 56"), topology("15 16 24 45 56")


def design(tuning="plain", **changes):
    arguments = {"A1": AREA.A1, "A2": AREA.A2, "B": AREA.B, "n_l": 5, "E": AREA.perturbation()}
    return gc.design_distributed_lqr(**arguments | TUNINGS[tuning] | changes)


def random_design(seed, n=3, m=1, n_l=4):
    rng = np.random.default_rng(seed)
    A1, A2, C1, C2 = rng.normal(size=(4, n, n))
    B, D = rng.normal(size=(n, m)), rng.normal(size=(m, m))
    weights = {"Q1": C1 @ C1.T + np.eye(n), "Q2": C2 @ C2.T, "R": D @ D.T + np.eye(m)}
    return gc.design_distributed_lqr(A1, A2 / 2, B, **weights, n_l=n_l)


def with_modes(M0, M1, n_l=1):
    """A design whose M(λ) is M0 + λ M1: with no weight on a stable plant, the gains are zero."""
    n = len(M0)
    return gc.design_distributed_lqr(M0, M1, np.zeros(n), Q1=np.zeros(n), Q2=np.zeros(n), R=1, n_l=n_l)


def network(problem, graph):
    """The full-size (A, B), from networkx's Laplacian."""
    identity, L = np.eye(len(graph)), nx.laplacian_matrix(graph).toarray()
    return np.kron(identity, problem.A1) + np.kron(L, problem.A2), np.kron(identity, problem.B)


def closed(design, graph):
    A, B = network(design.problem, graph)
    return A + B @ design.gain(graph).toarray()


def loop(gain, graph=S1, plants=None):
    ties = [(a, b, AREA.k) for a, b in graph.edges]
    return gc.assemble_loop(dict.fromkeys(graph, PLANT) | (plants or {}), ties, gain=gain, bias=AREA.bias)
