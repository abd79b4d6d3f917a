"""SSIM of 8-bit grey levels, for whole images and for patches as rows."""

import numpy as np
from skimage.metrics import structural_similarity

LUMINANCE_CONSTANT = (0.01 * 255) ** 2
CONTRAST_CONSTANT = (0.03 * 255) ** 2


def image_ssim(clean: np.ndarray, restored: np.ndarray) -> float:
    """Return the mean SSIM under the usual Gaussian window."""
    return structural_similarity(
        clean,
        restored,
        data_range=255,
        gaussian_weights=True,
        use_sample_covariance=False,
    )


def row_ssim(clean: np.ndarray, restored: np.ndarray) -> np.ndarray:
    """Return each row's SSIM as one window; scikit-image's cannot be 8 x 8."""
    first, second = clean.mean(axis=1), restored.mean(axis=1)
    brightness = first**2 + second**2 + LUMINANCE_CONSTANT
    contrast = clean.var(axis=1) + restored.var(axis=1) + CONTRAST_CONSTANT
    luminance = 1 - (first - second) ** 2 / brightness
    return luminance * (1 - np.var(clean - restored, axis=1) / contrast)
