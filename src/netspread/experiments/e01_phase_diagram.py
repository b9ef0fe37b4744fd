"""Phase diagram on random and scale-free networks.

Reported: a scale-free network has the lower threshold, and it falls with N. Here SIR runs on
γ = 2.5 and on an Erdős–Rényi graph of the same mean degree, and a threshold is where the sizes of
outbreaks vary most.
"""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

import netspread as ns

QUICK = {"sizes": [1000, 4000, 16_000], "precision": 0.03}
FULL = {"sizes": [1000, 10_000, 100_000], "precision": 0.015}


def run(
    left: Axes, right: Axes, *, sizes: list[int], precision: float, workers: int | None = None
) -> Iterator[tuple]:
    sir = ns.models.sir(beta=0.2, mu=1)
    hubs = [ns.networks.power_law(n, gamma=2.5, k_min=3, seed=1) for n in sizes]
    even = [ns.networks.erdos_renyi(net.n_nodes, net.moment(1), seed=1) for net in hubs]
    rates = np.linspace(0.02, 0.4, 20)
    found = {}
    for name, family in {"Erdős–Rényi": even, "scale-free": hubs}.items():
        curve = ns.sweep(
            sir,
            family[-1],
            vary={"beta": rates},
            methods=["simulation"],
            runs=20,
            seed=1,
            workers=workers,
        )
        left.errorbar(rates, curve["simulation"], curve.stderr(), fmt="o-", ms=3, label=name)
        peaks = [
            ns.threshold(sir, net, method="outbreak", precision=precision, seed=1, workers=workers)
            for net in family
        ]
        found[name] = np.array([(peak.value, peak.stderr) for peak in peaks]).T
        right.errorbar(sizes, found[name][0], found[name][1], fmt="o-")
    left.set(xlabel="λ", ylabel="final size", title=f"N = {sizes[-1]:,}")
    left.legend()
    right.set(xlabel="N", ylabel="threshold", xscale="log", ylim=(0, None))

    (high, high_error), (low, low_error) = found.values()
    gap = low[-1] - high[-1], np.hypot(low_error[-1], high_error[-1])
    yield "Scale-free less Erdős–Rényi threshold", *gap, "<", 0
    fit, covariance = np.polyfit(np.log(sizes), np.log(low), 1, w=low / low_error, cov="unscaled")
    yield "Power of N in the scale-free threshold", fit[0], covariance[0, 0] ** 0.5, "<", 0
