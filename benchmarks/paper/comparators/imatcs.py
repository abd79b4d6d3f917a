"""IMATCS: iterative hard thresholding at a level that decays exponentially.

After Azghani and Marvasti, "Iterative methods for random sampling and compressed
sensing recovery" (2013).
"""

import numpy as np

from .systems import largest


def imatcs(
    atoms: np.ndarray,
    rows: np.ndarray,
    n_iter: int,
    *,
    floor: float = 1e-3,
    step: float = 1.0,
) -> np.ndarray:
    """Lower the threshold from half the first step's peak to ``floor`` times it."""
    observed, data = ~np.isnan(rows), np.nan_to_num(rows)
    step /= np.linalg.norm(atoms, 2) ** 2
    peak = step * largest(data @ atoms.T)
    codes = np.zeros((len(rows), len(atoms)))
    for share in np.geomspace(0.5, floor, n_iter):
        codes += step * (observed * (data - codes @ atoms)) @ atoms.T
        codes *= np.abs(codes) >= share * peak
    return codes
