"""Compute the codes of rows: centre them, choose a solver, and run it on threads."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from .._solvers.admm import ADMM
from .._solvers.fidelity import csim_norms
from .._solvers.frames import Frame
from .._solvers.paper import PaperALM
from .._utils.threads import (
    count_threads,
    map_threads,
    single_blas_thread,
    stop_if_abandoned,
)
from .cosines import Atoms, CosineBasis
from .rows import Rows

if TYPE_CHECKING:
    from .._solvers.active_set import ActiveSet
    from .._solvers.continuation import Continuation

SOLVERS = ("auto", "active_set", "admm", "omp", "paper")
# From so many entries on, ADMM beats the active set on a dictionary of this structure.
_ADMM_IF_TIGHT = 2**17
_ADMM_IF_SEPARABLE = 2**20
# max_iter="auto" for the continuation, in which the penalty falls at each step.
_PATH_STEPS = 50
# For the other solvers: at least so many steps, and so many for each atom in a basis.
_LEAST_STEPS, _STEPS_PER_ATOM = 2000, 20
# Atoms are taken for constant, or orthonormal, to within the rounding of float32.
_ROUNDING = 1e-6


def default_max_iter(is_continuation: bool, n_atoms: int, n_features: int) -> int:
    """Return what ``max_iter="auto"`` stands for."""
    if is_continuation:
        return _PATH_STEPS
    return max(_LEAST_STEPS, _STEPS_PER_ATOM * min(n_atoms, n_features))


def find_constant_atom(atoms: np.ndarray) -> int | None:
    """Return the index of the first atom that is constant and not zero."""
    first = atoms[:, 0]
    ends_agree = np.abs(atoms[:, -1] - first) < _ROUNDING * np.abs(first)
    for index in np.flatnonzero(ends_agree):
        if np.ptp(atoms[index]) < _ROUNDING * abs(first[index]):
            return int(index)
    return None


def subtract_means(rows: np.ndarray) -> np.ndarray:
    """Centre each row on its observed samples, in place, and return the means."""
    observed = ~np.isnan(rows)
    sums = np.where(observed, rows, 0).sum(axis=1, dtype=np.float64)
    means = (sums / np.maximum(observed.sum(axis=1), 1)).astype(rows.dtype)
    rows -= means[:, None]
    return means


@dataclass
class Encoder:
    """One coding problem, for rows of one dtype.

    ``solver="omp"`` stops at ``max_atoms`` or ``max_residual``. For the other solvers
    ``alpha=None`` is the continuation, which alone takes a `CosineBasis` for its atoms.
    ``positive`` holds for the codes of all atoms but the ``intercept``: the constant
    atom that carries the means of centred rows.
    """

    atoms: Atoms
    weights: np.ndarray
    center: bool
    alpha: float | None
    coupling: float
    stiffness: float
    solver: str
    tol: float
    max_iter: int
    dtype: np.dtype
    positive: bool = False
    intercept: int | None = None
    max_atoms: int | None = None
    max_residual: float | None = None

    def __post_init__(self) -> None:
        if self.center and not isinstance(self.atoms, CosineBasis):
            self.intercept = find_constant_atom(self.atoms)

    def encode_all(self, rows: Rows, n_jobs: int | None) -> tuple[np.ndarray, int]:
        """Return the codes of all rows, and how many of them did not converge."""
        codes = np.empty((len(rows), len(self.atoms)), self.dtype)
        return codes, self._encode_chunks(rows, n_jobs, codes.__setitem__)

    def encode_sparse(
        self, rows: Rows, n_jobs: int | None
    ) -> tuple[sparse.csr_matrix, int]:
        """Return what `encode_all` does, without ever holding all codes densely."""
        blocks = {}

        def keep(chunk: slice, codes: np.ndarray) -> None:
            blocks[chunk.start] = _to_csr(codes)

        n_short = self._encode_chunks(rows, n_jobs, keep)
        return sparse.vstack([blocks[i] for i in sorted(blocks)], "csr"), n_short

    def _encode_chunks(
        self, rows: Rows, n_jobs: int | None, keep: Callable[[slice, np.ndarray], None]
    ) -> int:
        """Hand the codes of each chunk to ``keep``; count the unconverged rows."""
        # The chunks do not depend on the number of threads, so the codes do not either.
        chunks = deque(rows.chunks(self._chunk_size()))

        # Threads take chunks from one queue, so that none waits for a slow one.
        def work(_: int) -> int:
            n_short = 0
            while True:
                stop_if_abandoned()
                try:
                    chunk = chunks.popleft()
                except IndexError:
                    return n_short
                codes, converged = self.encode(rows.take(chunk))
                keep(chunk, codes)
                n_short += int(np.count_nonzero(~converged))

        workers = range(min(count_threads(n_jobs), len(chunks)))
        try:
            return sum(map_threads(work, workers, n_jobs))
        finally:
            chunks.clear()  # Stops the other threads after an error or Ctrl-C.

    def encode(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the codes of some rows, and which of them converged."""
        converged = np.ones(len(rows), bool)
        with np.errstate(all="ignore"):  # An overflow shows in the codes.
            if isinstance(self.atoms, CosineBasis):
                codes = self._in_cosines(rows, self.atoms)
            else:
                codes, converged = self._in_any_atoms(rows)
        if not np.isfinite(codes).all():
            culprit = rows.flat[np.nanargmax(np.abs(rows))]
            raise ValueError(
                f"The codes of X overflow {rows.dtype}; its most extreme value is "
                f"{culprit}. If that marks missing samples, pass it as missing_values. "
                "Otherwise bring X and the dictionary to a moderate scale."
            )
        return codes, converged

    def _in_cosines(self, rows: np.ndarray, basis: CosineBasis) -> np.ndarray:
        n_parts = len(basis.channel_axes) if self.center else 0
        codes, means = self._continuation.follow_path(
            rows, self.max_iter, self.tol, n_parts
        )
        if self.center:
            codes[:, basis.constant_atoms] += basis.codes_of_means(means)
        return codes

    def _in_any_atoms(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.center:
            rows = rows.copy()
            means = subtract_means(rows)
        if self.solver == "omp":
            codes, converged = self._pursue(rows)
        elif self.positive and self.intercept is not None:
            codes, converged = self._with_signed_intercept._in_any_atoms(rows)
            codes[:, self.intercept] -= codes[:, -1]
            codes = codes[:, :-1]
        elif self.alpha is None:
            codes, converged = self._follow_path(rows), np.ones(len(rows), bool)
        else:
            codes, converged = self._minimise(rows, self.alpha)
        if self.center:
            codes[:, self.intercept] += means / self._dense[self.intercept].mean()
        return codes, converged

    def _pursue(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._active_set.pursue(
            rows,
            len(self.atoms) if self.max_atoms is None else self.max_atoms,
            self.max_residual or 0.0,
            self.max_iter,
            self.intercept,
        )

    def _follow_path(self, rows: np.ndarray) -> np.ndarray:
        if self._method == "paper":
            return self._paper.follow_path(rows, self.max_iter)
        if self.positive or not self._frame.is_orthonormal:
            return self._admm.follow_path(rows, self.max_iter, self.tol)
        codes, _ = self._continuation.follow_path(rows, self.max_iter, self.tol)
        codes /= self._frame.norms.astype(self.dtype)
        return codes

    def _minimise(
        self, rows: np.ndarray, alpha: float
    ) -> tuple[np.ndarray, np.ndarray]:
        if self._method == "paper":
            return self._paper.solve(rows, alpha, self.tol, self.max_iter)
        if self._method == "active_set":
            return self._active_set.solve(rows, alpha, self.tol, self.max_iter)
        codes, converged = self._admm.solve(rows, alpha, self.tol, self.max_iter)
        if self.solver == "auto" and not converged.all():
            short = np.flatnonzero(~converged)
            exact, solved = self._active_set.solve(
                rows[short], alpha, self.tol, self.max_iter
            )
            codes[short[solved]], converged[short] = exact[solved], solved
        return codes, converged

    def _chunk_size(self) -> int:
        """Return a number of rows that is worth a call, and stays in the cache."""
        widest = max(self.atoms.shape)
        if isinstance(self.atoms, CosineBasis):
            return max(2, 2**12 // widest) * 16  # Whole SIMD vectors.
        with single_blas_thread():
            method = self._method
        if method in ("active_set", "omp"):  # Ctrl-C waits for the whole chunk.
            return max(1, min(2**22 // self.atoms.size, 2**17 // widest))
        return max(32, 2**15 // widest)

    @cached_property
    def _dense(self) -> np.ndarray:
        return np.asarray(self.atoms)

    @cached_property
    def _with_signed_intercept(self) -> "Encoder":
        """The problem with the intercept's negative as one more atom."""
        return replace(
            self,
            atoms=np.vstack([self._dense, -self._dense[self.intercept]]),
            weights=np.append(self.weights, self.weights[self.intercept]),
            center=False,
            intercept=None,
        )

    @cached_property
    def _method(self) -> str:
        if self.solver != "auto":
            return self.solver
        size = self._dense.size
        if (
            self.alpha is None
            or (size > _ADMM_IF_TIGHT and self._frame.is_tight)
            or (size > _ADMM_IF_SEPARABLE and len(self._frame.factors) > 1)
        ):
            return "admm"
        return "active_set"

    @cached_property
    def _frame(self) -> Frame:
        if self.alpha is None:
            return Frame(self._dense, self.dtype, tolerance=_ROUNDING)
        # In float32 the duality gap stalls above the usual tol when alpha is small.
        tolerance = min(max(self.tol / 100, 1e-12), _ROUNDING)
        return Frame(self._dense, np.dtype(np.float64), tolerance)

    @cached_property
    def _continuation(self) -> "Continuation":
        from .._solvers.continuation import Continuation  # This imports Numba.

        if isinstance(self.atoms, CosineBasis):
            # The weights of the first colour component get a mean of 1.
            factors, weights = self.atoms.factors, self.weights
            weights = weights / weights[: math.prod(self.atoms.patch)].mean()
        else:
            factors, weights = self._frame.factors, self.weights / self._frame.norms
            weights = weights / weights.mean()
        return Continuation(factors, weights, self.coupling, self.dtype)

    @cached_property
    def _admm(self) -> ADMM:
        return ADMM(self._frame, self.weights, self.coupling, self.positive)

    @cached_property
    def _active_set(self) -> "ActiveSet":
        from .._solvers.active_set import ActiveSet  # This imports Numba.

        weights = self.weights
        if self.solver == "omp":  # Atoms compete by direction, whatever their norms.
            weights = weights * csim_norms(self._dense, self.coupling)
        return ActiveSet(self._dense, weights, self.coupling, self.dtype, self.positive)

    @cached_property
    def _paper(self) -> PaperALM:
        return PaperALM(self._dense, self.weights, self.coupling, self.stiffness)


def _to_csr(codes: np.ndarray) -> sparse.csr_matrix:
    """Return ``csr_matrix(codes)``, without SciPy's slow detour through COO."""
    positions = np.flatnonzero(codes != 0)
    starts = np.searchsorted(positions, np.arange(len(codes) + 1) * codes.shape[1])
    return sparse.csr_matrix(
        (codes.ravel()[positions], positions % codes.shape[1], starts), codes.shape
    )
