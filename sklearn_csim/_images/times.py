"""Find the time axis of a frame or an xarray, and put its times on a common scale."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._utils.warnings import warn
from .declared import is_pandas, is_xarray

_TIME_NAMES = ("date", "datetime", "time", "timestamp")
# Along an axis of such a name, neighbours are neighbours in space.
_SPACE_NAMES = ("x", "y", "z", "row", "col", "lat", "lon", "latitude", "longitude")
# A day, a week and a year, in seconds.
_SEASONS = (86400.0, 604800.0, 31556952.0)
# A step within this share of a multiple of the usual one is on its grid, as months are.
_JITTER = 0.25
# On a grid, longer pauses are shortened to this many steps: they are no more
# informative.
_LONGEST_PAUSE = 64
# Times count as even, or as on a grid, if this share of their steps are.
_REGULAR_SHARE = 0.95
# A window of a long series reaches this many samples beyond the part that it restores.
_HALO = 2**14


@dataclass(frozen=True)
class Times:
    """The time of each sample, and the calendar's periods, in units of a usual step."""

    values: np.ndarray
    periods: tuple[float, ...] = ()

    @classmethod
    def of(cls, labels: Any) -> "Times":
        """Read dates, durations or numbers; the last declare no calendar."""
        values, is_calendar = _as_numbers(labels)
        if not np.isfinite(values).all():
            warn(
                "Some times are missing, so the samples are taken to be evenly spaced. "
                "Drop those rows, or give them times."
            )
            return cls(np.arange(len(values), dtype=float))
        steps = np.diff(np.sort(values))
        if 2 * np.count_nonzero(steps) < len(steps) + 1 < 2 * len(steps):
            warn(
                "Most times occur more than once, and each column is taken for one "
                "signal. If the rows belong to several, pivot them into columns."
            )
        step = np.quantile(steps[steps > 0], 0.25, method="lower") if steps.any() else 1
        periods = tuple(period / step for period in _SEASONS if is_calendar)
        return cls(np.round((values - values.min()) / step, 6), periods)

    @property
    def halo(self) -> tuple[int]:
        """The halo of a window: the whole signal, if the times are unsorted."""
        steps = np.diff(self.values)
        is_sorted = (steps >= 0).all() or (steps <= 0).all()
        return (min(_HALO, len(self.values)) if is_sorted else len(self.values),)

    @property
    def are_even(self) -> bool:
        """Whether nearly all samples follow each other at the usual step."""
        steps = np.diff(self.values)
        shares = [np.count_nonzero(abs(steps - way) < _JITTER) for way in (1, -1)]
        return bool(max(shares) >= _REGULAR_SHARE * len(steps))


def grid_positions(times: np.ndarray) -> np.ndarray | None:
    """Return where rising times lie on an even grid, if they fill half of it."""
    steps = np.diff(times)
    whole = np.maximum(np.rint(steps), 1)
    if np.count_nonzero(abs(steps - whole) < _JITTER) < _REGULAR_SHARE * len(steps):
        return None
    positions = np.r_[0, np.cumsum(np.minimum(whole, _LONGEST_PAUSE))].astype(int)
    return positions if positions[-1] < 2 * len(times) else None


def find_time_axis(image: Any) -> tuple[int, Any] | None:
    """Return the axis that pandas' or xarray's labels declare as time, and the labels.

    On the only axis of a signal, any floats in order are its positions.
    """
    if is_pandas(image):
        axes = [
            [index.get_level_values(n) for n in range(index.nlevels)]
            for index in image.axes
        ]
        named = [(a, level.name, level) for a, ls in enumerate(axes) for level in ls]
    elif is_xarray(image):
        indexes = getattr(image, "indexes", {})
        named = [
            (axis, name, indexes.get(name, np.arange(image.shape[axis])))
            for axis, name in enumerate(image.dims)
        ]
    else:
        return None
    for axis, name, labels in named:
        if are_times(name, labels):
            return axis, labels
    labels = named[0][2] if image.ndim == 1 == len(named) else np.arange(0)
    if labels.dtype.kind == "f" and len(set(np.sign(np.diff(labels)))) == 1:
        return None if Times.of(labels).are_even else (0, labels)
    return None


def are_times(name: Any, labels: Any) -> bool:
    """Tell whether labels are dates or durations, or numbers that are called time."""
    if labels.dtype.kind in "iuf":
        return str(name).lower() in _TIME_NAMES
    return labels.dtype.kind in "mM" or _as_pandas_times(labels) is not None


def lists_signals(image: Any, axis: int) -> bool:
    """Tell whether an axis beside time lists signals, rather than places in space."""
    if not is_xarray(image):
        return True
    name = image.dims[axis]
    labels = getattr(image, "indexes", {}).get(name, np.arange(0))
    return str(name).lower() not in _SPACE_NAMES and labels.dtype.kind != "f"


def _as_pandas_times(labels: Any) -> Any:
    """Return an index with ``asi8`` for pandas' other kinds of time, or else None."""
    pandas = sys.modules.get("pandas")
    if pandas is None:
        return None
    if type(labels).__name__ == "CFTimeIndex":
        return pandas.to_timedelta(labels.asi8, "us")
    if isinstance(labels.dtype, pandas.PeriodDtype):
        return pandas.PeriodIndex(labels).to_timestamp()
    kind = pandas.api.types.infer_dtype(labels)
    if kind in ("date", "datetime", "datetime64"):
        return pandas.DatetimeIndex(pandas.to_datetime(labels, utc=True)).tz_convert(
            None
        )
    return None


def _as_numbers(labels: Any) -> tuple[np.ndarray, bool]:
    """Return the labels as floats, and whether those are seconds."""
    if labels.dtype.kind in "iuf":
        return np.asarray(labels, float), False
    if not isinstance(labels.dtype, np.dtype) or labels.dtype.kind not in "mM":
        converted = _as_pandas_times(labels)
        labels = labels if converted is None else converted
    times = np.asarray(labels)
    # Seconds since 1970 would have too few digits left for a fast recording.
    first = times[np.argmin(np.isnat(times))]
    return (times - first) / np.timedelta64(1, "s"), True
