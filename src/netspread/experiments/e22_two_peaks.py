"""Susceptibility and lifespan for γ > 3.

Reported: on large networks χ has a second peak at small λ, and the peak of the lifespan falls as
the largest degree grows. Here γ = 3.5. The second peak was seen with millions of nodes, whose
largest hub stands far above the rest. So χ is also measured with one node given `hub` links, the
largest degree to expect among about (`hub`/3)^2.5 nodes. At the quick size that hub's
peak swamps the other; at the full size both show.
"""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

import netspread as ns

QUICK = {"sizes": [1000, 3000, 10_000], "hub": 500, "precision": 0.03}
FULL = {"sizes": [1000, 10_000, 100_000], "hub": 1000, "precision": 0.02}


def run(
    left: Axes,
    right: Axes,
    *,
    sizes: list[int],
    hub: int,
    precision: float,
    workers: int | None = None,
) -> Iterator[tuple]:
    sis = ns.models.sis(beta=0.2, mu=1)
    nets = [ns.networks.power_law(n, gamma=3.5, k_min=3, seed=1) for n in sizes]
    degrees = np.array(nets[-1].degrees)
    degrees[0] = hub + (hub - degrees[0]) % 2
    planted = ns.networks.configuration(degrees, seed=1)
    for name, net, reported in (("as drawn", nets[-1], ("=", 2)), ("with a hub", planted, ())):
        found = ns.threshold(
            sis, net, method="susceptibility", precision=precision, seed=1, workers=workers
        )
        left.loglog(found.curve.values, found.curve.heights, ".-", label=name)
        yield f"Peaks of χ, {name}", len(found.peaks), 0, *reported
        for peak in found.peaks:
            yield "A peak at λ", peak.value, peak.stderr
    left.set(xlabel="λ", ylabel="χ", title=f"N = {sizes[-1]:,}")
    left.legend()

    largest, places = [net.degrees.max() for net in nets], []
    for seed, net in enumerate(nets):
        found = ns.threshold(
            sis, net, method="lifespan", precision=precision, seed=seed, workers=workers
        )
        right.loglog(
            found.curve.values, found.curve.heights, ".-", label=f"largest degree {largest[seed]}"
        )
        places.append((found.value, found.stderr))
    right.set(xlabel="λ", ylabel="lifespan of finite runs")
    right.legend()
    peaks, errors = np.transpose(places)
    fit, covariance = np.polyfit(
        np.log(largest), np.log(peaks), 1, w=peaks / errors, cov="unscaled"
    )
    yield (
        "Power of the largest degree in the lifespan's peak",
        fit[0],
        covariance[0, 0] ** 0.5,
        "<",
        0,
    )
