"""Find dust, hairs and scratches: soft spots and lines up to a given width.

On a plain background, dust is detected by its top-hat score alone. On a textured one it
is not, but the dust of one scan has a similar contrast throughout. So the spots with a
high score give that contrast, and a peak that reaches it needs only a low score.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import ndimage

from .top_hat import TEXTURE_RADIUS, TopHatPeaks, measure_peaks

# The score at which a peak is a spot, without further evidence.
_THRESHOLD = 7.0
# Shares of that threshold: for a spot to be learnt from, for a peak to continue a spot
# or a line, and for a peak with the contrast of the spots learnt from.
_LIKELY = 0.7
_CONTINUING = 0.35
_HIGH_CONTRAST = 0.25
# The contrast threshold is lowered as long as this share of the peaks above it are
# likely spots. It is used only if their number exceeds that share by _LEAST_SURPLUS.
_LEAST_LIKELY_SHARE = 1 / 3
_LEAST_SURPLUS = 5
# If the spots of one polarity are this many times as common as those of the other,
# the latter need this many times the score.
_DOMINANCE = 2.5
_RARE_POLARITY = 3.0
# Gaussian smoothing, in samples: at least the first, and the second times the size.
_LEAST_SMOOTHING = 0.6
_SMOOTHING = 1 / 15
# A line is followed for this many times the size beyond its last high score.
_HYSTERESIS_REACH = 3
# A spot extends to where its top-hat falls to this share of its peak, plus one sample.
_OUTLINE_LEVEL = 0.3


def spot_reach(size: int) -> int:
    """Return the halo that the search for spots of this size needs."""
    return math.ceil((TEXTURE_RADIUS + _HYSTERESIS_REACH + 3) * size)


class SpotFinder:
    """Learns from ``(channels, *space)`` windows of an image, with NaN in the gaps.

    Spots are sought in the mean of the channels. ``floor`` is its least local scale.
    """

    def __init__(
        self,
        windows: Sequence[np.ndarray],
        size: int,
        floor: float,
        threshold: float | None,
    ) -> None:
        self._size, self._floor = size, floor
        threshold = threshold or _THRESHOLD
        examples: tuple[list, list] = [], []
        n_spots = np.zeros(2)
        for window in windows:
            for side, (peaks, contrast) in enumerate(self._measure(window)):
                likely = self._hysteresis(peaks, _LIKELY * threshold, threshold)
                examples[side].append(np.array([contrast, likely])[:, peaks.scores > 0])
                n_spots[side] += ndimage.label(likely, _touching(likely.ndim))[1]
        # Dust is mostly bright on a scanned negative, and dark on a slide or a sensor.
        is_rare = n_spots[::-1] > _DOMINANCE * (n_spots + 1)
        self._thresholds = np.where(is_rare, _RARE_POLARITY, 1) * threshold
        self._contrast_thresholds = [
            math.inf if rare else _contrast_threshold(*np.hstack(own))
            for rare, own in zip(is_rare, examples, strict=True)
        ]

    def find(self, window: np.ndarray) -> np.ndarray:
        """Return True on the spots of a window, in the shape of one channel."""
        spots = np.zeros(window.shape[1:], bool)
        for side, (peaks, contrast) in enumerate(self._measure(window)):
            threshold = self._thresholds[side]
            least = np.where(
                contrast >= self._contrast_thresholds[side], _HIGH_CONTRAST, 1
            )
            cores = self._hysteresis(peaks, least * threshold, threshold)
            if cores.any():
                spots |= self._outline(peaks.top_hats, cores)
        return spots

    def _measure(self, window: np.ndarray) -> Iterator[tuple[TopHatPeaks, np.ndarray]]:
        """Yield the bright peaks and then the dark ones, with their contrast."""
        sigma = max(_LEAST_SMOOTHING, _SMOOTHING * self._size)
        grey = _smooth_mean(window, sigma) / self._floor
        for values in (grey, -grey):
            peaks = measure_peaks(values, self._size)
            # Opaque dust both rises steeply and is near white, or black.
            yield peaks, peaks.rises + values / 2

    def _hysteresis(
        self, peaks: TopHatPeaks, least: float | np.ndarray, threshold: float
    ) -> np.ndarray:
        """Return the peaks that score above ``least``, extended by hysteresis."""
        weak = peaks.scores > _CONTINUING * threshold
        return _grow(peaks.scores > least, _HYSTERESIS_REACH * self._size, weak)

    def _outline(self, top_hats: np.ndarray, cores: np.ndarray) -> np.ndarray:
        """Return the spots with their soft edges, which would tint the fill."""
        n_steps = max(self._size // 4, 2)
        highest = ndimage.maximum_filter(top_hats * cores, 2 * n_steps + 1)
        return ndimage.binary_dilation(
            _grow(cores, n_steps, top_hats > _OUTLINE_LEVEL * highest)
        )


def _grow(seeds: np.ndarray, n_steps: int, within: np.ndarray) -> np.ndarray:
    return ndimage.binary_dilation(seeds, _touching(seeds.ndim), n_steps, mask=within)


def _touching(n_axes: int) -> np.ndarray:
    return np.ones((3,) * n_axes, bool)


def _contrast_threshold(contrast: np.ndarray, is_likely: np.ndarray) -> float:
    """Return the contrast above which peaks are often likely spots, or infinity."""
    order = np.argsort(-contrast, kind="stable")
    surplus = np.cumsum(is_likely[order] - _LEAST_LIKELY_SHARE)
    if surplus.max(initial=0) < _LEAST_SURPLUS:
        return math.inf
    return float(contrast[order[surplus.argmax()]])


def _smooth_mean(window: np.ndarray, sigma: float) -> np.ndarray:
    """Smooth each channel over its known samples, and average them."""
    channels = [channel for channel in window if not np.isnan(channel).all()]
    total = np.zeros(window.shape[1:])
    for channel in channels:
        known = ~np.isnan(channel)
        sums = ndimage.gaussian_filter(np.where(known, channel, 0), sigma)
        weights = ndimage.gaussian_filter(1.0 * known, sigma)
        total += np.divide(sums, weights, out=sums * np.nan, where=weights > 0)
    return total / max(len(channels), 1)
