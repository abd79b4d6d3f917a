"""TV: the patch of least isotropic total variation that keeps the observed pixels.

The model and the splitting of TVAL3 (Li, Yin, Jiang and Zhang, "An efficient
augmented Lagrangian method with applications to total variation minimization",
2013). Patches are small, so an exact solve replaces its gradient step.
"""

import math

import numpy as np

from .systems import forward


def tv(
    atoms: np.ndarray, rows: np.ndarray, n_iter: int, *, threshold: float = 0.3
) -> np.ndarray:
    """Restore square patches; ``threshold`` is relative to each one's deviation.

    The atoms play no part, except to express the result as codes.
    """
    n = rows.shape[1]
    identity = np.eye(math.isqrt(n))
    steps = np.diff(identity, axis=0, append=identity[-1:])
    gradient = np.vstack([np.kron(steps, identity), np.kron(identity, steps)])
    missing, data = np.isnan(rows), np.nan_to_num(rows)
    # A gap obeys the Poisson equation, and an observed pixel equals its datum.
    inverses = np.linalg.inv(
        np.where(missing[..., None], gradient.T @ gradient, np.eye(n))
    )
    level = threshold * np.nanstd(rows, axis=1)[:, None, None] + 1e-12
    shrunk, multipliers = np.zeros((2, len(rows), 2, n))
    for _ in range(n_iter):
        divergence = (shrunk - multipliers).reshape(len(rows), -1) @ gradient
        patches = forward(inverses, np.where(missing, divergence, data))
        slopes = (patches @ gradient.T).reshape(shrunk.shape) + multipliers
        lengths = np.linalg.norm(slopes, axis=1, keepdims=True)
        multipliers = slopes * level / np.maximum(lengths, level)
        shrunk = slopes - multipliers
    return patches @ np.linalg.pinv(atoms)
