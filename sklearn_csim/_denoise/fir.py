"""Compute the taps of the CSIM filter, for the local and the causal method.

With ``C`` and ``m`` the covariance and mean of the noisy taps, ``v`` the noise
variance and ``rho = k1 / k2``, the taps that estimate the sample at tap ``i`` are

    h = (C + rho m m')^-1 (c + rho m m_i),    c = C e_i - v e_i

(Javaheri, Zayyani and Marvasti, Signal Processing 152, 2018). That is
``h = e_i - B e_i`` for ``B = v (C + rho m m')^-1``: one inverse gives the filters of
all taps, and ``B`` takes the noise out of a patch.
"""

import numpy as np

from .._solvers.small_matrices import invert, multiply_to_symmetric, padded, sharpen
from .._utils.jit import kernel
from .settings import MOST_POWER


def noise_extractors(
    samples: np.ndarray,
    rho: float,
    variances: np.ndarray,
    n_sharpen: int = 0,
) -> np.ndarray:
    """Return ``B`` for each set of samples.

    Parameters
    ----------
    samples : array of shape (n_sets, n_samples, n_taps)
        Their covariance is taken for the clean one, ``C - v I``.
    rho : float
    variances : array of shape (n_sets,)
        ``v``. For noisy samples, the eigenvalue under which all is noise.
    n_sharpen : int
        For noisy samples: each step drives the eigenvalues of ``B`` further to 1
        under that threshold and to 0 above it, with two matrix products in place
        of an eigendecomposition.
    """
    dtype, n_taps = samples.dtype, samples.shape[2]
    matrices = np.empty((len(samples), n_taps, n_taps), dtype)
    is_resolved = _extractors(
        samples,
        rho**0.5,
        variances.astype(float),
        n_sharpen,
        MOST_POWER[dtype],
        matrices,
    )
    if dtype == np.float32 and not is_resolved:
        precise = samples.astype(np.float64)
        return noise_extractors(precise, rho, variances, n_sharpen).astype(dtype)
    return matrices


@kernel
def _extractors(
    samples: np.ndarray,
    root_rho: float,
    variances: np.ndarray,
    n_sharpen: int,
    most_power: float,
    matrices: np.ndarray,
) -> bool:
    """Set ``matrices`` to ``B``; return whether no set exceeds ``most_power``."""
    real, (n_samples, size) = samples.dtype.type, samples.shape[1:]
    n, is_resolved = padded(size), True
    moved, shift = np.zeros(n_samples * n, samples.dtype), np.empty(n, samples.dtype)
    matrix = np.empty(n * n, samples.dtype)
    square, cube = np.empty_like(matrix), np.empty_like(matrix)
    for g in range(len(samples)):
        # Samples moved to the mean sqrt(rho) m have the second moment S + rho m m'.
        for j in range(size):
            shift[j] = 0
        for i in range(n_samples):
            for j in range(size):
                shift[j] += samples[g, i, j]
        for j in range(size):
            shift[j] *= (1 - root_rho) / n_samples
        scale = real((n_samples * variances[g]) ** -0.5)
        for i in range(n_samples):
            row = moved[i * n : i * n + size]
            for j in range(size):
                row[j] = (samples[g, i, j] - shift[j]) * scale
        multiply_to_symmetric(moved, moved, n_samples, size, matrix)

        power = 0.0
        for j in range(size):
            power += matrix[j * n + j]
        is_resolved &= power <= most_power
        for j in range(size):  # The noise, or more if the inverse is ill-conditioned.
            matrix[j * n + j] += max(power / most_power, 1)
        invert(matrix, size, shift)
        sharpen(matrix, size, n_sharpen, square, cube)
        for i in range(size):
            for j in range(size):
                matrices[g, i, j] = matrix[i * n + j]
    return is_resolved


def causal_taps(
    rows: np.ndarray, order: int, rho: float, variances: np.ndarray
) -> np.ndarray:
    """Return each row's ``order`` taps, for the sample itself and those before it.

    A row is taken for a stationary signal. Eigenvalues of ``C`` under the noise
    variance, which only sampling error produces, are raised to it.
    """
    n = rows.shape[1]
    means = rows.mean(axis=1)
    centred = rows - means[:, None]
    lags = np.zeros((len(rows), order))
    for lag in range(min(order, n)):
        lags[:, lag] = (
            np.einsum("ij,ij->i", centred[:, lag:], centred[:, : n - lag]) / n
        )
    taps = np.arange(order)
    values, vectors = np.linalg.eigh(lags[:, np.abs(taps[:, None] - taps)])
    values = np.maximum(values, variances[:, None])
    inverse = (vectors / values[:, None]) @ vectors.transpose(0, 2, 1)

    # Sherman-Morrison, which stays exact when the mean dwarfs the noise.
    sums, weights = inverse.sum(axis=2), rho * means**2
    shares = weights * sums[:, 0] / (1 + weights * sums.sum(axis=1))
    extractor = variances[:, None] * (inverse[:, 0] - shares[:, None] * sums)
    return (taps == 0) - extractor


def causal_filter(rows: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """Convolve each row with its taps; its mean stands in before its start."""
    order = taps.shape[1]
    history = np.repeat(rows.mean(axis=1, keepdims=True), order - 1, axis=1)
    windows = np.lib.stride_tricks.sliding_window_view(
        np.hstack([history, rows]), order, axis=1
    )
    return np.einsum("ijk,ik->ij", windows, taps[:, ::-1])
