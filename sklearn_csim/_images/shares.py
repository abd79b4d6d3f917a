"""How far to move from one estimate towards another, measured on data that neither saw.

The share ``s`` minimises ``sum (residual - s * step) ** 2``, where ``step`` is the
second estimate less the first, and ``residual`` the unseen data less the first. One
standard error is taken off, so that a second estimate which is no better gets none.
"""

import numpy as np
from scipy import ndimage

from .pyramid import block_sums

# Neighbouring errors go together, so evidence is counted in cells of so many samples.
_CELL_SAMPLES = 256
# A share is measured on about this many cells with evidence around it. Far from any, it
# is that of the whole, which has this much weight.
_CELLS_AROUND = 100
_WEIGHT_OF_WHOLE = 0.001
# Fewer cells with evidence tell nothing of their own scatter.
_FEWEST_CELLS = 3
_LEAST_SHARE = 0.1


def overall_share(first: np.ndarray, second: np.ndarray, unseen: np.ndarray) -> float:
    """Return the second estimate's share in all rows; NaN in ``unseen`` is no evidence.

    Here the worse of the two must earn its share. One that is too small to repay its
    time becomes none.
    """
    gains, squares = (x.sum(axis=1) for x in _products(first, second, unseen))
    if np.count_nonzero(squares) < _FEWEST_CELLS:
        return 0.0
    best = gains.sum() / squares.sum()
    error = np.linalg.norm(gains - best * squares) / squares.sum()
    lesser = min(best, 1 - best) - error
    lesser = float(lesser) if lesser > _LEAST_SHARE else 0.0
    return lesser if best < 0.5 else 1 - lesser


def local_shares(
    first: np.ndarray, second: np.ndarray, unseen: np.ndarray
) -> np.ndarray:
    """Return a smooth map of shares for ``(channels, *space)``; NaN is no evidence.

    The text of a page thus follows examples of print, and a picture on it does not.
    """
    space = first.shape[1:]
    side = round(_CELL_SAMPLES ** (1 / len(space)))
    products = _products(first, second, unseen)
    gains, squares = (block_sums(x.sum(axis=0), [side] * len(space)) for x in products)
    if np.count_nonzero(squares) < _FEWEST_CELLS:
        return np.zeros(space)
    # A Gaussian window weighs as many cells as a box with sides of 2 sqrt(pi) sigmas.
    n_cells = _CELLS_AROUND * squares.size / np.count_nonzero(squares)
    sigma = min(n_cells, 4 * squares.size) ** (1 / len(space)) / (2 * np.sqrt(np.pi))
    floor = _WEIGHT_OF_WHOLE * min(n_cells / squares.size, 1)

    def around(values: np.ndarray, power: int = 1) -> np.ndarray:
        """Sum over the cells, with the weights raised to a power."""
        width = sigma / np.sqrt(power)
        near = ndimage.gaussian_filter(values, width, mode="constant")
        return near * (np.sqrt(2 * np.pi) * width) ** len(space) + (
            floor**power * values.sum()
        )

    misfits = gains - around(gains) / around(squares) * squares
    shares = (around(gains) - np.sqrt(around(misfits**2, 2))) / around(squares)
    shares = ndimage.zoom(
        shares.clip(0, 1), side, order=1, mode="nearest", grid_mode=True
    )
    return shares[tuple(map(slice, space))]


def _products(
    first: np.ndarray, second: np.ndarray, unseen: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return ``step * residual`` and ``step ** 2``, in units that cannot overflow."""
    step, residual = second / 2 - first / 2, unseen / 2 - first / 2
    is_seen = np.isfinite(step) & np.isfinite(residual)
    step, residual = np.where(is_seen, step, 0), np.where(is_seen, residual, 0)
    unit = max(np.abs(step).max(), np.abs(residual).max()) or 1
    return step / unit * (residual / unit), np.square(step / unit)
