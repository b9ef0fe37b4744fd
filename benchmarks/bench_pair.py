"""The levels that follow links: beside EoN, against the number of edges, and in memory."""

import time
from collections.abc import Iterator

import numpy as np

import netspread as ns
from benchmarks.measure import Figure, peak_bytes, seconds, speed_up

_MINUTE = 60.0
# About how EoN's time grows with the nodes at these sizes.
_EON_EXPONENT = 1.3
_SIS, _SIR = ns.models.sis(beta=0.3, mu=1), ns.models.sir(beta=0.3, mu=1)


def figures() -> Iterator[Figure]:
    yield _beside_eon()
    yield _growth_with_edges(_SIS, "pair")
    yield _growth_with_edges(_SIR, "message_passing")
    yield _memory()


def _course(net: ns.Network, model: ns.Model = _SIS, method: str = "pair") -> ns.Result:
    return ns.solve(model, net, method=method, initial={"I": 0.01}, t_max=20)


def _eon(n: int) -> tuple[ns.Network, float]:
    import EoN

    net = ns.networks.barabasi_albert(n, 3, seed=1)
    graph = net.to_networkx()
    start = time.perf_counter()
    _, _, infected = EoN.SIS_pair_based(graph, 0.3, 1.0, rho=0.01, tmax=20, tcount=101)
    taken = time.perf_counter() - start
    np.testing.assert_allclose(_course(net).fraction("I"), infected / n, rtol=1e-3)
    return net, taken


def _beside_eon() -> Figure:
    """Each size is extrapolated from the run before, until one takes nearly the minute."""
    finished = net, taken = _eon(100)
    for _ in range(3):
        net, taken = _eon(round(net.n_nodes * (0.93 * _MINUTE / taken) ** (1 / _EON_EXPONENT)))
        if finished[1] < taken <= _MINUTE:
            finished = net, taken
        if finished[1] > 0.8 * _MINUTE:
            break
    net, theirs = finished
    work = f"pair SIS, t 20, barabasi_albert({net.n_nodes}, 3)"
    return speed_up(work, seconds(lambda: _course(net)), theirs, "SIS_pair_based", 300)


def _growth_with_edges(model: ns.Model, method: str) -> Figure:
    """On regular networks, so that both sizes take the same steps."""
    nets = [ns.networks.random_regular(n, 6, seed=1) for n in (10_000, 100_000)]
    _course(ns.networks.complete(4), model, method)
    small, large = (
        seconds(lambda net=net: _course(net, model, method), 1, warm_up=False) for net in nets
    )
    work, detail = f"{method}, ten times the edges", f"{large:.3g} s against {small:.3g} s"
    return Figure(work, large / small, "× the time", at_most=15, detail=detail)


def _memory() -> Figure:
    program = (
        "import netspread as ns\n"
        "from benchmarks.measure import standard_network\n"
        "sis, net = ns.models.sis(beta=0.3, mu=1), standard_network()\n"
        "ns.solve(sis, net, method='pair', initial={'I': 0.01}, t_max=20)\n"
        "ns.steady_state(sis, net, method='pair')\n"
        "ns.threshold(sis, net, method='pair')"
    )
    work = "pair SIS course, steady state and threshold, 100,000 nodes"
    return Figure(work, peak_bytes(program) / 1e9, "GB", at_most=2)
