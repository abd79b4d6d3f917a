"""Adapts any transformer of rows to patches: what it needs, and how it fills them."""

import copy
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from .._coding.base import BaseCoder
from .._coding.cosines import CosineBasis
from .._coding.encoding import find_constant_atom, subtract_means
from .._images.patches import Patches, patch_sums
from .._images.statistics import Standardiser
from .._images.survey import Survey
from .first_fill import RowFiller

# Patches are drawn from no more images than this, each of which costs a survey.
_MOST_IMAGES = 2000
# A patch gets half the weight of a flat one when its codes add up to those of a
# single cosine of this amplitude, in standard deviations of the image.
_HALF_CONFIDENCE = 0.05


def sample_patches(
    n_images: int, survey: Callable[[int], Survey], patch: tuple[int, ...], count: int
) -> np.ndarray:
    """Return about ``count`` standardised patches, leaving out the emptiest."""
    random = np.random.default_rng(0)
    chosen = random.permutation(n_images)[:_MOST_IMAGES]
    rows = []
    for index in np.sort(chosen):
        windows = survey(index).known_windows()
        standardiser = Standardiser.measure(windows)
        share = math.ceil(count / (len(chosen) * len(windows)))
        for window in windows:
            short = np.maximum(np.subtract(patch, window.shape[1:]), 0)
            window = np.pad(
                standardiser.standardise(window),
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


def atom_width(estimator: Any) -> int | None:
    """Return the number of features that the estimator is bound to, if it is."""
    for name in ("dictionary", "dict_init"):
        atoms: Any = getattr(estimator, name, None)
        shape = np.shape(getattr(atoms, "components_", atoms))
        if len(shape) == 2:
            return shape[1]
    if isinstance(estimator, FrozenEstimator):
        return getattr(estimator, "n_features_in_", None)
    return None


def center_channels(rows: np.ndarray, n_channels: int) -> np.ndarray:
    """Take each channel's observed mean out of each row, in place; return the means."""
    by_channel = rows.reshape(len(rows) * n_channels, -1)
    means = subtract_means(by_channel)
    return np.repeat(means, by_channel.shape[1]).reshape(rows.shape)


def estimator_filler(estimator: Any, n_channels: int) -> RowFiller:
    """Return the filler that passes rows through a fitted estimator, and back."""
    if isinstance(estimator, BaseCoder):
        return partial(_fill_by_coder, estimator)
    return partial(_fill_by_other, estimator, n_channels)


def _fill_by_coder(coder: BaseCoder, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Restore rows, which the coder centres itself, and weight sparser ones more."""
    restored, codes = _checked_round_trip(coder, rows)
    sizes = np.abs(coder._plain_codes(codes))
    atoms = coder._atoms()
    constant = (
        atoms.constant_atoms
        if isinstance(atoms, CosineBasis)
        else find_constant_atom(atoms)
    )
    if constant is not None:
        sizes[:, constant] = 0
    return restored, 1 / (
        sizes.sum(axis=1) / (_HALF_CONFIDENCE * rows.shape[1] ** 0.5) + 1
    )


def _fill_by_other(
    estimator: Any, n_channels: int, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    means = center_channels(rows, n_channels)
    restored, _ = _checked_round_trip(_with_own_randomness(estimator), rows)
    return restored + means, np.ones(len(rows))


def _with_own_randomness(estimator: Any) -> Any:
    """Return a copy of an estimator that holds random generators, or else itself.

    With a shared generator, the numbers that a batch draws would depend on the
    order in which the threads come.
    """
    generators = np.random.RandomState | np.random.Generator
    for step in steps_of(estimator):
        if any(
            isinstance(v, generators) for v in getattr(step, "__dict__", {}).values()
        ):
            return copy.deepcopy(estimator)
    return estimator


def _checked_round_trip(
    estimator: Any, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    restored, codes = round_trip(estimator, rows)
    restored = np.asarray(restored)
    if restored.shape != rows.shape or not np.isfinite(restored).all():
        raise ValueError(
            f"estimator={estimator!r} must give complete rows of "
            f"{rows.shape[1]} features back, from transform or from "
            f"inverse_transform; it gave {restored.shape[1]} features"
            f"{'' if np.isfinite(restored).all() else ', with NaN'}. An imputer "
            "may need keep_empty_features=True."
        )
    return restored, codes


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
