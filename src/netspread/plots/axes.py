"""Logarithmic axes, for results at log-spaced times."""

from collections.abc import Iterable
from typing import Any

import numpy as np


def log_spaced(times: np.ndarray) -> bool:
    """Whether times, apart from 0, grow by roughly one factor, and over a decade at least."""
    logs = np.log10(times[times > 0])
    if len(logs) < 4 or logs[-1] - logs[0] < 1:
        return False
    # Loose enough for 1, 2, 5, 10, … and too tight for any even grid.
    gaps = np.diff(logs)
    return bool(gaps.max() < 1.5 * gaps.min())


def scale_shares(axes: Any, times: np.ndarray, curves: Iterable[np.ndarray]) -> None:
    """Even axes from 0 or, at log-spaced times, logarithmic ones that hold these curves."""
    shares = np.array([curve[times > 0] for curve in curves])
    shares = shares[shares > 0]
    if log_spaced(times):
        axes.set_xscale("log", nonpositive="mask")
        axes.set_xlim(times[times > 0][0], times[-1])
    # Shares that stay within a factor of a few, such as those of two opinions, gain nothing.
    if log_spaced(times) and len(shares) and shares.max() > 4 * shares.min():
        axes.set_yscale("log")
        axes.set_ylim(max(shares.min(), 1e-12 * shares.max()) / 2, 2 * shares.max())
    else:
        axes.set_ylim(bottom=0)
