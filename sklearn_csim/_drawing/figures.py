"""Create figures, with a clear error if Matplotlib is not installed."""

from typing import Any


def require_matplotlib() -> Any:
    """Return ``matplotlib.pyplot``, or raise an ImportError that says how to get it."""
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "sklearn_csim.plotting needs Matplotlib: pip install 'sklearn-csim[plot]'"
        ) from error
    return pyplot


def new_figure(inches: tuple[float, float]) -> Any:
    """Return an empty figure that lays itself out."""
    return require_matplotlib().figure(figsize=inches, layout="constrained")


def axes_or_new(ax: Any, inches: tuple[float, float]) -> Any:
    """Return the given axes, or for None those of a new figure."""
    return new_figure(inches).add_subplot() if ax is None else ax
