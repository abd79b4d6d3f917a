"""Split pandas, polars and NumPy tables into columns, and join filled columns again.

The libraries are optional, and none is imported unless the user has asked for it.
"""

import datetime
import importlib
import sys
from collections.abc import Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

NUMBER, LABEL, DATE, DURATION = "number", "label", "date", "duration"
# A column of objects that holds both text and numbers, and one that holds nothing.
AMBIGUOUS, EMPTY = "ambiguous", "empty"
# Dates and durations pass between the libraries in these types, dates in UTC.
TIME_DTYPES = {DATE: np.dtype("datetime64[us]"), DURATION: np.dtype("timedelta64[us]")}
MICROSECONDS_A_DAY = 86_400 * 10**6

_POLARS_KINDS = {
    **dict.fromkeys(["String", "Binary", "Categorical", "Enum", "Boolean"], LABEL),
    **dict.fromkeys(["Date", "Datetime"], DATE),
    **dict.fromkeys(["Duration", "Time"], DURATION),
    "Null": EMPTY,
}


def library_of(table: Any) -> str:
    """Return "pandas" or "polars" for their frames and series, and else "numpy"."""
    for name in ("pandas", "polars"):
        library = sys.modules.get(name)
        if library and isinstance(table, library.DataFrame | library.Series):
            return name
    return "numpy"


def split_columns(table: Any) -> list[Any]:
    """Return the columns of a frame, or of an array of two axes."""
    if library_of(table) == "pandas":
        return [column for _, column in table.items()]
    return table.get_columns() if library_of(table) == "polars" else list(table.T)


def kind_of(column: Any) -> str:
    """Return what a column's type declares, or for objects what its values do."""
    dtype = column.dtype
    if library_of(column) == "polars":
        return _POLARS_KINDS.get(dtype.base_type().__name__, NUMBER)
    if str(dtype) == "object":
        return _kind_of_objects(as_objects(column)[~find_gaps(column)])
    if dtype.kind == "M" or str(dtype).startswith("period"):
        return DATE
    return {"m": DURATION, **dict.fromkeys("bOSUT", LABEL)}.get(dtype.kind, NUMBER)


def find_gaps(column: Any) -> np.ndarray:
    """Return True at a column's NaN, NaT, None, ``NA``, nulls and masked entries."""
    if library_of(column) == "pandas":
        return column.isna().to_numpy(copy=True)
    if library_of(column) == "polars":
        column = column.fill_nan(None) if column.dtype.is_float() else column
        return np.array(column.is_null().to_numpy())
    values = np.asarray(column)
    if values.dtype.kind == "O":
        gaps = np.fromiter(map(_is_missing, values), bool, len(values))
    elif values.dtype.kind == "U":
        gaps = values == "nan"  # What NumPy makes of NaN beside text.
    else:
        gaps = values != values
    return gaps | np.ma.getmaskarray(column)


def as_objects(column: Any) -> np.ndarray:
    """Return a column's values as Python objects, whatever stands in its gaps."""
    if library_of(column) == "numpy":
        column = np.asarray(column)
        if column.dtype.kind in "Mm":
            return np.fromiter(column, object, len(column))
    values = column.tolist() if isinstance(column, np.ndarray) else column.to_list()
    return np.fromiter(values, object, len(values))


def as_numbers(column: Any, gaps: np.ndarray) -> np.ndarray:
    """Return a column as an array of numbers, whatever stands in its gaps."""
    values = np.asarray(column)
    if values.dtype.kind in "biuf":
        return values
    return np.where(gaps, np.nan, as_objects(column)).astype(np.float64)


def as_times(column: Any, gaps: np.ndarray, kind: str) -> np.ndarray:
    """Return a column of dates or durations in `TIME_DTYPES`, with NaT in its gaps."""
    if library_of(column) == "polars" and column.dtype == sys.modules["polars"].Time:
        column = column.cast(sys.modules["polars"].Duration("us"))
    elif library_of(column) == "pandas":
        if str(column.dtype).startswith("period"):
            column = column.dt.start_time
        elif getattr(column.dtype, "tz", None) is not None:
            column = column.dt.tz_convert(None)
    times = np.full(len(gaps), "NaT", TIME_DTYPES[kind])
    values = np.asarray(column)[~gaps]
    times[~gaps] = list(map(_in_utc, values)) if values.dtype.kind == "O" else values
    return times


def with_labels(column: Any, gaps: np.ndarray, labels: np.ndarray) -> Any:
    """Return a copy of a column with labels in its gaps, in its own type if it can."""
    values = as_objects(column)
    values[gaps] = labels
    name = library_of(column)
    if name == "numpy":
        return values.astype(column.dtype) if _holds(column.dtype, values) else values
    library, dtype = sys.modules[name], column.dtype
    if name == "pandas":
        if dtype == "category":  # New rows may lack a category that `fit` saw.
            added = [x for x in dict.fromkeys(labels) if x not in dtype.categories]
            dtype = column.cat.add_categories(added).dtype if added else dtype
        elif gaps.all() and isinstance(dtype, np.dtype):
            return library.Series(values.tolist(), column.index)
        return library.Series(values, column.index, object).astype(dtype)
    if dtype == library.Enum:
        dtype = library.Enum(list(dict.fromkeys([*dtype.categories, *labels])))
    elif gaps.all() and dtype != library.Categorical:
        dtype = None
    return library.Series(values.tolist(), dtype=dtype, strict=False)


def with_times(column: Any, gaps: np.ndarray, times: np.ndarray) -> Any:
    """Return a copy of a column with times in its gaps, in its own type."""
    name, dtype = library_of(column), column.dtype
    if str(dtype) == "object" and not gaps.all():
        values = as_objects(column)
        example = values[~gaps][0]
        values[gaps] = [_like(example, time) for time in times.tolist()]
        return values
    if kind_of(column) not in TIME_DTYPES:  # Only gaps, which declared no type.
        return times
    if name == "numpy":
        values = np.array(column)
        values[gaps] = times
        return values
    fills = sys.modules[name].Series(times)
    if name == "polars":
        if dtype == sys.modules[name].Time:
            fills = 1000 * fills.dt.total_microseconds().clip(0, MICROSECONDS_A_DAY - 1)
        return column.clone().scatter(np.flatnonzero(gaps), fills.cast(dtype))
    if str(dtype).startswith("period"):
        fills = fills.dt.to_period(column.array.freq)
    elif getattr(dtype, "tz", None) is not None:
        fills = fills.dt.tz_localize("UTC")
    column = column.copy()
    column.iloc[np.flatnonzero(gaps)] = fills.astype(dtype).array
    return column


def join_columns(
    columns: Sequence[Any], flags: np.ndarray, output: str, original: Any
) -> Any:
    """Return columns, and then ``flags``, as a frame of ``output`` or as one array."""
    if output not in ("pandas", "polars"):
        return _join_as_array(columns, flags)
    library = importlib.import_module(output)
    columns = [*columns, *flags.T.astype(float)]
    series = {str(i): _to_series(column, library) for i, column in enumerate(columns)}
    if output == "polars":
        return library.DataFrame(series)
    frame = library.DataFrame(series, index=range(len(flags)))
    return frame.set_axis(original.index) if library_of(original) == output else frame


def _join_as_array(columns: Sequence[Any], flags: np.ndarray) -> np.ndarray:
    arrays = [x if _is_numeric_array(x) else as_objects(x) for x in columns]
    dtype: type = object
    if all(_is_numeric_array(x) or _holds(np.dtype(float), x) for x in arrays):
        is_single = {x.dtype.char for x in arrays if x.dtype.kind == "f"} == {"f"}
        fits = is_single and all(_holds(np.dtype(np.float32), x) for x in arrays)
        dtype = np.float32 if fits else np.float64
    joined = np.empty((len(flags), len(arrays) + flags.shape[1]), dtype)
    for index, array in enumerate([*arrays, *flags.T.astype(float)]):
        joined[:, index] = array
    return joined


def _to_series(column: Any, library: Any) -> Any:
    is_pandas = library.__name__ == "pandas"
    if library_of(column) == library.__name__:
        return column.reset_index(drop=True) if is_pandas else column
    if isinstance(column, np.ndarray) and column.dtype.kind != "O":
        return library.Series(np.asarray(column))
    values = np.where(find_gaps(column), np.array(None), as_objects(column)).tolist()
    is_category = str(column.dtype).lower().startswith(("categor", "enum"))
    if is_pandas:
        return library.Series(values, dtype="category" if is_category else None)
    series = library.Series(values, strict=False)
    is_text = series.dtype == library.String
    return series.cast(library.Categorical) if is_category and is_text else series


def _is_numeric_array(column: Any) -> bool:
    return isinstance(column, np.ndarray) and column.dtype.kind in "biuf"


def _holds(dtype: np.dtype, values: np.ndarray) -> bool:
    """Tell whether a numeric type holds these values exactly."""
    if dtype.kind not in "biuf" or values.dtype == dtype:
        return values.dtype == dtype
    distinct = set(values.tolist())
    if not all(isinstance(value, Real) for value in distinct):
        return False
    with np.errstate(all="ignore"):
        stored = np.array(list(distinct)).astype(dtype).tolist()
    return all(
        a == b or (a != a and b != b) for a, b in zip(stored, distinct, strict=True)
    )


def _is_missing(value: Any) -> bool:
    equals_itself = value == value  # For pandas' NA, this is NA.
    return value is None or (
        equals_itself is not True and equals_itself is not np.True_
    )


def _kind_of_objects(values: np.ndarray) -> str:
    kinds = set(map(_kind_of_type, set(map(type, values))))
    return kinds.pop() if len(kinds) == 1 else AMBIGUOUS if kinds else EMPTY


def _kind_of_type(kind: type) -> str:
    if issubclass(kind, datetime.date | np.datetime64):
        return DATE
    if issubclass(kind, datetime.timedelta | np.timedelta64):
        return DURATION
    return NUMBER if issubclass(kind, Real | Decimal) and kind is not bool else LABEL


def _in_utc(time: Any) -> Any:
    if getattr(time, "tzinfo", None) is None:
        return time
    return time.astimezone(datetime.timezone.utc).replace(tzinfo=None)


def _like(example: Any, time: Any) -> Any:
    """Return a time in UTC as a date, or in a time zone, if the example is so."""
    if type(example) is datetime.date:
        return time.date()
    if getattr(example, "tzinfo", None) is None:
        return time
    return time.replace(tzinfo=datetime.timezone.utc).astimezone(example.tzinfo)
