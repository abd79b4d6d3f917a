"""Find the weight that blends two estimates best, from held-out data.

The weight, or share, ``s`` of the second estimate minimises
``sum (residual - s * step) ** 2``, where ``step`` is the second estimate less the
first, and ``residual`` the held-out data less the first. One standard error is
subtracted, so that a second estimate which is no better gets weight 0.
"""

import numpy as np
from scipy import ndimage

from .pyramid import block_sums

# Neighbouring errors are correlated, so they are summed in cells of this many samples.
_CELL_SAMPLES = 256
# A local weight is fitted to about this many nearby cells with held-out data. Far from
# any it tends to the global fit, which enters with _WEIGHT_OF_WHOLE.
_CELLS_AROUND = 100
_WEIGHT_OF_WHOLE = 0.001
# Fewer cells with held-out data give no standard error.
_FEWEST_CELLS = 3
_LEAST_SHARE = 0.1


def overall_share(first: np.ndarray, second: np.ndarray, unseen: np.ndarray) -> float:
    """Return the second estimate's weight for all rows; NaN in ``unseen`` is skipped.

    Here the standard error is subtracted from the smaller of the two weights. A weight
    that is too small to be worth computing becomes 0.
    """
    cross, squares = (x.sum(axis=1) for x in _products(first, second, unseen))
    if np.count_nonzero(squares) < _FEWEST_CELLS:
        return 0.0
    best = cross.sum() / squares.sum()
    error = np.linalg.norm(cross - best * squares) / squares.sum()
    lesser = min(best, 1 - best) - error
    lesser = float(lesser) if lesser > _LEAST_SHARE else 0.0
    return lesser if best < 0.5 else 1 - lesser


def local_shares(
    first: np.ndarray, second: np.ndarray, unseen: np.ndarray
) -> np.ndarray:
    """Return a smooth map of weights for ``(channels, *space)``; NaN is skipped.

    So examples of print can be used for the text of a page, and not for a picture on
    it.
    """
    space = first.shape[1:]
    side = round(_CELL_SAMPLES ** (1 / len(space)))
    products = _products(first, second, unseen)
    cross, squares = (block_sums(x.sum(axis=0), [side] * len(space)) for x in products)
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

    misfits = cross - around(cross) / around(squares) * squares
    shares = (around(cross) - np.sqrt(around(misfits**2, 2))) / around(squares)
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
