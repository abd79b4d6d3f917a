"""Fill many small samples of one shape with an imputer, as the rows of a table."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.base import clone

from .._images.holdout import hide_like_damage
from .._images.image import Image
from .._images.shares import overall_share
from .._images.wide_gaps import exclude_wide_gaps

_TRIAL_SAMPLES = 48
_ROWS_FOR_DEAD_PIXELS = 500
_HIDDEN_SHARE = 0.15
# Samples without gaps to imitate lose this share of their pixels in the trial.
_LOST_SHARE = 0.4
# The imputer's fit costs the cube of each row's gaps. This bounds their sum.
_MOST_OPERATIONS = 1e10


def fit_sample_filler(
    imputer: Any,
    shape: tuple[int, ...],
    rows: np.ndarray,
    clean: np.ndarray | None,
    fill_alone: Callable[[np.ndarray], np.ndarray],
) -> dict[str, Any]:
    """Fit the imputer on shuffled rows, and its weight against ``fill_alone``."""
    truth = rows if clean is None else clean
    cost = np.cumsum(np.isnan(truth).sum(axis=1, dtype=float) ** 3)
    truth = truth[: max(np.searchsorted(cost, _MOST_OPERATIONS), _TRIAL_SAMPLES)]

    random = np.random.default_rng(0)
    trial = truth[: min(_TRIAL_SAMPLES, len(truth) // 3)]
    shown = np.array(
        [
            _damage(given.reshape(shape), known.reshape(shape), random).ravel()
            for given, known in zip(rows, trial, strict=False)
        ]
    )
    # The imputer must not have seen what it is scored on.
    table = np.vstack([shown, truth[len(trial) :]])
    alone = np.array([fill_alone(row.reshape(shape)).ravel() for row in shown])
    # A pixel that is missing in every sample can be filled only from its neighbours.
    is_dead = np.isnan(table).all(axis=0)
    if is_dead.any():
        for row in table[:_ROWS_FOR_DEAD_PIXELS]:
            row[is_dead] = fill_alone(row.reshape(shape)).ravel()[is_dead]
    imputer = clone(imputer).fit(table)
    unseen = np.where(np.isnan(shown), trial, np.nan)
    share = overall_share(alone, imputer.transform(shown), unseen)
    return {"imputer": imputer, "share": share}


def fill_samples(
    model: dict[str, Any], images: list[Image], rows: np.ndarray, max_gap: int | None
) -> np.ndarray:
    """Return the rows' fills, and NaN for all that is to stay as it is."""
    is_wanted = np.isnan(rows)
    fills = np.where(is_wanted, model["imputer"].transform(rows), np.nan)
    if max_gap is not None:
        for row, image in zip(fills, images, strict=True):
            is_wide = exclude_wide_gaps(image, max_gap).excluded()
            np.copyto(row.reshape(image.data.shape), np.nan, where=is_wide)
    return fills


def _damage(
    given: np.ndarray, truth: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """Return a sample with gaps like the given ones, in which some truth is known."""
    gaps = np.isnan(given)
    if (gaps & ~np.isnan(truth)).any():
        return given
    if gaps.any():
        hidden = hide_like_damage(gaps, _HIDDEN_SHARE, random)
    else:
        hidden = random.random(given.shape[1:]) < _LOST_SHARE
    shown = np.where(hidden, np.nan, truth)
    return given if np.isnan(shown).reshape(len(shown), -1).all(axis=1).any() else shown
