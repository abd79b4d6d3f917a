"""Rician noise: the magnitude of a complex signal with white Gaussian noise, as in MRI.

At a low signal-to-noise ratio, the magnitude's mean exceeds the signal (the Rician
bias), and its variance is below that of the Gaussian noise. The filter assumes that
variance and estimates the mean, from which the bias is then subtracted.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy import ndimage, special

from .base import Corners, NoiseModel, Windows, per_channel
from .white import NoiseLevels

# From this signal-to-noise ratio on, the noise is Gaussian to one part in 10,000.
_MOST_TABULATED = 80
# Scanners often set the background to zero. A bin with this share of zeros is ignored.
_MOST_ZEROS = 0.25
# A bin is background if mean**2 / variance is within this factor of the Rayleigh value.
_RAYLEIGH_TOLERANCE = 1.15
# The side of the window whose mean gives the local signal, by the number of axes.
_LOCAL_SIDES = {1: 15, 2: 5, 3: 3}


class RicianNoise(NoiseModel):
    """``std`` is the standard deviation in each part of the complex signal."""

    name = "rician"

    @classmethod
    def estimate(cls, windows: Windows, corners: Corners = None) -> "RicianNoise":
        _check_magnitudes(windows)
        stds = [_estimate(windows, channel) for channel in range(len(windows[0]))]
        return cls(per_channel(stds, windows[0].ndim - 1))

    @classmethod
    def with_std(
        cls, windows: Windows, std: np.ndarray, corners: Corners = None
    ) -> "RicianNoise":
        _check_magnitudes(windows)
        return cls(std)

    def describe(self) -> str:
        return f"Rician noise with {self._std_in_words()}"

    def variance_factor(
        self, window: np.ndarray, corner: Sequence[int] | None = None
    ) -> np.ndarray:
        n_axes = window.ndim - 1
        means = ndimage.uniform_filter(window, (1,) + (_LOCAL_SIDES[n_axes],) * n_axes)
        _, table_means, variances = _moments()
        return np.interp(self._over_std(means), table_means, variances)

    def unstabilise(
        self,
        filtered: np.ndarray,
        stable: np.ndarray,
        window: np.ndarray,
        strength: float,
    ) -> np.ndarray:
        signals, means, _ = _moments()
        bias = np.interp(self._over_std(filtered), means, means - signals, right=0)
        return np.maximum(filtered - min(strength, 1) ** 2 * bias * self.std, 0)

    def _over_std(self, values: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):  # Infinity is looked up as the last entry.
            return values / np.where(self.std > 0, self.std, np.inf)


def _check_magnitudes(windows: Windows) -> None:
    # Resampling leaves a few small negative values in real scans; they do no harm.
    if np.mean([np.mean(window < 0) for window in windows]) > 0.1:
        raise ValueError(
            "noise_model='rician' is for magnitudes, but much of the image is "
            "negative. Use the scan before it was centred, or noise_model='white'."
        )


def _estimate(windows: Windows, channel: int) -> float:
    """Return the median, over bins of brightness, of the method-of-moments estimate."""
    levels = NoiseLevels.measure(windows, channel, by_brightness=True)
    if levels is None:
        return 0.0
    usable = (levels.variances > 0) & (levels.floor_shares < _MOST_ZEROS)
    means = levels.means[usable] + levels.centre / levels.unit
    stds = list(map(_std_from_moments, means, levels.variances[usable]))
    counts = levels.counts[usable]
    return float(np.median(np.repeat(stds, counts)) * levels.unit) if stds else 0.0


def _std_from_moments(mean: float, variance: float) -> float:
    """Return the noise level of the Rice distribution with these moments."""
    _, means, variances = _moments()
    ratios, ratio = np.square(means) / variances, mean**2 / variance
    # Near zero signal the ratio is ill-conditioned, so assume a Rayleigh distribution.
    if ratio < _RAYLEIGH_TOLERANCE * ratios[0]:
        return max(mean / means[0], variance**0.5)
    return (variance / np.interp(ratio, ratios, variances)) ** 0.5


@cache
def _moments() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return signals, and the Rice distribution's mean and variance at a noise of 1."""
    signals = np.linspace(0, _MOST_TABULATED**0.5, 600) ** 2
    x = np.square(signals) / 4
    means = np.sqrt(np.pi / 2) * ((1 + 2 * x) * special.i0e(x) + 2 * x * special.i1e(x))
    return signals, means, np.square(signals) + 2 - np.square(means)
