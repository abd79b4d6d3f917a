"""Online dictionary learning: code a batch, update the atoms, test for convergence."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._coding.encoding import Encoder, subtract_means
from .._coding.rows import Rows
from .atom_update import find_redundant, renew_atoms, unit_rows, update_atoms

# The objective is measured once both this many rows and this many batches have passed.
_ROWS_BETWEEN_CHECKS = 5120
_BATCHES_BETWEEN_CHECKS = 5
# A stage ends after this many successive checks without a gain; one may be noise.
_PATIENCE = 2
# Useless atoms are replaced after this many uses of the average one, or so many rows.
_USES_BETWEEN_RENEWALS = 200
_ROWS_BETWEEN_RENEWALS = 10_240
# Batch t has the weight t ** forgetting. Forgetting fast escapes poor dictionaries, and
# forgetting slowly averages out the noise of the batches.
_FORGETTING_STAGES = (30, 8, 2, 0)


@dataclass
class OnlineLearner:
    """A dictionary while it is learnt, and what it remembers of past batches.

    ``encoder`` holds the atoms and the lasso problem. Its ``intercept`` never moves.
    """

    encoder: Encoder
    center: bool
    positive_dict: bool
    curvature: np.ndarray
    n_uses: np.ndarray
    n_rows_since_renewal: int
    n_steps: int
    n_jobs: int | None

    @property
    def atoms(self) -> np.ndarray:
        """The atoms as they are now."""
        return np.asarray(self.encoder.atoms)

    def settle(
        self,
        batches: Iterator[np.ndarray],
        batch_size: int,
        sample: np.ndarray,
        tol: float,
        progress: Any,
    ) -> bool:
        """Learn until the sample's objective settles; False if the batches run out."""
        interval = max(_BATCHES_BETWEEN_CHECKS, _ROWS_BETWEEN_CHECKS // batch_size)
        loss_at_zero = self._fidelity(self._centred(sample)) / len(sample)
        stages = iter(_FORGETTING_STAGES)
        forgetting, best, n_stalls = next(stages), math.inf, 0
        for step, batch in enumerate(batches, 1):
            self.learn(batch, forgetting)
            progress.update()
            if step % interval:
                continue
            objective = self._objective(sample)
            progress.set_postfix(objective=objective, refresh=False)
            # At a large alpha no dictionary removes much of the loss, so gains are also
            # measured against the part that has been removed.
            if objective < best - tol * min(objective, loss_at_zero - objective):
                best, n_stalls = objective, 0
            elif (n_stalls := n_stalls + 1) == _PATIENCE:
                if forgetting == _FORGETTING_STAGES[-1]:
                    return True
                forgetting, best, n_stalls = next(stages), math.inf, 0
        return False

    def learn(self, batch: np.ndarray, forgetting: int) -> None:
        """Code a batch, and move the atoms to fit it better."""
        self._start_step(forgetting)
        codes, residual = self._approximate(batch)
        atoms = self._fitted_atoms(codes, residual, self.curvature)
        # Once forgetting is slow, a new atom would have no time to find its place.
        self._end_step(atoms, codes, residual, forgetting == _FORGETTING_STAGES[0])

    def learn_from_stream(
        self, batch: np.ndarray, last_moves: np.ndarray
    ) -> np.ndarray:
        """Learn from a batch that will not come again; return how the atoms moved.

        The moves are unit vectors, or zero. A stream has no known end to plan stages
        for, so each atom has its own forgetting rate. While its successive moves point
        the same way it has not converged, and forgets as in the first stage. Otherwise
        it forgets nothing.
        """
        self._start_step(forgetting=0)
        batch = self._centred(batch)
        # The batch is coded again after a trial step, since codes follow the atoms.
        trial = self._fitted_atoms(*self._approximate(batch), self.curvature.copy())
        codes = self._encode(batch, replace(self.encoder, atoms=trial))
        residual = batch - codes @ self.atoms
        atoms = self._fitted_atoms(codes, residual, self.curvature)

        moves = unit_rows(atoms - self.atoms)
        agreement = np.maximum(np.sum(moves * last_moves, axis=1, keepdims=True), 0)
        # The first few batches are all that is known, so they are not dropped at once.
        forgetting = min(_FORGETTING_STAGES[0], self.n_steps) * agreement
        self.curvature *= (1 - 1 / (self.n_steps + 1)) ** forgetting
        self._end_step(atoms, codes, residual, may_renew=True)
        return moves

    def _start_step(self, forgetting: int) -> None:
        self.n_steps += 1
        self.curvature = self.curvature * (1 - 1 / self.n_steps) ** forgetting

    def _fitted_atoms(
        self, codes: np.ndarray, residual: np.ndarray, curvature: np.ndarray
    ) -> np.ndarray:
        """Return the atoms fitted to a batch, and add the batch to ``curvature``."""
        atoms = self.atoms.astype(np.float64)
        update_atoms(
            atoms,
            curvature,
            self._is_free(),
            codes,
            residual,
            self.encoder.coupling,
            self.positive_dict,
        )
        return atoms

    def _end_step(
        self,
        atoms: np.ndarray,
        codes: np.ndarray,
        residual: np.ndarray,
        may_renew: bool,
    ) -> None:
        """Replace the atoms that are of no use, and keep the result."""
        self.n_uses = self.n_uses + np.count_nonzero(codes, axis=0)
        self.n_rows_since_renewal += len(codes)
        useless = np.count_nonzero(atoms, axis=1) == 0
        if may_renew and (
            self.n_uses.mean() >= _USES_BETWEEN_RENEWALS
            or self.n_rows_since_renewal >= _ROWS_BETWEEN_RENEWALS
        ):
            redundant = find_redundant(atoms, self.n_uses, self.encoder.positive)
            useless = self._is_free() & redundant
            self.n_uses[:] = self.n_rows_since_renewal = 0
        if useless.any():
            renewed = renew_atoms(atoms, useless, residual, self.positive_dict)
            self.curvature[renewed] = 0
        self.encoder = replace(self.encoder, atoms=atoms.astype(self.atoms.dtype))

    def _is_free(self) -> np.ndarray:
        return np.arange(len(self.atoms)) != self.encoder.intercept

    def _approximate(self, batch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the codes that learning works with, and their residual."""
        batch = self._centred(batch)
        codes = self._encode(batch, self.encoder)
        return codes, batch - codes @ self.atoms

    def _encode(self, batch: np.ndarray, encoder: Encoder) -> np.ndarray:
        codes, _ = encoder.encode_all(Rows(batch, None, math.nan, ()), self.n_jobs)
        return codes.astype(np.float64)

    def _centred(self, rows: np.ndarray) -> np.ndarray:
        if self.center:
            rows = rows.copy()
            subtract_means(rows)
        return rows

    def _fidelity(self, residual: np.ndarray) -> float:
        residual = np.nan_to_num(residual.astype(np.float64))
        sums, coupling = residual.sum(axis=1), self.encoder.coupling
        return float(np.square(residual).sum() + coupling * sums @ sums) / 2

    def _objective(self, sample: np.ndarray) -> float:
        codes, residual = self._approximate(sample)
        penalty = self.encoder.alpha * np.abs(codes).sum()
        return float(self._fidelity(residual) + penalty) / len(sample)
