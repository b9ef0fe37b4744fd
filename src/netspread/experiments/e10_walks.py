"""Coverage and passage times of a random walk.

Reported: coverage is one function of t/(⟨k⟩N), and the time to reach a node falls as 1/k. Here
γ = 3 and k ≥ 4. Passages take longer than the mean field's ⟨k⟩N/k, because a walker steps back.
"""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

import netspread as ns

QUICK = {"sizes": [1000, 3000, 10_000], "runs": 20}
FULL = {"sizes": [1000, 10_000, 100_000], "runs": 100}


def run(
    left: Axes, right: Axes, *, sizes: list[int], runs: int, workers: int | None = None
) -> Iterator[tuple]:
    scaled = np.logspace(-3, 1, 17)
    covered = []
    for n in sizes:
        net = ns.networks.power_law(n, gamma=3, k_min=4, seed=1)
        stubs = 2 * net.n_edges
        times = np.rint(scaled * stubs).astype(int)
        walked = ns.walks.simulate(net, times=times, runs=runs, seed=1, workers=workers)
        k, passage = walked.degree_values, walked.by_degree("passage") / stubs
        left.semilogx(scaled, walked.coverage, "o", mfc="none", label=f"N = {n:,}")
        right.loglog(k, passage, ".")
        covered.append((walked.coverage[8], walked.stderr()[8]))
    left.plot(scaled, ns.walks.solve(net, times=times).coverage, "k", lw=1, label="hmf")
    left.set(xlabel="t / ⟨k⟩N", ylabel="coverage")
    left.legend()
    right.plot(k, 1 / k, "k", lw=1)
    right.set(xlabel="k", ylabel="passage time / ⟨k⟩N")

    (small, small_error), *_, (large, large_error) = covered
    ratio = large / small, large / small * np.hypot(small_error / small, large_error / large)
    yield "Coverage at t = 0.1⟨k⟩N, largest over smallest N", *ratio, "≈", 1
    fit = stats.linregress(np.log(k), np.log(passage))
    yield "Power of k in the passage time", fit.slope, fit.stderr, "≈", -1
    yield "Passage time over the mean field's", np.mean(passage * k), stats.sem(passage * k)
