"""Validate the imputer's X, and find its gaps and its columns of labels or dates."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils.validation import validate_data

from .._coding.rows import read_rows
from .._images.declared import is_dask, unwrap
from .._utils.missing import check_missing_value, stack_masked
from . import frames
from .frames import AMBIGUOUS, EMPTY, LABEL, NUMBER, TIME_DTYPES
from .model import check_size
from .schema import Field


class UserTable(NamedTuple):
    """A copy of X in floats, with NaN in its gaps.

    With labels or dates, it also has its ``columns`` as given, and their ``fields``.
    """

    values: np.ndarray
    columns: Sequence[Any] = ()
    fields: Sequence[Field] = ()


def read_table(
    estimator: Any, X: Any, fields: Sequence[Field] | None = None
) -> UserTable:
    """Validate ``X``: for `fit`, or else against the ``fields`` that `fit` found."""
    reset = fields is None
    shape = getattr(X, "shape", ())
    if reset and len(shape) == 2 and all(isinstance(n, Integral) for n in shape):
        check_size(*shape)
    X = _bare(X)
    declared = estimator.categorical_features
    is_named = not (declared is None or isinstance(declared, str))
    is_table = frames.library_of(X) != "numpy" or isinstance(X, np.ndarray)
    if not is_table or len(X.shape) != 2 or 0 in X.shape:
        return UserTable(_read_numbers(estimator, X, reset))
    if _is_all_numbers(X) and not fields and not (reset and is_named):
        return UserTable(_read_numbers(estimator, X, reset))

    validate_data(estimator, X, reset=reset, skip_check_array=True)
    columns = frames.split_columns(X)
    names = list(getattr(X, "columns", range(len(columns))))
    found = [frames.kind_of(column) for column in columns]
    if fields is None:
        kinds = _choose_kinds(found, _find_labels(declared, X, names, found))
    else:
        kinds = [field.kind for field in fields] or [NUMBER] * len(columns)
    for described in zip(names, columns, found, kinds, strict=True):
        _check_kind(*described)
    if set(kinds) == {NUMBER}:
        return UserTable(_read_numbers(estimator, X, reset))

    marker = check_missing_value(estimator.missing_values)
    fields = fields or [Field.of(*x, marker) for x in zip(columns, kinds, strict=True)]
    values = np.empty(X.shape)
    for index, (field, column) in enumerate(zip(fields, columns, strict=True)):
        values[:, index] = field.encode(column, marker)
        if np.isinf(values[:, index]).any():
            raise ValueError(
                f"Column {names[index]!r} of X contains infinity. Mark such entries as "
                "missing, with NaN."
            )
    return UserTable(values, columns, fields)


def _bare(X: Any) -> Any:
    """Return a frame as it is, and an array masked wherever it declares a gap."""
    if isinstance(X, list | tuple):
        X = stack_masked([unwrap(row).values for row in X])
        if isinstance(X, list):  # Beside text, NumPy would turn numbers into text too.
            array = np.asarray(X)
            return np.array(X, object) if array.dtype.kind in "SU" else array
    X = unwrap(X).values
    return X.compute() if is_dask(X) else X


def _is_all_numbers(X: Any) -> bool:
    if frames.library_of(X) == "polars":
        return all(dtype.is_numeric() for dtype in X.dtypes)
    if frames.library_of(X) == "pandas":
        return all(dtype.kind in "iufc" for dtype in X.dtypes)
    return X.dtype.kind in "biufcV"


def _read_numbers(estimator: Any, X: Any, reset: bool) -> np.ndarray:
    if isinstance(X, np.ndarray) and X.ndim > 2:
        raise ValueError(
            f"X must be a table of rows and columns; got {X.ndim} axes. Reshape it, or "
            "use PatchInpainter for images."
        )
    return read_rows(estimator, X, reset=reset).take(slice(None))


def _find_labels(
    declared: Any, X: Any, names: list[Any], found: list[str]
) -> np.ndarray:
    """Return True for the columns that ``categorical_features`` makes labels."""
    is_label = np.zeros(len(names), bool)
    if isinstance(declared, str):  # Only a frame has a type for each column.
        return (np.array(found) == LABEL) & (frames.library_of(X) != "numpy")
    chosen = np.asarray([] if declared is None else declared)
    if not chosen.size:
        return is_label
    if chosen.dtype.kind == "b" and chosen.shape == is_label.shape:
        return chosen
    valid = range(len(names)) if chosen.dtype.kind in "iu" else names
    if chosen.dtype.kind not in "iuUO" or not all(x in valid for x in chosen.tolist()):
        raise ValueError(
            f"categorical_features must hold indices under {len(names)}, names of the "
            f"columns of a frame, or a boolean for each column; got {declared!r}."
        )
    is_label[[valid.index(x) for x in chosen.tolist()]] = True
    return is_label


def _choose_kinds(found: list[str], is_label: np.ndarray) -> list[str]:
    return [
        LABEL if is_chosen else kind if kind in TIME_DTYPES else NUMBER
        for kind, is_chosen in zip(found, is_label, strict=True)
    ]


def _check_kind(name: Any, column: Any, found: str, wanted: str) -> None:
    """Refuse a column that cannot be read as the kind that is wanted."""
    if wanted in (found, LABEL) or found == EMPTY:
        return
    known = frames.as_objects(column)[~frames.find_gaps(column)]
    if len(known) and (found in TIME_DTYPES or wanted in TIME_DTYPES):
        raise ValueError(
            f"Column {name!r} of X held {wanted}s in fit, but now holds values such as "
            f"{known[0]!r}. Convert it to the type that it had."
        )
    if found in (LABEL, AMBIGUOUS) and (text := next(filter(_is_text, known), None)):
        raise ValueError(
            f"Column {name!r} of X holds text, such as {str(text)!r}, but is read as "
            "numbers. If it holds labels, name it in categorical_features. If that "
            "text marks a gap, replace it with NaN."
        )


def _is_text(value: Any) -> bool:
    if not isinstance(value, str | bytes):
        return False
    try:
        float(value)
    except ValueError:
        return True
    return False
