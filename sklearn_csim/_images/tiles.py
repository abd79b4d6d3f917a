"""Tiles with a halo: working memory that does not grow with the image."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from .._utils.rounding import Rounding
from .._utils.threads import map_threads, split_threads
from .image import Box, Image, store
from .screening import HUGE, extreme_value_error

# The least and the greatest value, for each channel.
Bounds = tuple[np.ndarray, np.ndarray]

_TILE_SAMPLES = 576**2
# In a volume the halo of such a tile is twice the tile. So there tiles may be this
# many times as large, which comes to some hundred megabytes of working memory.
_VOLUME_GROWTH = 12
# With sides of this many halos, the halo adds four tenths to a tile of a volume.
_HALOS_IN_A_SIDE = 16
_SURVEY_SAMPLES = 2**19
_SURVEY_BOXES = 64


class Restorer(Protocol):
    """Restores one window of an image, given what is known of the whole."""

    @property
    def halo(self) -> tuple[int, ...]:
        """The margin, on each axis, that a window needs around what it restores."""

    def targets(self, image: Image, box: Box) -> np.ndarray:
        """Return True for the samples of the box that are to be replaced."""

    def restore(self, window: np.ndarray, box: Box, n_jobs: int) -> np.ndarray:
        """Return the restored ``window``, which lies at ``box`` of the whole image."""


def halo_around(restorer: Restorer, image: Image, core: Box) -> tuple[int, ...]:
    """Return the halo for one box, which a restorer's method of this name may cut."""
    narrowed = getattr(restorer, "halo_around", None)
    return narrowed(image, core) if narrowed else restorer.halo


def tile_boxes(shape: Sequence[int], halo: Sequence[int] = ()) -> list[Box]:
    """Cut the space of a ``(channels, *space)`` image into boxes of like size."""
    space = shape[1:]
    budget = _TILE_SAMPLES // math.ceil(shape[0] / 4)
    if len(halo) == 3:
        wanted = math.prod(_HALOS_IN_A_SIDE * margin for margin in halo)
        budget = min(max(budget, wanted), _VOLUME_GROWTH * budget)
    sides = _box_sides(space, budget)
    spans = []
    for size, side, margin in itertools.zip_longest(space, sides, halo, fillvalue=0):
        count = math.ceil(size / max(side, 3 * margin))
        edges = [size * i // count for i in range(count + 1)]
        spans.append([slice(*pair) for pair in itertools.pairwise(edges)])
    return list(itertools.product(*spans))


def tiles_of(image: Image) -> list[Image]:
    """Return views of the image that are small enough to be read whole."""
    return [image.part(box) for box in tile_boxes(image.data.shape)]


def survey_boxes(shape: Sequence[int]) -> list[Box]:
    """Return boxes, of bounded size in all, spread evenly over the whole image."""
    space = shape[1:]
    budget = _SURVEY_SAMPLES // math.ceil(shape[0] / 4)
    if math.prod(space) <= budget:
        return [tuple(slice(0, size) for size in space)]
    sides = _box_sides(space, budget // _SURVEY_BOXES)
    fitting = [size // side for size, side in zip(space, sides, strict=True)]
    counts = _box_sides(fitting, _SURVEY_BOXES)
    spans = []
    for size, side, count in zip(space, sides, counts, strict=True):
        starts = (size * (2 * i + 1) // (2 * count) - side // 2 for i in range(count))
        spans.append([slice(start, start + side) for start in starts])
    return list(itertools.product(*spans))


def _box_sides(space: Sequence[int], samples: int) -> list[int]:
    """Return the sides of the most cube-like box of ``samples`` that fits."""
    sides = list(space)
    remaining = float(samples)
    for done, axis in enumerate(np.argsort(space)):
        side = round(remaining ** (1 / (len(space) - done)))
        sides[axis] = max(1, min(space[axis], side))
        remaining /= sides[axis]
    return sides


def restore_tiles(
    image: Image,
    restorer: Restorer,
    out: np.ndarray,
    n_jobs: int | None,
    advance: Callable[[int], Any] | None = None,
    *,
    region: Box | None = None,
    bounds: Bounds | None = None,
    still_masked: np.ndarray | None = None,
) -> Rounding:
    """Write the restored image to ``out``, and return what rounding took from it.

    Samples that are excluded, or no target of the restorer, are copied bit for bit.
    Those of them that came masked are set in ``still_masked``. With a ``region``, the
    rest of the image only serves as its surroundings. A window with a value outside
    ``bounds`` is refused. ``advance`` is called with the number of pixels done.
    """
    region = region or tuple(slice(0, size) for size in image.space)
    tiles = [
        shift(box, [span.start for span in region])
        for box in tile_boxes(out[(slice(None), *region)].shape, restorer.halo)
    ]
    outer, inner = split_threads(n_jobs, len(tiles))

    def restore_tile(tile: Box) -> tuple[int, Rounding]:
        index = (slice(None), *tile)
        result, rounding = out[index], Rounding()
        with np.errstate(over="ignore"):
            result[...] = image.data[index]
        targets = restorer.targets(image, tile)
        if image.exclude is not None:
            targets = targets & ~image.excluded(tile)
        if still_masked is not None and image.mask is not None:
            still_masked[index] = image.mask[index] & ~targets
        if targets.any():
            tight = _bounding_box(targets)
            core = shift(tight, [span.start for span in tile])
            restored = _restore_box(image, restorer, core, bounds, inner)
            stored, wanted = (a[(slice(None), *tight)] for a in (result, targets))
            _check_overflow(restored, wanted, image, core, restorer.halo)
            store(stored, restored, wanted)
            if out.dtype.kind in "iu":
                rounding = Rounding.of(stored, restored, wanted)
        return result[0].size, rounding

    total = Rounding()
    for n_done, rounding in map_threads(restore_tile, tiles, outer):
        total += rounding
        if advance:
            advance(n_done)
    return total


def _restore_box(
    image: Image, restorer: Restorer, core: Box, bounds: Bounds | None, n_jobs: int
) -> np.ndarray:
    """Return the restored samples of a box, for which its halo is read too."""
    box = grow(core, halo_around(restorer, image, core), image.space)
    window = image.read(box)
    if bounds is not None:
        space = tuple(range(1, window.ndim))
        low, high = np.fmin.reduce(window, space), np.fmax.reduce(window, space)
        for value in (*low[low < bounds[0]], *high[high > bounds[1]]):
            raise extreme_value_error(value, image.data.dtype)
    place = shift(box, image.origin) if image.origin else box
    inside = shift(core, [-span.start for span in box])
    return restorer.restore(window, place, n_jobs)[(slice(None), *inside)]


def _check_overflow(
    restored: np.ndarray,
    wanted: np.ndarray,
    image: Image,
    core: Box,
    halo: Sequence[int],
) -> None:
    """Refuse a result that a huge value in or around the box has made not finite."""
    if (np.isfinite(restored) | ~wanted).all():
        return
    window = np.nan_to_num(image.read(grow(core, halo, image.space)))
    value = window.flat[np.abs(window).argmax()]
    if abs(value) >= HUGE:
        raise extreme_value_error(value, image.data.dtype)


def grow(box: Box, margins: Sequence[int], space: Sequence[int]) -> Box:
    """Return the box with a margin on each side, as far as the space reaches."""
    return tuple(
        slice(max(span.start - margin, 0), min(span.stop + margin, size))
        for span, margin, size in zip(box, margins, space, strict=True)
    )


def shift(box: Box, offsets: Sequence[int]) -> Box:
    """Return the box moved by ``offsets``."""
    return tuple(
        slice(span.start + offset, span.stop + offset)
        for span, offset in zip(box, offsets, strict=True)
    )


def _bounding_box(flags: np.ndarray) -> Box:
    spans = []
    for axis in range(1, flags.ndim):
        others = tuple(a for a in range(flags.ndim) if a != axis)
        hit = np.flatnonzero(flags.any(axis=others))
        spans.append(slice(int(hit[0]), int(hit[-1]) + 1))
    return tuple(spans)
