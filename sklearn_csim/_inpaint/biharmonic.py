"""Biharmonic (thin-plate) interpolation, by conjugate gradients from a first guess.

scikit-image's ``inpaint_biharmonic`` clips its result to the known range, and its
direct solver is slow where gaps are connected.
"""

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import cg

# Enough for a hole 60 samples wide. What is left of a wider one stays near the guess.
_MOST_STEPS = 1000


def solve_biharmonic(
    guess: np.ndarray, unknown: np.ndarray, ridge: float
) -> np.ndarray:
    """Return new values for ``guess[unknown]``, in one channel of any dimension.

    They minimise ``|laplacian(u)|^2 + ridge * |u - guess|^2``, so the guess prevails
    further than about ``ridge ** -0.25`` samples from a known one.
    """
    guess = guess.astype(np.float64)
    columns = _laplacian_columns(unknown)
    stiffness = columns.T @ columns + ridge * sparse.identity(columns.shape[1])
    force = columns.T @ ndimage.laplace(guess, mode="nearest").ravel()
    change, _ = cg(stiffness.tocsr(), -force, atol=0.0, maxiter=_MOST_STEPS)
    return guess[unknown] + change


def _laplacian_columns(unknown: np.ndarray) -> sparse.csc_matrix:
    """Return the Laplacian's columns for the unknown samples."""
    places = np.nonzero(unknown)
    own = np.flatnonzero(unknown)
    # At the border a sample is its own neighbour, and equal entries are summed.
    rows = [own]
    for axis in range(unknown.ndim):
        for step in (-1, 1):
            moved = (*places[:axis], places[axis] + step, *places[axis + 1 :])
            rows.append(np.ravel_multi_index(moved, unknown.shape, mode="clip"))
    weights = np.r_[-2.0 * unknown.ndim, np.ones(2 * unknown.ndim)]
    entries = np.transpose(rows).ravel(), np.repeat(np.arange(len(own)), len(rows))
    return sparse.csc_matrix(
        (np.tile(weights, len(own)), entries), (unknown.size, len(own))
    )
