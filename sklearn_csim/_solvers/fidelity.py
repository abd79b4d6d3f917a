"""The CSIM fidelity, written as least squares plus one term in the residual's sum."""

import numpy as np


def mean_coupling(n: int, k1: float, k2: float, gamma: float) -> float:
    """Return the ``c`` for which the fidelity is ``(|r|^2 + c * sum(r)^2) / 2``.

    The fidelity of a residual ``r`` of ``n`` samples is
    ``((n - 1) * CSIM(r) + gamma * |r|^2) / (2 * (k2 + gamma))``. One sample has no
    variance to weigh against its mean, and gets plain least squares.
    """
    if n == 1:
        return 0.0
    return float((k1 * (n - 1) / n - k2) / (n * (k2 + gamma)))


def csim_norms(atoms: np.ndarray, coupling: float) -> np.ndarray:
    """Return ``sqrt(|a|^2 + coupling * sum(a)^2)`` of each atom; 1 for zero atoms."""
    peaks = np.abs(atoms).max(axis=1).astype(np.float64)
    scaled = atoms / np.where(peaks > 0, peaks, 1)[:, None]  # No square can overflow.
    energies = np.square(scaled).sum(axis=1) + coupling * scaled.sum(axis=1) ** 2
    return np.where(energies > 0, peaks * np.sqrt(np.abs(energies)), 1)
