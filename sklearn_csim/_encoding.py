"""From rows to codes: centring, the choice of solver, and threads."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ._rows import Rows
from ._solvers.admm import ADMM
from ._solvers.frames import Frame
from ._solvers.paper import PaperALM
from ._threads import map_threads, single_blas_thread

if TYPE_CHECKING:
    from ._solvers.active_set import ActiveSet

SOLVERS = ("auto", "active_set", "admm", "paper")


def default_max_iter(alpha: float | None, n_atoms: int, n_features: int) -> int:
    """Return what ``max_iter="auto"`` stands for."""
    return 50 if alpha is None else max(2000, 20 * min(n_atoms, n_features))


def find_constant_atom(atoms: np.ndarray) -> int | None:
    """Return the index of the first atom that is constant and not zero."""
    first = atoms[:, 0]
    ends_agree = np.abs(atoms[:, -1] - first) < 1e-6 * np.abs(first)
    for index in np.flatnonzero(ends_agree):
        if np.ptp(atoms[index]) < 1e-6 * abs(first[index]):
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
    """One coding problem, for rows of one dtype. ``alpha=None`` is the continuation."""

    atoms: np.ndarray
    weights: np.ndarray
    center: bool
    alpha: float | None
    coupling: float
    stiffness: float
    solver: str
    tol: float
    max_iter: int
    dtype: np.dtype

    def encode_all(self, rows: Rows, n_jobs: int | None) -> tuple[np.ndarray, int]:
        """Return the codes of all rows, and how many of them did not converge."""
        codes = np.empty((len(rows), len(self.atoms)), self.dtype)

        def encode_chunk(chunk: slice) -> int:
            codes[chunk], converged = self.encode(rows.take(chunk))
            return int(np.count_nonzero(~converged))

        return codes, sum(
            map_threads(encode_chunk, rows.chunks(self.chunk_size), n_jobs)
        )

    @cached_property
    def chunk_size(self) -> int:
        """Rows to a job. It ignores the number of threads, and so do the codes."""
        with single_blas_thread():
            solver = self._solver
        samples = 2**15 if isinstance(solver, ADMM | PaperALM) else 2**17
        return max(32, samples // max(self.atoms.shape))

    def encode(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the codes of some rows, which are overwritten, and which converged."""
        means = subtract_means(rows) if self.center else None
        if self.alpha is None:
            codes = self._solver.follow_path(rows, self.max_iter)
            converged = np.ones(len(rows), bool)
        else:
            codes, converged = self._solver.solve(
                rows, self.alpha, self.tol, self.max_iter
            )
        if means is not None:
            constant = find_constant_atom(self.atoms)
            codes[:, constant] += means / self.atoms[constant].mean()
        return codes, converged

    @cached_property
    def _solver(self) -> "ActiveSet | ADMM | PaperALM":
        if self.solver == "paper":
            return PaperALM(self.atoms, self.weights, self.coupling, self.stiffness)
        if self.alpha is None or self.solver == "admm":
            is_rough = self.alpha is None or self.dtype == np.float32
            frame = Frame(self.atoms, self.dtype, 1e-6 if is_rough else 1e-12)
            return ADMM(frame, self.weights, self.coupling)
        from ._solvers.active_set import ActiveSet

        return ActiveSet(self.atoms, self.weights, self.coupling, self.dtype)
