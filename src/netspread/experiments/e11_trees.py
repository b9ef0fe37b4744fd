"""Walks and distances on trees.

Reported: on a scale-free tree the mean field of the walk fails, and distances are broadly spread.
A Barabási–Albert tree is set beside the same model with four links a node. Failing is taken
to mean passages over twice as long as predicted, and a fall with k that is slower than 1/k.
"""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

import netspread as ns

QUICK = {"n": 3000, "runs": 20}
FULL = {"n": 30_000, "runs": 50}


def run(
    left: Axes, right: Axes, *, n: int, runs: int, workers: int | None = None
) -> Iterator[tuple]:
    powers, widths = {}, {}
    for name, m in {"tree": 1, "with loops": 4}.items():
        net = ns.networks.barabasi_albert(n, m, seed=1)
        walked = ns.walks.simulate(net, runs=runs, seed=1, workers=workers)
        k, passage = walked.degree_values, walked.by_degree("passage") / (2 * net.n_edges)
        left.loglog(k, passage, ".", label=name)
        powers[name] = stats.linregress(np.log(k), np.log(passage))
        yield (
            f"Passage time over the mean field's, {name}",
            np.mean(passage * k),
            stats.sem(passage * k),
            *((">", 2) if m == 1 else ()),
        )

        samples = [net.path_lengths(sources=20, seed=seed).shares for seed in range(10)]
        widths[name] = [np.sqrt(np.cov(np.arange(len(s)), aweights=s, ddof=0)) for s in samples]
        right.plot(net.path_lengths(seed=1).shares, "o-", ms=3)
    left.plot(k, 1 / k, "k", lw=1, label="hmf")
    left.set(xlabel="k", ylabel="passage time / ⟨k⟩N")
    left.legend()
    right.set(xlabel="distance", ylabel="share of pairs")

    yield (
        "Power of k in the passage time, tree",
        powers["tree"].slope,
        powers["tree"].stderr,
        ">",
        -1,
    )
    wider = np.subtract(widths["tree"], widths["with loops"])
    yield "Standard deviation of distances, tree less loops", wider.mean(), stats.sem(wider), ">", 0
