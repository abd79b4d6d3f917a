"""Patch grids, and the cutting and blending of patches, for every estimator.

An image here has the shape ``(channels, *space)``. A patch is named by its corner:
the flat index, in ``space``, of its first sample.
"""

import math
from collections.abc import Sequence
from functools import lru_cache, reduce
from operator import mul

import numpy as np

from .._utils.jit import in_place_kernel


def flat_offsets(box: Sequence[int], shape: Sequence[int]) -> np.ndarray:
    """Return the flat indices of a box that starts at the origin of an array."""
    return _flatten([np.arange(side) for side in box], shape)


def grid_corners(
    space: Sequence[int],
    patch: Sequence[int],
    stride: Sequence[int],
    phase: Sequence[int] | None = None,
) -> np.ndarray:
    """Return the corners of a regular grid of patches that covers every sample."""
    starts = []
    for size, side, step, first in zip(
        space, patch, stride, phase or [0] * len(space), strict=True
    ):
        inner = np.arange(first % step or step, size - side, step)
        ends = np.concatenate([[0], inner, [size - side]])
        starts.append(ends if size != side else ends[:1])
    return _flatten(starts, space)


def _flatten(indices: Sequence[np.ndarray], shape: Sequence[int]) -> np.ndarray:
    flat = indices[0].astype(np.int64, copy=False)
    for index, size in zip(indices[1:], shape[1:], strict=True):
        flat = np.add.outer(flat * size, index).ravel()
    return flat


def patch_sums(values: np.ndarray, patch: Sequence[int]) -> np.ndarray:
    """Return, at each corner, the sum over the patch there; "any" for booleans.

    Patches that overhang the far border are cut off there.
    """
    return _box_sums(values, patch, [0] * len(patch))


def _box_sums(
    values: np.ndarray, box: Sequence[int], before: Sequence[int]
) -> np.ndarray:
    """Return the sum over the box that starts so far ``before`` each sample."""
    first_axis = values.ndim - len(box)
    # With zeros beyond the border, a shift along any axis is one of the flat array.
    shape = [*values.shape[:first_axis]]
    shape += [
        n + side - 1 for n, side in zip(values.shape[first_axis:], box, strict=True)
    ]
    steps = [math.prod(shape[axis + 1 :]) for axis in range(first_axis, values.ndim)]
    size, inside = math.prod(shape), tuple(map(slice, values.shape))
    start = sum(map(mul, steps, before))
    flat = np.zeros(size + sum(map(mul, steps, box)) - sum(steps), values.dtype)
    flat[start : start + size].reshape(shape)[inside] = values
    for side, step in zip(box, steps, strict=True):
        flat = _running_sums(flat, side, step)
    return flat.reshape(shape)[inside]


def _running_sums(flat: np.ndarray, count: int, step: int) -> np.ndarray:
    """Return the sums of ``count`` entries that lie ``step`` apart."""
    if count == 1:
        return flat
    if count % 2:
        return flat[(count - 1) * step :] + _running_sums(flat[:-step], count - 1, step)
    return _running_sums(flat[:-step] + flat[step:], count // 2, 2 * step)


def dilated(flags: np.ndarray, radii: Sequence[int]) -> np.ndarray:
    """Return the dilation of each channel by a box, faster than `ndimage` gives it."""
    return _box_sums(flags, [2 * radius + 1 for radius in radii], radii)


class Patches:
    """Cuts patches of one size from images of one shape, and blends them back.

    ``taper`` is the sigma of the Gaussian blending window, as a share of the side.
    """

    def __init__(
        self, shape: Sequence[int], patch: Sequence[int], taper: float = np.inf
    ) -> None:
        lines = flat_offsets((shape[0], *patch[:-1], 1), shape)
        self._lines = lines.astype(np.uint64)
        self._window = np.tile(gaussian_window(patch, taper), shape[0])
        self._first_channel = self._lines[: len(lines) // shape[0]]
        self.size = len(self._window)

    def cut(self, image: np.ndarray, corners: np.ndarray) -> np.ndarray:
        """Return the patches at ``corners``, shaped ``(*corners.shape, size)``."""
        rows = np.empty((corners.size, self.size), image.dtype)
        _cut(image.ravel(), corners.ravel(), self._lines, rows)
        return rows.reshape(*corners.shape, self.size)

    def add(
        self,
        total: np.ndarray,
        corners: np.ndarray,
        rows: np.ndarray,
        weights: np.ndarray | float = 1,
    ) -> None:
        """Add each row, times the window and its weight, to the C-ordered ``total``."""
        rows = np.ascontiguousarray(rows, total.dtype).reshape(-1, self.size)
        self._add_rows(total, corners, self._lines, rows, weights)

    def add_weights(
        self, total: np.ndarray, corners: np.ndarray, weights: np.ndarray
    ) -> None:
        """Add the window, times each patch's weight, to one channel ``total``."""
        area = self.size * len(self._first_channel) // len(self._lines)
        ones = np.ones((1, area), total.dtype)
        self._add_rows(total, corners, self._first_channel, ones, weights)

    def _add_rows(
        self,
        total: np.ndarray,
        corners: np.ndarray,
        lines: np.ndarray,
        rows: np.ndarray,
        weights: np.ndarray | float,
    ) -> None:
        factors = np.empty(corners.shape, total.dtype)
        factors[...] = weights
        _add(total.ravel(), corners.ravel(), lines, self._window, rows, factors.ravel())


def gaussian_window(patch: Sequence[int], taper: float) -> np.ndarray:
    """Return a patch's blending weights, flat; ``taper`` is as for `Patches`."""
    return _gaussian_window(tuple(patch), taper).copy()


@lru_cache(maxsize=64)
def _gaussian_window(patch: tuple[int, ...], taper: float) -> np.ndarray:
    axes = [(np.arange(side) - (side - 1) / 2) / (taper * side) for side in patch]
    squared = reduce(np.add.outer, map(np.square, axes))
    return np.exp(-0.5 * squared).astype(np.float32).ravel()


# Unsigned indices spare Numba its test for negative ones.
@in_place_kernel
def _cut(
    image: np.ndarray, corners: np.ndarray, lines: np.ndarray, rows: np.ndarray
) -> None:
    width = np.uint64(rows.shape[1] // len(lines))
    for i in range(len(corners)):
        target = np.uint64(0)
        for line in lines:
            source = np.uint64(corners[i]) + line
            for j in range(width):
                rows[i, target + j] = image[source + j]
            target += width


@in_place_kernel
def _add(
    image: np.ndarray,
    corners: np.ndarray,
    lines: np.ndarray,
    window: np.ndarray,
    rows: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Add a row at each corner. A single row serves all corners."""
    width = np.uint64(rows.shape[1] // len(lines))
    for i in range(len(corners)):
        row, source, weight = np.uint64(i * (len(rows) > 1)), np.uint64(0), weights[i]
        for line in lines:
            target = np.uint64(corners[i]) + line
            for j in range(width):
                image[target + j] += weight * window[source + j] * rows[row, source + j]
            source += width
