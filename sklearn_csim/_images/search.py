"""Block matching: the search for similar patches, for inpainting and denoising."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from .patches import flat_offsets

# The kernels read eight samples at a time, so a flat image is padded by this many.
PADDING = 8
# The candidates that the search measures in one go.
_BATCH = 64


def lattice_taps(shape: Sequence[int], patch: Sequence[int], step: int) -> np.ndarray:
    """Return the offsets of one in ``step`` of a patch's samples, in all channels.

    They lie on a slanted lattice, which meets every row and column of the patch.
    """
    box = (shape[0], *patch)
    offsets = flat_offsets(box, shape)
    return offsets if step == 1 else offsets[_lattice(box, step)]


@lru_cache(maxsize=64)
def _lattice(box: tuple[int, ...], step: int) -> np.ndarray:
    slants = np.ones(len(box), int)
    slants[-2] = 2 if step > 3 else 1  # Diagonals so far apart would miss thin lines.
    return np.flatnonzero(slants @ np.indices(box).reshape(len(box), -1) % step == 0)


class PatchSearch:
    """Finds the patches of a guide that are nearest, in squared error, to references.

    Parameters
    ----------
    guide : float32 array of shape (channels, *space)
    patch : tuple of int
    window : tuple of int
        The number of candidate corners on each axis, around the reference. It is
        cheapest if the last is a multiple of 8.
    group_size : int
        Patches wanted, the reference included; fewer if the window holds fewer.
    step : int
        Compare only one in this many of a patch's samples.
    """

    def __init__(
        self,
        guide: np.ndarray,
        patch: Sequence[int],
        window: Sequence[int],
        group_size: int,
        step: int = 1,
    ) -> None:
        # This imports Numba.
        from .._solvers.nearest_patches import LEFT_OUT, MOST_CANDIDATES

        self.flat_guide = np.append(guide, np.zeros(PADDING, guide.dtype))
        self._space = guide.shape[1:]
        corners = np.subtract(self._space, patch) + 1
        self._choices = np.minimum(window, corners)
        self._last_origin = corners - self._choices
        self._size = min(group_size, math.prod(self._choices))
        self._taps = lattice_taps(guide.shape, patch, step)

        # Each line of candidates is padded to a multiple of 8, and all to whole
        # batches.
        self._grid = (*self._choices[:-1], -(-self._choices[-1] // 8) * 8)
        count = math.prod(self._grid)
        if count > MOST_CANDIDATES:
            raise ValueError(f"A search takes at most {MOST_CANDIDATES} candidates.")
        self._candidates = np.zeros(count + -count % _BATCH, np.int64)
        self._candidates[:count] = flat_offsets(self._grid, self._space)
        self._least_keys = np.full(len(self._candidates), LEFT_OUT, np.int32)
        self._least_keys[:count].reshape(self._grid)[..., : self._choices[-1]] = 0

    def groups(self, references: np.ndarray) -> np.ndarray:
        """Return the flat corners of each reference's group, in no set order."""
        from .._solvers.nearest_patches import nearest_patches

        origins = own_numbers = np.zeros_like(references)
        positions = np.unravel_index(references, self._space)
        for axis, position in enumerate(positions):
            # At the border the window moves inwards, so that it holds as many patches.
            first = np.maximum(position - self._choices[axis] // 2, 0)
            first = np.minimum(first, self._last_origin[axis])
            origins = origins * self._space[axis] + first
            own_numbers = own_numbers * self._grid[axis] + (position - first)
        groups = np.empty((len(references), self._size), np.int64)
        nearest_patches(
            self.flat_guide,
            references,
            origins,
            self._candidates,
            self._least_keys,
            own_numbers,
            self._taps,
            groups,
        )
        return groups
