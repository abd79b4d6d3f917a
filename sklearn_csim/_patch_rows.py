"""Fitting any transformer of rows on patches, and having it fill them."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from ._base import BaseCoder
from ._encoding import subtract_means
from ._images.patches import Patches, patch_sums
from ._images.statistics import Levels
from ._images.survey import Survey
from ._restore.first_fill import RowFiller

_MOST_IMAGES = 2000


def sample_patches(
    n_images: int, survey: Callable[[int], Survey], patch: tuple[int, ...], count: int
) -> np.ndarray:
    """Return about ``count`` standardised patches, leaving out the emptiest."""
    random = np.random.default_rng(0)
    chosen = random.permutation(n_images)[:_MOST_IMAGES]
    rows = []
    for index in np.sort(chosen):
        windows = survey(index).known_windows()
        levels = Levels.measure(windows)
        share = math.ceil(count / (len(chosen) * len(windows)))
        for window in windows:
            short = np.maximum(np.subtract(patch, window.shape[1:]), 0)
            window = np.pad(
                levels.standardise(window),
                [(0, 0), *((0, n) for n in short)],
                constant_values=np.nan,
            )
            places = np.subtract(window.shape[1:], patch) + 1
            picks = random.choice(places.prod(), min(2 * share, places.prod()), False)
            corners = np.ravel_multi_index(
                np.unravel_index(picks, places), window.shape[1:]
            )
            known = patch_sums((~np.isnan(window)).sum(axis=0), patch).ravel()[corners]
            corners = corners[(known > 0) & (known >= known.mean() / 2)][:share]
            rows.append(Patches(window.shape, patch).cut(window, corners))
    return np.concatenate(rows)


def centres_itself(estimator: Any) -> bool:
    """Tell whether the estimator's own ``center`` decides on the patches' means."""
    return isinstance(estimator, BaseCoder)


def center_channels(rows: np.ndarray, n_channels: int) -> np.ndarray:
    """Take each channel's observed mean out of each row, in place; return the means."""
    by_channel = rows.reshape(len(rows) * n_channels, -1)
    means = subtract_means(by_channel)
    return np.repeat(means, by_channel.shape[1]).reshape(rows.shape)


def estimator_filler(estimator: Any, n_channels: int) -> RowFiller:
    """Return the filler that passes rows through a fitted estimator, and back."""

    def fill_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        means = 0 if centres_itself(estimator) else center_channels(rows, n_channels)
        restored, codes = map(np.asarray, round_trip(estimator, rows))
        if restored.shape != rows.shape or not np.isfinite(restored).all():
            raise ValueError(
                f"estimator={estimator!r} must give complete rows of "
                f"{rows.shape[1]} features back, from transform or from "
                f"inverse_transform; it gave {restored.shape[1]} features"
                f"{'' if np.isfinite(restored).all() else ', with NaN'}. An imputer "
                "may need keep_empty_features=True."
            )
        trust = np.ones(len(rows))
        if isinstance(estimator, BaseCoder):  # Sparser codes make better patches.
            detail = np.abs(codes).sum(axis=1) - np.abs(codes).max(axis=1)
            trust = 1 / (detail / (0.05 * rows.shape[1] ** 0.5) + 1)
        return restored + means, trust

    return fill_rows


def steps_of(estimator: Any) -> list[Any]:
    """Return the estimators that data passes through, with wrappers opened up."""
    estimator = getattr(estimator, "best_estimator_", estimator)
    if isinstance(estimator, FrozenEstimator):
        return steps_of(estimator.estimator)
    if isinstance(estimator, Pipeline):
        return [inner for _, step in estimator.steps for inner in steps_of(step)]
    return [] if estimator is None or isinstance(estimator, str) else [estimator]


def round_trip(estimator: Any, rows: Any) -> tuple[Any, Any]:
    """Return the rows transformed and inverted again, and the codes in between.

    Imputers are not inverted, since that would bring the gaps back; nor are other
    steps that keep the features and have no inverse.
    """
    way_back = []
    codes = rows
    for step in steps_of(estimator):
        codes = step.transform(codes)
        indicator = getattr(step, "indicator_", None)
        if indicator is not None and len(indicator.features_):
            way_back.append(partial(_drop_columns, count=len(indicator.features_)))
        elif not hasattr(step, "indicator_") and hasattr(step, "inverse_transform"):
            way_back.append(step.inverse_transform)
    restored = codes
    for inverse in reversed(way_back):
        restored = inverse(restored)
    return restored, codes


def _drop_columns(rows: Any, count: int) -> np.ndarray:
    return np.asarray(rows)[:, :-count]
