"""Recognise missing samples: NaN, a marker value, pandas' NA and masked entries."""

import math
from numbers import Real
from typing import Any

import numpy as np


def check_missing_value(value: Any) -> float:
    """Return ``missing_values`` as a Python number, or raise a ValueError."""
    if value is None or repr(value) == "<NA>":  # Both arrive as NaN.
        return math.nan
    if not isinstance(value, Real):
        raise ValueError(f"missing_values must be NaN or a number; got {value!r}.")
    return value.item() if isinstance(value, np.generic) else value  # type: ignore[return-value]


def equals_marker(values: np.ndarray, marker: float) -> np.ndarray:
    """Return True where the values are the marker, in the precision they are kept in.

    So -9999.9 is found in float32 data. A marker that the dtype cannot hold is nowhere.
    """
    kind = values.dtype.kind
    if kind == "f":
        with np.errstate(over="ignore"):
            stored = values.dtype.type(marker)
        if np.isfinite(stored) or math.isinf(marker):
            return values == stored
    elif math.isfinite(marker) and marker == int(marker):
        limits = np.iinfo(np.uint8 if kind == "b" else values.dtype)
        if limits.min <= int(marker) <= limits.max:
            return values == limits.dtype.type(int(marker))
    return np.zeros(values.shape, bool)


def na_to_nan(X: Any) -> Any:
    """Return ``X`` with NaN for pandas' NA, which NumPy cannot convert from objects."""
    if hasattr(X, "notna") and hasattr(X, "where"):
        dtypes = X.dtypes if hasattr(X, "columns") else [X.dtype]
        if "object" in map(str, dtypes):
            return X.where(X.notna(), np.nan)
    return X


def stack_masked(X: Any) -> Any:
    """Join a list that holds masked arrays, whose masks NumPy would drop."""
    if isinstance(X, list | tuple) and any(map(np.ma.isMaskedArray, X)):
        return np.ma.stack(X)
    return X


def float_dtype(array: np.ndarray) -> np.dtype:
    """Return float32 for float32 data, of either byte order, and else float64."""
    return np.dtype(np.float32 if array.dtype.char == "f" else np.float64)
