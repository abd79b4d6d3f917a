"""Find the first defect candidates by order statistics, which withstand many defects.

The test of sharpness is that of van Dokkum's L.A.Cosmic: a star leaves fine structure
in a median-filtered image, and a cosmic ray none.
"""

import numpy as np

from .._utils.jit import kernel
from .grid import Grid

# A candidate lies this many median absolute deviations from the median around it.
_N_MADS = 3.0
# It also exceeds the small median by this many times the fine structure, which is the
# small median less the large one.
_SHARPNESS = 2.0
# Each pass finds the outer layer of a cluster, and of a thick track only its ends. More
# passes than needed would erode the thin lines of the scene.
_PASSES = 3
_PASSES_FOR_TRACKS = 8


def first_candidates(
    values: np.ndarray, grid: Grid, floor: float, has_tracks: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return the samples that stand out sharply, and the median around each sample."""
    small = grid.offsets(grid.radii.small_median)
    large = grid.offsets(grid.radii.large_median)
    known = ~np.isnan(values)
    candidates = np.zeros(len(values), bool)
    # Medians need no more precision, and twice as many fit in a register.
    cleaned = np.clip(values, -1e30, 1e30).astype(np.float32)
    medians = cleaned.copy()
    places = np.flatnonzero(known)
    for _ in range(_PASSES_FOR_TRACKS if has_tracks else _PASSES):
        found = places[_are_outliers(cleaned, places, small, large, floor, medians)]
        candidates[found] = True
        cleaned[found] = medians[found]
        places = np.flatnonzero(around(found, small, len(values)) & known & ~candidates)
    return candidates, medians


@kernel
def around(places: np.ndarray, offsets: np.ndarray, size: int) -> np.ndarray:
    """Return True at these offsets from the places."""
    flags = np.zeros(size, np.bool_)
    for place in places:
        for offset in offsets:
            flags[place + offset] = True
    return flags


@kernel
def _are_outliers(
    values: np.ndarray,
    places: np.ndarray,
    small: np.ndarray,
    large: np.ndarray,
    floor: float,
    medians: np.ndarray,
) -> np.ndarray:
    """Return which of the places are candidates, and write their wider medians."""
    flags = np.zeros(len(places), np.bool_)
    # Whole vectors are compared fastest. NaN pads them, and counts for nothing.
    wide = np.full(-(-len(large) // 8) * 8, np.nan, np.float32)
    close = np.full(-(-len(small) // 8) * 8, np.nan, np.float32)
    for n, place in enumerate(places):
        for k in range(len(large)):
            wide[k] = values[place + large[k]]
        median = medians[place] = median_of(wide)
        height = abs(values[place] - median)
        n_known = n_alike = 0
        for k in range(len(large)):
            n_known += wide[k] == wide[k]
            n_alike += _N_MADS * abs(wide[k] - median) < height
        if 2 * n_alike > n_known and height > _N_MADS * floor:
            for k in range(len(small)):
                close[k] = values[place + small[k]]
            middle = median_of(close)
            flags[n] = abs(values[place] - middle) > _SHARPNESS * abs(middle - median)
    return flags


@kernel
def rank_ordered_difference(
    values: np.ndarray, trusted: np.ndarray, places: np.ndarray, touching: np.ndarray
) -> np.ndarray:
    """Return the third smallest absolute difference from a trusted neighbour.

    A sample on a sharp edge or corner is predicted badly, but has neighbours like it.
    """
    differences = np.empty(len(places))
    for n, place in enumerate(places):
        first = second = third = np.inf
        for offset in touching:
            if trusted[place + offset]:
                step = abs(values[place + offset] - values[place])
                third = min(third, max(second, step))
                first, second = min(first, step), min(second, max(first, step))
        differences[n] = third
    return differences


@kernel
def local_medians(
    values: np.ndarray, places: np.ndarray, offsets: np.ndarray
) -> np.ndarray:
    """Return the median at these offsets from each place; NaN if all are NaN."""
    medians, neighbours = np.empty(len(places)), np.empty(len(offsets))
    for n, place in enumerate(places):
        for k in range(len(offsets)):
            neighbours[k] = values[place + offsets[k]]
        median = median_of(neighbours)
        medians[n] = median if median > -np.inf else np.nan
    return medians


@kernel
def median_of(values: np.ndarray) -> np.float32:
    """Return the lower median of the values that are not NaN; -inf if all are."""
    return quantile_of(values, 0.5)


@kernel
def quantile_of(values: np.ndarray, share: float) -> np.float32:
    """Return a quantile of the values that are not NaN, by counting ranks."""
    n_known = 0
    for k in range(len(values)):
        n_known += values[k] == values[k]
    low, high = np.float32(-np.inf), np.float32(np.inf)
    for k in range(len(values) - 1, -1, -1):
        value = values[k]
        if low < value < high:
            n_below = 0
            for other in range(len(values)):
                n_below += values[other] < value
            if n_below < share * n_known:
                low = value
            else:
                high = value
    return low
