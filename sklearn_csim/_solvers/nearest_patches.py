"""The patches nearest to each reference, found 64 candidates at a time."""

import numpy as np

from .._utils.jit import in_place_kernel
from .._utils.simd import (
    WIDTH,
    count_below,
    inlined,
    load,
    load8,
    splat,
    splat8,
    spread8,
    store,
)
from .small_matrices import index

# A candidate's key is its distance with its number in the lowest bits. Keys are
# distinct, so exactly as many as are wanted lie under some bound, whatever the values.
MOST_CANDIDATES = 2**13
_DISTANCE_BITS = 0x7FFFFFFF & -MOST_CANDIDATES
_INFINITY = 0x7F800000
LEFT_OUT = _DISTANCE_BITS
# The keys are read as rows of this length. It is a prime, so that the candidates along
# a straight edge, which are all near, fall into different columns.
_COLUMNS = 61


def nearest_patches(
    image: np.ndarray,
    references: np.ndarray,
    origins: np.ndarray,
    candidates: np.ndarray,
    least_keys: np.ndarray,
    own_numbers: np.ndarray,
    taps: np.ndarray,
    groups: np.ndarray,
) -> None:
    """Fill each row of ``groups`` with the corners of the nearest patches.

    Parameters
    ----------
    image : flat float32 array, with 8 spare entries at its end
    references, origins : int arrays
        The corner of each reference, and of the first candidate in its window.
    candidates : int array, of a multiple of 64 entries
        Offsets from the origin. Each eight are neighbours in a line.
    least_keys : int32 array like ``candidates``
        ``LEFT_OUT`` for those that only fill up the eight or the 64, else 0.
    own_numbers : int array
        Which candidate is the reference itself. It is always in its group.
    taps : int array
        The offsets, from a corner, of the samples that are compared.
    groups : int array of shape (n_references, group_size)
    """
    # The last row of keys overhangs, and so does the last register of a list.
    keys = np.full(len(candidates) + 2 * 64, LEFT_OUT, np.int32)
    distances = keys.view(np.float32)  # Positive floats sort as their bits do.
    minima, shortlist = np.empty(64 + WIDTH, np.int32), np.empty_like(keys)
    _search(
        image, references, origins, candidates, least_keys, own_numbers, taps,
        distances, keys, minima, shortlist, groups,
    )  # fmt: skip


@in_place_kernel
def _search(
    image: np.ndarray,
    references: np.ndarray,
    origins: np.ndarray,
    candidates: np.ndarray,
    least_keys: np.ndarray,
    own_numbers: np.ndarray,
    taps: np.ndarray,
    distances: np.ndarray,
    keys: np.ndarray,
    minima: np.ndarray,
    shortlist: np.ndarray,
    groups: np.ndarray,
) -> None:
    size = groups.shape[1]
    for g in range(len(references)):
        for first in range(0, len(candidates), 64):
            _measure(
                image, references[g], origins[g], candidates, first, taps, distances
            )
        for j in range(len(candidates)):
            key = _lesser(keys[j] & _DISTANCE_BITS, _INFINITY) + MOST_CANDIDATES
            keys[j] = np.int32(key) | least_keys[j] | np.int32(j)
        keys[own_numbers[g]] = own_numbers[g]

        n_listed = _shortlist(keys, len(candidates), size, minima, shortlist)
        bound, count = _bound_of_smallest(shortlist, n_listed, size), index(0)
        for j in range(n_listed):  # Without a branch, which would be mispredicted.
            shortlist[count] = shortlist[j]
            count += index(shortlist[j] < bound)
        for k in range(size):
            number = shortlist[k] & (MOST_CANDIDATES - 1)
            groups[g, k] = origins[g] + candidates[index(number)]


@inlined
def _shortlist(
    keys: np.ndarray, n_keys: int, wanted: int, minima: np.ndarray, listed: np.ndarray
) -> np.int64:
    """List a few keys that include the ``wanted`` smallest, and return how many.

    If ``wanted`` columns have their least key under a bound, no key over that bound is
    needed, and so no other column.
    """
    a = b = c = d = splat(np.int32(LEFT_OUT))
    for first in range(0, n_keys, _COLUMNS):
        a, b = min(a, load(keys, first)), min(b, load(keys, first + 16))
        c, d = min(c, load(keys, first + 32)), min(d, load(keys, first + 48))
    store(minima, 0, a)
    store(minima, 16, b)
    store(minima, 32, c)
    store(minima, 48, d)
    bound = _bound_of_smallest(minima, _COLUMNS, wanted)
    count = n_columns = index(0)
    for column in range(_COLUMNS):  # The needed columns' numbers replace the minima.
        is_needed = minima[column] < bound
        minima[n_columns] = column
        n_columns += index(is_needed)
    for first in range(0, n_keys, _COLUMNS):
        for column in range(n_columns):
            key = keys[index(first + minima[column])]
            listed[count] = key
            count += index(key < bound)
    return np.int64(count)


@inlined
def _lesser(one: int, other: int) -> np.int32:
    """Return the minimum as an int32, of which a register holds twice as many."""
    first, second = np.int32(one), np.int32(other)
    return first if first < second else second


@inlined
def _measure(
    image: np.ndarray,
    reference: int,
    origin: int,
    candidates: np.ndarray,
    first: int,
    taps: np.ndarray,
    distances: np.ndarray,
) -> None:
    """Set the squared distances of 64 candidates, with the sums held in registers."""
    c0, c1, c2 = candidates[first], candidates[first + 8], candidates[first + 16]
    c3, c4, c5 = candidates[first + 24], candidates[first + 32], candidates[first + 40]
    c6, c7 = candidates[first + 48], candidates[first + 56]
    s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = splat8(np.float32(0))
    for t in range(len(taps)):
        own, at = spread8(image, reference + taps[t]), origin + taps[t]
        d0, d1 = load8(image, at + c0) - own, load8(image, at + c1) - own
        s0, s1 = s0 + d0 * d0, s1 + d1 * d1
        d2, d3 = load8(image, at + c2) - own, load8(image, at + c3) - own
        s2, s3 = s2 + d2 * d2, s3 + d3 * d3
        d4, d5 = load8(image, at + c4) - own, load8(image, at + c5) - own
        s4, s5 = s4 + d4 * d4, s5 + d5 * d5
        d6, d7 = load8(image, at + c6) - own, load8(image, at + c7) - own
        s6, s7 = s6 + d6 * d6, s7 + d7 * d7
    store(distances, first, s0)
    store(distances, first + 8, s1)
    store(distances, first + 16, s2)
    store(distances, first + 24, s3)
    store(distances, first + 32, s4)
    store(distances, first + 40, s5)
    store(distances, first + 48, s6)
    store(distances, first + 56, s7)


@inlined
def _bound_of_smallest(keys: np.ndarray, n_keys: int, wanted: int) -> np.int64:
    """Return a number with ``wanted`` of the distinct keys under it, or `LEFT_OUT`.

    The keys need room for `WIDTH` more.
    """
    store(keys, n_keys, splat(np.int32(LEFT_OUT)))
    low, high = np.int64(0), np.int64(LEFT_OUT)
    while high - low > 1:
        middle, count = (low + high) >> 1, 0
        for j in range(0, n_keys, WIDTH):
            count += count_below(load(keys, j), splat(np.int32(middle)))
        if count == wanted:
            return middle
        is_low = count < wanted
        low, high = (middle if is_low else low), (high if is_low else middle)
    return high
