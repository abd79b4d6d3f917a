"""SL0: descent on a smoothed count of the codes, within the exact solutions.

After Mohimani, Babaie-Zadeh and Jutten, "A fast approach for overcomplete sparse
decomposition based on smoothed l0 norm" (2009).
"""

import numpy as np

from .systems import forward, largest, observed_systems, pseudoinverses

_STEP = 2.0
_STEPS_PER_WIDTH = 3


def sl0(
    atoms: np.ndarray, rows: np.ndarray, n_iter: int, *, floor: float = 1e-3
) -> np.ndarray:
    """Narrow the Gaussian from twice the largest code to ``floor`` times it.

    One iteration is one width.
    """
    matrices, data = observed_systems(atoms, rows)
    inverses = pseudoinverses(matrices)
    codes = forward(inverses, data)
    peak = largest(codes)
    for share in np.geomspace(2, floor, n_iter):
        for _ in range(_STEPS_PER_WIDTH):
            exponents = np.minimum(np.square(codes / (share * peak)), 50)
            codes -= _STEP * codes * np.exp(-exponents)
            codes += forward(inverses, data - forward(matrices, codes))
    return codes
