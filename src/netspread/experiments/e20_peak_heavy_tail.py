"""The susceptibility peak for γ < 5/2.

Reported: the peak lies where both mean fields put the threshold, and there ρ ~ N^−0.65, χ ~ N^0.37
and χ_N ~ N^−0.28. Here γ = 2.25, on networks far smaller than the published ones, which had
millions of nodes. The ratios at the smallest N show which way they move.
"""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

import netspread as ns

QUICK = {"sizes": [1000, 3000, 10_000], "precision": 0.03}
FULL = {"sizes": [3000, 10_000, 30_000, 100_000], "precision": 0.015}


def run(
    left: Axes, right: Axes, *, sizes: list[int], precision: float, workers: int | None = None
) -> Iterator[tuple]:
    sis = ns.models.sis(beta=0.05, mu=1)
    nets = [ns.networks.power_law(n, gamma=2.25, k_min=3, seed=1) for n in sizes]
    scaling = ns.finite_size_scaling(
        sis, nets, limit=0, precision=precision, seed=1, workers=workers
    )
    for n, peak in zip(sizes, scaling.thresholds, strict=True):
        left.loglog(peak.curve.values, peak.curve.heights, ".-", label=f"N = {n:,}")
    left.set(xlabel="λ", ylabel="χ")
    left.legend()
    peaks, errors = np.transpose([(peak.value, peak.stderr) for peak in scaling.thresholds])
    right.errorbar(sizes, peaks, errors, fmt="ko", label="peak of χ")
    for method in ("hmf", "qmf"):
        theory = [ns.threshold(sis, net, method=method).value for net in nets]
        right.loglog(sizes, theory, label=method)
        yield (
            f"Peak over {method}, largest N",
            peaks[-1] / theory[-1],
            errors[-1] / theory[-1],
            "≈",
            1,
        )
        yield "The same at the smallest N", peaks[0] / theory[0], errors[0] / theory[0]
    right.set(xlabel="N", ylabel="threshold")
    right.legend()

    for name, key, reported in (
        ("ρ", "order", -0.65),
        ("χ", "height", 0.37),
        ("χ_N", "chi_N", -0.28),
    ):
        yield f"Power of N in {name} at the peak", *scaling.exponents[key], "≈", reported
