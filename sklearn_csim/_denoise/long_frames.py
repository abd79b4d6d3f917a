"""Blend in a short-time Wiener filter on long frames, which resolve harmonics."""

import numpy as np
from scipy import ndimage

# The blending weight. The mean of two estimates has less error than either.
_SHARE = 0.5


def blend_long_frames(
    noisy: np.ndarray, estimate: np.ndarray, variance: np.ndarray, frame: int
) -> np.ndarray:
    """Blend ``estimate`` with the short-time Wiener filter that uses it as its pilot.

    The arrays are ``(channels, samples)``, and the noise is white.
    """
    from scipy import signal  # Slow to import, and only long signals need it.

    frames = {"nperseg": frame, "noverlap": 3 * frame // 4, "scaling": "psd"}
    spectra, pilot = signal.stft(np.array([noisy, estimate]), **frames)[2]
    # The noise's variance in each frame, whose centres are a quarter frame apart.
    centres = np.minimum(np.arange(pilot.shape[-1]) * frame // 4, variance.shape[1] - 1)
    noise = ndimage.uniform_filter1d(variance, frame // 2)[:, None, centres] + 1e-12
    kept = spectra * (1 - noise / (noise + np.square(np.abs(pilot))))
    filtered = signal.istft(kept, **frames)[1][:, : noisy.shape[1]]
    return (estimate + _SHARE * (filtered - estimate)).astype(estimate.dtype)
