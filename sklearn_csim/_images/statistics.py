"""The mean, scale and channel correlation of an image, from windows of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import ndimage

_WEAKEST_COMPONENT = 0.01
# The channels' components are measured on about this many pixels, in strips.
_STRIP_PIXELS, _STRIP_HEIGHT = 2**15, 32
# As a share of the range: finer units would overflow float32 at the outliers.
_FINEST_SCALE = 1e-7
# From this scale on, the difference of two values may overflow float64.
_HUGE_SCALE = 1e290
_MOST = np.finfo(np.float64).max


@dataclass(frozen=True)
class Standardiser:
    """Each channel's known values, summed up in arrays that broadcast on a window."""

    mean: np.ndarray
    scale: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def measure(cls, windows: Sequence[np.ndarray]) -> "Standardiser":
        """Measure windows ``(channels, *space)`` that have NaN in their gaps."""
        rows = []
        for channel in range(len(windows[0])):
            values = np.concatenate([w[channel].ravel() for w in windows])
            values = np.compress(~np.isnan(values), values)
            low, high = values.min(), values.max()
            # In units of the range, no square overflows or underflows.
            unit = high / 2 - low / 2 or abs(high) or 1.0
            # NumPy 1.26 reports a spurious overflow when the divisor is denormal.
            with np.errstate(over="ignore"):
                values = values / unit - low / unit
            bulk = np.clip(values, *_bulk_range(values))
            mean, scale = bulk.mean(), max(bulk.std(), _FINEST_SCALE)
            if np.ptp(bulk) == 0:
                mean, scale = values.mean(), values.std() or 1.0
            scale = max(scale * unit, math.ulp(0))  # Denormals must not make it 0.
            rows.append((low + mean / 2 * unit + mean / 2 * unit, scale, low, high))
        shape = (4, -1) + (1,) * (windows[0].ndim - 1)
        return cls(*np.transpose(rows).reshape(shape))

    def standardise(self, window: np.ndarray) -> np.ndarray:
        """Return the window with mean 0 and scale 1, as float32."""
        return self.standardise_precisely(window).astype(np.float32)

    def standardise_precisely(self, window: np.ndarray) -> np.ndarray:
        """Return the window with mean 0 and scale 1, as float64."""
        if self.scale.max() > _HUGE_SCALE:
            return window / self.scale - self.mean / self.scale
        # NumPy 1.26 reports a spurious overflow when the divisor is denormal.
        with np.errstate(over="ignore"):
            return (window - self.mean) / self.scale

    def destandardise(self, window: np.ndarray) -> np.ndarray:
        """Undo `standardise`."""
        if self.scale.max() > _HUGE_SCALE:
            with np.errstate(over="ignore"):
                values = (window + self.mean / self.scale) * self.scale
            return np.clip(values, -_MOST, _MOST)
        return window * self.scale + self.mean


def _bulk_range(values: np.ndarray) -> tuple[float, float]:
    """Return bounds that hold all of a photograph, but cut off hot pixels."""
    ordered = np.sort(values[:: len(values) // 4096 | 1])
    cut = len(ordered) // 100
    low, high = ordered[cut], ordered[-1 - cut]
    return low - (high - low), high + (high - low)


@dataclass(frozen=True)
class Components:
    """The principal axes of the channels' detail, as the rows of an orthonormal matrix.

    ``variances`` fall from 1. ``share_gaps`` tells that a pixel is mostly missing in
    all channels or in none, so that no channel can stand in for another.
    """

    axes: np.ndarray
    variances: np.ndarray
    share_gaps: bool = True

    @classmethod
    def of_grey(cls) -> "Components":
        """Return the components of an image with one channel."""
        return cls(np.ones((1, 1)), np.ones(1))


def channel_components(
    windows: Sequence[np.ndarray], noise_variance: float = 0.0
) -> Components:
    """Find the components of standardised windows, which may have gaps.

    Detail is the difference of two local means, so the channels need share no known
    position. The variances are those without white noise of ``noise_variance``.
    """
    n_channels = len(windows[0])
    if n_channels == 1:
        return Components.of_grey()
    windows = _strips(windows)
    damaged = sum(np.count_nonzero(np.isnan(w).any(axis=0)) for w in windows)
    lost = sum(np.count_nonzero(np.isnan(w).all(axis=0)) for w in windows)
    share_gaps = bool(lost > 0.9 * damaged)
    covariance = np.zeros((n_channels, n_channels))
    for window in windows:
        detail = np.nan_to_num(_detail(window))
        detail = detail.reshape(n_channels, -1).astype(np.float64)
        covariance += detail @ detail.T
    variances, axes = np.linalg.eigh(covariance)
    if noise_variance:
        impulse = np.zeros([1] + [17] * (windows[0].ndim - 1))
        impulse.flat[impulse.size // 2] = 1
        n_pixels = sum(window[0].size for window in windows)
        noise = noise_variance * n_pixels * np.square(_detail(impulse)).sum()
        # Noise is in every component, so it cannot exceed the weakest.
        variances -= min(noise, variances[0])
    if variances[-1] <= 0:
        return Components(np.eye(n_channels), np.ones(n_channels), share_gaps)
    relative = np.maximum(variances[::-1] / variances[-1], _WEAKEST_COMPONENT)
    return Components(axes.T[::-1], relative, share_gaps)


def _strips(windows: Sequence[np.ndarray]) -> Sequence[np.ndarray]:
    """Return an even sample of the windows of a colour image; others as they are."""
    if windows[0].ndim != 3:
        return windows
    strips = [
        strip
        for window in windows
        for strip in np.array_split(window, -(-window.shape[1] // _STRIP_HEIGHT), 1)
    ]
    known = np.array([np.count_nonzero(s == s) / s.size for s in strips])
    count = -(-_STRIP_PIXELS // strips[0][0].size)
    chosen: set[int] = set()
    # Those that are mostly lost tell little. Some with gaps must be among the rest, to
    # show whether the channels share them.
    for kind in (known >= known.mean() / 2, known < 1):
        indices = np.flatnonzero(kind)
        step = max(len(indices) // count, 1)
        chosen.update(indices[step // 2 :: step])
    return [strips[index] for index in sorted(chosen)]


def _detail(window: np.ndarray) -> np.ndarray:
    """Return the difference of Gaussians."""
    return _local_mean(window, 1.2) - _local_mean(window, 3.0)


def _local_mean(window: np.ndarray, sigma: float) -> np.ndarray:
    known = ~np.isnan(window)
    sigmas = (0,) + (sigma,) * (window.ndim - 1)
    blur = partial(ndimage.gaussian_filter, sigma=sigmas, truncate=2.5)
    if known.all():
        return blur(window)
    if (known == known[:1]).all():
        known = known[:1]
    counts = blur(known.astype(window.dtype))
    return blur(np.where(known, window, 0)) / np.where(counts > 0, counts, np.nan)


def mix_channels(matrix: np.ndarray, image: np.ndarray) -> np.ndarray:
    """Return the image with each pixel's channels multiplied by ``matrix``."""
    if len(image) == 1:
        return image * matrix.astype(image.dtype).item()
    mixed = matrix.astype(image.dtype) @ image.reshape(len(image), -1)
    return mixed.reshape(len(matrix), *image.shape[1:])
