"""DALM: the augmented Lagrangian method on the dual of basis pursuit.

After Yang, Zhou, Balasubramanian, Sastry and Ma, "Fast l1-minimization algorithms
for robust face recognition" (2013). The codes are the dual problem's multipliers.
"""

import numpy as np

from .systems import forward, largest, observed_systems, pseudoinverses


def dalm(
    atoms: np.ndarray, rows: np.ndarray, n_iter: int, *, penalty: float = 0.1
) -> np.ndarray:
    """Solve with exact steps; ``penalty`` is relative to the least-norm code's peak."""
    matrices, data = observed_systems(atoms, rows)
    inverses = pseudoinverses(matrices)
    weight = penalty * largest(forward(inverses, data))
    codes, correlations = np.zeros((2, len(rows), len(atoms)))
    for _ in range(n_iter):
        bounded = np.clip(correlations + codes / weight, -1, 1)
        misfit = data / weight + forward(matrices, bounded - codes / weight)
        correlations = forward(inverses, misfit)
        codes -= weight * (bounded - correlations)
    return codes
