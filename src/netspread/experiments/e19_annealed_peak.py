"""The susceptibility peak on annealed networks.

Reported: the peak of χ tends to ⟨k⟩/⟨k²⟩ as N grows, since the mean field is exact there. The
distance that is left at the largest N is that of a finite network.
"""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

import netspread as ns

QUICK = {"sizes": [1000, 3000, 10_000], "precision": 0.03}
FULL = {"sizes": [1000, 10_000, 100_000], "precision": 0.01}


def run(
    left: Axes, right: Axes, *, sizes: list[int], precision: float, workers: int | None = None
) -> Iterator[tuple]:
    for ax, gamma in ((left, 2.25), (right, 3.5)):
        ratios = []
        for n in sizes:
            net = ns.networks.power_law(n, gamma, k_min=3, seed=1)
            limit = net.moment(1) / net.moment(2)
            sis = ns.models.sis(beta=limit, mu=1)
            peak = ns.threshold(
                sis,
                net.annealed(),
                method="susceptibility",
                precision=precision,
                seed=1,
                workers=workers,
            )
            ax.loglog(peak.curve.values / limit, peak.curve.heights, ".-", label=f"N = {n:,}")
            ratios.append((peak.value / limit, peak.stderr / limit))
        ax.axvline(1, color="k", ls=":")
        ax.set(xlabel="λ⟨k²⟩/⟨k⟩", ylabel="χ", title=f"γ = {gamma}")
        (small, small_error), *_, (large, large_error) = ratios
        yield f"Peak over ⟨k⟩/⟨k²⟩ at the largest N, γ = {gamma}", large, large_error, "≈", 1
        closer = abs(large - 1) - abs(small - 1), np.hypot(small_error, large_error)
        yield "Its distance from 1, less that at the smallest N", *closer, "<", 0
    left.legend()
