"""The feature similarity index of grey images.

Written from the description in Zhang, Zhang, Mou and Zhang, "FSIM: a feature
similarity index for image quality assessment" (2011), with Kovesi's phase congruency.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import fft
from skimage import filters, transform

_WAVELENGTHS = (6, 12, 24, 48)
_N_ORIENTATIONS = 4
_CONGRUENCY_CONSTANT = 0.85
_GRADIENT_CONSTANT = 160
# Rayleigh's mean plus two deviations, over Kovesi's empirical 1.7.
_NOISE_MARGIN = (math.sqrt(math.pi / 2) + 2 * math.sqrt(2 - math.pi / 2)) / 1.7


def fsim(clean: np.ndarray, restored: np.ndarray) -> float:
    """Compare two images of 8-bit grey levels; 1 means equal."""
    factor = max(1, round(min(clean.shape) / 256))
    pair = [transform.downscale_local_mean(x, factor) for x in (clean, restored)]
    congruencies = [phase_congruency(image) for image in pair]
    gradients = [
        np.hypot(*(filters.scharr(image, axis=a, mode="constant") for a in (0, 1)))
        for image in pair
    ]
    similarity = _agreement(*congruencies, _CONGRUENCY_CONSTANT)
    similarity *= _agreement(*gradients, _GRADIENT_CONSTANT)
    return float(np.average(similarity, weights=np.maximum(*congruencies)))


def phase_congruency(image: np.ndarray) -> np.ndarray:
    """Return, from 0 to 1, how well the scales agree in phase at each pixel."""
    spectrum = fft.fft2(image)
    energy, amplitude = np.zeros((2, *image.shape))
    for bank in _log_gabor_banks(image.shape):
        responses = fft.ifft2(spectrum * bank)
        total = responses.sum(axis=0)
        aligned = responses * total.conj() / (np.abs(total) + 1e-4)
        agreement = np.sum(aligned.real - np.abs(aligned.imag), axis=0)
        # The finest scale's median response is taken for white noise.
        power = np.median(np.abs(responses[0]) ** 2) / math.log(2)
        gain = np.sum(bank.sum(axis=0) ** 2) / np.sum(bank[0] ** 2)
        energy += np.maximum(agreement - _NOISE_MARGIN * np.sqrt(power * gain / 2), 0)
        amplitude += np.abs(responses).sum(axis=0)
    return energy / (amplitude + 1e-12)


def _agreement(first: np.ndarray, second: np.ndarray, constant: float) -> np.ndarray:
    return (2 * first * second + constant) / (first**2 + second**2 + constant)


@lru_cache(maxsize=1)
def _log_gabor_banks(shape: tuple[int, int]) -> np.ndarray:
    """Return frequency responses of shape ``(orientations, scales, *shape)``."""
    frequencies = fft.fftfreq(shape[1]) - 1j * fft.fftfreq(shape[0])[:, None]
    radii = np.maximum(np.abs(frequencies), 1e-12)
    octaves = np.log(np.multiply.outer(_WAVELENGTHS, radii)) / math.log(0.55)
    radial = np.exp(-(octaves**2) / 2) / (1 + (radii / 0.45) ** 30)
    spacing = math.pi / _N_ORIENTATIONS
    turns = np.exp(-1j * spacing * np.arange(_N_ORIENTATIONS))
    angles = np.angle(np.multiply.outer(turns, frequencies))
    return np.exp(-((1.2 * angles / spacing) ** 2) / 2)[:, None] * radial
