"""The CSIM filter of groups of similar patches, from cutting them to blending them.

`fir` derives the matrix ``B`` that takes the noise out of a patch. With ``S`` the
clean covariance of a group, ``m`` its mean pattern, ``v`` the noise variance and
``rho = k1 / k2``, the Sherman-Morrison formula splits it in two::

    B = v (S + v I + rho m m')^-1 = A - A m m' A rho / (v + rho m' A m)
    A = (S / v + I)^-1

Taking ``S`` from a first estimate is the second step of Lebrun, Buades and Morel's
non-local Bayes.
"""

import numpy as np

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
from .._utils.simd import inlined, load8, splat8, spread8, store, total

# Keeps the weight finite for a group whose filter lets no noise through.
LEAST_NOISE_GAIN = 0.02


def filter_groups(
    noisy: np.ndarray,
    pilot: np.ndarray,
    groups: np.ndarray,
    variances: np.ndarray,
    pieces: np.ndarray,
    size: int,
    taper: np.ndarray,
    rho: float,
    n_sharpen: int,
    most_power: float,
    noise: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    """Add each group's noise to ``noise``, and its weight to ``weights``.

    Parameters
    ----------
    noisy, pilot, noise, weights : flat arrays of one channel, with 8 spare entries
        The statistics come from ``pilot``.
    groups : int array of shape (n_groups, n_members)
        The patches' corners.
    variances : array of shape (n_groups,)
    pieces : int array of shape (n_pieces, 2)
        A patch is copied 8 samples at a time, from and to these offsets.
    size : int
        The number of samples in a patch.
    taper : flat array, of 8 entries for each piece
        The blending weights; 0 where a piece overhangs the patch.
    rho : float
    n_sharpen : int
        Not 0 if ``pilot`` is noisy: eigenvalues of its covariance then count as
        noise up to the largest that noise alone gives, and as signal above it.
    most_power : float
        The ratio of signal to noise power that the arrays' precision resolves.

    Returns
    -------
    bool array of shape (n_groups,)
        True for the groups that exceed ``most_power``, which were left out.
    """
    n_members, n = groups.shape[1], size + -size % 8
    # Rows are padded to eights, and the last piece of the last row may overhang.
    rows = aligned_zeros((2, (n_members + -n_members % 8) * n + 16), noisy.dtype)
    matrices = aligned_zeros((3, n * n), noisy.dtype)
    vectors = aligned_zeros((2, n), noisy.dtype)
    inside = (np.arange(n) < size).astype(noisy.dtype)
    # The Marchenko-Pastur edge.
    edge = (1 + (size / n_members) ** 0.5) ** 2 if n_sharpen else 1.0
    left_out = np.zeros(len(groups), bool)
    _filter_groups(
        noisy, pilot, groups, variances, pieces, size, taper, rho, n_sharpen, edge,
        most_power, noise, weights, left_out, inside, *rows, *matrices, *vectors,
    )  # fmt: skip
    return left_out


@in_place_kernel
def _filter_groups(
    noisy: np.ndarray,
    pilot: np.ndarray,
    groups: np.ndarray,
    variances: np.ndarray,
    pieces: np.ndarray,
    size: int,
    taper: np.ndarray,
    rho: float,
    n_sharpen: int,
    edge: float,
    most_power: float,
    noise: np.ndarray,
    weights: np.ndarray,
    left_out: np.ndarray,
    inside: np.ndarray,
    patches: np.ndarray,
    samples: np.ndarray,
    matrix: np.ndarray,
    square: np.ndarray,
    cube: np.ndarray,
    mean: np.ndarray,
    column: np.ndarray,
) -> None:
    real, n_members, n = noisy.dtype.type, groups.shape[1], padded(size)
    for g in range(len(groups)):
        _cut(noisy, groups, g, pieces, size, patches)
        _cut(pilot, groups, g, pieces, size, samples)
        _centre(patches, samples, n_members, size, inside, mean)
        multiply_to_symmetric(samples, samples, n_members, size, matrix)
        scale, power = real(1 / (n_members * edge * variances[g])), real(0)
        for j in range(0, n * n, 8):
            store(matrix, j, load8(matrix, j) * splat8(scale))
        for i in range(size):
            power += matrix[index(i * n + i)]
            matrix[index(i * n + i)] += real(1)
        if not power <= most_power:
            left_out[g] = True
            continue
        invert(matrix, size, column)
        sharpen(matrix, size, n_sharpen, square, cube)
        noise_gain = _add_mean_term(
            matrix, mean, size, rho / variances[g], n_sharpen, column
        )
        multiply(patches, matrix, n_members, size, samples)

        weight = splat8(real(1 / (noise_gain + LEAST_NOISE_GAIN)))
        for piece in range(len(pieces)):
            share = load8(taper, 8 * piece) * weight
            for k in range(n_members):
                at = groups[g, k] + pieces[piece, 0]
                found = load8(samples, k * n + pieces[piece, 1])
                store(noise, at, load8(noise, at) + share * found)
                store(weights, at, load8(weights, at) + share)


@inlined
def _cut(
    image: np.ndarray,
    groups: np.ndarray,
    g: int,
    pieces: np.ndarray,
    size: int,
    rows: np.ndarray,
) -> None:
    n = padded(size)
    for k in range(groups.shape[1]):
        for piece in range(len(pieces)):
            values = load8(image, groups[g, k] + pieces[piece, 0])
            store(rows, k * n + pieces[piece, 1], values)
        store(rows, k * n + size, splat8(rows.dtype.type(0)))


@inlined
def _centre(
    patches: np.ndarray,
    samples: np.ndarray,
    n_members: int,
    size: int,
    inside: np.ndarray,
    mean: np.ndarray,
) -> None:
    """Take the group's brightness from the patches, and their mean from the samples.

    ``mean`` becomes that mean pattern, less the brightness.
    """
    real, n = patches.dtype.type, padded(size)
    brightness = splat8(real(0))
    for j in range(0, n_members * n, 8):
        brightness = brightness + load8(patches, j)
    brightness = splat8(total(brightness) / real(n_members * size))
    for j in range(0, n, 8):
        origin, centre = brightness * load8(inside, j), splat8(real(0))
        for k in range(n_members):
            centre = centre + load8(samples, k * n + j)
        centre = centre / splat8(real(n_members))
        for k in range(n_members):
            store(samples, k * n + j, load8(samples, k * n + j) - centre)
            store(patches, k * n + j, load8(patches, k * n + j) - origin)
        store(mean, j, centre - origin)


@inlined
def _add_mean_term(
    matrix: np.ndarray,
    mean: np.ndarray,
    size: int,
    weight: float,
    n_sharpen: int,
    moved: np.ndarray,
) -> float:
    """Turn ``A`` into ``B``, and return the share of noise that ``I - B`` passes."""
    real, n = matrix.dtype.type, padded(size)
    multiply_vector(matrix, mean, size, moved)
    overlap = squares = splat8(real(0))
    for j in range(0, n, 8):
        overlap = overlap + load8(mean, j) * load8(moved, j)
    power = weight * abs(total(overlap)) + 1e-30
    kept = power / (1 + power)
    for _ in range(n_sharpen):  # A noisy mean is kept or dropped as eigenvectors are.
        kept = kept * kept * (3 - 2 * kept)
    gain = splat8(real(weight * kept / power))
    for j in range(0, n, 8):
        scaled = load8(moved, j) * gain
        for i in range(size):
            entries = load8(matrix, i * n + j) - scaled * spread8(moved, i)
            store(matrix, i * n + j, entries)
            squares = squares + entries * entries
    trace = real(0)
    for i in range(size):
        trace += matrix[index(i * n + i)]
    return abs(size - 2 * trace + total(squares)) / size
