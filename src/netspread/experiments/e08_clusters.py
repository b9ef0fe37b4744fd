"""Isotropic and directed clusters, and the SIS chain of three nodes.

Reported: bonds of the square lattice percolate at ½, and directed ones at 0.6447, where survival
falls as t^−0.1595. SIS on three nodes has 8 configurations, of which one is never left; here they
are counted in simulated runs. Each picture is below, at and above its critical point.
"""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

import netspread as ns

QUICK = {"side": 128, "t_max": 128, "runs": 10_000}
FULL = {"side": 512, "t_max": 512, "runs": 50_000}


def run(
    left: Axes, right: Axes, *, side: int, t_max: int, runs: int, workers: int | None = None
) -> Iterator[tuple]:
    flat = ns.percolation.clusters("bond", p=[0.45, 0.5, 0.55], side=80, seed=1)
    grown = ns.percolation.history("bond", p=[0.6, 0.6447, 0.7], t_max=160, side=80, seed=1)
    for ax, name, picture, shown in (
        (left, "Largest cluster", flat, flat.images == 1),
        (right, "From a full row, time downwards,", grown, grown.images > 0),
    ):
        ax.imshow(np.hstack(list(shown)), cmap="Blues", interpolation="nearest")
        ax.vlines(shown.shape[2] * np.array([1, 2]) - 0.5, -0.5, shown.shape[1] - 0.5, colors="C1")
        ax.set(title=f"{name} at p = {picture.p.tolist()}", xticks=[], yticks=[])

    square = ns.percolation.curve(ns.networks.lattice((side, side)), seed=1, workers=workers)
    yield "Isotropic p_c", *square.threshold, "≈", 0.5
    critical = ns.percolation.critical_point(
        "bond", t_max=t_max, runs=runs, seed=1, workers=workers
    )
    yield "Directed p_c", critical.p_c.value, critical.p_c.stderr, "=", 0.6447
    yield "Directed δ", critical.delta.value, critical.delta.stderr, "≈", 0.159464

    sis, triangle = ns.models.sis(beta=1, mu=1), ns.networks.complete(3)
    seen, left_again = set(), set()
    for seed in range(30):
        result = ns.simulate(sis, triangle, initial={"I": 1}, t_max=20, seed=seed, record="nodes")
        path = result.by_node("I") @ [1, 2, 4]  # a configuration as a binary number
        seen |= set(path)
        left_again |= set(path[:-1][np.diff(path) != 0])
    yield "Configurations of three nodes", len(seen), 0, "=", 8
    yield "Those never left", len(seen - left_again), 0, "=", 1
