"""Denoising of one window: to units of the noise, through the passes, and back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import ndimage

from .._images.image import Box, Image
from .._images.statistics import Standardiser, channel_components, mix_channels
from .._images.tiles import shift
from .gaps import fill_gaps
from .long_frames import blend_long_frames
from .models.base import LEAST_RANGE, MOST_NOISE, NoiseModel, per_channel
from .multiscale import replace_low_frequencies
from .passes import Filtering
from .settings import Pass, Schedule

# Noise below this share of the signal is lost in float32, and is left alone.
_FAINTEST_NOISE = 1e-6
# A channel with less noise than this share of its signal counts as free of it.
_QUIET_NOISE = 1e-2
# Components of the channels with this share of the first one's detail guide the search.
_GUIDE_VARIANCE = 0.2
_MOST_GUIDES = 4
# In units of the noise. Sums of squares of larger values would overflow float32.
_LARGEST_VALUE = 1e15
_LARGEST_FLOAT = np.finfo(np.float64).max
# A narrower copy of a window has too few patches.
_SMALLEST_COPY = 8
# No filter removes this many standard deviations, unless rounding has misled it.
_MOST_REMOVED = 20


@dataclass(frozen=True)
class NoiseUnits:
    """The map from a stabilised window to channels whose noise is typically 1.

    ``axes`` rotate the channels, which keeps the noise white and packs the signal
    into the first ``n_guides``. ``noise_ratio`` is the noise's standard deviation
    over the clean image's.
    """

    mean: np.ndarray
    scale: np.ndarray
    axes: np.ndarray
    n_guides: int
    noise_ratio: float

    @classmethod
    def measure(
        cls,
        windows: Sequence[np.ndarray],
        std: np.ndarray,
        strength: float,
        *,
        scale_only: bool,
        is_white: bool,
    ) -> "NoiseUnits":
        """Measure stabilised windows. ``scale_only`` only scales the channels."""
        values = Standardiser.measure(windows)
        signal = np.maximum(values.scale, LEAST_RANGE)
        with np.errstate(over="ignore"):
            ratios = np.minimum(_typical_std(std) * strength / signal, MOST_NOISE)
            scale = np.minimum(
                np.maximum(ratios, _FAINTEST_NOISE) * signal, _LARGEST_FLOAT
            )
        share = np.mean(np.square(np.minimum(ratios, 1)))
        noise_ratio = math.sqrt(share / max(1 - share, 0.01))
        mean = 0 * values.mean if scale_only else values.mean
        units = cls(mean, scale, np.eye(len(scale)), 1, noise_ratio)
        if scale_only or len(scale) == 1:
            return units
        components = channel_components(
            [units.apply(window) for window in windows], noise_variance=float(is_white)
        )
        n_strong = int(np.sum(components.variances > _GUIDE_VARIANCE))
        # A channel without noise dwarfs the rest, yet may be uncorrelated with them.
        n_strong += int(np.sum(ratios < _QUIET_NOISE))
        return replace(
            units, axes=components.axes, n_guides=min(n_strong, _MOST_GUIDES)
        )

    def apply(self, window: np.ndarray) -> np.ndarray:
        """Return the window in these units, as float32."""
        with np.errstate(over="ignore"):
            values = ((window - self.mean) / self.scale).astype(np.float32)
        return mix_channels(self.axes, values.clip(-_LARGEST_VALUE, _LARGEST_VALUE))


@dataclass(frozen=True)
class Denoiser:
    """Denoises the windows of one image, and leaves its gaps as they are."""

    method: str
    schedule: Schedule
    rho: float
    noise: NoiseModel
    strength: float
    units: NoiseUnits

    @property
    def halo(self) -> tuple[int, ...]:
        """The margin, on each axis, that a window needs around what it restores."""
        return self.schedule.halo

    def targets(self, image: Image, box: Box) -> np.ndarray:
        """Return the known samples that have any noise."""
        place = shift(box, image.origin) if image.origin else box
        has_noise = (_part_at(self.noise.std, place) > 0) & (self.strength > 0)
        return has_noise & ~image.gaps(box)

    def restore(self, window: np.ndarray, box: Box, n_jobs: int) -> np.ndarray:
        """Return the window less its noise."""
        window = fill_gaps(window)
        stable = self.noise.stabilise(window)
        std = _part_at(self.noise.stable_std, box)
        with np.errstate(over="ignore"):
            in_units = std * self.strength / self.units.scale
        variance = np.square(np.minimum(in_units, MOST_NOISE))
        origin = [span.start for span in box]
        if (factor := self.noise.variance_factor(window, origin)) is not None:
            variance = variance * factor
        variance = variance.astype(np.float32)
        noisy = self.units.apply(stable)

        rotated = mix_channels(np.square(self.units.axes), variance)
        run = partial(self._run, origin=origin, n_jobs=n_jobs)
        estimate = run(self.schedule.passes, noisy, rotated)
        for step in self.schedule.reductions:
            if min(window.shape[1:]) >= step * _SMALLEST_COPY:
                reduced = [-(-start // step) for start in origin]
                coarse = partial(run, self.schedule.coarse_passes, origin=reduced)
                estimate = replace_low_frequencies(
                    noisy, estimate, rotated, origin, step, coarse
                )

        if 0 < (frame := self.schedule.frame) <= window.shape[1] // 4:
            estimate = blend_long_frames(noisy, estimate, rotated, frame)

        removed = mix_channels(self.units.axes.T, noisy - estimate)
        most = _MOST_REMOVED * np.sqrt(max(variance.max(), np.float32(1)))
        removed = np.where(np.abs(removed) <= most, removed, 0)
        if std[0].size > 1:
            # The filters see a patch's mean variance; quieter pixels lose less.
            patch = self.schedule.passes[0].patch
            around = ndimage.uniform_filter(variance, (1, *patch))
            removed *= np.minimum(2 * variance / np.maximum(around, 1e-30), 1)
        filtered = stable - removed * self.units.scale
        return self.noise.unstabilise(filtered, stable, window, self.strength)

    def _run(
        self,
        passes: Sequence[Pass],
        noisy: np.ndarray,
        variance: np.ndarray,
        *,
        origin: Sequence[int],
        n_jobs: int,
    ) -> np.ndarray:
        estimate, n_strong = noisy.copy(), self.units.n_guides
        for index, settings in enumerate(passes):
            some = slice(n_strong if settings.skips_weak else None)
            filtering = Filtering(
                noisy[some], variance[some], self.rho, n_strong, n_jobs
            )
            # Each pass has its own grid of patches, and all windows share it.
            phase = [index * (2 + axis) - start for axis, start in enumerate(origin)]
            pilot = estimate[some]
            result = getattr(filtering, self.method)(
                pilot if index else None, self._fitted(settings, noisy.shape), phase
            )
            retained = np.full(len(pilot), settings.retained, np.float32)
            if settings.weak_retained is not None:
                retained[n_strong:] = settings.weak_retained
            pilot[:] = result + per_channel(retained, len(origin)) * (pilot - result)
        return estimate

    def _fitted(self, settings: Pass, shape: Sequence[int]) -> Pass:
        """Shrink the patches of a pass until a small window holds enough of them."""
        limits = shape[1:]
        if self.method == "grouped":
            limits = [(size + 2) // 3 for size in limits]
        patch = tuple(map(min, settings.patch, limits))
        return replace(
            settings,
            patch=patch,
            stride=tuple(map(min, settings.stride, patch)),
            cosines=settings.cosines if patch == settings.patch else None,
        )


def _part_at(values: np.ndarray, box: Box) -> np.ndarray:
    """Return the box of a map, or all of a value for each channel."""
    return values if values[0].size == 1 else values[(slice(None), *box)]


def _typical_std(std: np.ndarray) -> np.ndarray:
    """Return each channel's root-mean-square noise, from a million samples at most."""
    step = int((std[0].size / 2**20) ** (1 / (std.ndim - 1))) | 1
    thinned = std[(slice(None),) + (slice(None, None, step),) * (std.ndim - 1)]
    space = tuple(range(1, std.ndim))
    largest = np.maximum(thinned.max(space, keepdims=True), LEAST_RANGE)
    return np.sqrt(np.square(thinned / largest).mean(space, keepdims=True)) * largest
