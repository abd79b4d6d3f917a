"""Sample windows of an image, to estimate its global statistics in bounded memory."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .image import Box, Image
from .pyramid import block_sums, overview_factor, reduce_image
from .screening import MOST_RATIO, channels_seen, check_seen
from .tiles import Bounds, survey_boxes, tile_boxes

# A window shows data if this share of its samples is known, and not constant.
_ENOUGH_DATA = 0.25


@dataclass(frozen=True)
class Survey:
    """Windows spread over an image, and a way to get its reduced overview.

    Both are float64, with NaN in the gaps. A small image is its own single window.
    ``read`` returns any box of the image; without it the windows cannot be moved.
    """

    shape: tuple[int, ...]
    windows: Sequence[np.ndarray]
    overview: Callable[[], np.ndarray]
    read: Callable[[Box], np.ndarray] | None = None
    boxes: Sequence[Box] | None = None

    @classmethod
    def of(cls, image: Image) -> "Survey":
        """Survey an image that is in memory, or mapped to it."""
        shape = image.data.shape
        windows = [image.read(box) for box in survey_boxes(shape)]
        factor = overview_factor(shape)
        return cls(shape, windows, lambda: reduce_image(image, factor), image.read)

    @property
    def corners(self) -> list[list[int]] | None:
        """Where each window starts in the image, if that is known."""
        boxes = self.boxes or survey_boxes(self.shape)
        if len(boxes) != len(self.windows):
            return None
        return [[span.start for span in box] for box in boxes]

    @cached_property
    def on_data(self) -> "Survey":
        """This survey or, if its windows are mostly blank, one moved onto the data.

        Finding the data takes one pass over the image.
        """
        sides, space = self.windows[0].shape[1:], self.shape[1:]
        if self.read is None or sides == space:
            return self
        if np.mean([_has_data(w).mean() >= _ENOUGH_DATA for w in self.windows]) >= 0.5:
            return self
        counts = _count_data(self.read, self.shape, sides)
        if not counts.any():
            return self
        cells = np.argwhere(counts >= _ENOUGH_DATA * counts.max())
        cells = cells[:: math.ceil(len(cells) / len(self.windows))]
        starts = np.minimum(cells * sides, np.subtract(space, sides))
        boxes = [tuple(map(slice, s.tolist(), (s + sides).tolist())) for s in starts]
        return replace(self, windows=list(map(self.read, boxes)), boxes=boxes)

    def seen_channels(self) -> np.ndarray:
        """Return True for each channel that has a known sample in the windows."""
        return np.any([channels_seen(np.isnan(window)) for window in self.windows], 0)

    def known_windows(self) -> Sequence[np.ndarray]:
        """Return windows in which every channel has a known sample."""
        if self.seen_channels().all():
            return self.windows
        overview = self.overview()
        check_seen(channels_seen(np.isnan(overview)))
        return [overview]

    def bounds(self) -> Bounds | None:
        """Return the range of values that this survey's scaling keeps within float32.

        It is None if the windows show all of the image.
        """
        if self.windows[0].shape == self.shape:
            return None
        space = tuple(range(1, len(self.shape)))
        low = np.fmin.reduce([np.fmin.reduce(w, space) for w in self.windows])
        high = np.fmax.reduce([np.fmax.reduce(w, space) for w in self.windows])
        with np.errstate(over="ignore"):
            unit = np.where(high > low, high - low, np.where(high, np.abs(high), 1))
            return low - MOST_RATIO * unit, high + MOST_RATIO * unit


def _has_data(window: np.ndarray) -> np.ndarray:
    """Return True where a known sample differs from the known one before it."""
    axis = 1 + int(np.argmax(window.shape[1:]))
    before = np.roll(window, 1, axis)
    return np.asarray(((window > before) | (window < before)).any(axis=0))


def _count_data(
    read: Callable[[Box], np.ndarray], shape: Sequence[int], sides: Sequence[int]
) -> np.ndarray:
    """Return the number of samples with data in each cell of a grid."""
    counts = np.zeros(np.ceil(np.divide(shape[1:], sides)).astype(int), int)
    for cells in tile_boxes((4 * shape[0] * math.prod(sides), *counts.shape)):
        spans = zip(cells, sides, strict=True)
        found = _has_data(read(tuple(slice(s.start * n, s.stop * n) for s, n in spans)))
        counts[cells] = block_sums(found, sides)
    return counts
