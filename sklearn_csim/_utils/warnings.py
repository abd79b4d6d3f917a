"""The package's warning classes, and a ``warn`` that points at the user's own call."""

import inspect
import sys
import warnings

_LIBRARIES = ("sklearn_csim", "sklearn")


class RoundingWarning(UserWarning):
    """Rounding or clipping to the input's integer type changed a result materially.

    `denoise` and `inpaint` keep the dtype of their input. Pass floats to get floats.

    Examples
    --------
    >>> import warnings
    >>> from sklearn_csim import RoundingWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", RoundingWarning)
    """


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the user's own call, or from a Dask worker at its client."""
    distributed = sys.modules.get("distributed")
    if distributed is not None:
        try:
            distributed.get_worker()
        except ValueError:
            pass
        else:
            distributed.warn(message, category)
            return
    frame, depth = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in _LIBRARIES:
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, category, stacklevel=depth)
