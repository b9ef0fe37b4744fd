"""Early growth of SI.

Reported: with κ = ⟨k²⟩/⟨k⟩, the rate is β(κ − 1) in the mean field and β(κ − 2) on a fixed graph,
where each transmission uses up its edge. Here β = 1, and the rate comes from the new cases in two
equal spans of time. Degrees stop at 50, so that no hub is used up so early.
"""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

import netspread as ns

QUICK = {"n": 100_000, "runs": 2000}
FULL = {"n": 1_000_000, "runs": 20_000}


def run(
    left: Axes, right: Axes, *, n: int, runs: int, workers: int | None = None
) -> Iterator[tuple]:
    si = ns.models.si(beta=1)
    even = ns.networks.erdos_renyi(n, mean_degree=4, seed=1)
    hubs = ns.networks.power_law(n, gamma=2.7, k_min=2, k_max=50, seed=1)
    for ax, name, net in ((left, "Erdős–Rényi", even), (right, "scale-free", hubs)):
        kappa = net.moment(2) / net.moment(1)
        times = np.linspace(0, 3 / (kappa - 2), 21)
        result = ns.simulate(
            si, net, initial={"I": 5}, times=times, runs=runs, seed=1, workers=workers
        )
        theory = ns.solve(si, net, method="hmf", initial={"I": 5}, times=times).fraction("I") * n
        batches = result.counts[:, :, result.states.index("I")].reshape(20, -1, 21).mean(axis=1)
        cases = np.vstack([theory, batches])
        rates = np.log((cases[:, 20] - cases[:, 10]) / (cases[:, 10] - cases[:, 0])) / times[10]
        ax.semilogy(times, batches.mean(axis=0), "ko", ms=4, label="simulation")
        ax.semilogy(times, theory, label="hmf")
        ax.set(xlabel="time", ylabel="infected nodes", title=f"{name}, κ = {kappa:.2f}")
        rate, error = rates[1:].mean(), stats.sem(rates[1:])
        yield f"Rate by hmf, {name}", rates[0], 0, "≈", kappa - 1
        yield f"Simulated rate, {name}", rate, error, "≈", kappa - 2
        yield f"Simulated rate less that by hmf, {name}", rate - rates[0], error, "<", 0
    left.legend()
