"""A mixture model of the prediction errors, which gives the automatic threshold.

The errors of good samples, over their local scale, follow Student's t distribution.
Those of defects are uniform over the image's range. The tails of the first and the
share of the second are fitted to the image, so that neither has to be given.
"""

import math
from dataclasses import dataclass

import numpy as np

# The degrees of freedom to choose from. Detail has heavy tails, whatever the bulk of
# its errors suggests, so light tails are allowed only for pure noise. That is
# recognised by its uniform scale: the ninth decile of the scales is below this multiple
# of the first.
_DEGREES = (3, 4, 6)
_DEGREES_FOR_NOISE = (4, 6, 10, 20)
_DECILE_RATIO_OF_NOISE = 2.2
# The uniform part spans at least this many typical scales, or it would fit the noise.
_LEAST_SPAN = 50
# No error under this many local scales is a defect.
LEAST_THRESHOLD = 2.5
_MOST_SAMPLES = 2**14
# Bounds on the share of defects. The lower one sets the threshold in a clean image.
_FEWEST_DEFECTS = 1e-4
_MOST_DEFECTS = 0.6
_N_ITER = 5


@dataclass(frozen=True)
class ErrorMixture:
    """A t distribution, scaled by ``width``, mixed with a ``share`` of defects.

    Errors and scales are in units of the image's range.
    """

    degrees: float = 4.0
    width: float = 1.0
    share: float = 0.01
    typical_scale: float = 0.0

    @property
    def span(self) -> float:
        """The width of the uniform distribution."""
        return max(1.0, _LEAST_SPAN * self.typical_scale)

    def thresholds(self, scales: np.ndarray) -> np.ndarray:
        """Return the error, over its scale, at which a defect is as likely as not."""
        ratio = self._density_at_zero() * (1 - self.share) / self.share * self.span
        ratio = ratio / np.maximum(scales, 1e-30)
        squares = self.degrees * (np.maximum(ratio, 1) ** (2 / (self.degrees + 1)) - 1)
        return self.width * np.maximum(np.sqrt(squares), LEAST_THRESHOLD)

    def refit(self, errors: np.ndarray, scales: np.ndarray) -> "ErrorMixture":
        """Return the mixture of greatest likelihood, starting from this one."""
        step = len(errors) // _MOST_SAMPLES + 1
        errors, scales = errors[::step], scales[::step]
        if not len(errors):
            return self
        squares = np.minimum(np.abs(errors) / scales, 1e9) ** 2
        low, typical, high = np.quantile(scales, [0.1, 0.5, 0.9])
        is_noise = high < _DECILE_RATIO_OF_NOISE * low
        fits = [
            ErrorMixture(degrees, self.width, self.share, typical)._em(squares, scales)
            for degrees in (_DEGREES_FOR_NOISE if is_noise else _DEGREES)
        ]
        return max(fits, key=lambda fit: fit[0])[1]

    def _em(
        self, squares: np.ndarray, scales: np.ndarray
    ) -> tuple[float, "ErrorMixture"]:
        """Run expectation-maximisation; return the log-likelihood and the fit."""
        fit, degrees, scales = self, self.degrees, scales / self.span
        for _ in range(_N_ITER):
            t_weights = 1 / (1 + squares / (degrees * fit.width**2))
            peak = (1 - fit.share) * fit._density_at_zero()
            good = peak * t_weights ** ((degrees + 1) / 2) / scales
            density = good + fit.share
            responsibilities = good / density
            weights = responsibilities * t_weights
            width = math.sqrt(weights @ squares / (weights.sum() or 1))
            share = np.clip(1 - responsibilities.mean(), _FEWEST_DEFECTS, _MOST_DEFECTS)
            fit = ErrorMixture(degrees, max(width, 1.0), share, self.typical_scale)
        return np.log(density).sum(), fit

    def _density_at_zero(self) -> float:
        half = self.degrees / 2
        gammas = math.exp(math.lgamma(half + 0.5) - math.lgamma(half))
        return gammas / math.sqrt(math.pi * self.degrees) / self.width
