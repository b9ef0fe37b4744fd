"""From edges in sorted order to sorted rows, compiled, with no array but the rows themselves."""

import math

import numpy as np

from netspread.runtime.compiler import kernel
from netspread.runtime.intrinsics import prefetch
from netspread.runtime.random import exponential

# How many edges ahead memory is asked for.
_AHEAD = 32


@kernel
def count_ends(sources: np.ndarray, targets: np.ndarray, degrees: np.ndarray) -> None:
    for edge in range(len(targets)):
        prefetch(degrees, np.int64(targets[min(edge + _AHEAD, len(targets) - 1)]))
        degrees[sources[edge]] += 1
        degrees[targets[edge]] += 1


@kernel
def fill_rows(
    sources: np.ndarray, targets: np.ndarray, ends: np.ndarray, indices: np.ndarray
) -> None:
    """Append each edge to both its rows, which stop so far at `ends`."""
    last = len(targets) - 1
    for edge in range(len(targets)):
        prefetch(ends, np.int64(targets[min(edge + 2 * _AHEAD, last)]))
        prefetch(indices, np.int64(ends[targets[min(edge + _AHEAD, last)]]))
        source, target = sources[edge], targets[edge]
        indices[ends[source]] = target
        indices[ends[target]] = source
        ends[source] += 1
        ends[target] += 1


@kernel
def pick_pairs(
    n: int, p: float, source: int, target: int, picked: np.ndarray, rng: np.ndarray
) -> int:
    """Take each pair after (source, target) with probability `p`, by geometric skips.

    Pairs have target < source < n. Stops when `picked` is full, and returns how many it holds.
    """
    rate = -math.log1p(-p)
    for count in range(picked.shape[1]):
        target += 1 + int(min(exponential(rng) / rate, 2.0**62))
        while target >= source:
            target -= source
            source += 1
            if source >= n:
                return count
        picked[0, count], picked[1, count] = source, target
    return picked.shape[1]
