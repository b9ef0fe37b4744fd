"""The susceptibility peak for 5/2 < γ < 3.

Reported: the peak falls with N about as the quenched mean field's threshold does, but lies some
30% from it. Here γ = 2.75, on networks far smaller than the published ones, which had millions of
nodes. At these sizes the two mean fields have hardly parted, and the peak is nearer to `hmf`.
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
    sis = ns.models.sis(beta=0.1, mu=1)
    nets = [ns.networks.power_law(n, gamma=2.75, k_min=3, seed=1) for n in sizes]
    found = [
        ns.threshold(
            sis, net, method="susceptibility", precision=precision, seed=seed, workers=workers
        )
        for seed, net in enumerate(nets)
    ]
    for n, peak in zip(sizes, found, strict=True):
        left.loglog(peak.curve.values, peak.curve.heights, ".-", label=f"N = {n:,}")
    left.set(xlabel="λ", ylabel="χ")
    left.legend()
    peaks, errors = np.transpose([(peak.value, peak.stderr) for peak in found])
    right.errorbar(sizes, peaks, errors, fmt="ko", label="peak of χ")
    hmf, qmf = (
        [ns.threshold(sis, net, method=method).value for net in nets] for method in ("hmf", "qmf")
    )
    right.loglog(sizes, hmf, label="hmf")
    right.loglog(sizes, qmf, label="qmf")
    right.set(xlabel="N", ylabel="threshold")
    right.legend()

    fit, covariance = np.polyfit(np.log(sizes), np.log(peaks), 1, w=peaks / errors, cov="unscaled")
    quenched = np.polyfit(np.log(sizes), np.log(qmf), 1)[0]
    yield (
        "Power of N in the peak, beside that of qmf",
        fit[0],
        covariance[0, 0] ** 0.5,
        "≈",
        quenched,
    )
    yield "Peak over qmf, largest N", peaks[-1] / qmf[-1], errors[-1] / qmf[-1], "≈", 1.3
    yield "The same at the smallest N", peaks[0] / qmf[0], errors[0] / qmf[0]
