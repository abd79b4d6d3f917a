"""Smooth the factors of many bands in space, under a Gauss-Markov prior."""

import numpy as np
from scipy import sparse

from .conjugate_gradient import conjugate_gradients

# Each step carries information one pixel further.
_STEPS = 48
# The share of the standard normal prior that stays, for pixels with no neighbour.
_KEPT_PRIOR = 0.01


def smooth_vectors(
    means: np.ndarray,
    free: np.ndarray,
    precisions: np.ndarray,
    present: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    """Return the ``free`` rows of ``means`` under a prior that neighbours are alike.

    ``means`` has a row for each pixel of the grid ``present``, and ``precisions`` a
    matrix for each free one: their posterior under a standard normal prior. The new
    prior's energy is ``sum(weights * (a - b)**2)`` over present neighbours ``a, b``.
    """
    rows = _grid_laplacian(present)[free]
    coupling = rows[:, free]
    precisions = precisions - (1 - _KEPT_PRIOR) * np.eye(len(weights))
    degrees = coupling.diagonal()[:, None, None]
    inverse_blocks = np.linalg.inv(precisions + degrees * np.diag(weights))
    start = means[free]

    def times(matrices: np.ndarray, flat: np.ndarray) -> np.ndarray:
        return (matrices @ flat.reshape(*start.shape, 1)).ravel()

    def system(flat: np.ndarray) -> np.ndarray:
        roughness = coupling @ flat.reshape(start.shape) * weights
        return times(precisions, flat) + roughness.ravel()

    residual = (1 - _KEPT_PRIOR) * start - rows @ means * weights
    correction = conjugate_gradients(
        system, lambda flat: times(inverse_blocks, flat), residual.ravel(), _STEPS
    )
    return start + correction.reshape(start.shape)


def _grid_laplacian(present: np.ndarray) -> sparse.csr_array:
    """Return the graph Laplacian that links neighbouring pixels which are present."""
    index = np.arange(present.size).reshape(present.shape)
    pairs = np.hstack(
        [
            [np.delete(index, end, axis).ravel() for end in (0, -1)]
            for axis in range(index.ndim)
        ]
    )
    pairs = pairs[:, present.ravel()[pairs].all(axis=0)]
    links = sparse.coo_array(
        (np.ones(pairs.shape[1]), tuple(pairs)), (present.size,) * 2
    )
    return sparse.csr_array(sparse.csgraph.laplacian(links + links.T))
