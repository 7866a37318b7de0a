"""The semidefinite bound on a binary problem (Goemans and Williamson, 1995).

If ``diag(y) - C`` is positive semidefinite, then ``s @ C @ s <= sum(y)`` for all spins s. A good y
comes from short unit vectors in place of the spins (Wang, Chang and Kolter, 2017). It is raised
until a Cholesky factorisation succeeds, which proves the condition up to a known error
(Rump, 2006).
"""

import math
from collections.abc import Generator, Iterator
from typing import Any

import numpy as np

from .._arrays import EPSILON, Floats
from .._clock import paused
from .._common.blas import on_one_thread
from .._engine import examples
from .._engine.context import Context
from .._engine.incumbent import Incumbent
from .._engine.news import Finished, Turn
from .._engine.subsolver import Subsolver
from . import semidefinite_kernels as kernels
from .ising import Ising, free_spins

NAME = "the semidefinite bound"
_TIGHTEST = 0.02  # it seldom leaves less of the gap that each term at its best would
_BLOCK = 128  # columns between pauses
_FLOP_COST = 3e-11
_ENTRY_COST = 6e-9
_MOST_SWEEPS = 2000
_ACCURACY = 1e-3  # sweeps go on while y would have to rise by a larger share


def cost(ising: Ising, memory: float) -> float:
    """Estimate the effort; infinite if the factor would not fit in `memory`."""
    count = len(ising.fields) + 1
    entries = 2 * (len(ising.couplings) + len(ising.fields))
    if 8 * count * (count + 3 * _BLOCK) > memory:
        return math.inf
    return _FLOP_COST * count**3 / 3 + 150 * _ENTRY_COST * (entries + 15 * count)


@on_one_thread()
def _lowest_eigenvalue(matrix: Any, rng: np.random.Generator) -> float:
    """Estimate it, from above, by Lanczos steps."""
    previous = 0.0
    vector = rng.normal(size=matrix.shape[0])
    vector /= np.linalg.norm(vector)
    diagonal: list[float] = []
    beside = [0.0]
    while len(diagonal) < min(80, len(vector)) and (not diagonal or beside[-1] > 1e-9):
        image = matrix @ vector - beside[-1] * previous
        diagonal.append(image @ vector)
        image -= diagonal[-1] * vector
        beside.append(float(np.linalg.norm(image)))
        previous = vector
        vector = image / (beside[-1] or 1)
    return float(np.linalg.eigvalsh(np.diag(diagonal) + np.diag(beside[1:-1], -1))[0])


@on_one_thread()
def _factorise_columns(matrix: Any, factor: Floats, low: int, high: int) -> bool:
    """Fill in some columns of a Cholesky factor, below their corner; tell whether they exist."""
    from scipy.linalg import LinAlgError, cholesky, solve_triangular

    panel = matrix[low:high, low:].toarray() - factor[low:high, :low] @ factor[low:, :low].T
    try:
        corner = cholesky(panel[:, : high - low], lower=True)
    except (LinAlgError, ValueError):
        return False
    below = solve_triangular(corner, panel[:, high - low :], lower=True, check_finite=False)
    factor[high:, low:high] = below.T
    return True


def _factorises(matrix: Any) -> Generator[float, None, bool]:
    """Run a Cholesky factorisation of a sparse matrix, a block of columns at a time."""
    count = matrix.shape[0]
    factor = np.zeros((count, count))
    for low in range(0, count, _BLOCK):
        if not _factorise_columns(matrix, factor, low, min(low + _BLOCK, count)):
            return False
        yield 1e-4 + 2 * _FLOP_COST * _BLOCK * (low + _BLOCK) * (count - low)
    return True


def bound(ising: Ising, best: Incumbent) -> Iterator[float]:
    """Give an incumbent the bound."""
    with paused():
        import scipy.linalg
        import scipy.sparse

    edges, couplings = ising.with_apex()
    count = len(ising.fields) + 1
    if not couplings.any():
        return
    unit = 2.0 ** math.frexp(np.abs(couplings).max())[1]
    matrix = scipy.sparse.csr_array((couplings / unit / 2, tuple(edges.T)), shape=(count, count))
    matrix = matrix + matrix.T
    # Powers of two, so that scaling by them is exact. They give all rows a norm near one.
    scales = 2.0 ** (np.frexp(np.sqrt(matrix.power(2).sum(axis=1)) + 1e-30)[1] // 2)
    shrink = scipy.sparse.diags_array(1 / scales)
    scaled = shrink @ matrix @ shrink
    rng = np.random.default_rng(0)
    vectors = rng.normal(size=(count, kernels.RANK))
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    arrays = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data
    sweeps = 0
    sweep_cost = _ENTRY_COST * (matrix.nnz + 15 * count)
    while True:
        more = max(30, sweeps)
        for _ in range(more):
            kernels.mix(*arrays, vectors.ravel(), np.empty(kernels.RANK))
            yield sweep_cost
        sweeps += more
        y = np.abs(np.sum(vectors * (matrix @ vectors), axis=1)) / scales**2
        shift = -min(_lowest_eigenvalue(scipy.sparse.diags_array(y) - scaled, rng), 0)
        yield 20 * sweep_cost
        if shift * np.sum(scales**2) <= _ACCURACY * (y @ scales**2) or sweeps > _MOST_SWEEPS:
            break
    # The estimate is too low, and more so in a large matrix, where a failure also costs more.
    shift = 1.5 * shift + _ACCURACY * (0.3 + count / 1500) * y.mean() + 1e-12
    while not (yield from _factorises((scipy.sparse.diags_array(y + shift) - scaled).tocsr())):
        shift *= 3
    best.tighten(_total(ising, y + shift, scales, unit), NAME)


def _total(ising: Ising, diagonal: Floats, scales: Floats, unit: float) -> float:
    """Add up the bound, with what the factorisation and the sums may have lost."""
    error = 4 * (len(diagonal) + 2) * EPSILON
    total = unit * math.fsum((diagonal + error * diagonal.sum()) * scales**2) * (1 + error)
    return math.nextafter(ising.constant + total, math.inf)


class Semidefinite(Subsolver):
    """Computes the bound, once."""

    name = NAME
    analysis = free_spins
    example = examples.binary
    form: Ising

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        ising = self.form
        self._ceiling = ising.constant + np.abs(ising.fields).sum() + np.abs(ising.couplings).sum()

    def needs(self) -> float:
        """Return the cost of the proof, unless other bounds have left it nothing to gain."""
        best = self.best
        if best.bound - best.value < _TIGHTEST * (self._ceiling - best.value):
            return np.inf
        return cost(self.form, self.context.settings.memory)

    def turn(self, effort: float) -> Turn:
        """Give the bound."""
        yield from bound(self.form, self.best)
        yield Finished()
