"""Each row's linear system: the atoms and the data at its observed samples."""

import numpy as np


def observed_systems(
    atoms: np.ndarray, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return matrices ``(n_rows, m, n_atoms)`` and data ``(n_rows, m)``.

    A row with fewer than ``m`` observed samples is padded with zeros.
    """
    missing = np.isnan(rows)
    order = np.argsort(missing, axis=1, kind="stable")[:, : (~missing).sum(1).max()]
    data = np.take_along_axis(rows, order, axis=1)
    return atoms.T[order] * ~np.isnan(data)[..., None], np.nan_to_num(data)


def forward(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Multiply each vector by its matrix."""
    return (matrices @ vectors[..., None])[..., 0]


def adjoint(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Multiply each vector by the transpose of its matrix."""
    return (vectors[:, None] @ matrices)[:, 0]


def pseudoinverses(matrices: np.ndarray) -> np.ndarray:
    """Return the right inverses of wide matrices; the ridge absorbs the padding."""
    transposed = matrices.transpose(0, 2, 1)
    grams = matrices @ transposed + 1e-12 * np.eye(matrices.shape[1])
    return transposed @ np.linalg.inv(grams)


def largest(values: np.ndarray) -> np.ndarray:
    """Return each row's largest magnitude as a column, safe to divide by."""
    return np.maximum(np.abs(values).max(axis=1, keepdims=True), 1e-12)
