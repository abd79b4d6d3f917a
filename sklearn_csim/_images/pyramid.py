"""Reduced copies of arrays ``(channels, *space)``, and the way back to full size."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from .image import Box, Image
from .tiles import tile_boxes

_OVERVIEW_SAMPLES = 2**21
# Up to this side, adding strided slices is faster than np.add.reduceat.
_SHORT_BLOCK = 32


def halve(values: np.ndarray) -> np.ndarray:
    """Return the mean of each cell of two samples a side."""
    for axis in range(1, values.ndim):
        line = np.moveaxis(values, axis, 0)
        if len(line) % 2:
            line = np.concatenate([line, line[-1:]])
        values = np.moveaxis((line[::2] + line[1::2]) / 2, 0, axis)
    return values


def double(values: np.ndarray, space: tuple[int, ...]) -> np.ndarray:
    """Undo `halve` by linear interpolation, for an array that was of this space."""
    for axis, size in enumerate(space, 1):
        line = np.moveaxis(values, axis, 0)
        ends = np.concatenate([line[:1], line, line[-1:]]) / 4
        doubled = np.empty((2 * len(line), *line.shape[1:]), line.dtype)
        doubled[::2], doubled[1::2] = 0.75 * line + ends[:-2], 0.75 * line + ends[2:]
        values = np.moveaxis(doubled[:size], 0, axis)
    return values


def block_sums(values: np.ndarray, sides: Sequence[int]) -> np.ndarray:
    """Sum blocks of these sides on the last axes; those at the far border are cut."""
    for axis, side in enumerate(sides, values.ndim - len(sides)):
        if side > _SHORT_BLOCK:
            starts = np.arange(0, values.shape[axis], side)
            values = np.add.reduceat(values, starts, axis)
            continue
        lines = values.swapaxes(0, axis)
        sums = lines[::side].astype(lines[:0].sum().dtype)
        for first in range(1, side):
            sums[: len(lines[first::side])] += lines[first::side]
        values = sums.swapaxes(0, axis)
    return values


def fill_from_pyramid(values: np.ndarray) -> np.ndarray:
    """Fill each NaN from the finest scale that has data there: pull-push interpolation.

    A channel with no data becomes 0.
    """
    gaps = np.isnan(values)
    if not gaps.any():
        return values
    known = np.fmax(values, 0) + np.fmin(values, 0)  # Faster than np.where.
    if max(values.shape[1:]) == 1:
        return known
    with np.errstate(invalid="ignore"):
        means = halve(known) / halve((~gaps).astype(values.dtype))
    return known + gaps * double(fill_from_pyramid(means), values.shape[1:])


def overview_factor(shape: Sequence[int]) -> int:
    """Return the least power of two, from 2, that reduces an image to bounded size."""
    factor = 2
    while (
        max(shape[1:]) > factor
        and shape[0] * math.prod(-(-n // factor) for n in shape[1:]) > _OVERVIEW_SAMPLES
    ):
        factor *= 2
    return factor


def reduce_image(image: Image, factor: int) -> np.ndarray:
    """Return the mean of the known samples of each cell, or NaN if there is none."""
    shape = (image.n_channels, *(-(-size // factor) for size in image.space))
    reduced = np.empty(shape)
    cell = factor ** len(image.space)
    for box in tile_boxes((image.n_channels * cell, *shape[1:])):
        values = image.read(
            tuple(slice(s.start * factor, s.stop * factor) for s in box)
        )
        counts = (~np.isnan(values)).astype(np.float32)
        sums = np.nan_to_num(values, copy=False) / cell
        sums, counts = (block_sums(a, [factor] * len(box)) for a in (sums, counts))
        with np.errstate(invalid="ignore"):
            reduced[(slice(None), *box)] = sums / counts * cell
    return reduced


def enlarge_at(
    reduced: np.ndarray, factor: int, box: Box, wanted: np.ndarray
) -> np.ndarray:
    """Interpolate a reduced image at the samples of a full-size box that are wanted."""
    values = []
    for channel, flags in zip(reduced, wanted, strict=True):
        positions = [
            (index + span.start + 0.5) / factor - 0.5
            for index, span in zip(np.nonzero(flags), box, strict=True)
        ]
        values.append(
            ndimage.map_coordinates(channel, positions, order=1, mode="nearest")
        )
    return np.concatenate(values)
