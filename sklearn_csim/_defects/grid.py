"""Flatten signals, images and volumes, padded with NaN, and list neighbour offsets."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from .._images.padded_grid import PaddedGrid


@dataclass(frozen=True)
class Radii:
    """The sizes of a sample's neighbourhoods, as distances from it.

    Two median filters give the first candidates. A star is measured against the median
    within ``background``. The local scale is the mean error of the ``predictor`` within
    ``scale``, which is the largest of the radii.
    """

    touching: float
    small_median: float
    large_median: float
    background: float
    predictor: float
    scale: float


# By the number of spatial axes. In an image, 1.5 is 3 x 3 pixels and 2.9 is 5 x 5.
RADII = {
    1: Radii(
        touching=2,
        small_median=5,
        large_median=12,
        background=16,
        predictor=16,
        scale=32,
    ),
    2: Radii(
        touching=1.5,
        small_median=1.5,
        large_median=2.9,
        background=3.2,
        predictor=2.9,
        scale=3.2,
    ),
    3: Radii(
        touching=1.8,
        small_median=1.5,
        large_median=2.3,
        background=2.9,
        predictor=2,
        scale=2.5,
    ),
}


class Grid(PaddedGrid):
    """Windows of one shape, each padded with NaN, concatenated into one flat array.

    The padding is as wide as any neighbourhood, so kernels need no test for the border.
    ``whole`` is the shape of the image; a neighbourhood never outgrows it.
    """

    def __init__(self, shape: Sequence[int], whole: Sequence[int]) -> None:
        self.n_axes, self.radii = len(shape), RADII[len(shape)]
        # A short signal has too few stretches to learn a long predictor from.
        self._limits = [max(size // 12, min(size // 2, 3)) for size in whole]
        super().__init__(shape, [min(int(self.radii.scale), n) for n in self._limits])

    def flatten(self, windows: Sequence[np.ndarray]) -> np.ndarray:
        """Return the windows as one flat array."""
        padding = [(0, 0), *self.padding]
        return np.pad(np.array(windows), padding, constant_values=np.nan).ravel()

    def unflatten(self, flat: np.ndarray) -> np.ndarray:
        """Undo `flatten` for a single window."""
        return flat.reshape(self.padded_shape)[self.interior]

    def steps(self, radius: float) -> np.ndarray:
        """Return the steps to the samples within ``radius``, the sample itself last."""
        return _ball(radius, tuple(min(int(radius), limit) for limit in self._limits))

    def offsets(self, radius: float) -> np.ndarray:
        """Return `steps` as offsets in the flat array."""
        return self.steps(radius) @ self.strides


@cache
def _ball(radius: float, reach: tuple[int, ...]) -> np.ndarray:
    steps = np.argwhere(np.ones([2 * n + 1 for n in reach])) - reach
    lengths = np.linalg.norm(steps, axis=1)
    order = np.argsort(-lengths, kind="stable")
    return steps[order[lengths[order] <= radius]]
