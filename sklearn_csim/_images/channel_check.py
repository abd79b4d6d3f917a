"""Warn if an axis that is read as spatial seems to hold channels.

Along a spatial axis, neighbouring samples are about as similar as along the other axes,
or at least more similar than distant samples. Neither holds for channels.
"""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .._utils.warnings import warn
from .restoring import Plan
from .survey import Survey
from .tiles import Restorer

# Neighbouring channels differ at least this many times as much as neighbours within a
# channel, and at least this share as much as any two channels.
_RATIO_TO_WITHIN, _RATIO_TO_DISTANT = 2.0, 0.7
_MOST_WINDOWS, _MOST_PAIRS, _MOST_PLACES = 5, 15, 192
# Slices with fewer samples are too small to test.
_FEWEST_PLACES = 24


def find_channel_like_axis(windows: Sequence[np.ndarray]) -> int | None:
    """Return the axis of a grey image's windows ``(1, *space)`` that holds channels."""
    some = [window[0] for window in windows[:: -(-len(windows) // _MOST_WINDOWS)]]
    for axis in np.argsort(some[0].shape, kind="stable").tolist():
        if 2 * sum(_holds_channels(np.moveaxis(w, axis, 0)) for w in some) > len(some):
            return axis
    return None


def warn_of_channel_like_axis(
    survey: Survey, fix: str = "pass channel_axis={axis}"
) -> None:
    """Warn if an axis of a grey image looks like channels; ``fix`` says what to do."""
    axis, space = find_channel_like_axis(survey.windows), survey.shape[1:]
    if axis is None:
        return
    kind, parts = ("picture", "signals") if len(space) == 2 else ("volume", "images")
    fix = fix.format(axis=-1 if axis == len(space) - 1 else axis)
    warn(
        f"An array of shape {space} is read as a {kind}, but neighbours along axis "
        f"{axis} are not alike. If it holds {space[axis]} {parts}, {fix}; if it is a "
        f"{kind}, pass a patch_size of {len(space)} numbers."
    )


@dataclass(frozen=True)
class AxisCheckingPlan:
    """A plan that checks the axes in its survey, which for Dask is computed late."""

    plan: Plan

    @property
    def needs_overview(self) -> bool:
        return self.plan.needs_overview

    @property
    def max_gap(self) -> int | None:
        return self.plan.max_gap

    def halo(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """Return the plan's halo."""
        return self.plan.halo(shape)

    def restorer(self, survey: Survey) -> Restorer:
        """Return the plan's restorer, after any warning."""
        warn_of_channel_like_axis(survey)
        return self.plan.restorer(survey)


def _holds_channels(window: np.ndarray) -> bool:
    """Test axis 0, with the slices as they are and with each one standardised."""
    window = window.reshape(len(window), *(n for n in window.shape[1:] if n > 1))
    inner = np.subtract(window.shape[1:], 1)
    if len(window) < 2 or not len(inner) or inner.prod() < _FEWEST_PLACES:
        return False
    index, distinct = _sample_places(window.shape)
    samples = window[index]
    samples /= np.fmax.reduce(np.abs(samples), axis=None, initial=0) or 1
    if _pairs_differ(samples, distinct):
        return True
    # Only samples known in both slices count, or their gaps would make them differ.
    shared = np.where(np.isnan(samples[0]).any(axis=0), np.nan, 0)
    samples -= _nanmean(samples[0] + shared)[..., None]
    scales = np.sqrt(_nanmean(samples[0] ** 2 + shared))[..., None]
    return _pairs_differ(samples / np.where(scales > 0, scales, np.nan), distinct)


@lru_cache(maxsize=8)
def _sample_places(shape: tuple[int, ...]) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
    """Return an index of the samples to compare, and which slices are distinct.

    The samples have the shape ``(moves, 2, pairs, places)``: those of two neighbouring
    slices at random places, and then the next samples along each other axis.
    """
    random, inner = np.random.default_rng(0), np.subtract(shape[1:], 1)
    firsts = random.permutation(shape[0] - 1)[:_MOST_PAIRS]
    places = random.integers(inner, size=(_MOST_PLACES, len(inner)))
    slices = np.array([firsts, firsts + 1])[..., None]
    moved = places + np.eye(len(inner) + 1, len(inner), -1, int)[:, None]
    index = slices, *np.moveaxis(moved, -1, 0)[:, :, None, None]
    return index, np.unique(slices, return_index=True)[1]  # Pairs may share a slice.


def _pairs_differ(samples: np.ndarray, distinct: np.ndarray) -> bool:
    """Tell whether neighbouring slices typically differ as much as channels do.

    All distances here are mean squares.
    """
    values = samples[0]
    adjacent = _nanmedian(_nanmean((values[0] - values[1]) ** 2))
    # Both slices of a pair count: in a Bayer mosaic one may be flat and the next not.
    within = min(map(_nanmedian, _nanmean((samples[1:] - values) ** 2).mean(axis=1)))
    if not adjacent > _RATIO_TO_WITHIN**2 * within > 0:
        return False
    slices = np.vstack(values)[distinct]
    first, second = np.triu_indices(len(slices), 1)
    distant = _nanmedian(_nanmean((slices[first] - slices[second]) ** 2))
    return adjacent >= _RATIO_TO_DISTANT**2 * distant


def _nanmean(values: np.ndarray) -> np.ndarray:
    """Return the mean of the known values on the last axis, or NaN if those are few."""
    counts = (values == values).sum(axis=-1, dtype=np.int16)
    sums = (np.fmax(values, 0) + np.fmin(values, 0)).sum(axis=-1)  # NaN counts as 0.
    return sums / np.where(counts >= _FEWEST_PLACES, counts, np.nan)


def _nanmedian(squares: np.ndarray) -> float:
    """Return the median of the values that are not NaN, or NaN if there is none."""
    known = [value for value in squares.tolist() if value == value]
    return statistics.median(known) if known else math.nan
