"""The leading eigenpair of one irreducible non-negative matrix.

Krylov iteration is tried first. It is slow where the spectrum has almost no gap (chains, grids,
long cycles), and those are the graphs whose matrices factorise cheaply, so inverse iteration
takes over there.
"""

import inspect
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from netspread.errors import NetspreadError

Pair = tuple[float, np.ndarray]

_DENSE = 200
_RESTARTS, _MOST_RESTARTS = 30, 3000
_RESIDUAL = 1e-13
_BRACKET = 1e-14
# A factorisation is afforded where about this many nodes cut the graph apart.
_WIDEST_CUT = 3000
_MOST_FACTORISATIONS = 500


def perron_pair(block: sparse.csr_array, symmetric: bool, guess: np.ndarray) -> Pair:
    """The Perron root and a non-negative right eigenvector, of any length."""
    size = block.shape[0]
    sums = block @ np.ones(size)
    if np.ptp(sums) <= _BRACKET * sums.max():
        return float(sums.max()), np.ones(size)
    if size <= _DENSE and symmetric:
        values, vectors = np.linalg.eigh(block.toarray())
        return float(values[-1]), np.abs(vectors[:, -1])
    # A power of two scales without rounding.
    scale = 2.0 ** np.frexp(block.data.max())[1]
    block = block / scale
    # A guess that is nothing where the true vector lives would lead to a lesser eigenvalue.
    guess = guess + 1e-6 * guess.max() if guess.any() else np.ones(size)
    pair = _krylov(block, symmetric, guess, _RESTARTS) if size > _DENSE else None
    if pair is None and factorises_cheaply(block):
        pair = _inverse_iteration(block)
    elif pair is None:
        pair = _krylov(block, symmetric, guess, _MOST_RESTARTS)
    if pair is None:
        raise NetspreadError(
            f"The leading eigenvalue did not converge on a component of {size:,} nodes: other "
            "eigenvalues are too close to it, or the weights too unequal."
        )
    return float(pair[0] * scale), pair[1]


def factorises_cheaply(matrix: sparse.csr_array) -> bool:
    """Whether the graph is small, nearly a tree, or narrow."""
    size = matrix.shape[0]
    links = sparse.triu(abs(matrix) + abs(matrix.T), k=1, format="coo")
    if min(size, links.nnz - size) <= _WIDEST_CUT:
        return True
    place = np.argsort(csgraph.reverse_cuthill_mckee(links.tocsr()))
    return bool(np.abs(place[links.row] - place[links.col]).max() <= _WIDEST_CUT)


def resolvent(matrix: sparse.csr_array, shift: float, right: np.ndarray) -> np.ndarray:
    """The x of (shift − matrix) x = right, or zeros where that is singular.

    Without pivoting, and with the shift above the Perron root, the substitutions add only
    positive terms, so that even tiny entries of x keep their relative accuracy.
    """
    shifted = (shift * sparse.eye_array(len(right)) - matrix).tocsc()
    # Minimum degree leaves less fill, but takes quadratic time on a hub.
    order = "MMD_AT_PLUS_A" if np.diff((shifted + shifted.T).indptr).max() < 1000 else "COLAMD"
    try:
        factors = linalg.splu(shifted, order, diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:
        return np.zeros(len(right))
    return factors.solve(right)


def _krylov(
    block: sparse.csr_array, symmetric: bool, guess: np.ndarray, restarts: int
) -> Pair | None:
    right = _arpack(block, symmetric, guess, restarts)
    if symmetric or right is None:
        return right
    value, vector = right
    residual = block @ vector - value * vector
    if np.all(np.abs(residual) < 1e-10 * value * vector):
        return right
    # Without symmetry a small residual proves little: the error is larger by one over the
    # overlap of the left and right vectors.
    left = _arpack(block.T, symmetric, np.ones(len(guess)), restarts)
    if left is None or abs(left[0] - value) > 1e-9 * value:
        return None
    return right if np.linalg.norm(residual) < 1e-9 * value * (left[1] @ vector) else None


def _arpack(
    block: sparse.sparray, symmetric: bool, guess: np.ndarray, restarts: int
) -> Pair | None:
    solver, which = (linalg.eigsh, "LA") if symmetric else (linalg.eigs, "LR")
    # ARPACK draws a vector when it exhausts a subspace; newer SciPy needs telling to repeat it.
    seeded: dict[str, Any] = {"rng": 0} if "rng" in inspect.signature(solver).parameters else {}
    try:
        values, vectors = solver(
            block, k=1, which=which, v0=guess, maxiter=restarts, tol=_RESIDUAL, **seeded
        )
    except linalg.ArpackError:
        return None
    value, vector = float(values[0].real), np.abs(vectors[:, 0])
    # Of all eigenvectors, only the Perron vector is still one with its signs removed.
    is_perron = np.linalg.norm(block @ vector - value * vector) <= 1e-8 * value
    return (value, vector) if is_perron else None


def _inverse_iteration(block: sparse.csr_array) -> Pair | None:
    """Noda's iteration with bisection, which closes a proven bracket on the root.

    The matrix is rescaled by each new vector, so that its row sums bound the root. A shift is
    above the root exactly when it gives a positive vector.
    """
    size = block.shape[0]
    block, ones, log_vector = block.copy(), np.ones(size), np.zeros(size)
    rows = np.repeat(np.arange(size), np.diff(block.indptr))
    lower, upper, closed = 0.0, np.inf, False
    for _ in range(_MOST_FACTORISATIONS):
        sums = block @ ones
        gain, upper, lower = upper - sums.max(), sums.max(), max(lower, sums.min())
        margin = _BRACKET * upper
        if closed:
            return upper, np.exp(log_vector - log_vector.max())
        # The step after the bracket closes is for the vector.
        closed = upper - lower <= 4 * margin
        trial = max((lower + upper) / 2, upper - max(4 * gain, 2 * margin))
        step = np.zeros(size) if closed else resolvent(block, trial, ones)
        finite = np.isfinite(step).all()
        if not (finite and step.min() > 0):
            lower = trial if finite and not closed else lower
            step = resolvent(block, upper + margin, ones)
            if not (np.isfinite(step).all() and step.min() > 0):
                return None
        block.data *= step[block.indices] / step[rows]
        log_vector += np.log(step / step.max())
    return None
