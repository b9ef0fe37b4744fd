"""A simple graph under construction, whose edges can be moved."""

import math

import numpy as np

from netspread.network.generators import swap_kernels
from netspread.network.generators.common import STEPS_PER_CALL

# Offers per edge where nearly all are taken, and at most where few are.
_SWEEPS, _MOST_SWEEPS = 4, 200
# Small graphs are cheap to mix far beyond need.
_FEWEST_OFFERS = 300


class EdgeSet:
    """Edges and the table that finds them. Loops and repeats stay out of it until repaired."""

    def __init__(self, sources: np.ndarray, targets: np.ndarray, rng: np.ndarray) -> None:
        self.edges = swap_kernels.pack(sources, targets)
        self.table = swap_kernels.empty_table(self.edges)
        self.entered = np.empty(len(self.edges), np.bool_)
        self.rng = rng
        for first in range(0, len(self.edges), STEPS_PER_CALL):
            part = slice(first, first + STEPS_PER_CALL)
            swap_kernels.enter(self.edges[part], self.table, self.entered[part])

    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        return swap_kernels.unpack(self.edges)

    def repair(self) -> bool:
        """Swap loops and repeats away, keeping the degrees. False if that got stuck."""
        faults = np.flatnonzero(~self.entered)
        return all(
            swap_kernels.repair(self.edges, self.table, self.entered, part, self.rng)
            for part in np.array_split(faults, len(faults) // 10_000 + 1)
        )

    def mix(self, effort: int = 1) -> None:
        """Swap at random until the start is forgotten: for longer where few swaps succeed."""
        sweep = max(len(self.edges), _FEWEST_OFFERS)
        taken = max(self._offer(sweep), 1) / sweep
        # The length is fixed beforehand. Stopping at a count of successes would favour the
        # graphs that allow many swaps.
        self._offer(math.ceil(min(effort * _SWEEPS / taken**2, _MOST_SWEEPS) * sweep))

    def _offer(self, offers: int) -> int:
        stubs = np.empty(swap_kernels.BLOCK, np.int64)
        return sum(
            swap_kernels.shuffle(
                self.edges, self.table, start, min(start + STEPS_PER_CALL, offers), stubs, self.rng
            )
            for start in range(0, offers, STEPS_PER_CALL)
        )
