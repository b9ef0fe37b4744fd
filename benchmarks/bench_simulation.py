"""Exact simulation beside EoN: one thread, whole calls after compilation, 1% seeded, mu = 1."""

import itertools

import EoN

import netspread as ns
from benchmarks.measure import seconds, speed_up, standard_network


def figures():
    net = standard_network()
    graph = net.to_networkx()
    seeds = itertools.count()

    def ours(verb, model, **span):
        def call():
            return verb(model, net, initial={"I": 0.01}, seed=next(seeds), workers=1, **span)

        return seconds(call, repeats=21)

    for beta, t_max, target in [(0.3, 20, 1000), (0.07, 100, 200)]:
        theirs = seconds(
            lambda beta=beta, t_max=t_max: EoN.fast_SIS(graph, beta, 1.0, rho=0.01, tmax=t_max),
            repeats=1,
            warm_up=False,
        )
        taken = ours(ns.simulate, ns.models.sis(beta, 1), t_max=t_max)
        yield speed_up(f"SIS, beta {beta}, t {t_max}", taken, theirs, "fast_SIS", target)

    sir = ns.models.sir(0.3, 1)
    theirs = seconds(lambda: EoN.fast_SIR(graph, 0.3, 1.0, rho=0.01), repeats=3, warm_up=False)
    yield speed_up("SIR, beta 0.3, to the end", ours(ns.simulate, sir), theirs, "fast_SIR", 100)
    yield speed_up("final_size, the same", ours(ns.final_size, sir), theirs, "fast_SIR", 350)
