"""The largest solution of z = response(coupling z), for a rising, concave response.

Endemic states, final sizes and outbreak probabilities all have this form. Newton's method from
above falls steadily to the largest solution, however close that lies to the solution z = 0.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg, lgmres, spsolve

from netspread.network.perron_block import factorises_cheaply
from netspread.theory.mean_field.mixing import Coupling
from netspread.theory.ode import NotConverged

# From the pressure on each class to its z, and the slope of that.
Response = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

# Exactly at a threshold, rounding leaves about this much where there should be nothing.
RESOLUTION = 1e-13
_MAX_NEWTON_STEPS = 200
_PLAIN_STEPS = 6
_QUICK_ITERATIONS, _PATIENT_ITERATIONS = 300, 30_000


def largest_solution(coupling: Coupling, response: Response, ceiling: np.ndarray) -> np.ndarray:
    """`ceiling` must lie above the solution. Values below `RESOLUTION` are returned as 0."""
    z = ceiling
    for _ in range(_PLAIN_STEPS):
        z = response(coupling(z))[0]
    linear, nearly = _LinearSolver(), 0
    for _ in range(_MAX_NEWTON_STEPS):
        image, slope = response(coupling(z))
        residual = image - z
        error = abs(residual) / (z + 1e-3 * RESOLUTION**0.5)
        # The sum over a hub's neighbours has more rounding error than the strict test allows.
        nearly += error.max() < 1e-10 and linear.moved < 1e-5
        if error.max() < 1e-14 or nearly == 2:
            return np.where(image < RESOLUTION, 0.0, image)
        # Rounding in one component must not drown the residual of another that is barely endemic.
        residual[error < 4e-15] = 0.0
        step = linear.solve(coupling.scaled(rows=slope), residual)
        linear.moved = np.max(abs(step) / (z + 1e3 * RESOLUTION))
        z = np.clip(z + step, z / 100, ceiling)
    raise NotConverged(
        f"The steady state did not converge in {_MAX_NEWTON_STEPS} steps of Newton's method. "
        "Follow the course with solve instead."
    )


class _LinearSolver:
    """Solves x − coupling x = b roughly; on long thin networks, where iterating stalls, exactly."""

    def __init__(self) -> None:
        self.moved = np.inf
        self._direct = False
        self._iterations = _QUICK_ITERATIONS

    def solve(self, coupling: Coupling, b: np.ndarray) -> np.ndarray:
        if coupling.links is None:
            return b + coupling(b) / max(1 - coupling.left @ coupling.right, 1e-16)
        if self._direct:
            return spsolve((sparse.eye_array(len(b)) - coupling.matrix()).tocsc(), b)
        found, failed = self._iterate(coupling, b)
        if failed and self._iterations == _QUICK_ITERATIONS:
            self._direct = factorises_cheaply(coupling.links)
            self._iterations = _PATIENT_ITERATIONS
            return self.solve(coupling, b)
        return found

    def _iterate(self, coupling: Coupling, b: np.ndarray) -> tuple[np.ndarray, int]:
        links, shape = coupling.links, (len(b), len(b))
        assert links is not None
        if not coupling.symmetric:
            operator = LinearOperator(shape, lambda x: x - coupling(x), dtype=float)
            return lgmres(operator, b, rtol=1e-4, inner_m=20, maxiter=self._iterations // 20)
        # A similar matrix is symmetric, and positive definite above the solution.
        both = np.sqrt(coupling.left * coupling.right)
        scale = np.divide(both, coupling.left, out=np.zeros(len(b)), where=both > 0)
        # A class that feels nothing takes its value at once; one that nobody feels, afterwards.
        known = np.where(coupling.left > 0, 0.0, b)
        rest = b + coupling(known) if known.any() else b
        operator = LinearOperator(shape, lambda x: x - both * (links @ (both * x)), dtype=float)
        found, failed = cg(operator, scale * rest, rtol=1e-2, maxiter=self._iterations)
        x = np.divide(found, scale, out=known, where=both > 0)
        return (x if coupling.right.all() else np.where(both > 0, x, b + coupling(x))), failed
