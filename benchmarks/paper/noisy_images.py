"""The images, the noise and the scores of the denoising experiment."""

from pathlib import Path

import numpy as np
from skimage.metrics import peak_signal_noise_ratio

from .command import read_photographs
from .fsim import fsim
from .published import SET12_NAMES
from .ssim import image_ssim

ORDERS = (6, 12)
SCORES = ("PSNR", "SSIM", "FSIM")
_SNR_DB = 1


def read_test_images(folder: Path | None) -> dict[str, np.ndarray]:
    """Return the paper's six images if the folder is named as Set12 is, else all."""
    images = read_photographs(folder)
    if set(images) == {f"{number:02}" for number in range(1, 13)}:
        return {name: images[stem] for stem, name in SET12_NAMES.items()}
    return images


def add_noise(
    clean: np.ndarray, seed: int, *, count_mean: bool = False
) -> tuple[np.ndarray, float]:
    """Return the image at 1 dB, and the deviation of the noise.

    The signal's power is its variance, or with ``count_mean`` its mean square.
    """
    power = np.mean(clean**2) if count_mean else clean.var()
    noise_std = float(np.sqrt(power / 10 ** (_SNR_DB / 10)))
    noise = np.random.default_rng(seed).normal(0, noise_std, clean.shape)
    return clean + noise, noise_std


def score(clean: np.ndarray, restored: np.ndarray) -> np.ndarray:
    """Return the ``SCORES`` of a result, clipped to the range of grey levels."""
    restored = restored.clip(0, 255)
    psnr = peak_signal_noise_ratio(clean, restored, data_range=255)
    return np.array([psnr, image_ssim(clean, restored), fsim(clean, restored)])


def format_scores(scores: np.ndarray, sign: str = "") -> str:
    """Return the three scores as one cell of a table."""
    return "{:{s}.2f} {:{s}.3f} {:{s}.3f}".format(*scores, s=sign)
