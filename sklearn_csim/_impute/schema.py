"""Convert each column of a mixed table to floats and back.

A label becomes the number of its category, and a date or a duration a count of steps.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._utils.missing import equals_marker, float_dtype
from . import frames
from .frames import DATE, LABEL, MICROSECONDS_A_DAY, NUMBER, TIME_DTYPES
from .labels import UNSEEN


class Field(NamedTuple):
    """One column: its kind, and a label's categories or the grid of its times.

    Times lie a multiple of ``step`` microseconds from ``origin``. A step of 0 means
    that no time was known.
    """

    kind: str
    categories: tuple[Any, ...] = ()
    origin: int = 0
    step: int = 0

    @classmethod
    def of(cls, column: Any, kind: str, marker: float) -> "Field":
        """Describe a column that `fit` was given."""
        if kind == LABEL:
            labels, gaps = _labels(column, marker)
            return cls(kind, tuple(dict.fromkeys(labels[~gaps])))
        gaps = frames.find_gaps(column)
        if kind == NUMBER or gaps.all():
            return cls(kind)
        ticks = frames.as_times(column, gaps, kind)[~gaps].astype(np.int64)
        # Durations keep their zero, so that they keep their sign.
        origin = int(ticks[0]) if kind == DATE else 0
        step = math.gcd(int(np.gcd.reduce(ticks - origin)), MICROSECONDS_A_DAY)
        return cls(kind, origin=origin, step=step)

    def encode(self, column: Any, marker: float) -> np.ndarray:
        """Return a column as floats, with NaN in its gaps."""
        if self.kind == LABEL:
            labels, gaps = _labels(column, marker)
            numbers = {label: index for index, label in enumerate(self.categories)}
            codes = np.full(len(gaps), np.nan)
            codes[~gaps] = [numbers.get(label, UNSEEN) for label in labels[~gaps]]
            return codes
        gaps = frames.find_gaps(column)
        if self.kind == NUMBER:
            values = frames.as_numbers(column, gaps)
            return np.where(gaps | equals_marker(values, marker), np.nan, values)
        ticks = frames.as_times(column, gaps, self.kind).astype(np.int64)
        return np.where(gaps, np.nan, (ticks - self.origin) / (self.step or 1))

    def decode(self, column: Any, gaps: np.ndarray, filled: np.ndarray) -> Any:
        """Return a copy of a column, with the encoded values ``filled`` in its gaps."""
        if self.kind == NUMBER:
            dtype = float_dtype(np.asarray(column[:0]))
            return np.clip(filled, np.finfo(dtype).min, np.finfo(dtype).max).astype(
                dtype
            )
        if not self.categories and not self.step:  # There is nothing to fill it with.
            return column.copy() if hasattr(column, "copy") else column
        fills = np.rint(filled[gaps]).astype(np.int64)
        if self.kind == LABEL:
            categories = np.fromiter(self.categories, object, len(self.categories))
            return frames.with_labels(column, gaps, categories[fills])
        times = (self.origin + self.step * fills).astype(TIME_DTYPES[self.kind])
        return frames.with_times(column, gaps, times)


def count_categories(fields: Sequence[Field]) -> np.ndarray:
    """Return each column's number of categories, which is 0 unless it is a label."""
    return np.array([len(field.categories) for field in fields])


def _labels(column: Any, marker: float) -> tuple[np.ndarray, np.ndarray]:
    labels, gaps = frames.as_objects(column), frames.find_gaps(column)
    if not math.isnan(marker):
        gaps[~gaps] = labels[~gaps] == marker
    return labels, gaps
