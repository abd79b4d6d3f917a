"""Trace ridges: chains of touching samples that stand out by a similar height.

A long ridge is a line of the scene. A short one may be the track of a cosmic ray.
"""

import numpy as np

from .._utils.jit import kernel
from .grid import Grid

# A ridge that spans this many samples along some axis is a line.
_LINE_LENGTH = 24
# The heights along a ridge may differ from that of its seed by this factor.
_HEIGHT_RATIO = 2.5


def trace_ridges(
    heights: np.ndarray, seeds: np.ndarray, grid: Grid
) -> tuple[np.ndarray, np.ndarray]:
    """Flood-fill the ridge through each seed.

    Return which seeds lie on lines, and for every sample the height of the seed whose
    short ridge holds it, or 0.
    """
    radius = grid.radii.touching
    return _flood(heights, seeds, grid.offsets(radius), grid.steps(radius))


@kernel
def _flood(
    heights: np.ndarray, seeds: np.ndarray, touching: np.ndarray, steps: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    on_line = np.zeros(len(seeds), np.bool_)
    seed_heights = np.zeros(len(heights))
    visitor = np.full(len(heights), -1, np.int32)
    queue = np.empty(8 * _LINE_LENGTH, np.int64)
    where = np.zeros((len(queue), steps.shape[1]), np.int64)
    low, high = where[0].copy(), where[0].copy()
    for n, seed in enumerate(seeds):
        queue[0], visitor[seed], low[:], high[:] = seed, n, 0, 0
        head, tail = 0, 1
        while head < tail and not on_line[n]:
            for k in range(len(touching)):
                other = queue[head] + touching[k]
                if visitor[other] == n or tail == len(queue):
                    continue
                if 1 / _HEIGHT_RATIO < heights[other] / heights[seed] < _HEIGHT_RATIO:
                    queue[tail], visitor[other] = other, n
                    for axis in range(len(low)):
                        where[tail, axis] = where[head, axis] + steps[k, axis]
                        low[axis] = min(low[axis], where[tail, axis])
                        high[axis] = max(high[axis], where[tail, axis])
                        on_line[n] |= high[axis] - low[axis] + 1 >= _LINE_LENGTH
                    tail += 1
            head += 1
        if not on_line[n]:
            for k in range(tail):
                seed_heights[queue[k]] = heights[seed]
    return on_line, seed_heights
