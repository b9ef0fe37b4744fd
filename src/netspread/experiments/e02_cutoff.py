"""Threshold against an exponential cut-off.

Reported: with P(k) ∝ k^−γ e^(−k/k_c), the mean-field SIS threshold goes as k_c^(γ−3). The power is
read from the last decade of k_c; the right panel shows how slowly it settles near γ = 2 and 3.
"""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

import netspread as ns

QUICK = {"decades": 6}
FULL = {"decades": 10}


def run(left: Axes, right: Axes, *, decades: int, workers: int | None = None) -> Iterator[tuple]:
    sis = ns.models.sis(beta=0.1, mu=1)
    cutoffs = np.logspace(1, decades, decades)
    for gamma in (2.25, 2.5, 2.75):
        laws = [ns.DegreeDistribution.power_law(gamma, 2, cutoff=cutoff) for cutoff in cutoffs]
        thresholds = [ns.threshold(sis, law, method="hmf").value for law in laws]
        powers = np.diff(np.log10(thresholds))
        (line,) = left.loglog(cutoffs, thresholds, "o-", label=f"γ = {gamma}")
        right.semilogx(cutoffs[1:], powers, "o-")
        right.axhline(gamma - 3, color=line.get_color(), ls=":")
        yield f"Power of k_c, γ = {gamma}", powers[-1], 0, "≈", gamma - 3
    left.set(xlabel="cut-off", ylabel="threshold")
    left.legend()
    right.set(xlabel="cut-off", ylabel="local power", title="dotted: γ − 3")
