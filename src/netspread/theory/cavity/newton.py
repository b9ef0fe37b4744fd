"""The largest solution of z = update(z), for messages that rise ever more slowly with z."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, lgmres, spsolve

from netspread.network.perron_block import factorises_cheaply
from netspread.theory.ode import Map, NotConverged

# Relative to the ceiling: exactly at a threshold, rounding leaves this much in place of nothing.
_RESOLUTION = 1e-12
_MAX_STEPS = 200
_QUICK_RESTARTS, _PATIENT_RESTARTS = 8, 500
MOST_ENTRIES = 2**24


class Update(NamedTuple):
    """The image of z, with the Jacobian there as a `product` and, if affordable, a `matrix`."""

    image: np.ndarray
    product: Map
    matrix: Callable[[], sparse.sparray] | None


def largest_messages(
    update: Callable[[np.ndarray], Update], ceiling: np.ndarray, seeded: bool
) -> np.ndarray:
    """Newton's method from `ceiling`, which lies above. Unless `seeded`, z = 0 is a solution."""
    if not ceiling.any():
        return ceiling
    z, linear = ceiling, _LinearSolver()
    nothing = 0.0 if seeded else _RESOLUTION * ceiling
    for count in range(_MAX_STEPS):
        now = update(z)
        if (now.image <= nothing).all():
            return np.zeros(len(z))
        # Each message counts by its own size, so that a barely endemic component is solved too.
        unit = np.maximum(z, now.image) + 1e-8 * z.max()
        residual = (now.image - z) / unit
        residual[abs(residual) < 2e-15] = 0.0
        if not residual.any():
            break
        if count < 4:
            z = now.image
            continue
        step = linear.solve(now, unit, residual)
        z = np.clip(z + step * unit, z / 1000, ceiling)
        if abs(step).max() < 1e-6:
            break
    else:
        raise NotConverged(
            f"The messages did not converge in {_MAX_STEPS} steps of Newton's method. Follow "
            "the course with solve instead."
        )
    z = update(z).image
    return np.where(z > nothing / 1000, z, 0.0)


class _LinearSolver:
    """Iterates, but factorises on long thin networks, where iterating stalls."""

    def __init__(self) -> None:
        self._direct = False
        self._restarts = _QUICK_RESTARTS

    def solve(self, now: Update, unit: np.ndarray, residual: np.ndarray) -> np.ndarray:
        size = len(unit)
        if self._direct and now.matrix is not None:
            # A cycle that transmits for certain would make the matrix singular.
            shifted = (1 + 1e-14) * sparse.eye_array(size) - now.matrix()
            return spsolve(shifted.tocsc(), residual * unit) / unit
        operator = LinearOperator(
            (size, size), lambda x: x - now.product(x * unit) / unit, dtype=float
        )
        step, failed = lgmres(operator, residual, rtol=1e-4, inner_m=20, maxiter=self._restarts)
        if failed and self._restarts == _QUICK_RESTARTS:
            self._direct = now.matrix is not None and factorises_cheaply(now.matrix())
            self._restarts = _PATIENT_RESTARTS
            return self.solve(now, unit, residual)
        if failed and np.linalg.norm(operator @ step - residual) > np.linalg.norm(residual) / 2:
            raise NotConverged(
                "The messages did not converge: the network is too close to its threshold. "
                "Follow the course with solve instead."
            )
        return step
