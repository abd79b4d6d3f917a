"""The first fill: restore overlapping patches one by one, and blend them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import ndimage

from .._images.patches import BoxCounter, Patches, grid_corners
from .parts import batches, split_parts, sum_parts

_TAPER = 0.25
_SPARSE_SIDE = {1: 15, 2: 7, 3: 5}
_SPARSE_SHARE = 0.15

# Takes rows with NaN; gives them complete, and a positive trust in each.
RowFiller = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Scale:
    """One size of patch. With ``sparse_only`` it is spent where little is known."""

    patch: tuple[int, ...]
    stride: tuple[int, ...]
    fill_rows: RowFiller
    sparse_only: bool = False


def first_fill(
    window: np.ndarray, origin: Sequence[int], scales: Sequence[Scale], n_jobs: int
) -> np.ndarray:
    """Return a standardised window with its NaN filled.

    Grids are laid from ``origin``, the window's place in the whole image, so that
    neighbouring tiles solve the same patches.
    """
    gaps = np.isnan(window)
    # Patches may overhang the border, where everything counts as missing.
    margins = [
        max(side // 4, -(-(side - size) // 2))
        for side, size in zip(
            np.max([scale.patch for scale in scales], axis=0),
            window.shape[1:],
            strict=True,
        )
    ]
    padding = [(margin, margin) for margin in margins]
    padded = np.pad(window, [(0, 0), *padding], constant_values=np.nan)
    n_known = len(window) - gaps.sum(axis=0, dtype=np.int32)
    known = BoxCounter(np.pad(n_known, padding))
    sparse = np.zeros(n_known.shape, bool)
    if any(scale.sparse_only for scale in scales):
        share = ndimage.uniform_filter(
            n_known.astype(np.float32), _SPARSE_SIDE[n_known.ndim]
        )
        sparse = share < _SPARSE_SHARE * len(window)
        sparse &= n_known < len(window)

    total = np.zeros((len(window) + 1, *padded.shape[1:]), np.float32)
    for scale in scales:
        wanted = sparse if scale.sparse_only else n_known < len(window)
        if not wanted.any():
            continue
        phase = [int(m - start) for m, start in zip(margins, origin, strict=True)]
        phase = [
            first - side // 4 for first, side in zip(phase, scale.patch, strict=True)
        ]
        corners = grid_corners(padded.shape[1:], scale.patch, scale.stride, phase)
        touched = BoxCounter(np.pad(wanted, padding)).count(corners, scale.patch)
        corners = corners[(touched > 0) & (known.count(corners, scale.patch) > 0)]
        solve = partial(_blend_patches, padded, scale, known)
        total += sum_parts(solve, split_parts(corners), n_jobs)

    inside = tuple(slice(m, m + n) for m, n in zip(margins, n_known.shape, strict=True))
    total = total[(slice(None), *inside)]
    with np.errstate(invalid="ignore"):
        filled = np.where(gaps, total[:-1] / total[-1], window)
    return _fill_from_nearest(filled)


def _blend_patches(
    padded: np.ndarray, scale: Scale, known: BoxCounter, corners: np.ndarray
) -> np.ndarray:
    """Return the weighted sum of the restored patches, and the weights after it."""
    patches = Patches(padded.shape, scale.patch, _TAPER)
    total = np.zeros((len(padded) + 1, *padded.shape[1:]), np.float32)
    share = known.count(corners, scale.patch) / patches.size
    # A larger patch is solved where the smaller one knows too little: trust it more.
    support = (share**2 * math.prod(scale.patch)).astype(np.float32)
    for batch in batches(len(corners), min(patches.size // 4 + 1, 1024)):
        rows, trust = scale.fill_rows(patches.cut(padded, corners[batch]))
        weights = trust * support[batch]
        patches.add(total[:-1], corners[batch], rows * weights[:, None])
        patches.add_weights(total[-1], corners[batch], weights)
    return total


def _fill_from_nearest(window: np.ndarray) -> np.ndarray:
    """Fill what no patch reached, which takes a stride near the patch size."""
    for channel in window:
        left = np.isnan(channel)
        if left.all():
            channel[...] = 0
        elif left.any():
            nearest = ndimage.distance_transform_edt(
                left, return_distances=False, return_indices=True
            )
            channel[...] = channel[tuple(nearest)]
    return window
