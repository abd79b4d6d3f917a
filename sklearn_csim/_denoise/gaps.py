"""Put local means in the gaps, so that their neighbours can be filtered."""

import numpy as np
from scipy import ndimage

# The sigmas of the local means that are tried, until one finds known samples.
_SIGMAS = (0.7, 3.0)


def fill_gaps(window: np.ndarray) -> np.ndarray:
    """Return a window ``(channels, *space)`` with local means in place of NaN."""
    gaps = np.isnan(window)
    if not gaps.any():
        return window
    filled = window.copy()
    for values, missing in zip(filled, gaps, strict=True):
        if missing.all():
            values[...] = 0
            continue
        known, centre = (~missing).astype(float), np.median(values[~missing])
        centred = np.where(missing, 0, values - centre)
        for sigma in _SIGMAS:
            if not np.isnan(values).any():
                break
            sums, counts = (ndimage.gaussian_filter(a, sigma) for a in (centred, known))
            near = np.isnan(values) & (counts > 0)
            values[near] = centre + sums[near] / counts[near]
        values[np.isnan(values)] = centre
    return filled
