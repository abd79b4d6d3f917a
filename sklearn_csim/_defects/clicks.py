"""Find long clicks in a signal, by forward and backward linear prediction.

Forward linear prediction fails from the start of such a run on, and backward prediction
up to its end. At a step or an onset the two stretches do not overlap, and on a smooth
peak the errors grow gradually.
"""

import numpy as np
from scipy import ndimage

from .grid import Grid
from .prediction import marginal_precision, predict

# Single samples are left to `search`, and longer runs are taken for signal.
_SHORTEST_RUN = 2
_LONGEST_RUN = 32
# The error at each end of a run is this many times the running median of the errors.
_THRESHOLD = 10.0
_MEDIAN_WINDOW = 161
# It is also this many times the error just outside the run, and at least this share of
# the largest error inside.
_ABRUPTNESS = 5.0
_LEAST_SHARE = 0.15
# A run with one maximum, and an end below this share of its height, is a peak of the
# signal.
_PEAK_FOOT = 0.35
# Once the predictor has passed the run, its mean error must fall back to this many
# times the median.
_RINGING = 2.5


def find_long_clicks(
    values: np.ndarray,
    grid: Grid,
    precision: np.ndarray,
    floor: float,
    threshold: float | None,
) -> np.ndarray:
    """Return True in the clicks of a flattened signal; ``floor`` is the least scale."""
    runs = np.zeros(len(values), bool)
    if len(values) < _MEDIAN_WINDOW:
        return runs
    offsets = grid.offsets(grid.radii.predictor)
    forward, backward = (
        _errors(values, offsets[side], marginal_precision(precision, side))
        for side in (offsets <= 0, offsets >= 0)
    )
    medians = ndimage.median_filter(forward, _MEDIAN_WINDOW)
    scales = np.maximum(ndimage.maximum_filter1d(medians, _MEDIAN_WINDOW), floor)
    limits = max(_THRESHOLD, threshold or 0) * scales
    starts = np.flatnonzero(_first_failures(forward, limits))
    ends = np.flatnonzero(_first_failures(backward[::-1], limits[::-1])[::-1])
    for start, index in zip(starts, np.searchsorted(ends, starts), strict=True):
        if (
            index < len(ends)
            and _SHORTEST_RUN <= ends[index] + 1 - start <= _LONGEST_RUN
        ):
            run = slice(start, ends[index] + 1)
            least = _LEAST_SHARE * np.minimum(forward[run], backward[run]).max()
            is_abrupt = min(forward[start], backward[ends[index]]) > least
            # A drum rings on, and a click does not.
            after = forward[run.stop + offsets.max() :][: _LONGEST_RUN // 2]
            is_over = after.sum() <= _RINGING * scales[start] * len(after)
            is_peak = _is_peak(values[start - 1 : run.stop + 1])
            runs[run] = is_abrupt and is_over and not is_peak
    return runs & ~np.isnan(values)


def _errors(
    values: np.ndarray, offsets: np.ndarray, precision: np.ndarray
) -> np.ndarray:
    known = ~np.isnan(values)
    errors, inflations = np.zeros(len(values)), np.ones(len(values))
    predict(
        values, known, np.flatnonzero(known), offsets, precision, errors, inflations
    )
    return np.abs(errors) / inflations


def _is_peak(values: np.ndarray) -> bool:
    """Return whether a run, with one more sample at each end, is a peak or a dip."""
    heights = np.abs(values - np.linspace(values[0], values[-1], len(values)))
    n_turns = np.count_nonzero(np.diff(np.diff(heights) > 0))
    return n_turns == 1 and min(heights[1], heights[-2]) < _PEAK_FOOT * heights.max()


def _first_failures(errors: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """Return where the errors jump past their limits, after a stretch below them."""
    fails = errors > limits
    counts = np.cumsum(np.pad(fails, (_LONGEST_RUN // 2 + 1, 0)))
    is_first = counts[_LONGEST_RUN // 2 : -1] == counts[: len(fails)]
    return fails & is_first & (errors > _ABRUPTNESS * np.roll(errors, 1))
