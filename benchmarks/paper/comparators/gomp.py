"""GOMP: orthogonal matching pursuit that takes several atoms a step.

After Wang, Kwon and Shim, "Generalized orthogonal matching pursuit" (2012).
"""

import numpy as np

from .systems import adjoint, forward, observed_systems


def gomp(
    atoms: np.ndarray,
    rows: np.ndarray,
    n_iter: int,
    *,
    share: float = 0.5,
    per_step: int = 2,
) -> np.ndarray:
    """Choose atoms until they number ``share`` of the observed samples."""
    matrices, data = observed_systems(atoms, rows)
    norms = np.maximum(np.linalg.norm(matrices, axis=1), 1e-9)
    n_steps = max(1, min(n_iter, int(share * data.shape[1] / per_step)))
    support, residual = np.empty((len(rows), 0), int), data
    for _ in range(n_steps):
        scores = np.abs(adjoint(matrices, residual)) / norms
        np.put_along_axis(scores, support, -1, axis=1)
        # Atoms can coincide on the observed samples; a tie goes to the earlier one.
        scores *= 1 - 1e-9 * np.arange(len(atoms))
        support = np.hstack([support, np.argsort(-scores, axis=1)[:, :per_step]])
        chosen = np.take_along_axis(matrices, support[:, None], axis=2)
        grams = chosen.transpose(0, 2, 1) @ chosen + 1e-10 * np.eye(support.shape[1])
        values = np.linalg.solve(grams, adjoint(chosen, data)[..., None])[..., 0]
        residual = data - forward(chosen, values)
    codes = np.zeros((len(rows), len(atoms)))
    np.put_along_axis(codes, support, values, axis=1)
    return codes
