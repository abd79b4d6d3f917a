"""Find the gaps that are wider than ``max_gap``, and leave them out."""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from .image import Image
from .tiles import grow, shift, tile_boxes


def wide_gap_halo(max_gap: int) -> int:
    """Return the halo that is needed to decide whether a gap is wide."""
    return max_gap + 3 * _rim_depth(max_gap) + 1


def exclude_wide_gaps(image: Image, max_gap: int | None) -> Image:
    """Return the image with its wide gaps among the excluded samples."""
    if max_gap is None or max_gap >= max(image.space):
        return image
    halo = [wide_gap_halo(max_gap)] * len(image.space)
    excluded = np.zeros(image.data.shape, bool)
    for tile in tile_boxes(image.data.shape, halo):
        result = excluded[(slice(None), *tile)]
        if image.exclude is not None:
            result[...] = image.excluded(tile)
        box = grow(tile, halo, image.space)
        gaps = image.gaps(box) & ~image.excluded(box)
        inside = shift(tile, [-span.start for span in box])
        for channel, flags in enumerate(gaps):
            if not channel or not np.array_equal(flags, gaps[channel - 1]):
                wide = find_wide(flags, max_gap)[inside]
            result[channel, wide] = True
    return replace(image, exclude=excluded)


def find_wide(gaps: np.ndarray, max_gap: int) -> np.ndarray:
    """Return the gaps that a ball of more than ``max_gap`` across fits in, with rim.

    This is a morphological opening, plus its rim: the corners and notches that the ball
    cannot enter. A branch that extends further than a rim can is a narrow gap along its
    whole length.
    """
    # An axis too short for the ball sets no bound on a gap that spans it.
    short = tuple(axis for axis, size in enumerate(gaps.shape) if size <= max_gap)
    spanning = np.asarray(gaps.all(axis=short))

    def in_full(flags: np.ndarray) -> np.ndarray:
        return np.broadcast_to(np.expand_dims(flags, short), gaps.shape)

    def dilate_within(seeds: np.ndarray, room: np.ndarray) -> np.ndarray:
        neighbours = np.ones((3,) * gaps.ndim, bool)
        return ndimage.binary_dilation(seeds, neighbours, _rim_depth(max_gap), room)

    balls = in_full(_opening_by_ball(spanning, max_gap + 1))
    rest = gaps & ~balls
    if not balls.any() or not rest.any():
        return balls
    narrow = dilate_within(rest & ~dilate_within(balls, rest), rest)

    # A ball bulges into the mouth of a narrow gap, and a cube does not. So wherever
    # a cube fits too, the narrow gap goes on as far as that.
    cubes = in_full(_opening_by_cube(spanning, max_gap + 1))
    core = cubes | (balls & ~dilate_within(cubes, gaps))
    narrow |= dilate_within(narrow & ~dilate_within(core, gaps), gaps & ~core)
    return gaps & ~narrow


def _rim_depth(max_gap: int) -> int:
    """Return the ball's radius, which is how far it stays from a corner of 60°."""
    return max(max_gap // 2, 1)


def _opening_by_cube(gaps: np.ndarray, side: int) -> np.ndarray:
    """Return the morphological opening by a cube."""
    centres = ndimage.minimum_filter(gaps, side, mode="constant")
    return ndimage.maximum_filter(centres, side, mode="constant", origin=side % 2 - 1)


def _opening_by_ball(gaps: np.ndarray, diameter: int) -> np.ndarray:
    """Return the morphological opening by a ball, at a cost independent of its size."""
    if gaps.all():
        return gaps
    cube_side = max(int((diameter - 1) / math.sqrt(gaps.ndim)) - 1, 1)
    if not ndimage.minimum_filter(gaps, cube_side, mode="constant").any():
        return np.zeros(gaps.shape, bool)
    radius: float = (diameter - 1) // 2
    if radius == 1:  # That ball is a cross, which fits wherever two thin lines meet.
        radius = math.sqrt(gaps.ndim + 0.5)
    # A ball of even diameter is an odd one, swept over a cube of two samples a side.
    sweep = 2 - diameter % 2
    room = ndimage.minimum_filter(np.pad(gaps, 1), sweep)
    centres = ndimage.distance_transform_edt(room) > radius
    if not centres.any():
        return np.zeros(gaps.shape, bool)
    covered = ndimage.distance_transform_edt(~centres) <= radius
    covered = ndimage.maximum_filter(covered, sweep, origin=1 - sweep)
    return covered[(slice(1, -1),) * gaps.ndim]
