"""Score the peaks of a morphological top-hat against the texture around them.

A top-hat keeps what is narrower than a given size, and drops shading and edges. Besides
dust and scratches it keeps noise and fine texture, so each peak is compared with the
top-hat's level nearby.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import ndimage

from .._utils.jit import kernel
from .ranks import median_of, quantile_of

# A peak is a sample with at least this share of the highest top-hat that it touches.
_PEAK_SHARE = 0.8
# The texture level is a high quantile of the top-hats out to this many times the size.
TEXTURE_RADIUS = 2.5
_TEXTURE_QUANTILE = 0.9
# High top-hats around a peak form a line if their directions are this coherent. The
# scene has many lines too, so their score is discounted.
_LEAST_COHERENCE = 0.8
_LINE_DISCOUNT = 0.2
_N_RING_SAMPLES = 48
# In a corner of the image a quarter of them are left.
_LEAST_RING_SAMPLES = 10


@dataclass(frozen=True)
class TopHatPeaks:
    """Arrays of the image's shape. The last two are 0 except at peaks.

    ``rises`` are heights over a close ring, and ``scores`` are heights over the
    geometric mean of the texture level and of the background's median absolute
    deviation.
    """

    top_hats: np.ndarray
    scores: np.ndarray
    rises: np.ndarray


def measure_peaks(values: np.ndarray, size: int) -> TopHatPeaks:
    """Measure the bright peaks of values whose least local scale is 1."""
    top_hats, heights = _top_hats(values, size)
    is_peak = top_hats >= _PEAK_SHARE * ndimage.maximum_filter(top_hats, 3)
    is_peak &= top_hats > 1
    radius, n_axes = size / 2 + 1, values.ndim
    rings = (
        _ring(radius / 2 + 1, radius / 2 + 2, n_axes),
        # A narrow ring holds too few samples of a signal.
        _ring(radius, (1.5 if n_axes > 1 else 5) * radius, n_axes),
        _ring(radius, radius + TEXTURE_RADIUS * size, n_axes),
    )
    shape = (1,) * (3 - n_axes) + values.shape
    texture = np.where(np.isnan(values), np.nan, top_hats).reshape(shape)
    places = np.argwhere(is_peak.reshape(shape))
    scores, rises = np.zeros((2, *values.shape))
    scores[is_peak], rises[is_peak] = _score(
        values.reshape(shape), texture, places, heights[is_peak], *rings, radius
    )
    return TopHatPeaks(top_hats, scores, np.minimum(rises, top_hats))


def _top_hats(values: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the heights above the opening, and above its partial reconstruction.

    The opening is by a box wider than ``size``. It cuts the corners off wide objects,
    and a few geodesic dilations put them back. Both heights are 0 in gaps.
    """
    side = (size + 1) | 1
    # Whatever the border cuts off may be wide.
    padded = np.pad(values, side // 2, "edge")
    inside = (slice(side // 2, -(side // 2)),) * values.ndim
    known = ~np.isnan(padded)
    eroded = ndimage.minimum_filter(
        np.where(known, padded, np.inf), side, mode="nearest"
    )
    opened = ndimage.maximum_filter(np.where(known, eroded, -np.inf), side)[inside]
    ceiling = np.where(known[inside], values, -np.inf)
    rebuilt = np.minimum(opened, ceiling)
    for _ in range(side // 2):
        rebuilt = np.minimum(ndimage.maximum_filter(rebuilt, 3), ceiling)
    return np.nan_to_num(values - opened), np.nan_to_num(values - rebuilt)


@cache
def _ring(inner: float, outer: float, n_axes: int) -> np.ndarray:
    """Return steps, of three coordinates, spread evenly between the two radii."""
    order = np.arange(_N_RING_SAMPLES)
    shares = (order + 0.5) / _N_RING_SAMPLES
    radii = (inner**n_axes + shares * (outer**n_axes - inner**n_axes)) ** (1 / n_axes)
    angles = order * math.pi * (3 - math.sqrt(5))  # The golden angle.
    depths = (2 * (order * math.sqrt(2) % 1) - 1) * (n_axes == 3)
    across = np.sqrt(1 - depths**2)
    directions = np.c_[depths, across * np.sin(angles), across * np.cos(angles)]
    if n_axes == 1:
        directions = np.outer((-1) ** order, [0, 0, 1])
    return np.rint(radii[:, None] * directions).astype(np.int64)


@kernel
def _score(
    values: np.ndarray,
    texture: np.ndarray,
    places: np.ndarray,
    heights: np.ndarray,
    close: np.ndarray,
    rim: np.ndarray,
    wide: np.ndarray,
    half_width: float,
) -> tuple[np.ndarray, np.ndarray]:
    scores, rises = np.zeros(len(places)), np.zeros(len(places))
    samples = np.empty(_N_RING_SAMPLES, np.float32)
    background, spare = samples.copy(), samples.copy()
    for n, place in enumerate(places):
        value = values[place[0], place[1], place[2]]
        # The scene's own peaks are mostly broader than dust, so the height is taken
        # over the close ring. A spot that is wider than that keeps half its height.
        _gather(values, place, close, value, samples)
        rises[n] = -median_of(samples)
        height = min(max(rises[n], heights[n] / 2), heights[n])

        _gather(values, place, rim, value, background)
        _gather(texture, place, wide, 0.0, samples)
        scores[n] = height / _local_scale(background, samples, spare)

        # A wide line raises its own texture level, so it is scored again without it.
        angle = _line_angle(samples, wide, heights[n] / 2)
        if angle == angle:
            _hide_strip(background, rim, angle, half_width)
            _hide_strip(samples, wide, angle, half_width)
            score = (
                _LINE_DISCOUNT * heights[n] / _local_scale(background, samples, spare)
            )
            scores[n] = max(scores[n], score)
    return scores, rises


@kernel
def _local_scale(
    background: np.ndarray, texture: np.ndarray, spare: np.ndarray
) -> float:
    median = median_of(background)
    for k in range(len(background)):
        spare[k] = abs(background[k] - median)
    mad, high = median_of(spare), quantile_of(texture, _TEXTURE_QUANTILE)
    n_known = min(np.sum(background == background), np.sum(texture == texture))
    if n_known < _LEAST_RING_SAMPLES:
        return np.inf
    return np.sqrt(max(mad, 1.0) * max(high, mad, 1.0))


@kernel
def _line_angle(samples: np.ndarray, steps: np.ndarray, least: float) -> float:
    """Return the axis along which the samples above ``least`` lie; NaN if none."""
    cosines = sines = total = 0.0
    for k in range(len(steps)):
        if samples[k] > least:
            y, x = steps[k, 1], steps[k, 2]
            cosines += x * x - y * y
            sines += 2 * x * y
            total += x * x + y * y
    is_line = np.hypot(cosines, sines) > _LEAST_COHERENCE * total
    return np.arctan2(sines, cosines) / 2 if is_line else np.nan


@kernel
def _hide_strip(
    samples: np.ndarray, steps: np.ndarray, angle: float, half_width: float
) -> None:
    cosine, sine = np.cos(angle), np.sin(angle)
    for k in range(len(steps)):
        if abs(steps[k, 1] * cosine - steps[k, 2] * sine) < half_width:
            samples[k] = np.nan


@kernel
def _gather(
    values: np.ndarray,
    place: np.ndarray,
    steps: np.ndarray,
    origin: float,
    out: np.ndarray,
) -> None:
    """Write the values at these steps, less ``origin``; NaN beyond the border."""
    depth, height, width = values.shape
    for k in range(len(steps)):
        z, y, x = place[0] + steps[k, 0], place[1] + steps[k, 1], place[2] + steps[k, 2]
        is_inside = 0 <= z < depth and 0 <= y < height and 0 <= x < width
        out[k] = values[z, y, x] - origin if is_inside else np.nan
