"""Distinguish stars, highlights and peaks from defects by their optical blur.

Whatever passed through the optics is blurred in every direction. A defect arises in
the sensor or later, and is sharp in at least one.
"""

import numpy as np

from .._utils.jit import kernel
from .grid import Grid
from .ranks import median_of

# A star with a FWHM of 1.4 pixels has this share of its peak in the adjacent pixels.
_SHARPEST_SPOT = 0.25
# A spot with a flatter top than this is a cluster of stuck pixels, not a star.
_FLATTEST_SPOT = 0.85
# In a signal, a peak must match a Gaussian to within this factor, and be this many
# times as high as the signal varies nearby. A click on the crest of a tone is neither.
_PEAK_MISFIT = 1.15
_PEAK_HEIGHT = 5.0


def are_blurred(
    values: np.ndarray, places: np.ndarray, grid: Grid, noise: float
) -> np.ndarray:
    """Return which places lie on a spot that is blurred in every direction.

    On a Gaussian spot, the geometric mean of two opposite neighbours is a fixed share
    of the sample between them, at the peak and on the flanks alike.
    """
    radii = grid.radii
    squares = np.square(grid.steps(radii.touching)[:-1]).sum(axis=1)
    touching = grid.offsets(radii.touching)
    ring = np.setdiff1d(grid.offsets(radii.background), touching)
    return _are_blurred(
        values, places, touching[:-1], squares, ring, noise, grid.n_axes == 1
    )


@kernel
def _are_blurred(
    values: np.ndarray,
    places: np.ndarray,
    touching: np.ndarray,
    squares: np.ndarray,
    ring: np.ndarray,
    noise: float,
    is_signal: bool,
) -> np.ndarray:
    flags = np.zeros(len(places), np.bool_)
    around = np.empty(len(ring), np.float32)
    for n, place in enumerate(places):
        for k in range(len(ring)):
            around[k] = values[place + ring[k]]
        background = median_of(around)
        height = values[place] - background
        for k in range(len(ring)):
            around[k] = abs(around[k] - background)
        relative_mad = median_of(around) / abs(height)
        # Noise must not make a faint star look sharp.
        slack = 0.0 if is_signal else min(relative_mad, noise / abs(height))
        least, most, n_seen = np.inf, 0.0, 0
        for k in range(len(touching)):
            ahead = (values[place + touching[k]] - background) / height
            behind = (values[place - touching[k]] - background) / height
            if ahead == ahead and least > _SHARPEST_SPOT:
                behind = behind if behind == behind else ahead
                share = max(ahead + slack, 0) * max(behind + slack, 0)
                share **= 0.5 / squares[k]
                least, most, n_seen = min(least, share), max(most, share), n_seen + 1
        if least <= _SHARPEST_SPOT or 2 * n_seen <= len(touching):
            continue
        if is_signal:
            is_alone = _PEAK_HEIGHT * relative_mad < 1
            flags[n] = is_alone and most < min(_PEAK_MISFIT * least, 0.99)
        else:
            flags[n] = least < _FLATTEST_SPOT + slack
    return flags
