"""The leading eigenpair of any sparse matrix with no negative entry off its diagonal.

Such a (Metzler) matrix has a real eigenvalue to the right of all others, with a non-negative
eigenvector. It is the largest among those of the strongly connected blocks.

A negative diagonal is shifted away, so the error is relative to the eigenvalue plus that shift.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from netspread.errors import NetspreadError
from netspread.network.perron_block import factorises_cheaply, perron_pair, resolvent

# Blocks whose eigenvalues differ by less than this, relatively, are tied.
_TIE = 1e-12
_FEW_BLOCKS = 20
_BOUNDING_STEPS = 30
_SWEEPS, _MOST_SWEEPS = 500, 100_000


class Eigenpair(NamedTuple):
    """An eigenvalue and its non-negative eigenvector, of length 1."""

    value: float
    vector: np.ndarray

    @property
    def ipr(self) -> float:
        """The inverse participation ratio Σ v⁴: 1/N if spread evenly, of order 1 if localised."""
        return float(np.sum(self.vector**4))


class _Block(NamedTuple):
    value: float
    nodes: np.ndarray
    vector: np.ndarray


def leading_eigenvalue(matrix: Any, *, symmetric: bool | None = None) -> float:
    """The eigenvalue with the largest real part. `symmetric` saves checking whether it is.

    >>> leading_eigenvalue(sparse.csr_array([[-1.0, 4.0], [0.0, -3.0]]))
    -1.0
    """
    shifted, shift, symmetric = _non_negative(matrix, symmetric)
    return _leading_block(shifted, symmetric).value - shift


def leading_eigenpair(
    matrix: Any, *, symmetric: bool | None = None, guess: np.ndarray | None = None
) -> Eigenpair:
    """That eigenvalue with a right eigenvector. Where blocks tie, it belongs to one of them.

    A non-negative `guess`, such as the vector of a nearby matrix, speeds the search.
    """
    shifted, shift, symmetric = _non_negative(matrix, symmetric)
    block = _leading_block(shifted, symmetric, guess)
    value, vector = block.value, np.zeros(shifted.shape[0])
    while not symmetric and (fed := _fed_by(shifted, block.nodes)).size:
        among_fed = shifted[fed][:, fed]
        rival = _leading_block(among_fed, symmetric)
        if rival.value < value * (1 - _TIE):
            inflow = shifted[fed][:, block.nodes] @ block.vector
            vector[fed] = _response(among_fed, value, inflow)
            break
        # A tied block that this one feeds outgrows it.
        block = rival._replace(nodes=fed[rival.nodes])
    vector[block.nodes] = block.vector
    vector /= vector.max()
    return Eigenpair(value - shift, vector / np.linalg.norm(vector))


def _non_negative(matrix: Any, symmetric: bool | None) -> tuple[sparse.csr_array, float, bool]:
    """The matrix plus a multiple of the identity, that multiple, and whether it is symmetric."""
    matrix = sparse.csr_array(matrix, dtype=np.float64)
    if matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise NetspreadError(f"Eigenvalues need a square matrix, not one of shape {matrix.shape}.")
    if not np.isfinite(matrix.data).all():
        raise NetspreadError("The matrix has an entry that is not finite.")
    shift = 0.0
    if not matrix.has_canonical_format or (matrix.data <= 0).any():
        shift = max(0.0, -float(matrix.diagonal().min()))
        matrix = matrix + shift * sparse.eye_array(matrix.shape[0], format="csr")
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        if (matrix.data < 0).any():
            raise NetspreadError("The matrix has a negative entry off its diagonal.")
    return matrix, shift, (matrix != matrix.T).nnz == 0 if symmetric is None else symmetric


def _leading_block(
    matrix: sparse.csr_array, symmetric: bool, guess: np.ndarray | None = None
) -> _Block:
    guess = np.ones(matrix.shape[0]) if guess is None else guess
    count, blocks = csgraph.connected_components(matrix, connection="strong")
    if count == 1:
        value, vector = perron_pair(matrix, symmetric, guess)
        return _Block(value, np.arange(len(blocks)), vector)
    inner = matrix if symmetric else within_groups(matrix, blocks)
    members = np.argsort(blocks, kind="stable")
    starts = np.concatenate([[0], np.cumsum(np.bincount(blocks))])
    ceilings = _ceilings(inner, members, starts)
    best = _Block(-1.0, members[:0], np.empty(0))
    # Among equals the last is tried first: SciPy numbers a block after those that feed it.
    for block in np.argsort(ceilings, kind="stable")[::-1]:
        if ceilings[block] <= best.value * (1 + _TIE):
            break
        nodes = members[starts[block] : starts[block + 1]]
        value, vector = perron_pair(inner[nodes][:, nodes], symmetric, guess[nodes])
        if value > best.value * (1 + _TIE):
            best = _Block(value, nodes, vector)
    return best


def within_groups(matrix: sparse.csr_array, groups: np.ndarray) -> sparse.csr_array:
    """The matrix without its entries between different groups."""
    inner = matrix.copy()
    inner.data[np.repeat(groups, np.diff(matrix.indptr)) != groups[matrix.indices]] = 0
    inner.eliminate_zeros()
    return inner


def _ceilings(inner: sparse.csr_array, members: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Collatz–Wielandt bounds on each block's eigenvalue, tightened while many could lead."""
    vector = np.ones(len(members))
    for _ in range(_BOUNDING_STEPS):
        image = inner @ vector
        ratios = (image / vector)[members]
        ceilings = np.maximum.reduceat(ratios, starts[:-1])
        floor = np.minimum.reduceat(ratios, starts[:-1]).max()
        if np.count_nonzero(ceilings > floor * (1 + _TIE)) <= _FEW_BLOCKS:
            break
        # Keeping part of the old vector stops bipartite blocks from oscillating.
        vector = np.maximum(np.sqrt(vector) * np.sqrt(image / image.max()), 1e-100)
    return ceilings


def _fed_by(matrix: sparse.csr_array, block: np.ndarray) -> np.ndarray:
    """The rows outside a block that draw on it, however indirectly."""
    if len(block) == matrix.shape[0]:
        return block[:0]
    reached = csgraph.breadth_first_order(matrix.T, block[0], return_predecessors=False)
    return np.setdiff1d(reached, block)


def _response(matrix: sparse.csr_array, value: float, inflow: np.ndarray) -> np.ndarray:
    """The x of value · x = matrix x + inflow, where `value` is above the matrix's spectrum."""
    response = inflow / value
    with np.errstate(over="ignore", invalid="ignore"):
        for sweep in range(_MOST_SWEEPS):
            if sweep == _SWEEPS and factorises_cheaply(matrix):
                response = resolvent(matrix, value, inflow)
            response, before = (matrix @ response + inflow) / value, response
            if not np.isfinite(response).all():
                break
            if np.abs(response - before).max() <= 1e-14 * response.max():
                return response
    raise NetspreadError(
        "The leading eigenvector did not converge: its entries span too many orders of magnitude, "
        "or two components nearly tie."
    )
