"""Inverses of many small positive definite matrices.

LAPACK spends most of its time on overhead at these sizes. Gauss-Jordan
elimination needs no pivoting here, and by panels it is mostly matrix products.
"""

import numpy as np

from .._jit import kernel

_PANEL = 8


@kernel
def invert_in_place(matrices: np.ndarray, ridges: np.ndarray) -> None:
    """Replace each ``matrices[g]`` by the inverse of ``matrices[g] + ridges[g] * I``."""
    n = matrices.shape[1]
    panel = np.zeros((_PANEL, n), matrices.dtype)
    columns = np.zeros((n, _PANEL), matrices.dtype)
    update = np.zeros((n, n), matrices.dtype)
    pivot_row = np.zeros(n, matrices.dtype)
    for g in range(len(matrices)):
        matrix = matrices[g]
        for i in range(n):
            matrix[i, i] += ridges[g]
        for first in range(0, n, _PANEL):
            height = min(_PANEL, n - first)
            for k in range(_PANEL):
                for j in range(n):
                    panel[k, j] = matrix[first + k, j] if k < height else 0
            for k in range(height):
                pivot = panel[k, first + k]
                panel[k, first + k] = 1
                for j in range(n):
                    pivot_row[j] = panel[k, j] / pivot
                for i in range(height):
                    factor = panel[i, first + k]
                    panel[i, first + k] = 0
                    for j in range(n):
                        panel[i, j] -= factor * pivot_row[j]
                for j in range(n):
                    panel[k, j] = pivot_row[j]
            for k in range(height):
                for i in range(n):
                    columns[i, k] = matrix[i, first + k]
                    matrix[i, first + k] = 0
            np.dot(columns, panel, update)
            entries, changes = matrix.reshape(n * n), update.reshape(n * n)
            for j in range(n * n):
                entries[j] -= changes[j]
            for k in range(height):
                for j in range(n):
                    matrix[first + k, j] = panel[k, j]
