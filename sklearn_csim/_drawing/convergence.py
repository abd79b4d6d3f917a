"""Measure and draw a coder's error against its number of iterations."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from .._utils.checks import check_number

# Without clean rows, the target is a run this many times as long as the longest.
_LONG_RUN = 4


def measure_errors(
    estimator: Any, X: Any, y: Any, iterations: Sequence[int]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct numbers of iterations, and the relative error after each."""
    parameters = estimator.get_params()
    if "max_iter" not in parameters or not hasattr(estimator, "inverse_transform"):
        raise ValueError(
            "estimator must have max_iter and inverse_transform, as "
            f"CSIMSparseCoder does; got {type(estimator).__name__}."
        )
    if np.ndim(iterations) != 1 or not len(iterations):
        raise ValueError(f"iterations must be a list of counts; got {iterations!r}.")
    for count in iterations:
        check_number("Each of iterations", count, at_least=1, integer=True)
    if y is not None and np.shape(y) != np.shape(X):
        raise ValueError(f"y has the shape {np.shape(y)}, but X {np.shape(X)}.")

    def restore(max_iter: int) -> np.ndarray:
        coder = clone(estimator).set_params(max_iter=max_iter)
        with warnings.catch_warnings():
            # The runs are cut short on purpose.
            warnings.simplefilter("ignore", ConvergenceWarning)
            return np.asarray(coder.inverse_transform(coder.fit_transform(X)))

    counts = np.unique(iterations)
    target = restore(_LONG_RUN * int(counts[-1])) if y is None else np.asarray(y, float)
    if not np.isfinite(target).all():
        raise ValueError("y must be complete and finite; leave it out if it is not.")
    errors = np.array([np.linalg.norm(restore(int(n)) - target) for n in counts])
    return counts, errors / (np.linalg.norm(target) or 1)


def draw_errors(ax: Any, iterations: Any, errors: Any, options: dict[str, Any]) -> Any:
    """Draw one curve on logarithmic axes, and return its line."""
    (line,) = ax.plot(iterations, errors, **options)
    ax.set(xscale="log", xlabel="Iterations", ylabel="Relative error")
    if np.any(np.asarray(errors) > 0):
        ax.set_yscale("log")
    if options["label"] is not None:
        ax.legend()
    return line
