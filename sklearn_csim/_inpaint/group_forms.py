"""Refinement's kernels: the quadratic form of each patch group, and its gradient.

The samples at one position of all the members make a vector, and the positions give
that vector's covariance. Its inverse is large in the directions in which similar
patches do not differ, and is the quadratic form that the members should keep small.
It has the size of the group, not of the patch, so patches can be large, in colour or
volumes at little cost.

An image is a flat float32 array with 8 spare samples at its end. A group is a row of
its members' corners, whose number is a multiple of `MEMBERS_AT_ONCE`. Importing this
module imports Numba.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._utils.alignment import aligned_empty, aligned_zeros
from .._utils.jit import in_place_kernel
from .._utils.simd import (
    DOUBLE,
    OCTET,
    WIDTH,
    inlined,
    load,
    load8,
    load_double,
    splat,
    splat_double,
    spread8,
    spread_double,
    store,
)

MEMBERS_AT_ONCE = 4
_TAPS_AT_ONCE = 4
# Added to each group's variance, so that a flat group has a finite form.
_FLAT_VARIANCE = 1e-6
# Unsigned indices spare Numba its test for negative ones.
index = np.uint64


class Runs(NamedTuple):
    """A patch, cut into runs of 8 neighbouring samples.

    ``offsets`` lead from its corner to each run in the image, and ``slots`` to the run
    in the flattened patch. ``windows`` has the blending window along each run, which
    is 0 past the end of a line. ``area`` counts the patch's samples.
    """

    offsets: np.ndarray
    slots: np.ndarray
    windows: np.ndarray
    area: int


def cut_into_runs(lines: np.ndarray, window: np.ndarray) -> Runs:
    """Cut up the patch whose lines start at these offsets."""
    width = len(window) // len(lines)
    starts = np.arange(0, width, OCTET)
    windows = np.zeros((len(lines), len(starts) * OCTET), np.float32)
    windows[:, :width] = window.reshape(len(lines), width)
    return Runs(
        np.add.outer(lines, starts).ravel(),
        np.add.outer(np.arange(len(lines)) * width, starts).ravel(),
        windows.reshape(-1, OCTET),
        len(window),
    )


def learn_forms(
    image: np.ndarray,
    taps: np.ndarray,
    groups: np.ndarray,
    weights: np.ndarray,
    ridge: float,
    sharpen: float,
) -> np.ndarray:
    """Return each group's form, as a flattened square matrix.

    Let ``C`` be the members' covariance about their mean patch, over the samples at
    ``taps``; ``v`` its trace; and ``P`` the inverse of ``C / v + ridge * I``. A form is
    ``weight / sqrt(v)`` times ``P + sharpen * ridge * P @ P``, with the
    members' mean projected out. The full ``1 / v`` would let flat groups dominate.
    """
    count, size = groups.shape
    # Each SIMD lane holds another group. Those left over repeat the last.
    lanes = np.arange(count + -count % WIDTH).clip(max=count - 1).reshape(-1, WIDTH)
    forms = np.empty((lanes.size, size * size), np.float32)
    samples = aligned_empty((_TAPS_AT_ONCE * size, WIDTH), np.float32)
    matrices = aligned_empty((2, size * size, WIDTH), np.float32)
    _learn_forms(
        image, taps, groups[lanes], weights[lanes].astype(np.float32),
        np.float32(ridge), np.float32(sharpen), samples, *matrices, forms,
    )  # fmt: skip
    return forms[:count]


@in_place_kernel
def _learn_forms(
    image: np.ndarray,
    taps: np.ndarray,
    groups: np.ndarray,
    weights: np.ndarray,
    ridge: float,
    sharpen: float,
    samples: np.ndarray,
    matrix: np.ndarray,
    form: np.ndarray,
    forms: np.ndarray,
) -> None:
    """Take the groups a block at a time. A matrix is ``(size * size, WIDTH)``."""
    size, zero = groups.shape[2], splat(np.float32(0))
    for block in range(len(groups)):
        for at in range(len(matrix)):
            store(matrix, (at, 0), zero)
        for first in range(0, len(taps), _TAPS_AT_ONCE):
            _gather_centred(image, taps, first, groups[block], samples)
            _add_outer_products(samples, size, matrix)

        trace = splat(np.float32(_FLAT_VARIANCE * size * len(taps)))
        for i in range(size):
            trace = trace + load(matrix, (i * size + i, 0))
        # The inverse of C + ridge * v * I is P / v.
        for i in range(size):
            at = i * size + i
            store(matrix, (at, 0), load(matrix, (at, 0)) + splat(ridge) * trace)
        _sweep(matrix, size, samples)
        _centre(matrix, size, zero - trace, samples)
        _add_square(matrix, size, splat(sharpen * ridge), form)

        store(samples, (0, 0), trace / splat(np.float32(size * len(taps))))
        for lane in range(WIDTH):
            gain = weights[block, lane] / math.sqrt(samples[0, lane])
            for at in range(len(form)):
                forms[index(block * WIDTH + lane), at] = gain * form[at, lane]


@inlined
def _gather_centred(
    image: np.ndarray,
    taps: np.ndarray,
    first: int,
    groups: np.ndarray,
    samples: np.ndarray,
) -> None:
    """Make a row of the members' samples, less their mean, for a few taps."""
    size, count = groups.shape[1], len(taps)
    a, b = taps[index(first)], taps[index((first + 1) % count)]
    c, d = taps[index((first + 2) % count)], taps[index((first + 3) % count)]
    for lane in range(WIDTH):
        for i in range(size):
            corner, at = groups[lane, i], _TAPS_AT_ONCE * i
            samples[index(at), lane] = image[index(corner + a)]
            samples[index(at + 1), lane] = image[index(corner + b)]
            samples[index(at + 2), lane] = image[index(corner + c)]
            samples[index(at + 3), lane] = image[index(corner + d)]
    for t in range(_TAPS_AT_ONCE):
        sums = splat(np.float32(0))
        for i in range(size):
            sums = sums + load(samples, (_TAPS_AT_ONCE * i + t, 0))
        mean = sums * splat(np.float32(1 / size))
        is_tap = splat(np.float32(first + t < count))
        for i in range(size):
            at = _TAPS_AT_ONCE * i + t
            store(samples, (at, 0), is_tap * (load(samples, (at, 0)) - mean))


@inlined
def _add_outer_products(samples: np.ndarray, size: int, matrix: np.ndarray) -> None:
    """Add the outer product of each tap's samples to the lower triangle."""
    for i in range(size):
        a, b = load(samples, (4 * i, 0)), load(samples, (4 * i + 1, 0))
        c, d = load(samples, (4 * i + 2, 0)), load(samples, (4 * i + 3, 0))
        for j in range(i + 1):
            entry = load(matrix, (i * size + j, 0))
            entry = entry + a * load(samples, (4 * j, 0))
            entry = entry + b * load(samples, (4 * j + 1, 0))
            entry = entry + c * load(samples, (4 * j + 2, 0))
            entry = entry + d * load(samples, (4 * j + 3, 0))
            store(matrix, (i * size + j, 0), entry)


@inlined
def _lower(i: int, j: int, size: int) -> tuple[int, int]:
    """Return where the lower triangle holds an entry of a symmetric matrix."""
    return i * size + j if i > j else j * size + i, 0


@inlined
def _sweep(matrix: np.ndarray, size: int, column: np.ndarray) -> None:
    """Turn the lower triangle into that of minus the inverse: the sweep operator."""
    for k in range(size):
        for i in range(size):
            store(column, (i, 0), load(matrix, _lower(i, k, size)))
        factor = splat(np.float32(1)) / load(column, (k, 0))
        for i in range(size):
            scaled = load(column, (i, 0)) * factor
            for j in range(i + 1):
                at = i * size + j, 0
                store(matrix, at, load(matrix, at) - scaled * load(column, (j, 0)))
        for i in range(size):
            store(matrix, _lower(i, k, size), load(column, (i, 0)) * factor)
        store(matrix, (k * size + k, 0), splat(np.float32(0)) - factor)


@inlined
def _centre(matrix: np.ndarray, size: int, scale: Any, means: np.ndarray) -> None:
    """Take the mean out of each row and column, scale, and fill the upper triangle."""
    share = splat(np.float32(1 / size))
    overall = splat(np.float32(0))
    for i in range(size):
        sums = splat(np.float32(0))
        for j in range(size):
            sums = sums + load(matrix, _lower(i, j, size))
        store(means, (i, 0), sums * share)
        overall = overall + sums * share * share
    for i in range(size):
        of_row = load(means, (i, 0)) - overall
        for j in range(i + 1):
            entry = load(matrix, (i * size + j, 0)) - of_row - load(means, (j, 0))
            store(matrix, (i * size + j, 0), scale * entry)
            store(matrix, (j * size + i, 0), scale * entry)


@inlined
def _add_square(matrix: np.ndarray, size: int, weight: Any, out: np.ndarray) -> None:
    """Set ``out`` to ``matrix + weight * matrix @ matrix``."""
    for i in range(size):
        for j in range(0, i + 1, 4):
            a = b = c = d = splat(np.float32(0))
            for k in range(size):
                left, at = load(matrix, (i * size + k, 0)), k * size + j
                a = a + left * load(matrix, (at, 0))
                b = b + left * load(matrix, (at + 1, 0))
                c = c + left * load(matrix, (at + 2, 0))
                d = d + left * load(matrix, (at + 3, 0))
            products = a, b, c, d
            for m in range(4):
                at = i * size + j + m
                entry = load(matrix, (at, 0)) + weight * products[m]
                store(out, (at, 0), entry)
                store(out, ((j + m) * size + i, 0), entry)


def gradient_room(runs: Runs, group_size: int) -> np.ndarray:
    """Return the scratch space of `add_gradients`: two rows for each member."""
    # A row holds whole registers, and the part of the last run that overhangs.
    pitch = runs.area + -runs.area % DOUBLE + WIDTH
    return aligned_zeros((2, group_size, pitch + -pitch % WIDTH), np.float32)


def add_gradients(
    image: np.ndarray,
    runs: Runs,
    groups: np.ndarray,
    forms: np.ndarray,
    n_read: np.ndarray,
    n_written: np.ndarray,
    band: np.ndarray,
    band_offsets: np.ndarray,
    room: np.ndarray,
) -> None:
    """Add each group's form times its members to ``band``, under the blending window.

    Only a group's first ``n_read`` members count, and only its first ``n_written`` get
    anything. ``band_offsets`` lead from a corner in the image to the runs in ``band``.
    """
    _add_gradients(
        image, *runs, groups, forms, n_read, n_written, band, band_offsets, *room
    )


@in_place_kernel
def _add_gradients(
    image: np.ndarray,
    offsets: np.ndarray,
    slots: np.ndarray,
    windows: np.ndarray,
    area: int,
    groups: np.ndarray,
    forms: np.ndarray,
    n_read: np.ndarray,
    n_written: np.ndarray,
    band: np.ndarray,
    band_offsets: np.ndarray,
    members: np.ndarray,
    products: np.ndarray,
) -> None:
    size = groups.shape[1]
    for g in range(len(groups)):
        for k in range(n_read[g]):
            corner = groups[g, k]
            for run in range(len(slots)):
                store(members, (k, slots[run]), load8(image, corner + offsets[run]))

        for i in range(0, n_written[g], MEMBERS_AT_ONCE):
            for j in range(0, area, DOUBLE):
                a = b = c = d = splat_double(np.float32(0))
                for k in range(n_read[g]):
                    samples, at = load_double(members, (k, j)), k * size + i
                    a = a + samples * spread_double(forms, (g, at))
                    b = b + samples * spread_double(forms, (g, at + 1))
                    c = c + samples * spread_double(forms, (g, at + 2))
                    d = d + samples * spread_double(forms, (g, at + 3))
                store(products, (i, j), a)
                store(products, (i + 1, j), b)
                store(products, (i + 2, j), c)
                store(products, (i + 3, j), d)

        for i in range(n_written[g]):
            corner = groups[g, i]
            for run in range(len(slots)):
                at, product = (
                    corner + band_offsets[run],
                    load8(products, (i, slots[run])),
                )
                store(band, at, load8(band, at) + load8(windows, (run, 0)) * product)


@in_place_kernel
def add_diagonals(
    groups: np.ndarray,
    forms: np.ndarray,
    n_written: np.ndarray,
    band: np.ndarray,
    band_offsets: np.ndarray,
    windows: np.ndarray,
) -> None:
    """Add to ``band`` the diagonal of the operator of `add_gradients`."""
    size = groups.shape[1]
    for g in range(len(groups)):
        for i in range(n_written[g]):
            corner, entry = groups[g, i], spread8(forms, (g, i * size + i))
            for run in range(len(band_offsets)):
                at = corner + band_offsets[run]
                store(band, at, load8(band, at) + load8(windows, (run, 0)) * entry)


@in_place_kernel
def put_damaged_first(
    groups: np.ndarray, n_missing: np.ndarray, n_damaged: np.ndarray, n_gaps: np.ndarray
) -> None:
    """Move the members that have gaps to the front; count them, and their gaps.

    ``n_missing`` has the number of gaps of the patch at each corner.
    """
    for g in range(len(groups)):
        front = gaps = 0
        for i in range(groups.shape[1]):
            corner = groups[g, i]
            count = n_missing[index(corner)]
            if count:
                groups[g, i] = groups[g, index(front)]
                groups[g, index(front)] = corner
                front, gaps = front + 1, gaps + count
        n_damaged[g], n_gaps[g] = front, gaps
