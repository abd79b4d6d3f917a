"""Find the dead, hot and offset columns and rows of a sensor.

Such a band lies between two abrupt steps of opposite sign, which persist along it. A
running median along the band keeps those steps, and removes texture and noise.
"""

import numpy as np
from scipy import ndimage

# The running median has this length, so a band must be over half as long.
_RUN_LENGTH = 63
# Both steps are this many times the median step of the columns within this distance.
_THRESHOLD = 10.0
_SCALE_RADIUS = 12
# They are also this many times the steps just outside, which a blurred line has too.
_ABRUPTNESS = 4.0


def find_bad_lines(
    window: np.ndarray, size: int, floor: float, threshold: float | None
) -> np.ndarray:
    """Return True on the bad columns and rows of one channel, up to ``size`` wide."""
    threshold = max(threshold or 0, _THRESHOLD)
    rows = _bad_rows(window, size, floor, threshold)
    return rows | _bad_rows(window.T, size, floor, threshold).T


def _bad_rows(
    values: np.ndarray, size: int, floor: float, threshold: float
) -> np.ndarray:
    bad = np.zeros(values.shape, bool)
    if len(values) < 3 or values.shape[1] < _RUN_LENGTH // 2:
        return bad
    steps = np.diff(values, axis=0)
    # Gaps count as high and low in turn, which leaves the median of the rest.
    gaps = np.isnan(steps)
    steps[gaps] = np.resize([np.inf, -np.inf], np.count_nonzero(gaps))
    steps = np.nan_to_num(_running_median(steps, _RUN_LENGTH), posinf=0, neginf=0)
    sizes = np.abs(steps)
    scales = _running_median(sizes.T, 2 * _SCALE_RADIUS + 1).T
    is_large = sizes > threshold * np.maximum(scales, floor)
    beside = np.pad(sizes, [(1, 1), (0, 0)])
    opens = is_large & (sizes > _ABRUPTNESS * beside[:-2])
    closes = is_large & (sizes > _ABRUPTNESS * beside[2:])
    tops, columns = np.nonzero(opens)
    for width in range(1, min(size, len(steps) - 1) + 1):
        fits = tops + width < len(steps)
        tops, columns = tops[fits], columns[fits]
        first, last = (tops, columns), (tops + width, columns)
        ends = closes[last] & ((steps[first] > 0) != (steps[last] > 0))
        for row in range(1, width + 1):
            bad[tops[ends] + row, columns[ends]] = True
        # The good rows between two bands lie between such steps too. So a step that
        # has found its partner is not used for a wider band.
        closes[tops[ends], columns[ends]] = opens[tops[ends] + width, columns[ends]] = (
            False
        )
        is_free = ~ends & opens[first]
        tops, columns = tops[is_free], columns[is_free]
    return bad


def _running_median(values: np.ndarray, length: int) -> np.ndarray:
    """Filter each row. They are laid end to end, for SciPy's fast 1-D algorithm."""
    margin = length // 2
    padded = np.pad(values, [(0, 0), (margin, margin)], "symmetric")
    medians = ndimage.median_filter(padded.ravel(), length).reshape(padded.shape)
    return medians[:, margin:-margin]
