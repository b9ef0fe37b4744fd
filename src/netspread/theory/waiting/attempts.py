"""What one infectious period does along one link, for any two laws.

Attempts are `gap` apart, starting with the `period`; one at its very end still counts.
"""

import functools
import math

import numpy as np
from scipy import fft, special

from netspread.model.laws import Law
from netspread.theory.ode import NotConverged

# Three gaps of 0.1 must tie with a period of 0.3.
_ROUNDING = 1 + 2.0**-44
_BLOCK = 2**22
_MOST_CELLS = 2**20
_TOLERANCE = 1e-5
_BAND = 8
# What can happen must not round to never: on a heavy tail that would make up a threshold.
_TINY = 1e-60


@functools.lru_cache(maxsize=32)
def quadrature(law: Law, step: float = 1 / 32) -> tuple[np.ndarray, np.ndarray]:
    """Values and their chances: the trapezoid rule in the log-odds, or a discrete law itself."""
    if law.is_discrete:
        return law.atoms()
    frozen, lower = law.distribution(), special.expit(np.arange(-32, step / 2, step))
    weights = lower * (1 - lower)
    weights = np.r_[weights, weights[-2::-1]]
    return np.r_[frozen.ppf(lower), frozen.isf(lower[-2::-1])], weights / weights.sum()


def at_most(law: Law, times: np.ndarray) -> np.ndarray:
    if not law.is_discrete:
        with np.errstate(over="ignore"):
            return law.distribution().cdf(times)
    values, odds = quadrature(law)
    return np.r_[0.0, odds.cumsum()][np.searchsorted(values, times * _ROUNDING, "right")]


def at_least(law: Law, times: np.ndarray) -> np.ndarray:
    if not law.is_discrete:
        with np.errstate(over="ignore"):
            return law.distribution().sf(times)
    values, odds = quadrature(law)
    return np.r_[odds[::-1].cumsum()[::-1], 0.0][np.searchsorted(values * _ROUNDING, times)]


def chance_of_attempt(gap: Law, period: Law, factors: np.ndarray) -> np.ndarray:
    """That there is any attempt, on links that divide the gaps by `factors`."""
    distinct, place = np.unique(factors, return_inverse=True)
    # Summing over the narrower law leaves the smoother function to be summed.
    over_period = period.is_discrete or (not gap.is_discrete and _width(period) <= _width(gap))
    law = period if over_period else gap
    values, odds = quadrature(law, 1 / 4 if over_period and gap.stages == 1 else 1 / 32)
    chances = np.zeros(len(distinct))
    size = max(1, _BLOCK // len(values))
    for first in range(int(distinct[0] == 0) if len(distinct) else 0, len(distinct), size):
        block = distinct[first : first + size, None]
        table = at_most(gap, values * block) if over_period else at_least(period, values / block)
        chances[first : first + size] = table @ odds
    possible = (distinct > 0) & (_span(gap)[0] < np.where(distinct, distinct, 1) * _span(period)[1])
    return np.clip(chances, _TINY * possible, 1.0)[place]


def chances_by_case(
    gap: Law, period: Law, factors: np.ndarray, most: int
) -> tuple[np.ndarray, np.ndarray] | None:
    """Link × case: the chance of an attempt, given the period. Then the chance of each case.

    None if that needs more than `most` numbers to be accurate.
    """
    if gap.is_discrete and not period.is_discrete and factors.min() == factors.max() > 0:
        values, odds = quadrature(gap)
        lasting = np.r_[at_least(period, values / factors[0]), 0.0]
        table = np.broadcast_to(np.minimum(odds.cumsum(), 1.0), (len(factors), len(odds)))
        return (table, -np.diff(lasting)) if table.size <= most else None
    means = chance_of_attempt(gap, period, factors)
    for step in (1 / 2, 1 / 8, 1 / 32, 1 / 256):
        values, odds = quadrature(period, step)
        values, odds = values[odds > 1e-12], odds[odds > 1e-12]
        if len(factors) * len(values) > most:
            break
        chances = at_most(gap, np.outer(factors, values)) * (factors > 0)[:, None]
        found = chances @ odds
        if np.allclose(found, means, rtol=_TOLERANCE, atol=1e-12):
            # Just above a threshold the mean must be exact.
            return np.minimum(chances * (means / np.maximum(found, 1e-300))[:, None], 1.0), odds
    return None


def expected_attempts(gap: Law, period: Law) -> float:
    """E[M] = Σₙ P(n gaps fit into the period)."""
    if gap.stages == 1:
        return period.mean_time / gap.mean_time
    first = float(chance_of_attempt(gap, period, np.ones(1))[0])
    return first and max(first, _summed_attempts(gap, period))


def _summed_attempts(gap: Law, period: Law) -> float:
    values, odds = quadrature(gap)
    if period.stages == 1:
        ratios = values / period.mean_time
        return float(np.exp(-ratios) @ odds / (-np.expm1(-ratios) @ odds))
    if math.isinf(period.mean_time) and math.isinf(gap.mean_time):
        raise NotConverged("The mean number of attempts needs one law with a finite mean.")
    # By Lorden's bound the ratio of the means is off by at most E[Y²]/E[Y]².
    ratio = period.mean_time / gap.mean_time
    if ratio * _TOLERANCE > 10 * max(1.0, (values / gap.mean_time) ** 2 @ odds):
        return ratio
    longest = quadrature(period)[0][-1]
    spacing = _lattice(gap)
    if spacing and longest / spacing < _MOST_CELLS:
        return _on_lattice(gap, period, spacing, int(longest / spacing) + 2)
    found = math.nan
    for cells in (2**11, 2**13, 2**15, 2**17):
        found, before = _in_bands(gap, period, 1.03 * longest, cells), found
        if abs(found - before) <= _TOLERANCE * found + 1e-11:
            return found
    raise NotConverged("The mean number of attempts did not converge for these two laws.")


def _span(law: Law) -> tuple[float, float]:
    return (law.samples[0], law.samples[-1]) if law.samples else law.distribution().support()


def _width(law: Law) -> float:
    low, high = law.distribution().ppf([0.1, 0.9])
    return high / low if low > 0 else math.inf


def _lattice(law: Law) -> float | None:
    """A spacing of which all the law's values are multiples."""
    if not law.is_discrete:
        return None
    values = quadrature(law)[0]
    least = values[values > 0][0]
    for parts in range(1, 1001):
        steps = values * (parts / least)
        if np.allclose(steps, np.round(steps), rtol=1e-14, atol=0):
            return least / parts
    return None


def _renewals(masses: np.ndarray) -> np.ndarray:
    """The mean number of attempts at each point of a grid, from the law of a gap on it."""
    size = fft.next_fast_len(6 * len(masses), real=True)
    # Damping keeps what wraps around the transform below 1e-14.
    damping = np.exp(-32 / size * np.arange(len(masses)))
    transform = fft.rfft(masses * damping, size)
    return fft.irfft(transform / (1 - transform), size)[: len(masses)] / damping


def _on_lattice(gap: Law, period: Law, spacing: float, cells: int) -> float:
    values, odds = quadrature(gap)
    places = np.minimum(np.round(values / spacing), cells).astype(np.int64)
    attempts = _renewals(np.bincount(places, odds, cells)[:cells])
    return float(attempts @ at_least(period, spacing * np.arange(cells)))


def _in_bands(gap: Law, period: Law, span: float, cells: int) -> float:
    """∫ P(period ≥ t) dU(t), with U the renewal function. Shorter times get finer grids."""
    values, odds = quadrature(period)
    usual = values[(odds.cumsum() > 0.25) & (values > 0)][0]
    total = 0.0
    while True:
        step, last = span / cells, span <= usual
        ended = 1 - _mean_survival(gap, step * np.arange(cells + 2))
        # Sharing each gap between its two nearest points keeps the mean.
        attempts = _renewals(np.diff(ended, prepend=0.0))
        edges = np.maximum(step * (np.arange(cells + 2) - 0.5), 0.0)
        terms = attempts * _mean_survival(period, edges)
        terms[-1] /= 2
        if last:
            return total + float(terms.sum())
        total += float(terms[cells // _BAND :].sum() - terms[cells // _BAND] / 2)
        span /= _BAND


def _mean_survival(law: Law, edges: np.ndarray) -> np.ndarray:
    """The average of P(X ≥ t) over each cell between `edges`, which start at 0."""
    values, odds = quadrature(law)
    widths = np.diff(edges)
    if law.is_discrete:
        cell = np.minimum(np.searchsorted(edges, values, "right") - 1, len(widths))
        inside = np.bincount(cell, odds * (values - edges[cell]), len(edges))[:-1]
        beyond = np.bincount(cell, odds, len(edges))[::-1].cumsum()[::-1][1:]
        return beyond + inside / widths
    nodes, weights = special.roots_sh_legendre(3)
    means = at_least(law, edges[:-1, None] + widths[:, None] * nodes) @ weights
    # The first cell may hold a singularity, or most of the law.
    shares = special.expit(np.arange(-36, 36, 1 / 16))
    means[0] = at_least(law, widths[0] * shares) @ (shares * (1 - shares)) / 16
    return means
