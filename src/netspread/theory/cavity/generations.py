"""How a small infection multiplies from one generation of messages to the next."""

import functools
import math
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.optimize import brentq
from scipy.sparse import csgraph, linalg

from netspread.network.perron import Eigenpair, leading_eigenpair, leading_eigenvalue
from netspread.theory.cavity.links import Cavity
from netspread.theory.cavity.newton import MOST_ENTRIES
from netspread.theory.mean_field.chains import ENDLESS
from netspread.theory.ode import NotConverged

_FEW_ENTRIES = 20_000
_PRUNING_ROUNDS = 100


class Generations:
    """Leading eigenvalues of `local` · cavity, where `local` acts on kind × message."""

    def __init__(self, cavity: Cavity) -> None:
        self._cavity = cavity
        self._guess: np.ndarray | float = 0.0

    def radius(self, local: sparse.csr_array) -> float:
        return self.leading(local, with_vector=False).value

    def leading(self, local: sparse.csr_array, with_vector: bool = True) -> Eigenpair:
        """The vector means nothing where the value is 0 or infinite."""
        local.eliminate_zeros()
        scale, cavity, flat = float(local.max()), self._cavity, np.ones(local.shape[0])
        if not 0 < scale < ENDLESS:
            return Eigenpair(math.inf if scale else 0.0, flat)
        local = local / scale
        # The matrix itself is the surer way, but hubs make it huge.
        if cavity.n_entries > max(_FEW_ENTRIES, 4 * len(cavity.senders)):
            found = self._iterate(local)
            if found is not None:
                return Eigenpair(found.value * scale, found.vector)
        if cavity.n_entries > MOST_ENTRIES:
            raise NotConverged(
                "The leading eigenvalue of the messages did not converge: others are too close "
                "to it, or the weights too unequal."
            )
        kinds = sparse.eye_array(local.shape[0] // len(cavity.senders))
        matrix = local @ sparse.kron(kinds, cavity.matrix, format="csr")
        if with_vector and csgraph.connected_components(matrix, connection="strong")[0] < len(flat):
            found = leading_eigenpair(matrix, symmetric=False)
            return Eigenpair(found.value * scale, found.vector)
        return Eigenpair(leading_eigenvalue(matrix, symmetric=False) * scale, flat)

    def _iterate(self, local: sparse.csr_array) -> Eigenpair | None:
        def product(vector: np.ndarray) -> np.ndarray:
            kinds = vector.reshape(-1, len(self._cavity.senders))
            return local @ np.concatenate([self._cavity(kind) for kind in kinds])

        # Messages that no long walk feeds add only zero eigenvalues, which rounding would blur.
        alive = np.ones(local.shape[0])
        for _ in range(_PRUNING_ROUNDS):
            alive, before = (product(alive) > 0).astype(float), alive
            if (alive == before).all():
                break
        if not alive.any():
            return Eigenpair(0.0, alive)
        operator = linalg.LinearOperator(local.shape, lambda x: alive * product(x), dtype=float)
        start = alive * (self._guess + 1e-3 / math.sqrt(len(alive)))
        try:
            values, vectors = linalg.eigs(
                operator, k=1, which="LR", v0=start, ncv=12, maxiter=300, tol=1e-12
            )
        except linalg.ArpackError:
            return None
        value, vector = float(values[0].real), abs(vectors[:, 0])
        # Of all eigenvectors, only the leading one is still one with its signs removed.
        if np.linalg.norm(operator @ vector - value * vector) > 1e-8 * value:
            return None
        self._guess = vector
        return Eigenpair(value, vector)


def slowest_decay(moves: np.ndarray, exits: np.ndarray) -> float:
    """The growth rate, at most 0, of infected nodes that infect nobody. A last axis is nodes."""
    generator = moves.copy()
    generator[np.diag_indices(len(moves))] -= exits + moves.sum(axis=1)
    return min(0.0, float(np.linalg.eigvals(generator.T).real.max())) if exits.size else 0.0


def growth_rate(number: Callable[[float], float], slowest: float, scale: float) -> float:
    """The discount rate at which the reproduction `number` is 1, or `slowest` if that is more.

    `scale` is any rate of about the right size.
    """

    @functools.cache
    def shortfall(rate: float) -> float:
        return 2 / (1 + number(rate)) - 1

    low, high = 0.0, scale
    if shortfall(0.0) >= 0:
        low, high = slowest * (1 - 1e-9), 0.0
        if shortfall(low) >= 0:
            return slowest
    while shortfall(high) < 0:
        low, high = high, 8 * high
        if high > ENDLESS * scale:
            return math.inf
    return float(brentq(shortfall, low, high, xtol=1e-14 * (high - low), rtol=1e-10, maxiter=500))
