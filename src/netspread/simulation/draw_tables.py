"""A model's rates and laws as tables for `draws`."""

import functools
import warnings
from collections.abc import Iterable

import numpy as np

from netspread.errors import NetspreadError
from netspread.model import laws
from netspread.model.laws import Law
from netspread.model.rules import Contact, Rules, Spontaneous, wait_of
from netspread.network.graph import Network
from netspread.scenario.rates import node_factors
from netspread.simulation import draws
from netspread.simulation.draws import LAW, LOG_ODDS, Exits, Laws

# SciPy's families that have an exact sampler here, with the name of their shape.
_EXACT = {
    "expon": (draws.EXPONENTIAL, ""),
    "gamma": (draws.GAMMA, "a"),
    "erlang": (draws.GAMMA, "a"),
    "weibull_min": (draws.WEIBULL, "c"),
    "lognorm": (draws.LOGNORMAL, "s"),
    "uniform": (draws.UNIFORM, ""),
}
_QUANTILES = 2**14 + 1
_MOST_ERROR = 1e-4

Entry = tuple[int, float, float, float, np.ndarray]


def make_laws(rules: Iterable[Spontaneous | Contact]) -> Laws:
    """For rules that can happen."""
    entries = [_entry(wait_of(rule)) for rule in rules]
    records, first = [], 0
    for *numbers, points in entries:
        records.append((*numbers, first, len(points)))
        first += len(points)
    return Laws(np.array(records, LAW), np.concatenate([[], *(entry[-1] for entry in entries)]))


def make_exits(rules: Rules, net: Network) -> Exits:
    """The state past the last, that of immune nodes, has none."""
    live = sorted((rule for rule in rules.spontaneous if rule.rate > 0), key=lambda r: r.before)
    start = np.searchsorted([rule.before for rule in live], np.arange(len(rules.states) + 2))
    pace = np.ones((len(live) * any(rule.factor for rule in live), net.n_nodes))
    for row, rule in zip(pace, live, strict=False):
        row[:] = node_factors(rule, net) if rule.factor else 1.0
    return Exits(start, np.array([rule.after for rule in live], np.int64), make_laws(live), pace)


def typical_time(rule: Spontaneous | Contact) -> float:
    law = wait_of(rule)
    return law.mean_time if law.mean_time < np.inf else law.distribution().isf(0.01)


def _entry(law: Law) -> Entry:
    if law.family == laws.SAMPLES:
        return draws.SAMPLES, 0.0, 1.0, 0.0, np.array(law.samples)
    if law.family in _EXACT:
        kind, shape = _EXACT[law.family]
        return kind, law.argument(shape), law.scale, law.argument("loc"), np.empty(0)
    if law.is_discrete:
        values, chances = law.atoms()
        return draws.ATOMS, 0.0, 1.0, values[0], chances.cumsum()
    quantiles, error = _quantiles(law)
    warnings.warn(
        f"SciPy's {law.family} is drawn from a table of its quantiles. This is an approximation: "
        f"its cumulative probabilities are off by about {error:.0e} at most.",
        stacklevel=2,
    )
    return draws.QUANTILES, 0.0, 1.0, 0.0, quantiles


@functools.lru_cache(maxsize=16)
def _quantiles(law: Law) -> tuple[np.ndarray, float]:
    """The table, and its largest error at the ends and middles of its cells."""
    frozen, odds = law.distribution(), np.linspace(-LOG_ODDS, LOG_ODDS, 2 * _QUANTILES - 1)
    chances = 1 / (1 + np.exp(-odds))
    lower = chances[:_QUANTILES:2]
    with np.errstate(all="ignore"):
        table = np.maximum(np.r_[frozen.ppf(lower), frozen.isf(lower[-2::-1])], 0.0)
        error = abs(frozen.cdf(np.interp(odds, odds[::2], table)) - chances).max()
    if not (error <= _MOST_ERROR and np.isfinite(table).all()):
        raise NetspreadError(
            f"SciPy's {law.family} cannot be drawn accurately with these arguments. Pass samples "
            "from it instead, as in period.rvs(100_000)."
        )
    return table, float(error)
