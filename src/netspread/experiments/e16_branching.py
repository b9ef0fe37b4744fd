"""The branching-annihilating walk.

Reported: for A → 3A at rate μ and 2A → ∅, the densities by degree collapse on G_μ = k, and near
μ = 0 the density goes as μN^(−(3−γ)/2). Here γ = 2.5, and pairs react at 0.05 of the rate of hops,
since the theory takes reactions to be slow.
"""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

import netspread as ns

QUICK = {"sizes": [4000, 16_000, 64_000], "runs": 4}
FULL = {"sizes": [16_000, 64_000, 250_000, 1_000_000], "runs": 4}


def run(
    left: Axes, right: Axes, *, sizes: list[int], runs: int, workers: int | None = None
) -> Iterator[tuple]:
    gamma, rates = 2.5, [0.001, 0.002]
    nets = [ns.networks.power_law(n, gamma, k_min=3, seed=1) for n in sizes]
    for mu in (0.01, 0.03):
        walk = ns.models.branching_annihilating(lam=0.05, mu=mu)
        result = ns.simulate(
            walk,
            nets[0],
            initial={"A": 0.1},
            t_max=1000,
            runs=runs,
            seed=1,
            record="nodes",
            workers=workers,
        )
        k, collapsed = result.degree_values, ns.closed_forms.collapse(result, since=300)
        left.loglog(k, collapsed, "o", mfc="none", label=f"μ = {mu}")
        yield (
            f"G/k, mean over degrees, μ = {mu}",
            np.mean(collapsed / k),
            stats.sem(collapsed / k),
            "≈",
            1,
        )
    left.plot(k, k, "k", lw=1)
    left.set(xlabel="k", ylabel="G")
    left.legend()

    logs, errors, theory = np.empty((3, len(rates), len(sizes)))
    for i, mu in enumerate(rates):
        walk = ns.models.branching_annihilating(lam=0.05, mu=mu)
        for j, net in enumerate(nets):
            theory[i, j] = ns.steady_state(walk, net, method="hmf").fraction("A")
            result = ns.simulate(
                walk,
                net,
                initial={"A": theory[i, j]},
                t_max=5 / mu,
                runs=runs * round((sizes[-1] / sizes[j]) ** 0.5),
                seed=1 + i,
                workers=workers,
            )
            late = result.counts[:, 40:, 0].mean(axis=1) / net.n_nodes
            logs[i, j], errors[i, j] = np.log(late.mean()), stats.sem(late) / late.mean()
        right.errorbar(
            sizes, np.exp(logs[i]), np.exp(logs[i]) * errors[i], fmt=f"C{i}o", label=f"μ = {mu}"
        )
        right.loglog(sizes, theory[i], f"C{i}", lw=1)
    right.set(xlabel="N", ylabel="density", title="lines: hmf")
    right.legend()

    fit, covariance = np.polyfit(np.log(sizes), logs[0], 1, w=1 / errors[0], cov="unscaled")
    yield "Power of N in the density", fit[0], covariance[0, 0] ** 0.5, "≈", -(3 - gamma) / 2
    yield "The same by hmf on these networks", np.polyfit(np.log(sizes), np.log(theory[0]), 1)[0], 0
    power = np.array([logs[1, -1] - logs[0, -1], np.hypot(*errors[:, -1])]) / np.log(2)
    yield "Power of μ in the density", *power, "≈", 1
