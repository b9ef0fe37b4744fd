"""Steady states of simple contagions, which are slow to reach by steps near a threshold.

The linearised map rests where the continuous model does, and has the full map's threshold. So
the continuous solver tells whether a model is simple, and which classes the infection reaches.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from netspread.theory.discrete.step_map import StepMap
from netspread.theory.mean_field.chains import ENDLESS, sojourn_times
from netspread.theory.mean_field.contagion import contagion_steady
from netspread.theory.mean_field.fixed_point import largest_solution
from netspread.theory.mean_field.mixing import Coupling

# The linearised map's final size is off by a relative error of the order of the outbreak itself.
_SMALL_OUTBREAK = 1e-5


def contagion_rest(step: StepMap, start: np.ndarray, vanishing_seed: bool) -> np.ndarray | None:
    """State × class, or None if it has to be found by taking steps."""
    if step.alone.shape[-1] > 1:
        return None
    rough = contagion_steady(step.first_order(), start, vanishing_seed)
    if rough is None:
        return None
    susceptible, entry = step.pushes[0].before, step.pushes[0].after
    reached = np.delete(rough, susceptible, axis=0).sum(axis=0)
    alone = step.alone[..., 0]
    onward = alone.copy()
    onward[:, susceptible] = 0
    cycle = sojourn_times(onward, alone[:, susceptible])[entry]
    cycle[susceptible] = 0
    if cycle.max() > ENDLESS:
        return rough if vanishing_seed and reached.max() < _SMALL_OUTBREAK else None
    if step.linearised or not reached.any():
        return rough
    return _endemic(step, start.sum(axis=0), reached > 0, cycle)


def _endemic(
    step: StepMap, active: np.ndarray, reached: np.ndarray, cycle: np.ndarray
) -> np.ndarray:
    """`cycle` is the mean number of steps that one infection spends in each state."""
    length, first = cycle.sum(), step.pushes[0]
    chance = sum(push.contact.rate * cycle[push.partner] for push in step.pushes) / length
    hazard: Any = _Hazard(step.couplings[first].scaled(columns=chance), step.repeats(first))
    ceiling = active * reached

    def response(total: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        odds = -length * np.expm1(-total)
        return ceiling * odds / (1 + odds), ceiling * length * np.exp(-total) / (1 + odds) ** 2

    busy = largest_solution(hazard, response, ceiling * length / (1 + length))
    shares = np.outer(cycle / length, busy)
    shares[first.before] = active - busy
    return shares


class _Hazard:
    """−ln of the chance to escape in one step, from each class's share that is not susceptible.

    It stands in for a `Coupling` in Newton's method, which asks for `scaled` at the point of the
    last call. `repeats` is the number of trials in each class, or None for one on each link.
    """

    def __init__(self, attempts: Coupling, repeats: Any) -> None:
        self._attempts, self._repeats = attempts, repeats
        self._matrix = attempts.matrix() if repeats is None else None
        self._busy = self._escapes = np.empty(0)

    def __call__(self, busy: np.ndarray) -> np.ndarray:
        if self._matrix is None:
            chances = self._attempts(busy) / np.where(self._repeats > 0, self._repeats, 1)
        else:
            chances = self._matrix.data * busy[self._matrix.indices]
        self._busy, self._escapes = busy, 1 - chances
        hazards = -np.log1p(-chances)
        return self._repeats * hazards if self._matrix is None else self._on_links(hazards).sum(1)

    def scaled(self, rows: np.ndarray) -> Coupling:
        """The derivative, with its rows scaled."""
        attempts = self._attempts
        if self._matrix is None:
            return attempts.scaled(rows=rows / self._escapes)
        assert attempts.links is not None
        if (attempts.links.data == 1).all() and (attempts.left == 1).all():
            return attempts.scaled(rows, 1 / (1 - attempts.right * self._busy))
        links = self._on_links(self._matrix.data / self._escapes)
        return replace(attempts, left=rows, links=links, right=np.ones(len(rows)), symmetric=False)

    def _on_links(self, values: np.ndarray) -> sparse.csr_array:
        assert self._matrix is not None
        return sparse.csr_array(
            (values, self._matrix.indices, self._matrix.indptr), self._matrix.shape
        )
