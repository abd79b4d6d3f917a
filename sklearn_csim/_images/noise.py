"""The level of white noise in an image, read where it has the least texture.

After Ponomarenko, Lukin, Zriakhov, Kaarna and Astola (2007): patches are chosen by
their low frequencies and measured on their high ones. White Gaussian noise is
independent between the two, so the choice does not bias the measurement.
"""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy.fft import dctn

from .patches import Patches, grid_corners

_SIDES = {1: 32, 2: 8, 3: 4}
_MOST_PATCHES = 16_000
_FEWEST_CHOSEN = 100
CHOSEN = 0.1
HIGH = 0.3
DROP = 0.25


def estimate_noise(windows: Sequence[np.ndarray]) -> np.ndarray:
    """Return the noise's deviation in each channel of windows ``(channels, *space)``."""
    channels = range(len(windows[0]))
    return np.array([_estimate([w[c] for w in windows]) for c in channels])


def _estimate(windows: Sequence[np.ndarray]) -> float:
    space = windows[0].shape
    low, high = min(w.min() for w in windows), max(w.max() for w in windows)
    unit = high / 2 - low / 2
    patch = tuple(min(size, _SIDES[len(space)]) for size in space)
    if not unit or math.prod(patch) < 4:
        return 0.0
    step = (len(windows) * math.prod(space) / _MOST_PATCHES) ** (1 / len(space))
    stride = [max(1, round(step))] * len(space)
    corners, patches = grid_corners(space, patch, stride), Patches((1, *space), patch)
    rows = np.concatenate(
        [
            patches.cut((w / unit - low / unit).astype(np.float32), corners)
            for w in windows
        ]
    )
    # Clipping hides noise.
    clipped = ((rows == 0) | (rows == 2)).mean(axis=1) > 0.03
    if clipped.mean() < 0.9:
        rows = rows[~clipped]
    spectra = dctn(
        rows.reshape(-1, *patch), axes=range(1, len(patch) + 1), norm="ortho"
    )
    frequency = reduce(np.add.outer, [np.arange(n) / n for n in patch]).ravel()
    order = np.argsort(frequency, kind="stable")
    spectra = spectra.reshape(len(rows), -1)
    n_high = max(2, round(HIGH * len(order)))
    texture = np.square(spectra[:, order[1:-n_high]]).mean(axis=1)
    power = np.square(spectra[:, order[-n_high:]])
    noise = power.mean(axis=1)
    live = np.flatnonzero(noise >= DROP * np.median(noise))
    count = max(_FEWEST_CHOSEN, int(CHOSEN * len(live)))
    chosen = live[np.argsort(texture[live])[:count]]
    return float(unit * np.sqrt(np.median(power[chosen].mean(axis=0))))
