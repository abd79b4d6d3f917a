"""Fill one time series by a blend of interpolators, weighted on held-out samples."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy.optimize import nnls

from .._images.holdout import hide_in_trials
from .._images.times import grid_positions
from .._solvers.kriging import Kriging
from .regression import regress_detrended

# Takes a part of the signal and its values there, with NaN; gives values for the NaN.
Fill = Callable[[slice, np.ndarray], np.ndarray]

_HARMONICS = 4
# A harmonic is sought if it lasts this many steps, and its period fits in so often.
_SHORTEST_PERIOD, _FEWEST_PERIODS = 2.5, 2
# Each trial hides this share of a segment of at most this length. Trials are repeated
# until they have hidden so many samples.
_HIDDEN_SHARE, _LONGEST_TRIAL = 0.15, 4096
_ENOUGH_HIDDEN, _MOST_TRIALS = 300, 4
# The weights shrink towards the first fill, by a prior worth this many hidden gaps.
_PRIOR_GAPS = 3
_LEAST_WEIGHT = 0.02
# In units of the error on hidden samples: a fill that leaves the known range by less
# than this is brought back to it.
_SIGNIFICANT = 4.0
# With fewer known samples, a straight line joins them.
FEWEST_KNOWN = 12


class SeriesFill:
    """The fill of a standardised signal with NaN in its gaps, at rising times.

    ``fill_even`` fills a signal whose samples are evenly spaced.

    Attributes
    ----------
    seasons : ndarray
        The part of the signal that follows the calendar's ``periods``.
    alone : ndarray
        The signal, filled from itself.
    """

    def __init__(
        self,
        times: np.ndarray,
        signal: np.ndarray,
        periods: Sequence[float],
        fill_even: Callable[[np.ndarray], np.ndarray],
    ) -> None:
        self._times, self._signal = times, signal
        self._gaps = np.isnan(signal)
        waves = _harmonics(times, periods)
        self.seasons = regress_detrended(times, signal, waves) @ waves
        self.alone = signal.copy()
        if not self._gaps.any():
            return

        self._stretch = _trial_stretch(self._gaps)
        trials = hide_in_trials(
            self._gaps[None, self._stretch], _HIDDEN_SHARE, _ENOUGH_HIDDEN, _MOST_TRIALS
        )
        self._hidden = [hidden[0] for hidden in trials]
        fills = [self._kriging_around(self.seasons), self._linear]
        if (positions := grid_positions(times)) is not None:
            fills.append(partial(_fill_on_grid, fill_even, positions))
        errors = np.array([self._errors(fill) for fill in fills])
        weights = self._weights(errors)
        self._error = weights @ errors
        self.alone[self._gaps] = sum(
            weight * fill(slice(None), signal)
            for weight, fill in zip(weights, fills, strict=True)
            if weight
        )

    def regressed_on(self, others: np.ndarray, known: np.ndarray) -> np.ndarray:
        """Return the signal, filled with the help of a regression on other signals.

        ``others`` are filled and free of their seasons; ``known`` flags their samples.
        """
        filled = self.alone.copy()
        if not self._gaps.any():
            return filled
        error = self._error
        coefficients = regress_detrended(
            self._times, self._signal - self.seasons, others
        )
        if coefficients.any():
            fill = self._kriging_around(self.seasons + coefficients @ others)
            errors = np.array([self._error, self._errors(fill)])
            weights = self._weights(errors)
            error = weights @ errors
            # Where the others are missing too, they add no information.
            present = abs(coefficients) @ known[:, self._gaps] / abs(coefficients).sum()
            change = fill(slice(None), self._signal) - filled[self._gaps]
            filled[self._gaps] += weights[1] * present * change
        return _within_range(filled, self._signal, math.sqrt(np.mean(error**2)))

    def _linear(self, part: slice, values: np.ndarray) -> np.ndarray:
        times, gaps = self._times[part], np.isnan(values)
        return np.interp(times[gaps], times[~gaps], values[~gaps])

    def _kriging_around(self, trend: np.ndarray) -> Fill:
        """Return regression kriging: the trend, plus the kriged residual."""
        known = ~self._gaps
        model = Kriging.fit(self._times[known], (self._signal - trend)[known])

        def fill(part: slice, values: np.ndarray) -> np.ndarray:
            times, rest, gaps = (
                self._times[part],
                values - trend[part],
                np.isnan(values),
            )
            return trend[part][gaps] + model.predict(
                times[~gaps], rest[~gaps], times[gaps]
            )

        return fill

    def _errors(self, fill: Fill) -> np.ndarray:
        """Return a fill's errors on the hidden samples of all trials."""
        truth, errors = self._signal[self._stretch], []
        for hidden in self._hidden:
            values = np.where(hidden, np.nan, truth)
            values[np.isnan(values)] = fill(self._stretch, values)
            errors.append((values - truth)[hidden])
        return np.concatenate(errors)

    def _weights(self, errors: np.ndarray) -> np.ndarray:
        """Return the convex weights that minimise the blend's squared error."""
        n_gaps = sum(
            np.count_nonzero(np.diff(h, prepend=False) & h) for h in self._hidden
        )
        first = np.eye(len(errors))[0]
        least = np.linalg.norm(errors, axis=1).min()
        if not least > 0:
            return np.eye(len(errors))[np.linalg.norm(errors, axis=1).argmin()]
        # For weights that sum to 1, these rows give the distance from ``first``.
        prior = (
            math.sqrt(_PRIOR_GAPS / n_gaps) / 2 * (np.eye(len(errors)) - first[:, None])
        )
        # The objective is homogeneous, so a soft constraint on the sum is enough.
        system = np.vstack([errors.T / least, prior, np.ones(len(errors))])
        weights = nnls(system, np.eye(1, len(system), len(system) - 1)[0])[0]
        weights[weights < _LEAST_WEIGHT * weights.sum()] = 0
        return weights / weights.sum()


def _trial_stretch(gaps: np.ndarray) -> slice:
    """Return a segment with a bounded count of known samples, around the median gap."""
    known = np.flatnonzero(~gaps)
    if len(known) <= _LONGEST_TRIAL:
        return slice(None)
    centre = np.searchsorted(known, np.median(np.flatnonzero(gaps)))
    first = np.clip(centre - _LONGEST_TRIAL // 2, 0, len(known) - _LONGEST_TRIAL)
    last = first + _LONGEST_TRIAL
    return slice(
        known[first] if first else 0, known[last] if last < len(known) else None
    )


def _fill_on_grid(
    fill_even: Callable[[np.ndarray], np.ndarray],
    positions: np.ndarray,
    part: slice,
    values: np.ndarray,
) -> np.ndarray:
    """Fill the signal on its even grid, where rows that are absent are gaps too."""
    positions = positions[part] - positions[part][0]
    even = np.full(positions[-1] + 1, np.nan)
    even[positions] = values
    return fill_even(even)[positions[np.isnan(values)]]


def _harmonics(times: np.ndarray, periods: Sequence[float]) -> np.ndarray:
    """Return the sines and cosines of the periods that the times can show, as rows."""
    lengths = [
        period / k
        for period in periods
        for k in range(1, _HARMONICS + 1)
        if period / k >= _SHORTEST_PERIOD and _FEWEST_PERIODS * period <= np.ptp(times)
    ]
    phases = 2 * np.pi * times / np.reshape(lengths, (-1, 1))
    return np.vstack([np.sin(phases), np.cos(phases)])


def _within_range(filled: np.ndarray, signal: np.ndarray, error: float) -> np.ndarray:
    """Clip each gap's fill to the known range, unless it is significantly outside."""
    clipped = np.clip(filled, np.nanmin(signal), np.nanmax(signal))
    gap_number = np.cumsum(~np.isnan(signal))
    leads_beyond = np.isin(
        gap_number, gap_number[abs(filled - clipped) > _SIGNIFICANT * error]
    )
    return np.where(leads_beyond, filled, clipped)
