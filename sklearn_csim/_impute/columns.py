"""Standardise a table's columns, and find the range that their fills may take."""

from typing import NamedTuple

import numpy as np

# Standardised values are clipped to this size, so that no square overflows.
_FARTHEST = 1e6
# Fills may pass a column's extreme by the distance from it to this tail quantile.
_TAIL = 0.02
# An extreme that this share of the values attain is a true bound, as 0 is to counts.
_BOUND_SHARE = 0.05
# If the median fill lies this many standard deviations to one side, the column is
# censored: its values are missing because of their size, and the known range is no
# limit.
_CENSORED = 0.5
# A margin under this many standard deviations is a rounding error.
_ROUNDING = 1e-9
# Columns are sorted this many entries at a time, to bound the memory.
_SORTED_ENTRIES = 2**19


class ColumnScaling(NamedTuple):
    """The map to zero mean and unit variance, for the columns that vary.

    ``centres`` and ``deviations``, the means and standard deviations, are in units of
    ``peaks``, the largest magnitudes, so that values from denormal to the largest
    finite keep their precision.
    """

    lowest: np.ndarray
    highest: np.ndarray
    varying: np.ndarray
    peaks: np.ndarray
    centres: np.ndarray
    deviations: np.ndarray

    @classmethod
    def of(cls, table: np.ndarray) -> "ColumnScaling":
        """Measure a table with NaN in its gaps. An empty column's extremes are NaN."""
        lowest = np.fmin.reduce(table).astype(np.float64)
        highest = np.fmax.reduce(table).astype(np.float64)
        varying = np.flatnonzero(lowest < highest)
        peaks = np.maximum(-lowest, highest)[varying]
        centres, deviations = np.empty((2, len(varying)))
        for index, column in enumerate(varying):
            # NumPy 1.26 reports a spurious overflow when the divisor is denormal.
            with np.errstate(over="ignore"):
                values = _known(table[:, column]).astype(np.float64) / peaks[index]
            centres[index], deviations[index] = values.mean(), values.std()
        return cls(lowest, highest, varying, peaks, centres, deviations)

    @property
    def zeros(self) -> np.ndarray:
        """The standardised value of zero, in each varying column."""
        return -self.centres / self.deviations

    def only(self, column: int) -> "ColumnScaling":
        """Return the scaling of one varying column, as a table of its own."""
        is_it = self.varying == column
        return ColumnScaling(
            self.lowest[[column]],
            self.highest[[column]],
            np.array([0]),
            self.peaks[is_it],
            self.centres[is_it],
            self.deviations[is_it],
        )

    def standardise(self, rows: np.ndarray) -> np.ndarray:
        """Return the varying columns standardised, as float64."""
        scores = rows.take(self.varying, axis=1).astype(np.float64, copy=False)
        with np.errstate(over="ignore"):
            scores /= self.peaks
            scores -= self.centres
            scores /= self.deviations
        return np.clip(scores, -_FARTHEST, _FARTHEST, out=scores)

    def restore(self, scores: np.ndarray) -> np.ndarray:
        """Return the varying columns in their own units; they may overflow."""
        with np.errstate(over="ignore"):
            return (scores * self.deviations + self.centres) * self.peaks


def find_fill_range(scores: np.ndarray, completed: np.ndarray) -> np.ndarray:
    """Return the least and the greatest standardised fill of each column.

    A regression would take binary columns past 1 and skewed ones under 0, so the range
    ends close to the known values wherever they are concentrated at their extreme.
    """
    fill_range = np.empty((2, scores.shape[1]))
    size = max(1, _SORTED_ENTRIES // len(scores))
    for start in range(0, scores.shape[1], size):
        some = slice(start, start + size)
        values, fills = scores[:, some], completed[:, some]
        fill_range[:, some] = -_ceilings(-values, -fills), _ceilings(values, fills)
    return fill_range


def find_bounds(units: ColumnScaling, fill_range: np.ndarray) -> np.ndarray:
    """Return a standardised range in each column's units, on the same side of zero.

    It reaches at most halfway to zero, so that a positive column keeps its logarithm.
    """
    extremes = np.array([units.lowest, units.highest])
    margins = fill_range - units.standardise(extremes)
    margins[np.abs(margins) < _ROUNDING] = 0  # So that a true bound is met exactly.
    lowest, highest = extremes[:, units.varying]
    with np.errstate(over="ignore"):
        under, over = margins * units.deviations * units.peaks
        return np.array(
            [
                np.maximum(lowest + under, np.where(lowest >= 0, lowest / 2, -np.inf)),
                np.minimum(highest + over, np.where(highest <= 0, highest / 2, np.inf)),
            ]
        )


def _ceilings(values: np.ndarray, completed: np.ndarray) -> np.ndarray:
    gaps = np.isnan(values)
    highest = np.fmax.reduce(values)
    margins = highest - _quantiles(values, 1 - _TAIL)
    fills = np.where(gaps, completed, np.nan)
    is_censored = _quantiles(fills, 0.5) > _CENSORED
    margins += np.where(is_censored, np.fmax(np.fmax.reduce(fills) - highest, 0), 0)
    n_highest = np.count_nonzero(values == highest, axis=0)
    is_bound = n_highest > np.maximum(1, _BOUND_SHARE * np.count_nonzero(~gaps, axis=0))
    return highest + np.where(is_bound, 0, margins)


def _quantiles(values: np.ndarray, share: float) -> np.ndarray:
    """Return `numpy.nanquantile` of each column, without its slow loop over them."""
    ordered, columns = np.sort(values, axis=0), np.arange(values.shape[1])
    ranks = share * np.maximum(np.count_nonzero(~np.isnan(values), axis=0) - 1, 0)
    below, above = (ordered[f(ranks).astype(int), columns] for f in (np.floor, np.ceil))
    return below + ranks % 1 * (above - below)


def _known(values: np.ndarray) -> np.ndarray:
    return values[~np.isnan(values)]
