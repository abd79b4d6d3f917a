"""Fill many bands through a few factors, which are filled as images."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from .._images.channels import map_survey
from .._images.image import Box, Image
from .._images.statistics import Standardiser
from .._images.survey import Survey
from .._images.tiles import Restorer
from .._solvers.factor_analysis import Factors, fit_factors
from .markov_field import smooth_vectors

# A difference of each order, and the weight in it of the sample that it predicts.
_PREDICTORS = {1: 1, 2: 2, 4: 6}
_FEWEST_PREDICTIONS = 16


def predictable_bands(survey: Survey) -> np.ndarray:
    """Return the bands that other bands predict better than neighbouring pixels do."""
    stack = _standardised(survey.known_windows())[1]
    unexplained = fit_factors(stack.reshape(len(stack), -1)).unexplained()
    return np.flatnonzero(unexplained < _interpolation_error(stack))


class FactorFiller:
    """Fills the windows of a cube whose bands predict each other.

    ``filler_for`` makes the filler of a surveyed image with few channels.
    """

    def __init__(
        self, survey: Survey, filler_for: Callable[[Survey], Restorer]
    ) -> None:
        self._factors = _BandFactors.fit(survey.known_windows())
        self._filler = filler_for(map_survey(survey, self._factors.reduce))
        self.halo = self._filler.halo

    def targets(self, image: Image, box: Box) -> np.ndarray:
        """Return the gaps: all else is kept."""
        return image.gaps(box)

    def restore(self, window: np.ndarray, box: Box, n_jobs: int) -> np.ndarray:
        """Return values for all of the window, within each band's known range."""
        reduced = self._factors.reduce(window)
        if np.isnan(reduced[0]).any():
            reduced = self._filler.restore(reduced, box, n_jobs)
        units, space = self._factors.units, tuple(range(1, window.ndim))
        low = np.fmin(units.low, np.fmin.reduce(window, space, keepdims=True))
        high = np.fmax(units.high, np.fmax.reduce(window, space, keepdims=True))
        return np.clip(self._factors.expand(reduced), low, high)


@dataclass(frozen=True)
class _BandFactors:
    """A factor model of standardised bands, and how smooth its factors are in space.

    The factors' differences between neighbouring pixels are uncorrelated, and have
    the variances ``roughness``. ``basis`` has orthonormal columns that span the
    loadings.
    """

    units: Standardiser
    model: Factors
    roughness: np.ndarray
    basis: np.ndarray

    @classmethod
    def fit(cls, windows: Sequence[np.ndarray]) -> "_BandFactors":
        """Fit windows ``(bands, *space)`` in which each band has a known sample."""
        units, stack = _standardised(windows)
        table = stack.reshape(len(stack), -1)
        model = fit_factors(table)
        scores = model.scores(table)
        scores[:, np.isnan(table).all(axis=0)] = np.nan
        steps = _differences(scores.reshape(-1, *stack.shape[1:]), 1)
        steps = steps[:, ~np.isnan(steps[0])]
        # The posterior variance of a complete pixel's factors adds to their roughness.
        covariance = (
            steps @ steps.T / max(steps.shape[1], 1) + 2 * model.posterior_covariance()
        )
        roughness, rotation = np.linalg.eigh(covariance)
        # The filler scales each of its channels to variance 1, which would make a faint
        # component count as much as the first. So each gets a share of all of them.
        axes = np.linalg.svd(model.loadings, full_matrices=False)[0]
        basis = fft.idct(axes, axis=1, norm="ortho")
        model = replace(model, loadings=model.loadings @ rotation)
        return cls(units, model, roughness, basis)

    def reduce(self, window: np.ndarray) -> np.ndarray:
        """Return a window in the basis, with NaN where all of its bands are missing."""
        table = self.units.standardise_precisely(window).reshape(len(window), -1)
        gaps = np.isnan(table)
        lost = gaps.all(axis=0)
        partial = gaps.any(axis=0) & ~lost
        scores = self.model.scores(table)
        if partial.any():
            # A spatial prior resolves what a pixel's known bands do not determine.
            n_axes = window.ndim - 1
            scores[:, partial] = smooth_vectors(
                scores.T,
                partial,
                self.model.precisions(~gaps[:, partial]),
                ~lost.reshape(window.shape[1:]),
                1 / (n_axes * self.roughness),
            ).T
        scores[:, lost] = np.nan
        return (self.basis.T @ self.model.loadings @ scores).reshape(
            -1, *window.shape[1:]
        )

    def expand(self, reduced: np.ndarray) -> np.ndarray:
        """Undo `reduce`."""
        table = self.model.mean + self.basis @ reduced.reshape(len(reduced), -1)
        return self.units.destandardise(table.reshape(-1, *reduced.shape[1:]))


def _standardised(windows: Sequence[np.ndarray]) -> tuple[Standardiser, np.ndarray]:
    """Return the bands' units, and in those a stack ``(bands, windows, *space)``."""
    units = Standardiser.measure(windows)
    return units, np.stack([units.standardise_precisely(w) for w in windows], axis=1)


def _differences(stack: np.ndarray, order: int) -> np.ndarray:
    """Return each band's differences along all spatial axes, as a row."""
    axes = range(2, stack.ndim)
    return np.hstack([np.diff(stack, order, a).reshape(len(stack), -1) for a in axes])


def _interpolation_error(stack: np.ndarray) -> np.ndarray:
    """Return each band's mean squared error when neighbours predict its samples.

    It is the least of nearest-neighbour, linear and cubic interpolation along an axis,
    and infinite if hardly any neighbours are known.
    """
    least = np.full(len(stack), np.inf)
    for order, weight in _PREDICTORS.items():
        errors = _differences(stack, order)
        counts = np.count_nonzero(~np.isnan(errors), axis=1)
        mean = np.nansum(errors**2, axis=1) / np.maximum(counts, 1) / weight**2
        least = np.where(counts >= _FEWEST_PREDICTIONS, np.minimum(least, mean), least)
    return least
