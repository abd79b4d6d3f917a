"""How the noise's variance changes over an image: with brightness, activity and place.

The model is a product of three curves, fitted stagewise: first the one that alone
explains the bins' variances best, then each of the others to the remaining ratio.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..interpolation import interpolate
from .evidence import ImageEvidence, Split, by_split

# The floor on the first curve, as a share of the mean variance.
_LEAST_FACTOR = 0.01
# The floor on the later curves. Their bins mix blocks of high and low noise, and the
# variance of such a bin is underestimated.
_LEAST_CORRECTION = 0.8


@dataclass(frozen=True)
class VarianceCurves:
    """Factors on each component's variance, whose product has a mean of about 1.

    Attributes
    ----------
    block : tuple of int
        The size of the neighbourhood whose mean is a sample's brightness, and the
        logarithm of whose variance is its activity.
    brightness, activity : arrays of shape (n_bins,)
    by_brightness, by_activity : arrays of shape (n_components, n_bins)
    region_centres : list of arrays, one for each axis
    by_region : array of shape (n_components, *regions)
    """

    block: tuple[int, ...]
    brightness: np.ndarray
    by_brightness: np.ndarray
    activity: np.ndarray
    by_activity: np.ndarray
    region_centres: list[np.ndarray]
    by_region: np.ndarray

    @classmethod
    def fit(
        cls, evidence: ImageEvidence, variances: np.ndarray
    ) -> tuple["VarianceCurves", np.ndarray]:
        """Fit variances ``(components, rows)``; also return each block's factor."""
        wanted = [rows.T for rows in by_split(variances.T)]
        errors = [
            _prediction_error(evidence.splits, wanted, which) for which in range(3)
        ]
        curves = [np.ones_like(rows) for rows in wanted]
        fitted, least = np.ones((len(variances), len(evidence.blocks))), _LEAST_FACTOR
        for which in np.argsort(errors):
            split = evidence.splits[which]
            curve = wanted[which] / split.means(fitted)
            curve /= (fitted * curve[:, split.bins]).mean(axis=1, keepdims=True)
            curves[which], least = np.maximum(curve, least), _LEAST_CORRECTION
            fitted *= curves[which][:, split.bins]
        centres = evidence.region_centres
        variation = cls(
            evidence.blocks.grid.shape,
            evidence.splits[0].means(evidence.brightness),
            curves[0],
            evidence.splits[1].means(evidence.activity),
            curves[1],
            centres,
            curves[2].reshape(-1, *map(len, centres)),
        )
        return variation, fitted

    def over(self, first_component: np.ndarray, corner: Sequence[int]) -> np.ndarray:
        """Return the factors in a window that starts at ``corner`` of the image."""
        means = ndimage.uniform_filter(first_component, self.block)
        detail = ndimage.uniform_filter(np.square(first_component - means), self.block)
        activity = np.log(np.maximum(detail, 1e-30))
        positions = map(np.add, corner, map(np.arange, means.shape))
        factors = interpolate(self.by_region, self.region_centres, list(positions))
        for c, factor in enumerate(factors):
            factor *= np.interp(means, self.brightness, self.by_brightness[c])
            factor *= np.interp(activity, self.activity, self.by_activity[c])
        return factors


def _prediction_error(
    splits: Sequence[Split], wanted: list[np.ndarray], which: int
) -> float:
    """Return the error of one split in predicting the log variances of the others."""
    levels = wanted[which][0, splits[which].bins]
    return sum(
        np.log(rows[0] / split.means(levels))[split.bins].var()
        for rows, split in zip(wanted, splits, strict=True)
    )
