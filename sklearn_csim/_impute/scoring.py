"""Compute an imputer's errors for the scorer, on a table with labels or dates."""

from typing import Any

import numpy as np

from .._images.holdout import hide_scattered
from .columns import ColumnScaling
from .frames import LABEL


def has_labels_or_dates(steps: list[Any]) -> bool:
    """Tell whether the steps are one `CSIMImputer`, fitted to such a table."""
    return len(steps) == 1 and bool(getattr(steps[0], "_fields", None))


def mixed_errors(
    imputer: Any, X: Any, y: Any, holdout: float, random: np.random.Generator
) -> np.ndarray:
    """Return the errors on hidden entries of ``X``, or against the complete ``y``.

    They count in each column's standard deviations, and a wrong label as 1. Entries
    that are not scored are NaN.
    """
    table, _, fields = imputer._read(X)
    units = ColumnScaling.of(table)
    if y is None:
        hidden = hide_scattered(np.isnan(table), holdout, random)
        truth = np.where(hidden, table, np.nan)
        table[hidden] = np.nan
    elif (truth := imputer._read(y).values).shape != table.shape:
        raise ValueError(
            "y must hold the complete table, in the same shape as X. Leave y out to "
            "score without it."
        )
    if np.isnan(truth).all():
        raise ValueError("There is no known sample to score on.")
    imputer._fill(table)
    is_wrong = table != truth
    errors = is_wrong.astype(
        np.float64
    )  # For labels, and for columns that do not vary.
    errors[:, units.varying] = units.standardise(table) - units.standardise(truth)
    is_label = np.array([field.kind == LABEL for field in fields])
    return np.where(np.isnan(truth), np.nan, np.where(is_label, is_wrong, errors))
