"""The times at which a run or a solution is reported."""

import operator
from typing import Any

import numpy as np

from netspread.errors import NetspreadError, positive_number
from netspread.model.rules import Rules
from netspread.model.structure import must_stop

DEFAULT_POINTS = 101
MAX_POINTS = 10_000_000


def output_times(rules: Rules, t_max: Any, times: Any) -> np.ndarray | None:
    """The grid asked for, or None for "to the end". The process always starts at time 0."""
    if t_max is not None and times is not None:
        raise NetspreadError("Give t_max or times, not both.")
    if t_max is not None:
        return np.linspace(0.0, positive_number("t_max", t_max), DEFAULT_POINTS)
    if times is not None:
        return _checked_grid(times)
    if not must_stop(rules):
        raise NetspreadError(
            "This model can go on indefinitely, since a node can return to an earlier state. "
            "Say when to stop with t_max (--t-max) or times."
        )
    return None


def _checked_grid(times: Any) -> np.ndarray:
    if operator.length_hint(times) > MAX_POINTS:
        raise NetspreadError(f"times has {len(times):,} points; the limit is {MAX_POINTS:,}.")
    try:
        grid = np.array(times, dtype=np.float64)
    except (TypeError, ValueError):
        raise NetspreadError("times must be a list of numbers.") from None
    if grid.ndim != 1 or grid.size == 0:
        raise NetspreadError("times must be a list of at least one number; for one end use t_max.")
    if not np.isfinite(grid).all() or grid[0] < 0 or (np.diff(grid) <= 0).any():
        raise NetspreadError("times must be finite, start at 0 or later, and rise strictly.")
    return grid
