"""Blend the default fill with that of example patches, or of a given estimator.

Known samples are held out, and filled both ways. The blending weight with the least
error on them is then used in the real gaps. Such a trial fits its own restorers, since
those of the whole image have seen the held-out samples.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._images.examples import Examples
from .._images.holdout import hide_in_trials
from .._images.image import Box, Image
from .._images.restoring import restore_whole
from .._images.shares import local_shares
from .._images.survey import Survey
from .._images.tiles import Restorer

RestorerFor = Callable[[Survey], Restorer]

_HIDDEN_SHARE = 0.15
# An estimator's gain varies widely. In a small image it takes several trials, with
# about this many held-out samples in all, to measure it.
_WANTED_SAMPLES, _MOST_TRIALS = 4096, 4


@dataclass(frozen=True)
class _MixedFiller:
    """What the mixed fills share. ``default`` fills the image from itself alone."""

    default: Restorer
    default_for: RestorerFor

    @property
    def halo(self) -> tuple[int, ...]:
        """The margin, on each axis, that a window needs around what it restores."""
        return self.default.halo

    def targets(self, image: Image, box: Box) -> np.ndarray:
        """Return the samples that the default fills."""
        return self.default.targets(image, box)


@dataclass(frozen=True)
class ExampleFiller(_MixedFiller):
    """Blends the default fill with that of the nearest example patches."""

    examples: Examples
    is_allowed: np.ndarray

    def restore(self, window: np.ndarray, box: Box, n_jobs: int) -> np.ndarray:
        """Return the window without its NaN."""

        def by_examples(known: np.ndarray, pilot: np.ndarray, turn: int) -> np.ndarray:
            result = self.examples.restore(
                known, pilot, None, self.is_allowed, turn, n_jobs, known is not window
            )
            return np.where(np.isnan(known), result, known)

        filled = self.default.restore(window.copy(), box, n_jobs)
        if not (trials := _hide_samples(window, most=1)):
            return filled
        shown = trials[0]
        first = restore_whole(self.default_for, shown, n_jobs)
        second = by_examples(shown, first, 0)
        weights = _fit_weights(window, [shown], [first], [second])
        if not weights.any():
            return filled
        # The search finds better examples from a better fill, so their weight can grow.
        second = by_examples(shown, _mix(first, second, weights), 1)
        weights = _fit_weights(window, [shown], [first], [second])
        pilot = np.where(np.isnan(window), _mix(filled, second, weights), window)
        return _mix(filled, by_examples(window, pilot, 2), weights)


@dataclass(frozen=True)
class EstimatorFiller(_MixedFiller):
    """Blends the default fill with the estimator's ``own``, which is not refined."""

    own: Restorer
    own_for: RestorerFor

    @property
    def halo(self) -> tuple[int, ...]:
        """The margin, on each axis, that a window needs around what it restores."""
        return tuple(map(max, self.default.halo, self.own.halo))

    def restore(self, window: np.ndarray, box: Box, n_jobs: int) -> np.ndarray:
        """Return the window without its NaN."""
        filled = self.default.restore(window.copy(), box, n_jobs)
        own = self.own.restore(window.copy(), box, n_jobs)
        if not (trials := _hide_samples(window, _MOST_TRIALS)):
            return filled
        firsts, seconds = (
            [restore_whole(restorer_for, shown, n_jobs) for shown in trials]
            for restorer_for in (self.default_for, self.own_for)
        )
        return _mix(filled, own, _fit_weights(window, trials, firsts, seconds))


def _hide_samples(window: np.ndarray, most: int) -> list[np.ndarray]:
    """Return copies of the window with more gaps like its own, if it can spare any."""
    gaps = np.isnan(window)
    return [
        np.where(hidden, np.nan, window)
        for hidden in hide_in_trials(gaps, _HIDDEN_SHARE, _WANTED_SAMPLES, most)
        if hidden.any() and not (gaps | hidden).reshape(len(gaps), -1).all(1).any()
    ]


def _fit_weights(
    window: np.ndarray,
    trials: list[np.ndarray],
    firsts: list[np.ndarray],
    seconds: list[np.ndarray],
) -> np.ndarray:
    """Return the second fill's weights, fitted to the samples that trials hold out."""
    unseen = [np.where(np.isnan(shown), window, np.nan) for shown in trials]
    return local_shares(*map(np.concatenate, (firsts, seconds, unseen)))


def _mix(filled: np.ndarray, other: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Mix two fills, within the range that the default one keeps to."""
    space = tuple(range(1, filled.ndim))
    low = np.fmin.reduce(filled, space, keepdims=True)
    high = np.fmax.reduce(filled, space, keepdims=True)
    return np.clip((1 - weights) * filled + weights * other, low, high)
