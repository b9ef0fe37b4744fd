"""The quenched mean field: beside EoN, against the number of edges, and on a million nodes."""

import time
from collections.abc import Iterator

import numpy as np

import netspread as ns
from benchmarks.measure import Figure, seconds, speed_up
from netspread.network.graph import revised


def figures() -> Iterator[Figure]:
    yield _beside_eon()
    yield _growth_with_edges()
    yield from _million_nodes()


def _course(net: ns.Network) -> ns.Result:
    return ns.solve(ns.models.sis(beta=0.3, mu=1), net, method="qmf", initial={"I": 0.01}, t_max=20)


def _product_seconds(net: ns.Network) -> float:
    matrix, vector = net.to_scipy(), np.ones(net.n_nodes)
    return seconds(lambda: matrix @ vector)


def _beside_eon() -> Figure:
    import EoN

    net = ns.networks.barabasi_albert(2000, 3, seed=1)
    graph = net.to_networkx()
    start = time.perf_counter()
    _, _, infected = EoN.SIS_individual_based(graph, 0.3, 1.0, rho=0.01, tmax=20, tcount=101)
    theirs = time.perf_counter() - start
    np.testing.assert_allclose(_course(net).fraction("I"), infected / net.n_nodes, rtol=1e-4)
    work = "qmf SIS, t 20, barabasi_albert(2000, 3)"
    return speed_up(work, seconds(lambda: _course(net)), theirs, "SIS_individual_based", 300)


def _growth_with_edges() -> Figure:
    """On regular networks, so that both sizes take the same steps."""
    nets = [ns.networks.random_regular(n, 6, seed=1) for n in (10_000, 100_000)]
    small, large = (seconds(lambda net=net: _course(net), repeats=3) for net in nets)
    # The larger network leaves the cache, which slows even a bare product more than tenfold.
    bare = _product_seconds(nets[1]) / _product_seconds(nets[0])
    detail = f"{large:.3g} s against {small:.3g} s; one sparse product takes {bare:.3g} ×"
    return Figure(
        "qmf SIS, ten times the edges", large / small, "× the time", at_most=15, detail=detail
    )


def _million_nodes() -> Iterator[Figure]:
    net = ns.networks.barabasi_albert(1_000_000, 3, seed=1)
    product = _product_seconds(net)
    sis = ns.models.sis(beta=2 / net.spectral_radius(), mu=1)
    for solver in (ns.steady_state, ns.threshold):
        # A copy, so that nothing that the network remembers is reused.
        taken = seconds(lambda f=solver: f(sis, revised(net), method="qmf"), 1, warm_up=False)
        work = f"qmf {solver.__name__}, a million nodes, twice the threshold"
        yield Figure(work, taken / product, "products", at_most=500, detail=f"{taken:.3g} s")
