"""Predict each sample from those of its neighbours that are not defect candidates.

The prediction is the conditional mean of a Gaussian whose covariance is learnt from
the image. Given its inverse, the precision matrix, leaving out m neighbours costs one
solve of size m + 1.
"""

import numpy as np

from .._utils.jit import kernel
from .grid import Grid

_MOST_PATCHES = 2**13
# With fewer patches than this for each neighbour, the covariance is shrunk
# towards that of a linear variogram.
_PATCHES_PER_NEIGHBOUR = 10
_RIDGE = 1e-9
# This many sums stay in the cache.
_BLOCK = 2048


def learn_precision(values: np.ndarray, places: np.ndarray, grid: Grid) -> np.ndarray:
    """Return the inverse covariance of the neighbourhoods, with their mean removed."""
    radius = grid.radii.predictor
    steps, offsets = grid.steps(radius), grid.offsets(radius)
    size = len(offsets)
    patches = values[places[:: len(places) // _MOST_PATCHES + 1, None] + offsets]
    patches = patches - patches.mean(axis=1, keepdims=True)
    energy = np.square(patches).sum(axis=1)
    patches, energy = patches[energy > 0], energy[energy > 0]  # Not flat, no gaps.
    # Limit each patch's weight, or undetected defects would dominate the covariance.
    if len(energy):
        patches /= np.sqrt(energy + np.median(energy))[:, None]
    covariance = patches.T @ patches
    covariance /= np.trace(covariance) or 1

    centring = np.eye(size) - 1 / size
    distances = np.linalg.norm(steps[:, None] - steps, axis=2)
    prior = centring @ (np.eye(size) - distances) @ centring
    shrinkage = max(1 - len(patches) / (_PATCHES_PER_NEIGHBOUR * size), 0)
    covariance += shrinkage * (prior / (np.trace(prior) or 1) - covariance)
    precision = np.linalg.inv(covariance + 1 / size + _RIDGE * np.eye(size))
    precision = centring @ precision @ centring
    return precision / (precision[-1, -1] or 1)


def marginal_precision(precision: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """Return the precision matrix of the ``kept`` neighbours: a Schur complement."""
    across = precision[np.ix_(~kept, kept)]
    rest = np.linalg.lstsq(precision[np.ix_(~kept, ~kept)], across, rcond=None)[0]
    return precision[np.ix_(kept, kept)] - across.T @ rest


@kernel
def predict(
    values: np.ndarray,
    trusted: np.ndarray,
    places: np.ndarray,
    offsets: np.ndarray,
    precision: np.ndarray,
    errors: np.ndarray,
    inflations: np.ndarray,
) -> None:
    """Write the prediction errors at the places, and their relative standard errors.

    The latter, ``inflations``, are 1 where all neighbours are ``trusted``, that is,
    known and no candidates. Where none is, the error is 0.
    """
    size = len(offsets)
    patch, gradient = np.empty(size), np.empty(size)
    left_out, factor = np.empty(size, np.int64), np.empty((size, size))
    for place in places:
        count, origin = 0, 0.0
        for k in range(size - 1):
            if trusted[place + offsets[k]]:
                patch[k] = origin = values[place + offsets[k]]
            else:
                left_out[count] = k
                count += 1
        if count == size - 1:
            errors[place], inflations[place] = 0, 1
            continue
        for a in range(count):
            patch[left_out[a]] = origin
        patch[size - 1], left_out[count] = values[place], size - 1
        for k in range(size):
            patch[k] -= origin

        # Eliminate the untrusted samples by a Cholesky factorisation. Its last row is
        # the sample's own, and the diagonal is stored inverted.
        for a in range(count + 1):
            row = left_out[a]
            total = 0.0
            for k in range(size):
                total += precision[row, k] * patch[k]
            for b in range(a + 1):
                entry = precision[row, left_out[b]]
                for k in range(b):
                    entry -= factor[a, k] * factor[b, k]
                if b < a:
                    factor[a, b] = entry * factor[b, b]
                    total -= factor[a, b] * gradient[b]
                else:
                    factor[a, a] = 1 / np.sqrt(max(entry, 1e-14))
            gradient[a] = total * factor[a, a]
        inflations[place] = factor[count, count]
        errors[place] = gradient[count] * factor[count, count]


def local_scales(
    sizes: np.ndarray, trusted: np.ndarray, grid: Grid, floor: float
) -> np.ndarray:
    """Return the mean of the trusted neighbours' ``sizes``, which are 0 elsewhere.

    It is infinite where no neighbour is trusted.
    """
    distances = np.linalg.norm(grid.steps(grid.radii.scale)[:-1], axis=1)
    # A signal has few neighbours, and needs the far ones too.
    weights = distances ** (-0.5 if grid.n_axes == 1 else -1)
    offsets = grid.offsets(grid.radii.scale)[:-1]
    total, weight = (
        _correlate(values.astype(np.float32), offsets, weights.astype(np.float32))
        for values in (sizes, trusted)
    )
    means = np.divide(total, weight, out=np.full_like(total, np.inf), where=weight > 0)
    with np.errstate(over="ignore"):
        return np.sqrt(means**2 + np.float32(floor) ** 2)


@kernel
def _correlate(
    values: np.ndarray, offsets: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    sums = np.zeros_like(values)
    for start in range(0, len(values), _BLOCK):
        for k in range(len(offsets)):
            first = max(start, -offsets[k])
            block = sums[first : start + _BLOCK]
            source = values[first + offsets[k] :]
            for i in range(min(len(block), len(source))):
                block[i] += weights[k] * source[i]
    return sums
