"""The ADMM solver (CSIM-ALM) for any dictionary, with no linearised step.

The paper's splitting ``x = D s`` is kept, in Douglas-Rachford form: one proximal
step on the codes ``s`` (a soft threshold), one on the signals ``x`` (the CSIM
fidelity, O(n) by Sherman-Morrison), and a projection onto ``x = D s`` whose matrix
is the same for every row. A tight frame needs no projection. See Boyd et al.,
"Distributed Optimization and Statistical Learning via the Alternating Direction
Method of Multipliers" (2011).

A block of rows is held as columns, so that every loop runs across the rows.
"""

import numpy as np

from .._utils.jit import kernel
from .._utils.threads import stop_if_abandoned
from .frames import Frame

# Over-relaxation: 1 is the plain iteration, and from 2 on it diverges.
_RELAXATION = 1.8
# A test for convergence costs as much as a step.
_CHECK_EVERY = 10
# The penalty on the codes over that on the signals, per unit of redundancy.
_BALANCE = 0.4
# The falling penalty, in units of each row's largest correlation. It starts where
# the paper's does, and ends the lower the more steps there are.
_FIRST_ALPHA = 0.1
_LAST_ALPHA_TIMES_STEPS = 0.03


class ADMM:
    """Minimise ``(|r|^2 + coupling * sum(r)^2) / 2 + alpha * sum(weights * |codes|)``.

    ``r`` is ``row - codes @ atoms`` on the observed samples. With ``positive``, no
    code may be negative.
    """

    def __init__(
        self, frame: Frame, weights: np.ndarray, coupling: float, positive: bool = False
    ) -> None:
        self._positive = bool(positive)
        self._frame = frame
        self._weights = (weights / frame.norms).astype(frame.dtype)
        self._coupling = coupling

    def solve(
        self, rows: np.ndarray, alpha: float, tol: float, max_iter: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the codes of ``rows``, and which of the rows converged."""
        block = _Block(self._frame, self._weights, self._coupling, self._positive, rows)
        block.set_alpha(np.minimum(alpha / block.scale, 1))
        codes = np.zeros((len(rows), self._frame.n_atoms))
        converged = block.has_zero_codes | (block.alpha >= 1)  # Zero codes are optimal.
        pending = np.flatnonzero(~converged)
        block.keep(~converged)
        for start in range(0, max_iter, _CHECK_EVERY):
            if not len(pending):
                break
            for _ in range(min(_CHECK_EVERY, max_iter - start)):
                block.step()
            gap = block.relative_gap()
            done = gap <= tol
            # A row that has overflowed never converges.
            leaving = done | np.isnan(gap) | (start + _CHECK_EVERY >= max_iter)
            if leaving.any():
                converged[pending[done]] = True
                codes[pending[leaving]] = block.codes[:, leaving].T
                pending = pending[~leaving]
                block.keep(~leaving)
        codes *= block.scale[:, None]
        codes /= self._frame.norms
        return codes.astype(rows.dtype), converged

    def follow_path(self, rows: np.ndarray, n_iter: int, tol: float) -> np.ndarray:
        """Return the codes after ``n_iter`` steps, over which alpha falls towards 0.

        A row stops early once the norm of its residual is within ``tol`` of its own.
        """
        block = _Block(self._frame, self._weights, self._coupling, self._positive, rows)
        codes = np.zeros((len(rows), self._frame.n_atoms), block.codes.dtype)
        pending = np.arange(len(rows))
        path = np.geomspace(_FIRST_ALPHA, _LAST_ALPHA_TIMES_STEPS / n_iter, n_iter)
        for step, alpha in enumerate(path, 1):
            block.set_alpha(alpha)
            block.step()
            if step % _CHECK_EVERY == 0 and (done := block.fits_within(tol)).any():
                codes[pending[done]] = block.codes[:, done].T
                pending = pending[~done]
                block.keep(~done)
                if not len(pending):
                    break
        codes[pending] = block.codes.T
        codes[block.has_zero_codes] = 0
        return (codes * block.scale[:, None] / self._frame.norms).astype(rows.dtype)


class _Block:
    """The iterates of some rows, scaled so that alpha = 1 just zeroes their codes."""

    def __init__(
        self,
        frame: Frame,
        weights: np.ndarray,
        coupling: float,
        positive: bool,
        rows: np.ndarray,
    ) -> None:
        self.positive = positive
        self.frame, self.weights, self.coupling = frame, weights, coupling
        rows = rows.astype(frame.dtype, copy=False)
        gaps = np.isnan(rows.T, order="C")
        self.observed = (~gaps).astype(rows.dtype)
        self.data = np.ascontiguousarray(np.where(gaps, 0, rows.T))
        self.scale = self._largest_correlation(self.data).astype(np.float64)
        self.has_zero_codes = self.scale == 0
        self.scale[self.has_zero_codes] = 1
        self.data /= self.scale
        self.n_observed = self.observed.sum(axis=0)
        self.alpha = np.ones(len(rows), rows.dtype)
        self.penalty = np.ones(len(rows), rows.dtype)
        self.codes = np.zeros((frame.n_atoms, len(rows)), rows.dtype)
        # What the two proximal steps are applied to: iterate plus scaled multiplier.
        self.code_state = np.zeros_like(self.codes)
        self.signal_state = np.zeros_like(self.data)

    def set_alpha(self, alpha: float | np.ndarray) -> None:
        """Set alpha, and with it the penalty at which the iteration is fastest."""
        self.alpha[:] = alpha
        self.penalty[:] = 2 * np.sqrt(alpha)

    def step(self) -> None:
        """Run one iteration."""
        stop_if_abandoned()
        frame = self.frame
        redundancy = frame.n_atoms / frame.n_features
        reflected = np.empty_like(self.codes)
        thresholds = self.alpha / self.penalty
        _shrink(
            self.code_state,
            self.weights,
            thresholds,
            self.positive,
            self.codes,
            reflected,
        )
        synthesis = frame.synthesise(reflected)
        if frame.is_tight:
            correction = (
                self._fidelity_step(synthesis, self.penalty / redundancy) / redundancy
            )
        else:
            balance = _BALANCE * redundancy
            move = self._fidelity_step(self.signal_state, self.penalty / balance)
            mismatch = self.signal_state + 2 * move - synthesis
            correction = frame.solve_shifted(mismatch, balance)
            self.signal_state += _RELAXATION * (move - balance * correction)
        _relax(self.code_state, self.codes, frame.analyse(correction))

    def fits_within(self, tol: float) -> np.ndarray:
        """Tell which rows have a residual whose norm is within ``tol`` of theirs."""
        residual = self.observed * (self.data - self.frame.synthesise(self.codes))
        return np.linalg.norm(residual, axis=0) <= tol * np.linalg.norm(
            self.data, axis=0
        )

    def relative_gap(self) -> np.ndarray:
        """Return each row's duality gap over its objective."""
        residual = self.observed * (self.data - self.frame.synthesise(self.codes))
        weighted = self._weigh(residual)
        energy = np.einsum("ij,ij->j", weighted, residual, dtype=np.float64)
        overlap = np.einsum("ij,ij->j", weighted, self.data, dtype=np.float64)
        # The residual is a dual point, once no atom correlates with it beyond alpha.
        shrink = self.alpha / np.maximum(
            self._largest_correlation(residual), self.alpha
        )
        primal = energy / 2 + self.alpha * (self.weights @ np.abs(self.codes))
        return 1 - (shrink * overlap - shrink**2 * energy / 2) / primal

    def keep(self, rows: np.ndarray) -> None:
        """Forget all but the given rows."""
        for name in (
            *("data", "observed", "n_observed", "alpha", "penalty"),
            *("codes", "code_state", "signal_state"),
        ):
            setattr(self, name, getattr(self, name).compress(rows, axis=-1))

    def _fidelity_step(self, signals: np.ndarray, penalty: np.ndarray) -> np.ndarray:
        """Return how far the fidelity's proximal step moves ``signals``."""
        stiffness = 1 + penalty + self.coupling * self.n_observed
        move = np.empty_like(signals)
        _step_towards_data(
            signals,
            self.data,
            self.observed,
            1 / (1 + penalty),
            penalty * self.coupling / stiffness,
            move,
        )
        return move

    def _weigh(self, residual: np.ndarray) -> np.ndarray:
        return residual + self.coupling * residual.sum(axis=0) * self.observed

    def _largest_correlation(self, residual: np.ndarray) -> np.ndarray:
        correlations = self.frame.analyse(self._weigh(residual))
        sizes = np.maximum(correlations, 0) if self.positive else np.abs(correlations)
        return (sizes / self.weights[:, None]).max(axis=0)


@kernel
def _shrink(
    state: np.ndarray,
    weights: np.ndarray,
    thresholds: np.ndarray,
    positive: bool,
    codes: np.ndarray,
    reflected: np.ndarray,
) -> None:
    for atom in range(state.shape[0]):
        weight = weights[atom]
        for row in range(state.shape[1]):
            value, threshold = state[atom, row], weight * thresholds[row]
            cut = min(value if positive else max(value, -threshold), threshold)
            codes[atom, row] = value - cut
            reflected[atom, row] = value - cut - cut


@kernel
def _step_towards_data(
    signals: np.ndarray,
    data: np.ndarray,
    observed: np.ndarray,
    gain: np.ndarray,
    mean_gain: np.ndarray,
    move: np.ndarray,
) -> None:
    sums = np.zeros(signals.shape[1], signals.dtype)
    for i in range(signals.shape[0]):
        for row in range(signals.shape[1]):
            move[i, row] = observed[i, row] * (data[i, row] - signals[i, row])
            sums[row] += move[i, row]
    for i in range(signals.shape[0]):
        for row in range(signals.shape[1]):
            shift = observed[i, row] * mean_gain[row] * sums[row]
            move[i, row] = gain[row] * (move[i, row] + shift)


@kernel
def _relax(state: np.ndarray, codes: np.ndarray, correction: np.ndarray) -> None:
    relaxation = state.dtype.type(_RELAXATION)
    for atom in range(state.shape[0]):
        for row in range(state.shape[1]):
            move = codes[atom, row] - state[atom, row] + correction[atom, row]
            state[atom, row] += relaxation * move
