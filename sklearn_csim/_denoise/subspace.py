"""Denoise many bands through the few principal components that hold their signal.

This follows Zhuang and Bioucas-Dias's FastHyDe: whiten the bands, project them on
the signal's subspace, and denoise the components as images.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._images.channels import whole_box
from .._images.image import Box, Image
from .._images.pyramid import block_sums
from .._images.survey import Survey
from .._images.tiles import Restorer
from .._solvers.factor_analysis import fit_factors
from .band_noise import LEAST_VARIANCE, BandNoise
from .models.base import MOST_NOISE
from .principal_components import signal_subspace

# The side of the cells whose sums show components that are too faint to be seen in
# single pixels, by the number of axes.
_CELL_SIDE = {1: 16, 2: 4, 3: 3}
# As a share of a band's range. Fainter noise is lost in the rounding of its covariance.
_FAINTEST_NOISE = 1e-7


@dataclass(frozen=True)
class SubspaceDenoiser:
    """Denoises the windows of a cube, each in a subspace of its own.

    ``denoiser_for`` takes a survey of the components and their noise's standard
    deviation, and returns their denoiser.
    """

    noise: BandNoise
    strength: float
    halo: tuple[int, ...]
    denoiser_for: Callable[[Survey, np.ndarray], Restorer]

    def targets(self, image: Image, box: Box) -> np.ndarray:
        """Return the known samples of the bands that have any noise."""
        return (self.noise.std > 0) & (self.strength > 0) & ~image.gaps(box)

    def restore(self, window: np.ndarray, box: Box, n_jobs: int) -> np.ndarray:
        """Return the window, which is overwritten, less its noise."""
        table = window.reshape(len(window), -1)
        gaps = np.isnan(table)
        bands = (self.noise.std.ravel() > 0) & ~gaps.all(axis=1)
        if not (self.strength and bands.any()):
            return window
        seen = ~gaps[bands].all(axis=0)
        values = table[bands].compress(seen, axis=1)
        std, level, slope = (
            array[bands].reshape(-1, 1)
            for array in (self.noise.std, self.noise.mean, self.noise.slope)
        )
        low, high = (f.reduce(values, 1, keepdims=True) for f in (np.fmin, np.fmax))
        extent = np.where(high > low, high - low, std)
        with np.errstate(over="ignore"):
            unit = np.clip(
                std * self.strength, _FAINTEST_NOISE * extent, MOST_NOISE * extent
            )
        unit = np.clip(unit, np.finfo(float).tiny, np.finfo(float).max)
        whitened = (values - low) / unit
        if np.isnan(whitened).any():
            whitened = fit_factors(whitened).complete(whitened)
        mean = whitened.mean(axis=1, keepdims=True)
        whitened -= mean
        mean = low + mean * unit

        variance = np.ones_like(unit)
        if slope.any():
            axes = signal_subspace(whitened)
            pilot = (axes * slope * (unit / std)) @ (axes.T @ whitened)
            pilot += 1 + slope * ((mean - level) / std)
            variance = np.maximum(pilot, LEAST_VARIANCE, out=pilot)
            by_band = variance.mean(axis=1, keepdims=True)
            variance /= by_band
            whitened /= np.sqrt(by_band)
            unit = unit * np.sqrt(by_band)

        seen_in_space = seen.reshape(window.shape[1:])
        estimate = self._filter(whitened, variance, seen_in_space, n_jobs) * unit + mean
        if slope.any() and low.min() >= 0:  # Counts are never negative.
            np.maximum(estimate, 0, out=estimate)
        table[np.ix_(bands, seen)] = estimate
        return table.reshape(window.shape)

    def _filter(
        self, whitened: np.ndarray, variance: np.ndarray, seen: np.ndarray, n_jobs: int
    ) -> np.ndarray:
        """Denoise centred bands ``(bands, pixels)`` whose mean noise variance is 1."""
        axes = _signal_axes(whitened / np.sqrt(variance.mean(axis=0)), seen)
        components = axes.T @ whitened
        estimate = whitened - axes @ components
        estimate *= _anomaly_gains(np.mean(estimate**2 / variance, axis=0))
        if len(components):
            images = _as_images(components, seen, np.nan)
            std = np.ones(len(components))
            if variance.shape[1] > 1:
                std = _as_images(np.sqrt(axes.T**2 @ variance), seen, 1)
            denoiser = self.denoiser_for(Survey.of(Image(images)), std)
            estimate += (
                axes @ denoiser.restore(images, whole_box(images), n_jobs)[:, seen]
            )
        return estimate


def _signal_axes(whitened: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Return orthonormal spectra that span the signal, as columns."""
    axes = signal_subspace(whitened)
    sides = [_CELL_SIDE[seen.ndim]] * seen.ndim
    sums = block_sums(_as_images(whitened, seen, 0), sides)
    counts = block_sums(seen[None].astype(float), sides)
    cells = sums[:, counts[0] > 0] / np.sqrt(counts[counts > 0])
    cells -= axes @ (axes.T @ cells)
    # Noise that neighbours share adds up in a cell to more than 1.
    cells /= math.sqrt(max(np.median(np.mean(cells**2, axis=1)), 1))
    return np.hstack([axes, signal_subspace(cells)])


def _anomaly_gains(power: np.ndarray) -> np.ndarray:
    """Return the share of each pixel's residual to keep, given the residuals' power.

    A rare material is too small to get a component of its own, but leaves a residual
    far beyond the noise's. Such a pixel gets the Wiener gain, and the others 0.
    """
    median, high = np.quantile(power, [0.5, 0.99])
    is_anomaly = power > median + 3 * (high - median)
    return is_anomaly * (1 - median / np.where(is_anomaly, power, 1))


def _as_images(values: np.ndarray, seen: np.ndarray, elsewhere: float) -> np.ndarray:
    if seen.all():
        return values.reshape(-1, *seen.shape)
    images = np.full((len(values), *seen.shape), float(elsewhere))
    images[:, seen] = values
    return images
