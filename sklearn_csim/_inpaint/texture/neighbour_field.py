"""The nearest-neighbour field at one scale, laid out flat for `matching`."""

from typing import Any

import numpy as np
from scipy import ndimage

from ..._images.padded_grid import PaddedGrid
from .matching import Canvas, vote

# A patch's vote falls by this factor with each step into the hole, down to a floor, so
# that patches near known samples dominate.
_VOTE_DECAY = 0.8
_LEAST_VOTE = 0.2
# The weight of a sample's own match against the mean of all matches over it. A plain
# mean of matches that disagree is flat, and is matched with flat patches in the next
# pass.
_OWN_SHARE = 0.6


class NeighbourField(PaddedGrid):
    """The ``targets``, whose patches touch the hole, and the source of each.

    Targets are in order from the rim inwards. ``matches`` is -1 where there is none.
    """

    def __init__(self, hole: np.ndarray, radius: int) -> None:
        self._radius, self._side = radius, 2 * radius + 1
        super().__init__(hole.shape, [radius] * hole.ndim)
        row_starts = np.argwhere(np.ones([self._side] * (hole.ndim - 1) + [1]))
        self._rows = (row_starts - radius) @ self.strides

        self.touched = ndimage.maximum_filter(hole, self._side)
        self._is_source = np.pad(~self.touched, radius).ravel()
        self.sources = np.flatnonzero(self._is_source)
        targets = np.flatnonzero(np.pad(self.touched, radius))
        depths = np.pad(depth_of(self.touched), radius).ravel()[targets]
        order = np.argsort(depths, kind="stable")
        self.targets = targets[order]
        vote_weights = _VOTE_DECAY ** np.maximum(depths[order] - radius, 0)
        self._vote_weights = np.maximum(vote_weights, _LEAST_VOTE).astype(np.float32)
        self.matches = np.full(len(self._is_source), -1)

    def flatten(self, *parts: np.ndarray, mirror: bool = False) -> np.ndarray:
        """Return arrays ``(channels, *space)`` as one of ``(samples, features)``.

        The padding holds zeros, or with ``mirror`` lets patches cross the border.
        """
        joined = np.moveaxis(np.concatenate(parts, dtype=np.float32), 0, -1)
        mode: Any = "symmetric" if mirror else "constant"
        padded = np.pad(joined, [*self.padding, (0, 0)], mode)
        return np.ascontiguousarray(padded).reshape(len(self.matches), -1)

    def unflatten(self, flat: np.ndarray) -> np.ndarray:
        """Undo `flatten`."""
        return np.moveaxis(flat.reshape(*self.padded_shape, -1)[self.interior], -1, 0)

    def canvas(self, features: np.ndarray, weights: np.ndarray) -> Canvas:
        """Return the kernels' input, which shares the memory of C-ordered arrays."""
        return Canvas(
            features.reshape(-1),
            weights.reshape(-1),
            features.shape[1],
            self._rows,
            self._side,
            self.strides,
            self.sources,
            self._is_source,
        )

    def inherit(self, coarse: "NeighbourField") -> None:
        """Start from the matches of the next coarser scale, where they still hold."""
        places = self._places(self.targets)
        parents = coarse.matches[coarse.strides @ (places // 2 + coarse._radius)]
        places = 2 * coarse._places(np.maximum(parents, 0)) + places % 2
        sources = np.clip(self.strides @ (places + self._radius), 0, self.sources[-1])
        holds = (parents >= 0) & self._is_source[sources]
        self.matches[self.targets] = np.where(holds, sources, -1)

    def blend(self, features: np.ndarray) -> np.ndarray:
        """Return the mean of the matches that lie over each sample."""
        has_match = self.matches[self.targets] >= 0
        canvas = self.canvas(features, features)
        means = vote(
            canvas, self.targets[has_match], self.matches, self._vote_weights[has_match]
        )
        return means.reshape(features.shape)

    def copy(self, features: np.ndarray) -> np.ndarray:
        """Return the features with each target's taken from its own match alone."""
        copied = features.copy()
        targets = self.targets[self.matches[self.targets] >= 0]
        copied[targets] = features[self.matches[targets]]
        return copied

    def compose(self, features: np.ndarray) -> np.ndarray:
        """Return the image reconstructed from the matches, for the next pass."""
        return _OWN_SHARE * self.copy(features) + (1 - _OWN_SHARE) * self.blend(
            features
        )

    def _places(self, indices: np.ndarray) -> np.ndarray:
        return np.array(np.unravel_index(indices, self.padded_shape)) - self._radius


def depth_of(flags: np.ndarray) -> np.ndarray:
    """Return the distance to the nearest False, computed only around the True."""
    depths = np.zeros(flags.shape, np.float32)
    for tight in ndimage.find_objects(flags.view(np.int8)):
        box = tuple(slice(max(span.start - 1, 0), span.stop + 1) for span in tight)
        depths[box] = ndimage.distance_transform_edt(flags[box])
    return depths
