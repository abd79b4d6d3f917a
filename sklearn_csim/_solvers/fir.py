"""The Wiener filter with CSIM's correction, from three kinds of statistics.

With ``C`` and ``m`` the covariance and mean of the noisy taps, ``v`` the noise
variance and ``rho = k1 / k2``, the taps that estimate the sample at tap ``i`` are

    h = (C + rho m m')^-1 (c + rho m m_i),    c = C e_i - v e_i

(Javaheri, Zayyani and Marvasti, Signal Processing 152, 2018). That is
``h = e_i - B e_i`` for ``B = v (C + rho m m')^-1``: one inverse gives the filters of
all taps, and ``B`` takes the noise out of a patch.
"""

import numpy as np

from .inverse import invert_in_place

# Past this ratio of signal to noise power, a precision no longer resolves the noise.
_MOST_POWER = {np.dtype(np.float32): 3e5, np.dtype(np.float64): 1e13}


def noise_extractors(
    samples: np.ndarray,
    origins: np.ndarray,
    rho: float,
    variances: np.ndarray,
    n_sharpen: int = 0,
) -> np.ndarray:
    """Return ``B`` for each set of samples.

    Parameters
    ----------
    samples : array of shape (n_sets, n_samples, n_taps)
        Their covariance is taken for the clean one, ``C - v I``.
    origins : array of shape (n_sets,)
        The level from which ``m`` is measured.
    rho : float
    variances : array of shape (n_sets,)
        ``v``. For noisy samples, the eigenvalue under which all is noise.
    n_sharpen : int
        For noisy samples: each step drives the eigenvalues of ``B`` further to 1
        under that threshold and to 0 above it, at a tenth of the cost of an
        eigendecomposition.
    """
    dtype, n_samples = samples.dtype, samples.shape[1]
    means = np.full((1, n_samples), 1 / n_samples, dtype) @ samples
    # Samples moved to the mean sqrt(rho) m have the second moment wanted.
    kept = dtype.type(rho**0.5) * (means - origins[:, None, None].astype(dtype))
    moved = samples - (means - kept)
    scale = (1 / (n_samples * variances)).astype(dtype)
    matrices = (moved * scale[:, None, None]).transpose(0, 2, 1) @ moved

    excess = np.einsum("gii->g", matrices) / _MOST_POWER[dtype]
    if dtype == np.float32 and not (excess <= 1).all():
        precise = samples.astype(np.float64)
        return noise_extractors(precise, origins, rho, variances, n_sharpen).astype(
            dtype
        )
    invert_in_place(matrices, np.maximum(excess, 1).astype(dtype))
    for _ in range(n_sharpen):  # B <- 3 B^2 - 2 B^3
        squares = matrices @ matrices
        matrices *= -2
        np.einsum("gii->gi", matrices)[...] += 3
        matrices = squares @ matrices
    return matrices


def causal_taps(
    rows: np.ndarray, order: int, rho: float, variances: np.ndarray
) -> np.ndarray:
    """Return each row's ``order`` taps, for the sample itself and those before it.

    A row is taken for a stationary signal. Eigenvalues of ``C`` under the noise
    variance, which only chance produces, are raised to it.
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
