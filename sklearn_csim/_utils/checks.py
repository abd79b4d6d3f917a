"""Checks of parameters and of the stated limits, with errors that name the fix."""

import math
import os
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

# Each limit is raised by the environment variable SKLEARN_CSIM_<name>.
_LIMITS = {
    "MAX_PATCH_SAMPLES": 2**16,
    "MAX_DICTIONARY_ENTRIES": 2**28,
    "MAX_ATOMS": 2**16,
    "MAX_FILTER_TAPS": 2**10,
    "MAX_TABLE_COLUMNS": 2**11,
}


def is_auto(value: Any) -> bool:
    """Tell whether a parameter, which may be an array, is left at ``"auto"``."""
    return isinstance(value, str) and value == "auto"


def check_choice(name: str, value: Any, choices: Sequence[Any]) -> None:
    """Raise a ValueError unless ``value`` is one of ``choices``."""
    if getattr(value, "ndim", 0) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"{name} must be one of {listed}; got {value!r}.")


def check_number(
    name: str,
    value: Any,
    *,
    at_least: float | None = None,
    above: float | None = None,
    below: float | None = None,
    integer: bool = False,
    also: Sequence[str | None] = (),
) -> None:
    """Raise a ValueError unless ``value`` is a number in range, or in ``also``."""
    if (value is None or isinstance(value, str)) and value in also:
        return
    number: Any = value
    if (
        isinstance(value, Integral if integer else Real)
        and not isinstance(value, bool)
        and (integer or _is_finite(number))
        and (at_least is None or number >= at_least)
        and (above is None or number > above)
        and (below is None or number < below)
    ):
        return
    bounds = {">=": at_least, ">": above, "<": below}
    wanted = "an integer" if integer else "a finite number"
    wanted += " and".join(f" {s} {b}" for s, b in bounds.items() if b is not None)
    wanted += "".join(f" or {other!r}" for other in also)
    raise ValueError(f"{name} must be {wanted}; got {value!r}.")


def _is_finite(number: float) -> bool:
    try:
        return math.isfinite(number)
    except OverflowError:  # An integer past the largest float.
        return False


def check_n_jobs(n_jobs: Any) -> None:
    """Raise a ValueError unless ``n_jobs`` is None or a non-zero integer."""
    check_number("n_jobs", n_jobs, integer=True, also=[None])
    if n_jobs == 0:
        raise ValueError("n_jobs must not be 0; use 1 for one thread, -1 for all.")


def check_verbose(verbose: Any) -> None:
    """Raise a ValueError unless ``verbose`` is a boolean or a non-negative integer."""
    if not isinstance(verbose, bool | np.bool_):
        check_number("verbose", verbose, at_least=0, integer=True)


def get_limit(limit: str) -> int:
    """Return a stated limit, or the value that the environment gives it."""
    variable = f"SKLEARN_CSIM_{limit}"
    setting = os.environ.get(variable, str(_LIMITS[limit]))
    if not setting.isdigit():
        raise ValueError(f"{variable} must be a whole number; got {setting!r}.")
    return int(setting)


def check_limit(limit: str, amount: int, what: str) -> None:
    """Refuse ``amount`` past a stated limit. Call it before memory is taken."""
    if amount > (most := get_limit(limit)):
        raise ValueError(
            f"{what} is {amount:,}, past the limit of {most:,}. "
            f"Set the environment variable SKLEARN_CSIM_{limit} to raise the limit."
        )
