"""The first fill: restore overlapping patches one by one, and blend them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._images.image import select
from .._images.parts import split_parts, sum_parts
from .._images.patches import Patches, grid_corners, patch_sums
from .._images.pyramid import fill_from_pyramid
from .._images.statistics import Components, mix_channels

# The sigma of the blending window, over the patch's side.
_TAPER = 0.25
# Little is known around a pixel if under this share of a box of this side is. The
# sides are by the number of axes.
_SPARSE_SIDE = {1: 15, 2: 7, 3: 5}
_SPARSE_SHARE = 0.15
# A call of the estimator checks its input, which takes as long as a hundred patches.
_PATCHES_PER_PART = 400
# Patches may overhang the border by this share of their side.
_OVERHANG = 0.25
# The estimator is given about this many samples at a time, but no fewer patches.
_BATCH_SAMPLES, _FEWEST_IN_BATCH = 2**18, 64

# Takes rows with NaN; gives them complete, and a positive confidence weight for each.
RowFiller = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class PatchScale:
    """One size of patch. With ``sparse_only`` it is used only where little is known.

    A patch is skipped if all its gaps lie in its ``margin``, which has little weight.
    """

    patch: tuple[int, ...]
    stride: tuple[int, ...]
    fill_rows: RowFiller
    sparse_only: bool = False
    margin: int = 0


def first_fill(
    window: np.ndarray, origin: Sequence[int], scales: Sequence[PatchScale], n_jobs: int
) -> np.ndarray:
    """Return a standardised window with its NaN filled.

    Grids are laid from ``origin``, the window's place in the whole image, so that
    neighbouring tiles solve the same patches. What no patch reaches is interpolated.
    """
    gaps = np.isnan(window)
    # Patches may overhang the border, where everything counts as missing.
    margins = [
        max(int(side * _OVERHANG), math.ceil((side - size) / 2))
        for side, size in zip(
            np.max([scale.patch for scale in scales], axis=0),
            window.shape[1:],
            strict=True,
        )
    ]
    padding = [(margin, margin) for margin in margins]
    padded = np.pad(window, [(0, 0), *padding], constant_values=np.nan)
    inside = tuple(
        slice(m, m + n) for m, n in zip(margins, gaps.shape[1:], strict=True)
    )
    has_known = (padded == padded).any(axis=0)

    total = np.zeros((len(window) + 1, *padded.shape[1:]), np.float32)
    for scale in scales:
        wanted = np.zeros_like(has_known)
        wanted[inside] = gaps.any(axis=0)
        if scale.sparse_only:
            wanted[inside] &= _sparsely_known(gaps)
        if not wanted.any():
            continue
        phase = [
            margin - start - int(side * _OVERHANG)
            for margin, start, side in zip(margins, origin, scale.patch, strict=True)
        ]
        corners = grid_corners(padded.shape[1:], scale.patch, scale.stride, phase)
        solvable = _has_inside(wanted, scale) & patch_sums(has_known, scale.patch)
        corners = corners[solvable.ravel()[corners]]
        if not len(corners):
            continue
        solve = partial(_blend_patches, padded, scale)
        total += sum_parts(solve, split_parts(corners, _PATCHES_PER_PART), n_jobs)

    total = total[(slice(None), *inside)]
    with np.errstate(invalid="ignore"):
        filled = select(gaps, total[:-1] / total[-1], window)
    return fill_from_pyramid(filled)


def first_fill_by_components(
    window: np.ndarray,
    origin: Sequence[int],
    scales: Sequence[PatchScale],
    components: Components,
    n_strong: int,
    n_jobs: int,
) -> np.ndarray:
    """Do as `first_fill`, one principal component at a time, if the gaps are shared.

    ``scales`` are those of one channel. Weak components are interpolated, except where
    little is known: after refinement, a better start makes no difference to them.
    """
    sparse = [scale for scale in scales if scale.sparse_only]
    filled = [
        first_fill(one[None], origin, scales if index < n_strong else sparse, n_jobs)
        for index, one in enumerate(mix_channels(components.axes, window))
    ]
    return mix_channels(components.axes.T, np.concatenate(filled))


def _has_inside(wanted: np.ndarray, scale: PatchScale) -> np.ndarray:
    """Tell, at each corner, whether the patch less its margin has a wanted pixel."""
    # Without their margins, the patches must still cover every pixel.
    margins = np.minimum(np.subtract(scale.patch, scale.stride) // 2, scale.margin)
    inner = patch_sums(wanted, (scale.patch - 2 * margins).tolist())
    return np.roll(inner, -margins, range(wanted.ndim)) if margins.any() else inner


def _sparsely_known(gaps: np.ndarray) -> np.ndarray:
    """Return the pixels around which nearly all is missing."""
    side, n_axes = _SPARSE_SIDE[gaps.ndim - 1], gaps.ndim - 1
    dtype = np.min_scalar_type(len(gaps) * side**n_axes)
    known = np.pad((~gaps).sum(axis=0, dtype=dtype), side // 2, "symmetric")
    counts = patch_sums(known, [side] * n_axes)[tuple(map(slice, gaps.shape[1:]))]
    return counts < int(_SPARSE_SHARE * len(gaps) * side**n_axes) + 1


def _blend_patches(
    padded: np.ndarray, scale: PatchScale, corners: np.ndarray
) -> np.ndarray:
    """Return the weighted sum of the restored patches, and the weights after it."""
    patches = Patches(padded.shape, scale.patch, _TAPER)
    total = np.zeros((len(padded) + 1, *padded.shape[1:]), np.float32)
    count = max(_BATCH_SAMPLES // patches.size, _FEWEST_IN_BATCH)
    for batch in np.split(corners, range(count, len(corners), count)):
        rows = patches.cut(padded, batch)
        share = (rows == rows).sum(axis=1, dtype=np.int32) / patches.size
        rows, confidence = scale.fill_rows(rows)
        # A large patch is solved only where the small ones know too little, so a
        # patch's weight grows with its size.
        weights = (confidence * share**2 * math.prod(scale.patch)).astype(np.float32)
        patches.add(total[:-1], batch, rows, weights)
        patches.add_weights(total[-1], batch, weights)
    return total
