"""Poisson-Gaussian noise, whose variance is an affine function of the brightness.

The generalised Anscombe transform makes its variance constant. Its algebraic inverse
loses flux, up to a quarter of a photon a sample, so the inverse here is the unbiased
one of Mäkitalo and Foi, tabulated from the Poisson distribution.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import ndimage, special

from .base import Corners, NoiseModel, Windows, bounded_ratio, per_channel
from .white import NoiseLevels, WhiteNoise

_ANSCOMBE_SHIFT = 3 / 8
# The standard deviation assumed after the transform. It is above 1 because the
# transformed noise has heavier tails than a Gaussian.
_STD_FACTOR = 1.1
# The scale of the Cauchy loss on the relative error, in the fit of variance to mean.
_CAUCHY_SCALE = 0.15
# Above this many photons, the transform's bias has settled at a quarter of a photon.
_MOST_TABULATED = 60
# The sigma of the Gaussian window in which flux is preserved, by the number of axes.
_FLUX_SIGMAS = {1: 100.0, 2: 6.0, 3: 2.5}
# Read noise cannot explain a count below this, so the part below it is kept as signal.
_FEWEST_PHOTONS = -4
# The gain is bounded below so that the mean count is at most this. Beyond it the
# variance is nearly constant, and the square root would lose precision.
_MOST_PHOTONS = 1e6
# ``zero`` may be thousands of times the data's range, and must not overflow float64.
_LARGEST_VALUE = 1e300


@dataclass(frozen=True)
class PoissonNoise(NoiseModel):
    """A sample ``y`` has the mean and variance of ``(y - zero) / gain`` photons.

    Read noise is modelled as extra photons, so ``zero`` is below the sensor's offset.
    A channel with a gain of 0 has no noise.
    """

    name = "poisson"
    gain: np.ndarray
    zero: np.ndarray

    @classmethod
    def estimate(cls, windows: Windows, corners: Corners = None) -> NoiseModel:
        stds, gains, zeros = np.zeros((3, len(windows[0])))
        for c in range(len(stds)):
            levels = NoiseLevels.measure(windows, c, by_brightness=True)
            if levels is None or not levels.variances.any():
                continue
            if max(levels.unit, abs(levels.centre)) > _LARGEST_VALUE:
                return WhiteNoise.estimate(windows)
            mean, variance, slope = _fit_line(levels)
            slope = max(slope, (variance / _MOST_PHOTONS) ** 0.5)
            stds[c], gains[c] = variance**0.5 * levels.unit, slope * levels.unit
            zeros[c] = levels.centre + (mean - variance / slope) * levels.unit
        n_axes = windows[0].ndim - 1
        return cls(*(per_channel(values, n_axes) for values in (stds, gains, zeros)))

    @classmethod
    def with_std(
        cls, windows: Windows, std: np.ndarray, corners: Corners = None
    ) -> NoiseModel:
        found = cls.estimate(windows)
        if not (isinstance(found, cls) and np.all(found.std > 0)):
            return WhiteNoise(std)  # No gain was found that could be scaled.
        with np.errstate(over="ignore"):
            gain = found.gain * np.square(bounded_ratio(std, found.std)) * (std > 0)
        return replace(found, std=std, gain=gain)

    def describe(self) -> str:
        gains = ", ".join(f"{gain:.3g}" for gain in self.gain.ravel())
        return (
            f"photon noise, which grows with the brightness, with a gain of {gains} "
            f"and on average {self._std_in_words()}"
        )

    @property
    def stable_std(self) -> np.ndarray:
        return _STD_FACTOR * (self.gain > 0)

    def stabilise(self, window: np.ndarray) -> np.ndarray:
        return 2 * np.sqrt(np.maximum(self._photons(window) + _ANSCOMBE_SHIFT, 0))

    def unstabilise(
        self,
        filtered: np.ndarray,
        stable: np.ndarray,
        window: np.ndarray,
        strength: float,
    ) -> np.ndarray:
        photons = np.square(np.maximum(filtered, 0) / 2) - _ANSCOMBE_SHIFT
        # The bias arises from averaging, so a weak filter needs less correction.
        photons += min(strength, 1) ** 2 * np.interp(photons, *_bias_table())
        # The table ignores read noise, and the flux that the filter takes from faint
        # spots. Adding back the low-passed residual restores both.
        given = self._photons(window)
        too_dark = np.minimum(given - _FEWEST_PHOTONS, 0)
        missing = given - too_dark - photons
        n_axes = window.ndim - 1
        photons += ndimage.gaussian_filter(
            missing, (0,) + (_FLUX_SIGMAS[n_axes],) * n_axes, truncate=2.5
        )
        return self.zero + self.gain * (np.maximum(photons, 0) + too_dark)

    def noise_like(self, window: np.ndarray, draws: np.ndarray) -> np.ndarray:
        means = ndimage.uniform_filter(window, (1,) + (3,) * (window.ndim - 1))
        return draws * self.gain * np.sqrt(np.maximum(self._photons(means), 0))

    def _photons(self, window: np.ndarray) -> np.ndarray:
        return (window - self.zero) / np.where(self.gain > 0, self.gain, np.inf)


def _fit_line(levels: NoiseLevels) -> tuple[float, float, float]:
    """Return the channel's mean, the variance there, and the slope of the variance."""
    mean = float(np.average(levels.means, weights=levels.counts))
    noisy = levels.variances > 0
    x, y = levels.means[noisy] - mean, levels.variances[noisy]
    constant = mean, float(np.median(y)), 0.0
    if len(x) < 3 or not np.ptp(x):
        return constant
    design, fitted = np.stack([np.ones_like(x), x / np.ptp(x)], axis=1), y
    for _ in range(8):  # Iteratively reweighted least squares, with a Cauchy loss.
        weights = levels.counts[noisy] ** 0.25 / np.maximum(fitted, y)
        weights /= np.hypot(1, np.log(y / fitted) / _CAUCHY_SCALE)
        line = np.linalg.lstsq(design * weights[:, None], y * weights, rcond=None)[0]
        fitted = np.maximum(design @ line, y.min() / 2)
    return (mean, line[0], line[1] / np.ptp(x)) if (line > 0).all() else constant


@cache
def _bias_table() -> tuple[np.ndarray, np.ndarray]:
    """Return the algebraic inverse of the expected transform, and its deficit."""
    means = np.linspace(0, _MOST_TABULATED**0.5, 400)[:, None] ** 2
    counts = np.arange(3 * _MOST_TABULATED)
    probabilities = np.exp(
        special.xlogy(counts, means) - means - special.gammaln(counts + 1)
    )
    found = (
        np.square(probabilities @ np.sqrt(counts + _ANSCOMBE_SHIFT)) - _ANSCOMBE_SHIFT
    )
    return found, means[:, 0] - found
