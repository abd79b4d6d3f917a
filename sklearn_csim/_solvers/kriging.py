"""Ordinary kriging of one signal with unevenly spaced samples.

The covariance is a sum of fixed kernels, whose weights maximise the likelihood of a
few stretches. Each prediction uses the nearest known samples only.
"""

from dataclasses import dataclass

import numpy as np

# Samples in a stretch, and how many gaps between known samples one stretch serves.
_STRETCH, _SERVED = 48, 16
_MOST_STRETCHES, _BATCH = 12, 256
_N_SCALES = 8
_STEPS = 25
# In units of a stretch's variance: that of its unknown mean, and the least noise.
_MEAN_VARIANCE, LEAST_NOISE = 100.0, 1e-9


@dataclass(frozen=True)
class Kriging:
    """A covariance over time, up to a factor.

    ``weights`` belong to a Gaussian kernel at each of the ``scales`` and to an
    exponential one at the largest. ``noise`` is the variance of white noise.
    """

    scales: np.ndarray
    weights: np.ndarray
    noise: float

    @classmethod
    def fit(
        cls, times: np.ndarray, values: np.ndarray, noise_std: float | None = None
    ) -> "Kriging":
        """Fit known samples at rising times, whose typical step is about 1."""
        length = min(_STRETCH, len(times))
        count = min(-(-len(times) // length), _MOST_STRETCHES)
        starts = np.linspace(0, len(times) - length, count).astype(int)
        index = starts[:, None] + np.arange(length)
        centred = values[index] - values[index].mean(axis=1, keepdims=True)
        variance = float(centred.var()) or 1.0
        centred /= np.sqrt(variance)
        span = max(np.median(np.ptp(times[index], axis=1)), 1)
        scales = np.geomspace(1, span, _N_SCALES)
        kernels = _kernels(_lags(times[index]), scales)
        kernels = np.concatenate(
            [kernels, np.broadcast_to(np.eye(length), kernels[:1].shape)]
        )

        # Each multiplicative update raises the likelihood (a minorise-maximise step).
        weights = np.full(len(kernels), 1 / len(kernels))
        for _ in range(_STEPS + 1):
            if noise_std is not None:
                weights[-1] = min(noise_std**2 / variance, 1 / LEAST_NOISE)
            weights[-1] = max(weights[-1], LEAST_NOISE * max(weights.sum(), 1))
            fitted = weights
            inverses = np.linalg.inv(np.tensordot(weights, kernels, 1) + _MEAN_VARIANCE)
            solved = inverses @ centred[..., None]
            observed = np.tensordot(kernels, solved * solved.swapaxes(1, 2), 3)
            expected = np.tensordot(kernels, inverses, 3)
            weights = (
                weights * np.maximum(observed, 0) / np.maximum(expected, LEAST_NOISE)
            )
        return cls(scales, fitted[:-1], float(fitted[-1]))

    def predict(
        self, times: np.ndarray, values: np.ndarray, wanted: np.ndarray
    ) -> np.ndarray:
        """Return the noise-free signal at the ``wanted`` times, from known samples."""
        length = min(_STRETCH, len(times))
        cells, owners = np.unique(
            np.searchsorted(times, wanted) // _SERVED, return_inverse=True
        )
        starts = np.clip(
            cells * _SERVED - (length - _SERVED) // 2, 0, len(times) - length
        )
        index = starts[:, None] + np.arange(length)
        means = values[index].mean(axis=1)
        solved = values[index] - means[:, None]
        for first in range(0, len(index), _BATCH):
            some = slice(first, first + _BATCH)
            covariances = self._covariance(_lags(times[index[some]]))
            covariances += self.noise * np.eye(length)
            solved[some] = np.linalg.solve(covariances, solved[some, :, None])[..., 0]
        result = means[owners]
        for first in range(0, len(wanted), _BATCH * length):
            some = slice(first, first + _BATCH * length)
            lags = np.abs(times[index[owners[some]]] - wanted[some, None])
            result[some] += np.sum(
                self._covariance(lags) * solved[owners[some]], axis=1
            )
        return result

    def _covariance(self, lags: np.ndarray) -> np.ndarray:
        # Most times lie on a grid, so that few lags are distinct.
        is_on_grid = lags.max() < lags.size and (lags == np.rint(lags)).all()
        distinct = np.arange(lags.max() + 1) if is_on_grid else lags
        covariance = np.tensordot(self.weights, _kernels(distinct, self.scales), 1)
        return (
            covariance[lags.astype(int)] if is_on_grid else covariance
        ) + _MEAN_VARIANCE


def _lags(times: np.ndarray) -> np.ndarray:
    return np.abs(times[:, :, None] - times[:, None])


def _kernels(lags: np.ndarray, scales: np.ndarray) -> np.ndarray:
    exponents = [np.square(lags / scale) / 2 for scale in scales] + [lags / scales[-1]]
    # The cap keeps denormal numbers, which are slow, out of the matrices.
    return np.exp(-np.minimum(exponents, 50))
