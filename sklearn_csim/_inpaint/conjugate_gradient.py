"""A few steps of preconditioned conjugate gradients.

SciPy's ``cg`` divides by zero on the singular systems that flat areas give.
"""

from collections.abc import Callable

import numpy as np

# A direction with less curvature than this, for its size, is numerically singular.
_LEAST_CURVATURE = 1e-6

Operator = Callable[[np.ndarray], np.ndarray]


def conjugate_gradients(
    operator: Operator, precondition: Operator, target: np.ndarray, n_steps: int
) -> np.ndarray:
    """Return an approximate solution of ``operator(x) = target``, starting from 0.

    The operator is applied ``n_steps`` times, which gives one direction more. That is
    followed as far as the shortest step before it.
    """
    solution = np.zeros_like(target)
    residual = target.copy()
    direction = precondition(residual)
    size = float(residual @ direction)
    lengths = []
    for _ in range(n_steps):
        change = operator(direction)
        curvature = float(direction @ change)
        if not (size > 0 and curvature > _LEAST_CURVATURE * size):
            return solution
        lengths.append(size / curvature)
        solution += lengths[-1] * direction
        residual -= lengths[-1] * change
        gradient = precondition(residual)
        previous, size = size, float(residual @ gradient)
        direction = gradient + size / previous * direction
    return solution + min(lengths) * direction
