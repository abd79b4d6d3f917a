"""Detect the bounds at which data saturates, such as zero rain or full humidity."""

from collections.abc import Sequence

import numpy as np

# An extreme value is a bound if this many samples have it, and so many times as many
# as have any of the next few values. The highest samples of a clipped sound do not.
_FEWEST_TIES = 2
_PILE_UP = 1.5
_NEXT_VALUES = 32
# It is also a bound if this share of the samples repeat it, as in a signal with few
# levels.
_SATURATED_SHARE = 0.01


def saturation_bounds(windows: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return each channel's floor and ceiling; they are infinite where it has none.

    The windows are ``(channels, *space)``, with NaN in their gaps.
    """
    lines = np.concatenate([w.reshape(len(w), -1) for w in windows], axis=1)
    floors = np.array([_floor(line) for line in lines])
    return floors, -np.array([_floor(-line) for line in lines])


def _floor(line: np.ndarray) -> float:
    values, counts = np.unique(line[~np.isnan(line)], return_counts=True)
    next_count = counts[1 : 1 + _NEXT_VALUES].max(initial=0)
    is_lowest = line == values[0]
    n_saturated = np.count_nonzero(is_lowest[1:] & is_lowest[:-1])
    piles_up = counts[0] >= _FEWEST_TIES and counts[0] > _PILE_UP * next_count
    is_bound = piles_up or n_saturated >= _SATURATED_SHARE * counts.sum()
    return float(values[0]) if is_bound else -np.inf
