"""A threshold by simulation beside one run of EoN, and the cost of an event as N grows."""

import EoN
import numpy as np

import netspread as ns
from benchmarks.measure import Figure, seconds, standard_network


def figures():
    yield from _threshold()
    for beta, t_max in [(0.3, 20), (0.07, 100)]:
        small, large = (_event_cost(standard_network(n), beta, t_max) for n in (10**5, 10**6))
        detail = f"{large * 1e9:.3g} ns against {small * 1e9:.3g} ns"
        work = f"an SIS event on a million nodes, beta {beta}"
        yield Figure(work, large / small, "× that on 100,000", at_most=3, detail=detail)


def _threshold():
    net, sis = standard_network(), ns.models.sis(0.3, 1)
    graph = net.to_networkx()
    theirs = seconds(lambda: EoN.fast_SIS(graph, 0.3, 1.0, rho=0.01, tmax=20), 1, warm_up=False)
    ns.quasi_stationary(sis, ns.networks.star(9), seed=1)  # compiles
    found = []

    def call():
        found.append(ns.threshold(sis, net, method="susceptibility", seed=len(found), workers=1))

    ours = seconds(call, repeats=3, warm_up=False)
    detail = f"{ours:.3g} s on one thread against {theirs:.3g} s"
    yield Figure("susceptibility threshold", ours / theirs, "× fast_SIS", at_most=1, detail=detail)
    worst = max(found, key=lambda one: one.stderr / one.value)
    detail = f"beta = {worst.value:.4g} ± {worst.stderr:.2g}"
    yield Figure("its error", 100 * worst.stderr / worst.value, "%", at_most=1, detail=detail)


def _event_cost(net, beta, t_max):
    def call():
        sis = ns.models.sis(beta, 1)
        return ns.simulate(sis, net, initial={"I": 0.01}, t_max=t_max, seed=1, workers=1)

    # Recoveries come at rate 1 for each infected node, and infections make up the balance.
    result = call()
    infected = result.fraction("I") * net.n_nodes
    recoveries = np.diff(result.times) @ (infected[1:] + infected[:-1]) / 2
    return seconds(call, repeats=5, warm_up=False) / (2 * recoveries + infected[-1] - infected[0])
