"""Refine a signal's fill by autoregressive interpolation in overlapping segments."""

import numpy as np

from .._images.patches import Patches, grid_corners, patch_sums
from .autoregression import interpolate

# Long enough to learn 128 taps from, and short enough for a sound to be stationary.
STRETCH = 2048
# The sigma of the blending window, over the stretch's length.
_TAPER = 0.12
_OVERLAP = 3


def predict_gaps(window: np.ndarray, gaps: np.ndarray, start: int, n_iter: int) -> None:
    """Improve, in place, the gaps of a float64 window ``(channels, samples)``."""
    length = min(STRETCH, window.shape[1])
    corners = grid_corners(
        window.shape[1:], [length], [-(-length // _OVERLAP)], [-start]
    )
    stretches = Patches((1, window.shape[1]), [length], _TAPER)
    for signal, missing in zip(window, gaps, strict=True):
        damaged = corners[patch_sums(missing, [length])[corners]]
        total, weights = np.zeros((2, len(signal)), np.float64)
        for corner in damaged[:, None]:
            span = slice(corner[0], corner[0] + length)
            stretches.add(
                total, corner, interpolate(signal[span], missing[span], n_iter)
            )
        stretches.add_weights(weights, damaged, np.ones(1))
        signal[missing] = total[missing] / weights[missing]
