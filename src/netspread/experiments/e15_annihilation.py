"""A + A → ∅ with one particle a node.

Reported: at γ = 2.5, 1/ρ grows as t^(1/(γ−2)) = t², and later linearly, with a slope that goes as
N^(1/4). The first law needs hubs that are still half full, which ends at a time of order N^(1/4):
too soon here for the power to build up, in the mean field as well. It is measured over the last
doubling of time before that crossover, on the largest network.
"""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

import netspread as ns

QUICK = {"sizes": [4000, 16_000, 64_000], "runs": 40}
FULL = {"sizes": [16_000, 64_000, 250_000, 1_000_000], "runs": 40}


def run(
    left: Axes, right: Axes, *, sizes: list[int], runs: int, workers: int | None = None
) -> Iterator[tuple]:
    model, gamma = ns.models.annihilation(), 2.5
    slopes, predicted = [], []
    for n in sizes:
        net = ns.networks.power_law(n, gamma, k_min=3, seed=1)
        crossover = ns.closed_forms.annihilation_crossover(net)
        times = crossover.time * 2.0 ** np.arange(-4, 5)  # the crossover is at index 4
        result = ns.simulate(
            model,
            net,
            initial={"A": 1.0},
            times=times,
            runs=runs * sizes[-1] // n,
            seed=1,
            workers=workers,
        )
        inverse, error = 1 / result.fraction("A"), result.stderr("A") / result.fraction("A") ** 2
        left.loglog(times, inverse, "o-", ms=3, label=f"N = {n:,}")
        slopes.append(np.array([inverse[7] - inverse[6], np.hypot(error[7], error[6])]) / times[6])
        predicted.append(crossover.slope)
    theory = 1 / ns.solve(model, net, method="hmf", initial={"A": 1.0}, times=times).fraction("A")
    left.plot(times, theory, "k", lw=1, label="hmf, largest N")
    left.set(xlabel="time", ylabel="1/ρ")
    left.legend()
    late, late_error = np.transpose(slopes)
    right.errorbar(sizes, late, late_error, fmt="ko", label="simulation")
    right.loglog(sizes, predicted, label="2⟨k²⟩/⟨k⟩²")
    right.set(xlabel="N", ylabel="late slope of 1/ρ")
    right.legend()

    power_error = np.hypot(*(error / inverse)[3:5]) / np.log(2)
    yield "Early power of t", np.log2(inverse[4] / inverse[3]), power_error, "≈", 1 / (gamma - 2)
    yield "By hmf on this network", np.log2(theory[4] / theory[3]), 0
    endless = ns.closed_forms.power_law_annihilation([1000, 2000], gamma=gamma)
    yield (
        "By hmf on an infinite one, t = 1000",
        np.log2(endless[0] / endless[1]),
        0,
        "≈",
        1 / (gamma - 2),
    )
    fit, covariance = np.polyfit(
        np.log(sizes), np.log(late), 1, w=late / late_error, cov="unscaled"
    )
    yield "Power of N in the late slope", fit[0], covariance[0, 0] ** 0.5, "≈", (3 - gamma) / 2
    yield (
        "The same in 2⟨k²⟩/⟨k⟩² of these networks",
        np.polyfit(np.log(sizes), np.log(predicted), 1)[0],
        0,
    )
