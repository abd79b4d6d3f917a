"""The spectrum of correlated noise, from its power in a few bands.

The networks estimate that power. The shape within a band, such as anisotropy or a hum,
is measured in the flattest blocks, and weighted by the noise's share of their power.
"""

from functools import reduce

import numpy as np

from ..interpolation import interpolate
from .blocks import frequencies_of, frequency_order
from .evidence import ImageEvidence, band_weights

_FLAT_SHARE = 0.2
# Blocks with less than this share of the mean noise variance are ignored as background.
_BACKGROUND_VARIANCE = 0.3
# A coarse scale's spectrum fades into the finer one between these shares of its own
# Nyquist frequency.
_CROSSFADE = (0.35, 0.7)
# Signal in the flat blocks inflates the correlation between components, so it is
# multiplied by this.
_CORRELATION_SHRINKAGE = 0.85


def fit_spectrum(
    evidence: ImageEvidence, powers: np.ndarray, factors: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the amplitudes ``(components, *frequencies)``, and their correlation.

    ``powers`` has the mean of each component and band, and ``factors`` each
    component's variance in each block over its mean. The frequencies are those of the
    DCT of the largest block.
    """
    shape, reductions = evidence.blocks.grid.shape, evidence.blocks.grid.reductions
    content = np.flatnonzero(factors[0] >= min(_BACKGROUND_VARIANCE, factors[0].max()))
    stds = np.sqrt(factors[:, content, None], dtype=np.float32)
    matrices = band_weights(evidence.coefficients.shape[3])
    by_scale = np.split(powers, np.cumsum([len(m) for m in matrices])[:-1], axis=1)
    wanted = [np.arange(n) / n for n in shape * reductions[-1]]

    for scale, reduction in enumerate(reductions):
        flat = _flattest(evidence.coefficients[scale][:, content] / stds)
        own = _log_powers(flat, by_scale[scale], matrices[scale], shape)
        known = [np.arange(n) / (n * r) for n, r in zip(shape, reduction, strict=True)]
        own = interpolate(own, known, wanted)
        if not scale:
            logs, correlation = own, _correlation(flat, matrices[0])
        elif (reduction > reductions[scale - 1]).any():
            axes = zip(wanted, reduction, strict=True)
            squares = [np.square(f * r) * (r > 1) for f, r in axes]
            share = np.interp(
                np.sqrt(reduce(np.add.outer, squares)), _CROSSFADE, (1, 0)
            )
            logs += share * (own - logs)
    return np.exp(logs / 2), correlation


def _flattest(coefficients: np.ndarray) -> np.ndarray:
    """Return the blocks of ``(components, blocks, coefficients)`` with least energy."""
    energy = np.einsum("ij,ij->i", coefficients[0], coefficients[0])
    count = int(_FLAT_SHARE * len(energy))
    return coefficients[:, np.argpartition(energy, count)[: count + 1]]


def _log_powers(
    flat: np.ndarray, powers: np.ndarray, bands: np.ndarray, shape: tuple[int, ...]
) -> np.ndarray:
    """Return the logarithm of the noise's power in each coefficient of a block."""
    order = frequency_order(shape)
    frequencies = frequencies_of(shape).ravel()[order]
    measured = np.square(flat).mean(axis=1, dtype=float)
    # The DC coefficient is dominated by signal, so use the lowest AC coefficients.
    measured[:, 0] = measured[:, frequencies == frequencies[1]].mean(axis=1)
    measured += 1e-3 * powers.min(axis=1, keepdims=True)

    def smooth(by_band: np.ndarray) -> np.ndarray:
        centres = bands @ frequencies
        return np.array([np.interp(frequencies, centres, b) for b in np.log(by_band)])

    noise, total = smooth(powers), smooth(measured @ bands.T)
    noise_share = np.exp(np.minimum(noise - total, 0))
    logs = noise + noise_share * (np.log(measured) - total)
    return logs[:, np.argsort(order)].reshape(-1, *shape)


def _correlation(flat: np.ndarray, bands: np.ndarray) -> np.ndarray:
    """Return the components' correlation, at the middle frequencies."""
    middle = flat[:, :, bands[1:-1].any(axis=0)].astype(float)
    middle /= np.sqrt(np.square(middle).mean(axis=1, keepdims=True)) + 1e-30
    rows = middle.reshape(len(middle), -1)
    correlation = _CORRELATION_SHRINKAGE * (rows @ rows.T) / rows.shape[1]
    np.fill_diagonal(correlation, 1)
    return correlation
