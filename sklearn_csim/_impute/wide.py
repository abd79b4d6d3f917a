"""Tables with far more columns than rows, which are modelled through their transpose.

The columns are taken as samples of one Gaussian over the rows. Its covariance is small
and well determined, and the time is proportional to the number of columns.
"""

from typing import NamedTuple

import numpy as np

from .._solvers.gaussian import complete
from .._utils.threads import map_threads
from .selection import rough_gaussian, select_gaussian
from .trials import TRIAL_ROWS, make_trials

# The final covariance is fitted to at most this many columns for each row.
_COLUMNS_PER_ROW = 40
# In standard deviations; see `_transposed`.
_OFFSET = 2.0
# The least residual variance, which keeps the regression of a new row well posed.
_LEAST_VARIANCE = 1e-6


class WideModel(NamedTuple):
    """The completed rows of a standardised table, and the variance of their fills."""

    rows: np.ndarray
    gaps: np.ndarray
    gram: np.ndarray
    variance: float

    @classmethod
    def fit(
        cls, scores: np.ndarray, random: np.random.Generator, n_jobs: int | None
    ) -> "WideModel":
        """Complete a standardised table that has no empty row."""
        samples, offsets = _transposed(scores)
        order = random.permutation(len(samples))
        trials = make_trials(
            samples, order[:TRIAL_ROWS], np.arange(len(scores)), random
        )
        n_fitted = max(TRIAL_ROWS, _COLUMNS_PER_ROW * len(scores))
        gaussian, (first, *_) = select_gaussian(
            samples[order[:n_fitted]], trials, n_jobs
        )
        errors = complete(first, trials[0].shown, n_jobs) - trials[0].truth
        variance = max(np.mean(errors[trials[0].hidden] ** 2), _LEAST_VARIANCE)
        gaps = np.isnan(scores)
        rows = np.where(gaps, complete(gaussian, samples, n_jobs).T - offsets, scores)
        return cls(rows, gaps, rows @ rows.T, float(variance))

    def fill(self, scores: np.ndarray, n_jobs: int | None) -> np.ndarray:
        """Return standardised rows with their gaps filled, each by itself.

        A row that `fit` saw gets the fills found there. Any other is regressed on the
        completed rows, over the columns that it has.
        """
        seen = {
            _fingerprint(row, gaps): row
            for row, gaps in zip(self.rows, self.gaps, strict=True)
        }
        ridge = len(self.rows) * self.variance * np.eye(len(self.rows))

        def fill_row(row: np.ndarray) -> np.ndarray:
            gaps = np.isnan(row)
            if not gaps.any():
                return row
            if (found := seen.get(_fingerprint(row, gaps))) is not None:
                return found
            known, unseen = np.where(gaps, 0, row), self.rows[:, gaps]
            gram = self.gram - unseen @ unseen.T + ridge
            known[gaps] = np.linalg.solve(gram, self.rows @ known) @ unseen
            return known

        return np.array(list(map_threads(fill_row, scores, n_jobs)))


def rough_fills(
    scores: np.ndarray, n_jobs: int | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return a wide table filled quickly, and the variance of each fill."""
    samples, offsets = _transposed(scores)
    gaussian = rough_gaussian(samples[:: -(-len(samples) // TRIAL_ROWS) | 1], n_jobs)
    variances = np.full(scores.shape, np.mean(1 / np.diag(gaussian.precision)))
    return complete(gaussian, samples, n_jobs).T - offsets, variances


def _transposed(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the columns as rows, each with an offset added, and those offsets.

    Centring makes the known values of a column sum to zero. The Gaussian would learn
    that, and pull a lone gap towards zero. Offsets of alternating sign hide it.
    """
    offsets = np.resize([_OFFSET, -_OFFSET], scores.shape[1])
    return np.ascontiguousarray((scores + offsets).T), offsets


def _fingerprint(row: np.ndarray, gaps: np.ndarray) -> bytes:
    """Return a key for a row's known values, which ignores rounding errors."""
    return np.where(gaps, np.inf, row).astype(np.float32).tobytes()
