"""A whole percolation curve against one search for the components."""

from collections.abc import Iterator
from functools import partial

from scipy.sparse.csgraph import connected_components

import netspread as ns
from benchmarks.measure import Figure, seconds, standard_network


def figures() -> Iterator[Figure]:
    net = standard_network(1_000_000)
    theirs = seconds(partial(connected_components, net.to_scipy(), directed=False), repeats=5)
    for kind in ("bond", "site"):
        ours = seconds(partial(ns.percolation.curve, net, kind=kind, runs=1, seed=1), repeats=5)
        work = f"{kind} percolation at 101 values of p with its theory, 1,000,000 nodes"
        detail = f"{ours:.3g} s against {theirs:.3g} s"
        yield Figure(work, ours / theirs, "× connected_components", at_most=5, detail=detail)
