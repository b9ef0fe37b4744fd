"""The place of one peak of a noisy curve, with its error.

Peaks are skewed, so a parabola would miss. A quintic is fitted to the logarithm, over a cap that
shrinks with the precision asked, which keeps the fit's bias below its noise.
"""

import math
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval, polyvander
from scipy.special import chdtri

from netspread.results.threshold import Peak
from netspread.studies.landscape import Hill, Landscape

_DEGREE = 5
_LEAST_GAPS = 10
_FULL_DEPTH_PRECISION = 0.005
_NARROWEST = 1e-7
# However low the precision asked, the error must be this small beside the cap's width.
_SHARE_OF_WIDTH = 0.1
_MISFIT_CHANCE = 1e-3
_NEARLY = 1.35
_DRAWS = 500
_GRID = np.linspace(-1, 1, 101)
# A peak may take this many times the survey's limit of work.
_PATIENCE = 8
_MOST_SURVEYS = 5
_CHEAP = 10**8  # transitions on one cap


class Goal(NamedTuple):
    """Relative errors: that which a peak must reach, and that which it aims at while cheap.

    Without `fit`, a peak that is narrower than the error needed is only bracketed.
    """

    needed: float
    wished: float
    fit: bool = False


class _Fit(NamedTuple):
    peak: Peak
    blur: float  # the error beside the most that the width of the cap allows
    misfit: bool
    leverage: np.ndarray  # of each height on the place


def find_peaks(land: Landscape, goal: Goal, rng: np.random.Generator) -> list[Peak]:
    """From left to right. A hill that melts away under closer measurement was noise."""
    hills = land.hills()
    for _ in range(_MOST_SURVEYS):
        peaks = [_climb(land, hill, goal, rng) for hill in hills]
        hills = land.hills()
        if None not in peaks and len(hills) == len(peaks):
            break
    return [peak for peak in peaks if peak is not None]


def _climb(land: Landscape, hill: Hill, goal: Goal, rng: np.random.Generator) -> Peak | None:
    """Measure the top of a hill until its place is known well enough, or the work is spent."""
    depth = land.probes[hill.left].depth * min(1.0, (goal.wished / _FULL_DEPTH_PRECISION) ** 0.4)
    depth = min(depth, 0.5 * hill.prominence)
    most_work, last = _PATIENCE * land.most_work, False
    enough = 0.0 if goal.fit else goal.needed
    while cap := _cover_cap(land, hill, depth, enough):
        if (bracketed := _bracketed(land, cap)).stderr <= enough * bracketed.value:
            return bracketed
        peak, blur, misfit, leverage = _fit(land, cap, rng)
        probes = [land.probes[place] for place in cap]
        work = np.array([probe.work for probe in probes], np.float64)
        precision = goal.wished if work.sum() < _CHEAP else goal.needed
        shortfall = max(blur, peak.stderr / peak.value / precision)
        if last and shortfall <= 1 and not misfit:
            return peak._replace(resolved=not any(probe.doubt for probe in probes))
        if last and misfit:
            depth /= 2
        # The last step doubles all and is decided beforehand, so that no error is small by having
        # been selected. Until then, work goes where it sways the answer most.
        last = shortfall <= _NEARLY
        worth = (leverage + leverage.max() / 3) / work
        chosen = probes if last else compress(probes, worth >= worth.max() / 2)
        if not sum(land.deepen(probe, most_work) for probe in chosen):
            return peak
    return None


def _cover_cap(land: Landscape, hill: Hill, depth: float, enough: float) -> list[float]:
    """Well spread places, up to the first below the cap on each side; none if it has no side.

    They are left as they are if they bracket the peak to the relative error `enough`.
    """
    while True:
        places = [place for place in land.places if hill.left <= place <= hill.right]
        heights, errors = land.heights(places)
        top = int(heights.argmax())
        level = (heights[top] - errors[top]) * math.exp(-depth)
        low = np.pad(heights + errors < level, 1, constant_values=True)
        before = np.flatnonzero((low[1:-1] & low[:-2])[:top])
        after = top + np.flatnonzero((low[1:-1] & low[2:])[top:])
        cap = places[max(before, default=0) : min(after, default=len(places)) + 1]
        narrow = _bracketed(land, cap)
        if len(before) and len(after) and narrow.stderr <= enough * narrow.value:
            return cap
        # A lucky top or an unlucky side would draw the cap in around a peak made of noise.
        if land.sharpen(land.probes[places[top]], depth / 5 * heights[top]):
            continue
        if sum(land.sharpen(land.probes[place], depth / 3 * heights[top]) for place in cap):
            continue
        if max(heights[0], heights[-1]) > heights[top] * math.exp(-depth / 2):
            return []
        gaps = np.diff(cap)
        widest = int(gaps.argmax())
        if gaps[widest] <= max(1.001 * gaps.sum() / _LEAST_GAPS, _NARROWEST):
            return cap
        if not land.add(cap[widest] + gaps[widest] / 2):
            return cap


def _bracketed(land: Landscape, cap: list[float]) -> Peak:
    """The highest point, with the error that it has if the peak may be anywhere on the cap."""
    top = cap[int(land.heights(cap)[0].argmax())]
    error = math.hypot((cap[-1] - cap[0]) / math.sqrt(12), (cap[0] + cap[-1]) / 2 - top)
    probe, value = land.probes[top], math.exp(top)
    sure = not any(land.probes[place].doubt for place in cap)
    return Peak(value, value * error, *probe.height, *probe.order, resolved=sure)


def _fit(land: Landscape, cap: list[float], rng: np.random.Generator) -> _Fit:
    """Errors come from fitting again to heights shaken by their own errors."""
    centre, half = (cap[0] + cap[-1]) / 2, (cap[-1] - cap[0]) / 2
    design = polyvander((np.array(cap) - centre) / half, _DEGREE)
    solver = np.linalg.pinv(design)

    noise = np.vstack([np.zeros(len(cap)), rng.standard_normal((_DRAWS, len(cap)))])

    def shaken(values: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """Draw × coefficient. The first draw is not shaken."""
        return np.einsum("dp,cp->dc", values + noise * errors, solver)

    heights, errors = land.heights(cap)
    heights = np.maximum(heights, heights.max() / 100)
    logs, errors = np.log(heights), np.maximum(errors / heights, 1e-12)
    curves = shaken(logs, errors)
    tops = _tops(curves)
    places, powers = centre + half * tops, polyvander(tops, _DEGREE)
    tall = np.exp((curves * powers).sum(axis=1))
    orders = shaken(*np.array([land.probes[place].order for place in cap]).T)
    orders = (orders * powers).sum(axis=1)
    leverage = np.abs(polyval(tops[0], polyder(solver)))

    weighted = np.linalg.lstsq(design / errors[:, None], logs / errors)[1].sum()
    # Estimated errors have heavier tails than known ones, hence the factor.
    misfit = len(cap) > _DEGREE + 1 and weighted > 2 * chdtri(
        len(cap) - _DEGREE - 1, _MISFIT_CHANCE
    )
    value, error = math.exp(places[0]), float(places.std())
    peak = Peak(
        value=value,
        stderr=value * error,
        height=float(tall[0]),
        height_stderr=float(tall.std()),
        order=float(orders[0]),
        order_stderr=float(orders.std()),
        resolved=False,
    )
    blur = error / (_SHARE_OF_WIDTH * 2 * half) if abs(tops[0]) < 1 else math.inf
    return _Fit(peak, blur, bool(misfit), leverage)


def _tops(curves: np.ndarray) -> np.ndarray:
    """Where each polynomial is highest on [−1, 1]: the best of a grid, polished by Newton."""
    rough = _GRID[polyval(_GRID, curves.T).argmax(axis=1)]
    slope, bend = (polyval(rough, polyder(curves.T, order), tensor=False) for order in (1, 2))
    step = np.clip(slope / np.maximum(-bend, 1e-12), _GRID[0] - _GRID[1], _GRID[1] - _GRID[0])
    return np.clip(rough + step, -1, 1)
