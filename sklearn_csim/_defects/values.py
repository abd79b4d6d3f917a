"""Measure a channel's range, its quantisation step, and any salt and pepper values."""

from dataclasses import dataclass

import numpy as np

# The local scale is at least this share of the range.
_FINEST_SCALE = 1e-4
# It is also at least this share of the quantisation step.
_ROUNDING_SCALE = 0.4
# The least or greatest value is salt or pepper if it has this share of the samples,
# follows itself at most this much more often than by chance, and lies this many times
# further from its neighbours than they do from each other.
_STUCK_SHARE = 0.02
_STUCK_CLUMPING = 0.15
_STUCK_STEPS = 4.0


@dataclass(frozen=True)
class ValueRange:
    """The median and the robust range of a channel, and its salt and pepper values.

    ``floor`` is the least local scale, as a share of ``extent``.
    """

    centre: float
    extent: float
    floor: float
    stuck: tuple[float, ...]

    @classmethod
    def measure(cls, values: np.ndarray) -> "ValueRange":
        """Measure a flat array, in which NaN marks gaps."""
        known = values[~np.isnan(values)]
        if not len(known):
            return cls(0.0, 1.0, _FINEST_SCALE, ())
        low, centre, high = np.quantile(known, [0.01, 0.5, 0.99], method="nearest")
        extent = high - low or np.ptp(known) or abs(centre) or 1.0
        floor = max(_ROUNDING_SCALE * _rounding_step(known) / extent, _FINEST_SCALE)
        return cls(centre, extent, floor, _stuck_values(values, known))

    def scale(self, values: np.ndarray) -> np.ndarray:
        """Return the values centred, and divided by the range."""
        return (values - self.centre) / self.extent


def _rounding_step(known: np.ndarray) -> float:
    """Return the step to which the values were rounded, or 0."""
    distinct = np.unique(known)
    steps = np.diff(distinct)
    if len(steps) < 2:
        return 0.0
    least = steps.min()
    are_counts = least == 1 and not (distinct % 1).any()
    return least if are_counts or np.sum(steps < 1.01 * least) > 2 else 0.0


def _stuck_values(values: np.ndarray, known: np.ndarray) -> tuple[float, ...]:
    extremes = known.min(), known.max()
    is_plain = (extremes[0] < values) & (values < extremes[1])
    steps = np.abs(np.diff(values))
    plain_steps = steps[is_plain[:-1] & is_plain[1:]]
    stuck = []
    for extreme in extremes:
        share, has_it = np.mean(known == extreme), values == extreme
        jumps = steps[has_it[:-1] & is_plain[1:]]
        if (
            share > _STUCK_SHARE
            and min(len(jumps), len(plain_steps)) > 10
            and has_it[1:][has_it[:-1]].mean() < share + _STUCK_CLUMPING
            and np.median(jumps) > _STUCK_STEPS * plain_steps.mean()
        ):
            stuck.append(float(extreme))
    return tuple(stuck)
