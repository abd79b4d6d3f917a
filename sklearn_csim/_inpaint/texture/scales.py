"""Compute wide blurs and harmonic extensions of ``(channels, *space)`` on a pyramid."""

import numpy as np
from scipy import ndimage

from ..._images.pyramid import double, halve

# Sweeps of averaging at each scale of an extension, which smooth the upsampled values.
_SWEEPS = 3
# A wider blur is done at half the size.
_WIDEST_SIGMA = 4


def blur(values: np.ndarray, sigma: float) -> np.ndarray:
    """Return the channels under a Gaussian blur, at a cost independent of sigma."""
    if sigma > _WIDEST_SIGMA:
        return double(blur(halve(values), sigma / 2), values.shape[1:])
    return ndimage.gaussian_filter(
        values, (0, *[sigma] * (values.ndim - 1)), truncate=3
    )


def extend_harmonically(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Return the values where ``known``, and else about their harmonic extension."""
    known = np.broadcast_to(known, values.shape)
    values = np.where(known, values, 0)
    if known.all() or max(values.shape[1:]) == 1:
        return values
    shares = halve(known.astype(values.dtype))
    coarse = extend_harmonically(
        halve(values) / np.where(shares > 0, shares, 1), shares > 0
    )
    extended = np.where(known, values, double(coarse, values.shape[1:]))
    for _ in range(_SWEEPS):
        means = ndimage.uniform_filter(extended, (1, *[3] * (values.ndim - 1)))
        extended = np.where(known, values, means)
    return extended
