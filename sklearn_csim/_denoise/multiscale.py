"""Remove low-frequency noise, which is wider than a patch, in a downsampled copy."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import ndimage

from .._images.pyramid import block_sums
from .interpolation import interpolate

# In samples of the copy. It knows the low frequencies better, and the rest worse.
_BLUR = 1.5


def replace_low_frequencies(
    noisy: np.ndarray,
    estimate: np.ndarray,
    variance: np.ndarray,
    origin: Sequence[int],
    factor: int,
    denoise: Callable[[np.ndarray, np.ndarray], np.ndarray],
) -> np.ndarray:
    """Give ``estimate`` the low frequencies of ``denoise(small copy, its variance)``.

    The noise is white. The copy is smaller by ``factor`` on each axis. ``origin`` is
    where the window lies in the whole image, so that all windows pool the same samples.
    """
    space = noisy.shape[1:]
    skipped = [-start % factor for start in origin]
    gain = np.float32(factor ** (len(space) / 2))  # It keeps the noise's variance.
    if variance[0].size > 1:
        variance = _reduced(variance, skipped, factor)
    change = denoise(_reduced(noisy, skipped, factor) * gain, variance) / gain
    change -= _reduced(estimate, skipped, factor)
    change = ndimage.gaussian_filter(change, (0,) + (_BLUR,) * len(space), truncate=3)
    known = [
        first + (factor - 1) / 2 + factor * np.arange(n)
        for first, n in zip(skipped, change.shape[1:], strict=True)
    ]
    return estimate + interpolate(change, known, list(map(np.arange, space)))


def _reduced(image: np.ndarray, skipped: Sequence[int], factor: int) -> np.ndarray:
    """Return the means of the whole blocks that follow the skipped samples."""
    whole = [
        slice(first, size - (size - first) % factor)
        for first, size in zip(skipped, image.shape[1:], strict=True)
    ]
    sums = block_sums(image[(slice(None), *whole)], [factor] * len(whole))
    return np.ascontiguousarray(sums / factor ** len(whole))
