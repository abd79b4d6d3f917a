"""Log-transform skewed columns, where that lowers the error on held-out entries."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .trials import Trial, robust_loss

# Logarithms are tried if the distinct values of some column have this skewness.
_SKEWED = 1.0
# The origins tried, in standard deviations beyond the end of a column's short tail.
_SHIFTS = (1.0, 0.3, 0.1, 0.03)
# Standardised values do not resolve a smaller distance from the origin.
_RESOLUTION = 1e-12
# A zero more standard deviations away than this would make the logarithm nearly linear.
_FARTHEST_ZERO = 1e3
# The knee, as a share of the nearest known value's distance from the origin.
_KNEE = 0.02
# Fewer distinct values than this give no estimate of skewness.
_LEAST_DISTINCT = 6
# The logarithms must gain this many standard errors on the whole table. A column that
# loses as many stays as it is.
_SIGNIFICANT = 2.5

# Fills a standardised table, and gives the variance of each fill.
Predictor = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


class LogTransform(NamedTuple):
    """The increasing map ``(log(sign * (x - origin)) - centre) / scale``, by column.

    Nearer to the origin than ``knees``, far from any known value, it continues as a
    straight line. So it is monotone for any value that a new row may hold.
    """

    columns: np.ndarray
    signs: np.ndarray
    origins: np.ndarray
    knees: np.ndarray
    centres: np.ndarray
    scales: np.ndarray

    @classmethod
    def identity(cls) -> "LogTransform":
        """Return the transform that changes no column."""
        return cls(np.empty(0, np.intp), *np.empty((5, 0)))

    def only(self, is_kept: np.ndarray) -> "LogTransform":
        """Return the transform of some of its columns."""
        return LogTransform(*(part[is_kept] for part in self))

    def apply(self, scores: np.ndarray) -> np.ndarray:
        """Return a standardised table with its skewed columns transformed."""
        if not len(self.columns):
            return scores
        distances = self.signs * (scores[:, self.columns] - self.origins)
        logs = np.log(np.maximum(distances, self.knees))
        logs += np.minimum(distances - self.knees, 0) / np.maximum(self.knees, 1)
        result = scores.copy()
        result[:, self.columns] = (logs - self.centres) / self.scales
        return result

    def invert(
        self, scores: np.ndarray, variances: np.ndarray | None = None
    ) -> np.ndarray:
        """Undo `apply`. ``variances`` are those of fills, on the transformed scale."""
        if not len(self.columns):
            return scores
        logs = scores[:, self.columns] * self.scales + self.centres
        if variances is not None:
            # The mean of a log-normal variable lies above its median.
            logs += variances[:, self.columns] * self.scales**2 / 2
        log_knees = np.log(self.knees)
        distances = np.exp(np.clip(logs, log_knees, -np.log(_RESOLUTION)))
        distances += np.minimum(logs - log_knees, 0) * np.maximum(self.knees, 1)
        result = scores.copy()
        result[:, self.columns] = self.signs * distances + self.origins
        return result


def propose_logarithms(
    scores: np.ndarray, zeros: np.ndarray, is_wide: bool = False
) -> LogTransform:
    """Return the logarithms that make a standardised table's columns more symmetric.

    ``zeros`` is where each column's own zero lies. It is the preferred origin, because
    products and ratios of columns then become sums. The columns of a wide table are too
    short to judge one by one, so there all the positive ones take that origin.
    """
    ordered = np.sort(scores, axis=0)
    distinct = np.where(np.diff(ordered, axis=0, prepend=-np.inf) > 0, ordered, np.nan)
    columns = np.flatnonzero((~np.isnan(distinct)).sum(axis=0) >= _LEAST_DISTINCT)
    is_skewed = np.abs(_skewness(distinct[:, columns])) > _SKEWED
    if not is_skewed.any():
        return LogTransform.identity()

    skewness = _skewness(scores[:, columns])
    is_taken = is_wide & (ordered[0] > zeros)[columns]
    signs = np.where((skewness < 0) & ~is_taken, -1.0, 1.0)
    values = signs * scores[:, columns]
    lowest = np.fmin.reduce(values)

    def skewness_left(shifts: np.ndarray | float) -> np.ndarray:
        return np.abs(_skewness(np.log(values - lowest + shifts)))

    shifts = lowest - signs * zeros[columns]
    use_zero = (shifts > _RESOLUTION) & (shifts < _FARTHEST_ZERO)
    shifts = np.where(use_zero, shifts, 1)
    use_zero &= is_taken | (skewness_left(shifts) < np.abs(skewness))
    shifted = np.array([skewness_left(shift) for shift in _SHIFTS])
    shifts = np.where(use_zero, shifts, np.take(_SHIFTS, shifted.argmin(axis=0)))
    logs = np.log(values - lowest + shifts)
    return LogTransform(
        columns,
        signs,
        signs * (lowest - shifts),
        _KNEE * shifts,
        np.nanmean(logs, axis=0),
        signs * np.nanstd(logs, axis=0),
    ).only(use_zero | is_skewed)


def select_logarithms(
    proposed: LogTransform,
    trials: Sequence[Trial],
    predict: Predictor,
    is_wide: bool,
    has_labels: bool,
) -> LogTransform:
    """Return the transform of those columns for which it lowers the held-out error.

    With labels any gain is enough, since the trees gain more than ``predict`` shows.
    """
    if not len(proposed.columns):
        return proposed
    gains = []
    for trial in trials:
        plain = predict(trial.shown)[0]
        logged = proposed.invert(*predict(proposed.apply(trial.shown)))
        extremes = np.fmin.reduce(trial.truth), np.fmax.reduce(trial.truth)
        before, after = robust_loss(np.clip([plain, logged], *extremes) - trial.truth)
        gains.append(np.where(trial.hidden, before - after, 0))
    totals = np.sum(gains, axis=(0, 1))
    standard_errors = np.sqrt(np.sum(np.square(gains), axis=(0, 1)))
    is_harmed = (totals < -_SIGNIFICANT * standard_errors)[proposed.columns]
    is_harmed &= not is_wide
    totals[proposed.columns[is_harmed]] = 0
    standard_errors[proposed.columns[is_harmed]] = 0
    least = 0 if has_labels else _SIGNIFICANT * np.linalg.norm(standard_errors)
    is_better = totals.sum() > least
    return proposed.only(~is_harmed & is_better)


def _skewness(values: np.ndarray) -> np.ndarray:
    """Return each column's third standardised moment, over its known values."""
    known = ~np.isnan(values)
    counts = known.sum(axis=0)
    centred = np.where(known, values - values.sum(axis=0, where=known) / counts, 0)
    squares = centred * centred
    spread = np.maximum(squares.sum(axis=0), _RESOLUTION) ** 1.5
    return np.sqrt(counts) * (squares * centred).sum(axis=0) / spread
