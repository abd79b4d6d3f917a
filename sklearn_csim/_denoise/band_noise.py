"""Estimate each band's noise in a cube, by regressing it on the other bands.

This is the multiple regression of Bioucas-Dias and Nascimento's HySime. Bands share
their signal and not their noise, so the residual of each on all others is its noise.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv

from .._images.statistics import Standardiser
from .principal_components import leading_components

FEWEST_BANDS = 8
# A regression takes at most so many bands, and needs so many pixels for each of them.
_MOST_REGRESSORS, _PIXELS_PER_REGRESSOR = 256, 8
# On the covariance of standardised bands. It lets noise-free ones be inverted.
_RIDGE = 1e-12
# Resampling makes neighbours share noise, but not pixels that are this far apart.
_LAGS = (2, 3, 4)
# A residual with more autocorrelation than this at those lags holds signal.
_MOST_AUTOCORRELATION = 0.2
# The noise's variance is at most this many times that of the quietest share of a
# residual's runs of so many pixels.
_MOST_RATIO_TO_QUIET, _QUIET_SHARE, _RUN = 3.0, 0.2, 16
_MOST_AT_FLOOR = 0.05
# As a share of the band's mean variance, since the fitted line may cross zero.
LEAST_VARIANCE = 0.05
# In standard errors.
_SIGNIFICANT = 4.0


@dataclass(frozen=True)
class BandNoise:
    """Noise that is independent between bands. All arrays broadcast on the image.

    Its variance at a clean ``x`` is ``std**2 * (1 + slope * (x - mean) / std)``.
    """

    std: np.ndarray
    mean: np.ndarray
    slope: np.ndarray

    @property
    def name(self) -> str:
        return "poisson" if self.slope.any() else "white"

    def of(self, bands: np.ndarray) -> "BandNoise":
        """Return the noise of some of the bands."""
        return BandNoise(self.std[bands], self.mean[bands], self.slope[bands])

    def describe(self) -> str:
        """Describe the noise in plain words."""
        kind = "photon" if self.slope.any() else "white"
        return (
            f"{kind} noise with a standard deviation from {self.std.min():.3g} to "
            f"{self.std.max():.3g} in {len(self.std)} bands"
        )


class _Regression(NamedTuple):
    """The results of regressing each band on the others."""

    variance: np.ndarray
    slope: np.ndarray
    slope_score: np.ndarray
    is_noise: np.ndarray


def estimate_band_noise(
    windows: Sequence[np.ndarray], model: str | None
) -> tuple[BandNoise, np.ndarray] | None:
    """Return the bands' noise, and True for those whose signal the others predict.

    For the rest, the noise is only an upper bound. The result is None if there are
    too few pixels to tell. ``model`` is ``"white"``, ``"poisson"``, or None to test
    whether the variance is constant.
    """
    units = Standardiser.measure(windows)
    varying = np.flatnonzero(units.high > units.low)
    stack = np.stack([units.standardise_precisely(w)[varying] for w in windows], 1)
    groups = _regression_groups(np.isnan(stack))
    if not groups:
        return None
    found = np.zeros((len(_Regression._fields), len(windows[0])))
    found[-1] = True  # A constant band has neither signal nor noise.
    for group in groups:
        found[:, varying[group]] = _regress(stack[group])
    variance, slope, scores, is_noise = found

    is_constant = scores @ is_noise <= _SIGNIFICANT * math.sqrt(is_noise.sum())
    if model == "white" or (model is None and is_constant):
        slope = np.zeros_like(slope)
    std = np.sqrt(variance).reshape(units.mean.shape)
    noise = BandNoise(std * units.scale, units.mean, slope.reshape(std.shape) * std)
    return noise, is_noise > 0


def _regression_groups(gaps: np.ndarray) -> list[slice]:
    """Return the fewest interleaved groups of bands with enough complete pixels."""
    count = max(math.ceil(len(gaps) / _MOST_REGRESSORS), 1)
    while len(gaps) // count >= FEWEST_BANDS:
        groups = [slice(first, None, count) for first in range(count)]
        needed = _PIXELS_PER_REGRESSOR * math.ceil(len(gaps) / count)
        if all(np.count_nonzero(~gaps[g].any(axis=0)) >= needed for g in groups):
            return groups
        count = math.ceil(1.3 * count)
    return []


def _regress(stack: np.ndarray) -> _Regression:
    """Regress each band of ``(bands, windows, *space)`` on all the others."""
    complete = ~np.isnan(stack).any(axis=0)
    values = stack[:, complete]
    values -= values.mean(axis=1, keepdims=True)
    n_bands, n_pixels = values.shape
    covariance = values @ values.T / n_pixels
    # A hot pixel can make a standardised band's variance far larger than 1.
    ridge = _RIDGE * np.maximum(np.diag(covariance), 1)
    precision = np.linalg.inv(covariance + np.diag(ridge))
    residuals = (precision / np.diag(precision)[:, None]) @ values

    # The residual also holds noise of the regressors. In a factor model its variance
    # is that of the band's own noise over 1 - leverage.
    unexplained = n_pixels / (n_pixels - n_bands) / np.diag(precision)
    whitened = covariance / np.sqrt(np.outer(unexplained, unexplained))
    eigenvalues, axes = leading_components(whitened, n_pixels)
    leverage = axes**2 @ (1 - 1 / eigenvalues)

    # A residual holds signal if its autocovariance is large, beside its own variance or
    # beside the band's autocovariance.
    power = np.mean(residuals**2, axis=1)
    left, whole = (_autocovariance(v, complete) for v in (residuals, values))
    by_chance = _SIGNIFICANT / math.sqrt(n_pixels) * power
    most = np.maximum(np.minimum(_MOST_AUTOCORRELATION * power, whole / 2), by_chance)

    predicted = values - residuals
    slope, score = _variance_slopes(predicted, residuals)
    # Fine texture is as white as noise, but is absent in places, so the quietest runs
    # bound the noise. Sparse counts are exempt: they are often constant at their
    # minimum.
    residuals /= np.sqrt(np.maximum(1 + slope[:, None] * predicted, LEAST_VARIANCE))
    is_sparse = np.mean(values == values.min(axis=1, keepdims=True), 1) > _MOST_AT_FLOOR
    quiet = np.where(is_sparse, np.inf, _quiet_variance(residuals))
    variance = unexplained * np.maximum(1 - leverage, _RIDGE)
    return _Regression(
        np.clip(_MOST_RATIO_TO_QUIET * quiet, _RIDGE, variance),
        slope,
        score,
        is_noise=left <= np.maximum(most, ridge),
    )


def _quiet_variance(residuals: np.ndarray) -> np.ndarray:
    """Return the variance of white noise whose quietest runs are like these."""
    steps = residuals[:, _LAGS[0] :] - residuals[:, : -_LAGS[0]]
    runs = steps[:, : steps.shape[1] // _RUN * _RUN].reshape(len(steps), -1, _RUN)
    power = np.quantile(np.mean(runs**2, axis=2), _QUIET_SHARE, axis=1)
    return power / 2 / (2 * gammaincinv(_RUN / 2, _QUIET_SHARE) / _RUN)


def _autocovariance(values: np.ndarray, complete: np.ndarray) -> np.ndarray:
    """Return each band's largest absolute autocovariance, averaged over the axes."""
    bands = np.zeros((len(values), *complete.shape), np.float32)
    bands[:, complete] = values
    by_axis = []
    for axis in range(1, complete.ndim):
        lines = np.moveaxis(bands, axis + 1, 1).reshape(
            len(bands), complete.shape[axis], -1
        )
        known = np.moveaxis(complete, axis, 0)
        by_lag = [
            np.abs(np.einsum("bij,bij->b", lines[:, lag:], lines[:, :-lag])) / count
            for lag in _LAGS
            if (count := np.count_nonzero(known[lag:] & known[:-lag]))
        ]
        if by_lag:
            by_axis.append(np.max(by_lag, axis=0))
    return np.mean(by_axis, axis=0) if by_axis else np.zeros(len(values))


def _variance_slopes(
    predicted: np.ndarray, residuals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Regress the squared residuals, over their mean, on the centred predictions.

    Return each band's slope, and that slope over its standard error.
    """
    power = residuals**2 + _RIDGE
    products = (power / power.mean(axis=1, keepdims=True) - 1) * predicted
    total = products.sum(axis=1)
    return (
        total / (np.sum(predicted**2, axis=1) + _RIDGE),
        total / np.sqrt(np.sum(products**2, axis=1) + _RIDGE),
    )
