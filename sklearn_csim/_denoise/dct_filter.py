"""The CSIM filter of groups of 8 x 8 patches, with a cheap covariance.

In the DCT, similar patches differ in a few coefficients only. Those get a full
covariance, across channels too, and every other coefficient just its variance. So the
matrix ``A`` of `group_filter` is a small block and a diagonal, and the work on a group
follows the detail in it.
"""

import numpy as np

from .._solvers.dct import dct_matrix
from .._solvers.small_matrices import (
    index,
    invert,
    multiply,
    multiply_to_symmetric,
    multiply_vector,
    padded,
    sharpen,
)
from .._utils.alignment import aligned_zeros
from .._utils.jit import in_place_kernel
from .._utils.simd import inlined, load8, splat8, store, total
from .dct8 import add_inverse, transform
from .group_filter import LEAST_NOISE_GAIN

_COSINES = dct_matrix(8).astype(np.float32)
_ZERO, _ONE = np.float32(0), np.float32(1)
# In a noisy group, chance alone gives a coefficient up to this many noise variances.
CHANCE_VARIANCE = np.float32(2)
# Coefficients that were picked for their variance hold more noise than others: the
# Marchenko-Pastur edge is taken for this many times as many.
PICKING_BIAS = 2
# This share of each variance is added to it, to stay definite in float32.
_RIDGE = np.float32(1e-5)


def filter_cosine_groups(
    noisy: np.ndarray,
    pilot: np.ndarray,
    width: int,
    groups: np.ndarray,
    variances: np.ndarray,
    taper: np.ndarray,
    rho: float,
    n_sharpen: int,
    threshold: float,
    block_variance: float,
    most_in_block: int,
    mean_noise: float,
    noise: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Add each group's noise to ``noise``, and its weight to ``weights``.

    Parameters
    ----------
    noisy, pilot, noise : flat float32 arrays
        One channel after the other, in lines of ``width``. The statistics come from
        ``pilot``.
    groups : int array of shape (n_groups, n_members)
    variances : array of shape (n_groups, n_channels)
    taper : float32 array of 64 blending weights
    rho : float
    n_sharpen : int
        As in `filter_groups`. If it is not 0, ``pilot`` is not read.
    threshold : float
        A factor on the noise variance, where it is compared with the covariance.
    block_variance, most_in_block : float, int
        Coefficients of more than so many noise variances are in the full block, up
        to that number.
    mean_noise : float
        Each coefficient of the mean pattern is shrunk as if it held this many times
        the noise of an average over the members.
    weights : flat float32 array, of one image
    """
    n_members, n = groups.shape[1], 64 * variances.shape[1]
    widest = most_in_block + -most_in_block % 8

    def room(count: int, size: int) -> np.ndarray:
        return aligned_zeros((count, size), np.float32)

    patches, samples = room(2, n_members * n)
    work = (
        patches,
        patches if n_sharpen else samples,
        *room(5, n),  # An entry for each coefficient.
        np.empty(n + 1, np.uint64),  # The numbers of those in the block.
        *room(2, (n_members + -n_members % 8) * widest),  # The members' blocks.
        *room(3, widest * widest),
        *room(2, widest),
        *room(2, 64),
    )
    _filter_cosine_groups(
        noisy, pilot, width, groups, variances, taper, rho, n_sharpen, threshold,
        block_variance, most_in_block, mean_noise, noise, weights,
        _COSINES.ravel(), _COSINES.T.ravel(), *work,
    )  # fmt: skip


@in_place_kernel
def _filter_cosine_groups(
    noisy: np.ndarray,
    pilot: np.ndarray,
    width: int,
    groups: np.ndarray,
    variances: np.ndarray,
    taper: np.ndarray,
    rho: float,
    n_sharpen: int,
    threshold: float,
    block_variance: float,
    most_in_block: int,
    mean_noise: float,
    noise: np.ndarray,
    weights: np.ndarray,
    cosine_rows: np.ndarray,
    cosine_columns: np.ndarray,
    patches: np.ndarray,
    samples: np.ndarray,
    centre: np.ndarray,
    mean: np.ndarray,
    variance: np.ndarray,
    diagonal: np.ndarray,
    moved: np.ndarray,
    block: np.ndarray,
    packed: np.ndarray,
    filtered: np.ndarray,
    matrix: np.ndarray,
    square: np.ndarray,
    cube: np.ndarray,
    part: np.ndarray,
    moved_part: np.ndarray,
    basis: np.ndarray,
    shares: np.ndarray,
) -> None:
    n_members, n_channels = groups.shape[1], variances.shape[1]
    n, plane = 64 * n_channels, len(weights)
    chance = CHANCE_VARIANCE if n_sharpen else _ZERO

    for g in range(len(groups)):
        # The patches' coefficients, in units of the noise.
        for c in range(n_channels):
            _scale(cosine_columns, variances[g, c] ** -0.5, basis)
            _transform_group(noisy, c * plane, width, groups, g, basis, patches, c, n)
            if not n_sharpen:
                _transform_group(
                    pilot, c * plane, width, groups, g, basis, samples, c, n
                )
        _moments(samples, patches, n_members, mean_noise, centre, variance, mean)

        # The block of A, and its diagonal.
        size = _select_coefficients(variance, block_variance, most_in_block, block)
        edge = (1 + (PICKING_BIAS * size / n_members) ** 0.5) ** 2 if n_sharpen else 1.0
        scale = np.float32((n_members * threshold * edge) ** -0.5)
        _pack(samples, centre, scale, n_members, block, size, packed)
        multiply_to_symmetric(packed, packed, n_members, size, matrix)
        for i in range(size):
            at = index(i * padded(size) + i)
            matrix[at] += _ONE + _RIDGE * matrix[at]
        invert(matrix, size, part)
        sharpen(matrix, size, n_sharpen, square, cube)
        for j in range(n):
            diagonal[j] = _ONE / (
                _ONE + max(variance[j] - chance, _ZERO) / np.float32(threshold)
            )

        # A m, once the group's brightness is out of the patches and their mean.
        for j in range(0, n, 64):
            for k in range(n_members):
                patches[k * n + j] -= mean[j]
            mean[j] = 0
        for j in range(n):
            moved[j], centre[j] = diagonal[j] * mean[j], 0
        for i in range(size):
            part[i] = mean[block[i]]
        multiply_vector(matrix, part, size, moved_part)
        for i in range(size):
            moved[block[i]], diagonal[block[i]] = moved_part[i], _ONE
        gain = np.float32(rho / (1 + rho * abs(_dot(mean, 0, moved))))

        # B times each patch.
        _pack(patches, centre, _ONE, n_members, block, size, packed)
        multiply(packed, matrix, n_members, size, filtered)
        for k in range(n_members):
            kept = gain * _dot(patches, k * n, moved)
            for j in range(0, n, 8):
                found = load8(patches, k * n + j) * load8(diagonal, j)
                store(patches, k * n + j, found - splat8(kept) * load8(moved, j))
            for i in range(size):
                found_here = (
                    filtered[index(k * padded(size) + i)] - kept * moved_part[i]
                )
                patches[index(k * n) + block[i]] = found_here

        _scale(
            taper, 1 / (_noise_gain(matrix, size, diagonal) + LEAST_NOISE_GAIN), shares
        )
        for c in range(n_channels):
            _scale(cosine_rows, variances[g, c] ** 0.5, basis)
            for k in range(n_members):
                corner = c * plane + groups[g, k]
                add_inverse(
                    patches, k * n + 64 * c, basis, shares, noise, corner, width
                )
        for k in range(n_members):
            for i in range(8):
                line = groups[g, k] + i * width
                store(weights, line, load8(weights, line) + load8(shares, 8 * i))


@in_place_kernel
def _transform_group(
    image: np.ndarray,
    start: int,
    width: int,
    groups: np.ndarray,
    g: int,
    basis: np.ndarray,
    rows: np.ndarray,
    channel: int,
    n: int,
) -> None:
    for k in range(groups.shape[1]):
        transform(image, start + groups[g, k], width, basis, rows, k * n + 64 * channel)


@inlined
def _scale(values: np.ndarray, factor: float, out: np.ndarray) -> None:
    for j in range(0, 64, 8):
        store(out, j, load8(values, j) * splat8(np.float32(factor)))


@inlined
def _dot(values: np.ndarray, first: int, vector: np.ndarray) -> np.float32:
    products = splat8(_ZERO)
    for j in range(0, len(vector), 8):
        products = products + load8(values, first + j) * load8(vector, j)
    return total(products)


@inlined
def _moments(
    samples: np.ndarray,
    patches: np.ndarray,
    n_members: int,
    mean_noise: float,
    centre: np.ndarray,
    variance: np.ndarray,
    mean: np.ndarray,
) -> None:
    """Set the samples' mean and variance, and the patches' mean less its noise."""
    n, share = len(mean), splat8(np.float32(1 / n_members))
    for j in range(0, n, 8):
        pilot = noisy = squares = splat8(_ZERO)
        for k in range(n_members):
            pilot = pilot + load8(samples, k * n + j)
            noisy = noisy + load8(patches, k * n + j)
        pilot, noisy = pilot * share, noisy * share
        for k in range(n_members):
            deviation = load8(samples, k * n + j) - pilot
            squares = squares + deviation * deviation
        store(centre, j, pilot)
        store(variance, j, squares * share)
        store(mean, j, noisy)
        brightness, power = mean[j], pilot * pilot
        gains = power / (power + splat8(np.float32(mean_noise)) * share)
        store(mean, j, noisy * gains)
        if j % 64 == 0:  # Shrinking the brightness would pull it towards any zero.
            mean[j] = brightness


@inlined
def _select_coefficients(
    variance: np.ndarray, least: float, most: int, block: np.ndarray
) -> np.int64:
    """List the coefficients that vary most, and return their number."""
    bound = np.float32(least)
    for _ in range(512):  # Enough steps to reach the largest float32.
        count = np.int32(0)
        for j in range(len(variance)):
            count = np.int32(count + (variance[j] > bound))
        if count <= most:
            break
        bound *= np.float32(1.25)
    found = index(0)
    for j in range(len(variance)):
        block[found] = j
        found += index(variance[j] > bound)
    return np.int64(found) if np.int64(found) < most else np.int64(most)


@inlined
def _pack(
    rows: np.ndarray,
    centre: np.ndarray,
    scale: np.float32,
    n_members: int,
    block: np.ndarray,
    size: int,
    packed: np.ndarray,
) -> None:
    """Copy the block's coefficients of each row, centred and scaled."""
    step = padded(size)
    for j in range(0, n_members * step, 8):
        store(packed, j, splat8(_ZERO))
    for i in range(size):
        source, middle = block[i], centre[block[i]]
        for k in range(n_members):
            value = rows[index(k * len(centre)) + source]
            packed[index(k * step + i)] = (value - middle) * scale


@inlined
def _noise_gain(matrix: np.ndarray, size: int, diagonal: np.ndarray) -> float:
    """Return the share of the noise that ``I - A`` lets through."""
    squares, trace = splat8(_ZERO), _ZERO
    for j in range(0, size * padded(size), 8):
        squares = squares + load8(matrix, j) * load8(matrix, j)
    for j in range(0, len(diagonal), 8):
        gains = splat8(_ONE) - load8(diagonal, j)
        squares = squares + gains * gains
    for i in range(size):
        trace += matrix[index(i * padded(size) + i)]
    return abs(size - 2 * trace + total(squares)) / len(diagonal)
