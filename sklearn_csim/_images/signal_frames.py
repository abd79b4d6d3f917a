"""Read and write the signal columns of a pandas or polars frame that has times."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from .declared import is_pandas
from .forms import as_real_array
from .image import store
from .times import are_times, find_time_axis

_NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal", "empty")


@dataclass(frozen=True)
class SignalFrame:
    """A frame, the positions of its columns that are signals, and its rows' times."""

    frame: Any
    columns: list[int]
    times: Any

    @classmethod
    def read(cls, frame: Any) -> "SignalFrame | None":
        """Return a frame whose index or one of whose columns holds times, or None."""
        if not _is_frame(frame):
            return None
        columns = _columns_of(frame)
        signals = [k for k, column in enumerate(columns) if _holds_numbers(column)]
        axis, times = find_time_axis(frame) or (None, None)
        if axis is None and (found := _time_column(columns)) is not None:
            axis, times = 0, _labels_of(columns[found])
            signals = [k for k in signals if k != found]
        if axis == 0 and signals:
            return cls(frame, signals, times)
        others = [c.name for c in columns if not _holds_numbers(c, or_flags=True)]
        try:
            if others:  # They may still convert, as categories of numbers do.
                as_real_array(frame)
        except (TypeError, ValueError):
            raise ValueError(
                f"The column(s) {others} hold no numbers. Drop them or, if they hold "
                "dates as text, parse those: a frame over time keeps such columns."
            ) from None
        return None

    @property
    def signals(self) -> Any:
        """The frame with only its signals."""
        if is_pandas(self.frame):
            return self.frame.iloc[:, self.columns]
        return self.frame[:, self.columns]

    @property
    def fits_an_array(self) -> bool:
        """Whether all columns hold numbers."""
        return all(_holds_numbers(c, or_flags=True) for c in _columns_of(self.frame))

    def of_signals(self, argument: Any) -> Any:
        """Return the signals' part of an argument that has the frame's shape."""
        if is_pandas(argument) and is_pandas(self.frame):
            return argument  # It is matched by its labels.
        if np.shape(argument) != self.frame.shape:
            return argument
        return (argument if _is_frame(argument) else np.asanyarray(argument))[
            :, self.columns
        ]

    def with_signals(self, before: np.ndarray, after: np.ndarray) -> Any:
        """Return a copy of the frame with the changed samples, in their own dtypes."""
        frame = self.frame.copy() if is_pandas(self.frame) else self.frame.clone()
        columns = _columns_of(frame)
        for k, old, new in zip(self.columns, before.T, after.T, strict=True):
            rows = np.flatnonzero((old != new) & ~np.isnan(new))
            if not len(rows):
                continue
            values = np.zeros(len(rows), _numpy_dtype(columns[k]))
            store(values, new[rows].astype(float), np.ones((), bool))
            if is_pandas(frame):
                column = columns[k].array.copy()
                column[rows] = values
                frame.isetitem(k, column)
            else:
                frame.replace_column(k, columns[k].clone().scatter(rows, values))
        return frame


def _is_frame(value: Any) -> bool:
    return any(
        isinstance(value, getattr(sys.modules.get(library), "DataFrame", ()))
        for library in ("pandas", "polars")
    )


def _columns_of(frame: Any) -> list[Any]:
    return [c for _, c in frame.items()] if is_pandas(frame) else frame.get_columns()


def _holds_numbers(column: Any, *, or_flags: bool = False) -> bool:
    if not is_pandas(column):
        is_number = column.dtype.is_float() or column.dtype.is_integer()
        return is_number or (or_flags and str(column.dtype) in ("Boolean", "Null"))
    if column.dtype == object:
        kind = sys.modules["pandas"].api.types.infer_dtype(column)
        return kind in _NUMBERS or (or_flags and kind == "boolean")
    return column.dtype.kind in "iuf" + "bc" * or_flags


def _numpy_dtype(column: Any) -> np.dtype:
    if not is_pandas(column):
        return column[:0].to_numpy().dtype
    dtype = getattr(column.dtype, "numpy_dtype", column.dtype)
    return (
        dtype if isinstance(dtype, np.dtype) and dtype.kind != "O" else np.dtype(float)
    )


def _labels_of(column: Any) -> Any:
    return column if is_pandas(column) else column.to_numpy()


def _time_column(columns: list[Any]) -> int | None:
    """Return the position of the column of times with the most distinct values."""
    labels = {k: _labels_of(column) for k, column in enumerate(columns)}
    found = [k for k in labels if are_times(columns[k].name, labels[k])]
    return max(found, key=lambda k: len(columns[k].unique()), default=None)
