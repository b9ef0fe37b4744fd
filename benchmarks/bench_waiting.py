"""SIR with a gamma period (mean 1, sd 0.5) beside EoN: one thread, whole calls, 1% seeded."""

import itertools
import random

import EoN

import netspread as ns
from benchmarks.measure import seconds, speed_up, standard_network


def figures():
    net = standard_network()
    graph = net.to_networkx()
    model = ns.Model("S + I -> I + I : beta; I -> R ~ gamma(mean=1, sd=0.5)", beta=0.3)
    seeds = itertools.count()

    def ours(verb):
        def call():
            return verb(model, net, initial={"I": 0.01}, seed=next(seeds), workers=1)

        return seconds(call, repeats=21)

    def peer():
        return EoN.fast_nonMarkov_SIR(
            graph,
            trans_time_fxn=lambda source, target: random.expovariate(0.3),
            rec_time_fxn=lambda node: random.gammavariate(4, 0.25),
            rho=0.01,
        )

    theirs, name = seconds(peer, repeats=3, warm_up=False), "fast_nonMarkov_SIR"
    yield speed_up("SIR, gamma period, to the end", ours(ns.simulate), theirs, name, 60)
    yield speed_up("final_size, the same", ours(ns.final_size), theirs, name, 200)
