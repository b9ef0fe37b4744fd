"""Exponential, Erlang and gamma infectious periods.

Reported: the likeliest period is 0 for one stage, and (K − 1)/K of the mean for K stages. Here all
nodes start infected and their recoveries are counted in bins of 0.05; lines are SciPy's densities.
"""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

import netspread as ns

QUICK = {"n": 50_000, "runs": 10}
FULL = {"n": 500_000, "runs": 20}


def run(
    left: Axes, right: Axes, *, n: int, runs: int, workers: int | None = None
) -> Iterator[tuple]:
    net = ns.networks.lattice(n)
    edges = np.linspace(0, 3, 61)
    middles, width = (edges[1:] + edges[:-1]) / 2, edges[1]
    laws = {
        1: "exponential(mean=1)",
        2: "erlang(mean=1, stages=2)",
        3.5: "gamma(mean=1, shape=3.5)",
        10: "erlang(mean=1, stages=10)",
    }
    for shape, law in laws.items():
        model = ns.Model(f"I -> R ~ {law}")
        result = ns.simulate(
            model, net, initial={"I": 1.0}, times=edges, runs=runs, seed=1, workers=workers
        )
        density = np.diff(result.counts[:, :, result.states.index("R")]) / (n * width)
        (dots,) = left.plot(middles, density.mean(axis=0), ".", label=f"K = {shape}")
        left.plot(
            middles, stats.gamma.pdf(middles, shape, scale=1 / shape), c=dots.get_color(), lw=1
        )
        right.plot(edges, result.fraction("I"))
        modes = middles[density.argmax(axis=1)]
        reported = ("<", width) if shape == 1 else ("≈", (shape - 1) / shape)
        yield f"Likeliest period, K = {shape}", modes.mean(), stats.sem(modes), *reported
    left.set(xlabel="period", ylabel="density")
    left.legend()
    right.set(xlabel="time", ylabel="share still infected")
