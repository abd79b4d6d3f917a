"""Blend biharmonic (thin-plate) interpolation into the fill of smooth data.

Patches are the better model of edges and patterns, and a thin plate that of a surface
without them, such as terrain. Hold-out validation sets the weight of each.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import ndimage

from .._images.holdout import hide_like_damage
from .biharmonic import solve_biharmonic

# Second differences grow as a power of their lag. The exponent is 2 for a parabola, 0
# for noise and 0.5 for a sharp edge. Sharp photographs lie under this one.
_SMOOTH_EXPONENT = 0.7
# Soft photographs lie under this one at twice the lags, where their edges look sharp.
_SURFACE_EXPONENT = 0.9
# Their second differences also have heavy tails: the root mean square over the mean
# magnitude exceeds this, where Gaussian ones have 1.25.
# ``python -m benchmarks.inpainting --only soft_edges`` measures both sides.
_HEAVY_TAILS = 1.42
_FEWEST_DIFFERENCES = 50
# With this ridge the biharmonic fill fades into the patches' fill some 20 samples from
# a gap's edge, which is within a tile's halo.
_RIDGE = 1e-5
# Validation hides this fraction of the known samples, in about this many in all.
_HIDDEN_SHARE = 0.12
_VALIDATION_SAMPLES = 2**17
# Where a piece shows no gaps to imitate, boxes of this side are hidden.
_BOX_SIDE = 10
_BORDER = 6
# A biharmonic weight under this changes too little to be worth solving for.
_LEAST_SHARE = 0.1


def is_smooth(windows: Sequence[np.ndarray]) -> bool:
    """Tell whether standardised windows, with NaN in their gaps, are smooth."""
    near, far = (_second_differences(windows, lag)[0] for lag in (2, 8))
    return bool(far > near * 4**_SMOOTH_EXPONENT)


def has_edges(windows: Sequence[np.ndarray]) -> bool:
    """Tell whether smooth windows are those of a picture with soft edges.

    Biharmonic interpolation suits a Gaussian random surface, and gains nothing there.
    """
    (near, _), (middle, magnitude), (far, _) = (
        _second_differences(windows, lag) for lag in (4, 8, 16)
    )
    return bool(far < near * 4**_SURFACE_EXPONENT and middle > _HEAVY_TAILS * magnitude)


def _second_differences(windows: Sequence[np.ndarray], lag: int) -> tuple[float, float]:
    """Return their root mean square and mean magnitude, or NaN if there are too few."""
    squares = magnitudes = 0.0
    count = 0
    for window in windows:
        for axis in range(1, window.ndim):
            lines = window.swapaxes(0, axis)
            slopes = lines[lag:] - lines[:-lag]
            sizes = np.abs(slopes[lag:] - slopes[:-lag])
            count += int(np.count_nonzero(sizes == sizes))
            sizes = np.fmax(sizes, 0).ravel("K")  # With fmax, NaN counts as 0.
            squares += float(np.square(sizes).sum())
            magnitudes += float(sizes.sum())
    if count < _FEWEST_DIFFERENCES:
        return math.nan, math.nan
    return math.sqrt(squares / count), magnitudes / count


def validation_pieces(windows: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Return a bounded part of the windows: the middle of one, or some of many."""
    count = max(1, _VALIDATION_SAMPLES // windows[0].size)
    pieces = []
    for window in windows[:: math.ceil(len(windows) / count)]:
        kept = min(1, _VALIDATION_SAMPLES / window.size) ** (1 / (window.ndim - 1))
        margins = [int(size * (1 - kept) / 2) for size in window.shape[1:]]
        middle = (slice(margin, -margin or None) for margin in margins)
        pieces.append(window[(slice(None), *middle)].copy())
    return pieces


def biharmonic_weight(
    pieces: Sequence[np.ndarray], fill: Callable[[np.ndarray], np.ndarray]
) -> float:
    """Return the biharmonic fill's least-squares weight in a blend with ``fill``."""
    random = np.random.default_rng(0)
    gain = energy = 0.0
    for piece in pieces:
        gaps = np.isnan(piece)
        like = gaps if gaps.any() else _boxes(gaps.shape, random)
        hidden = hide_like_damage(like, _HIDDEN_SHARE, random) & ~gaps
        hidden &= _inside(gaps.shape)
        if (gaps | hidden).reshape(len(piece), -1).all(axis=1).any():
            continue
        by_patches = fill(np.where(hidden, np.nan, piece))
        biharmonic = by_patches.copy()
        blend_biharmonic(biharmonic, gaps | hidden, 1)
        step = (biharmonic - by_patches)[hidden]
        gain += step @ (piece - by_patches)[hidden]
        energy += step @ step
    return min(gain / energy, 1) if gain > _LEAST_SHARE * energy else 0.0


def blend_biharmonic(filled: np.ndarray, gaps: np.ndarray, share: float) -> None:
    """Move the gaps' values, in place, ``share`` of the way to the biharmonic fill."""
    for channel, unknown in zip(filled, gaps, strict=True):
        if unknown.any():
            biharmonic = solve_biharmonic(channel, unknown, _RIDGE)
            channel[unknown] += share * (biharmonic - channel[unknown])


def _inside(shape: tuple[int, ...]) -> np.ndarray:
    """Return False near the border, where the errors of extrapolation would decide."""
    margins = [min(_BORDER, size // 4) for size in shape[1:]]
    inner = np.ones(np.subtract(shape[1:], 2 * np.array(margins)), bool)
    return np.pad(inner, [(margin, margin) for margin in margins])


def _boxes(shape: tuple[int, ...], random: np.random.Generator) -> np.ndarray:
    """Return a few boxes at random places, the same in every channel."""
    seeds = random.random(shape[1:]) < _HIDDEN_SHARE / _BOX_SIDE ** (len(shape) - 1)
    return np.broadcast_to(ndimage.maximum_filter(seeds, _BOX_SIDE), shape)
