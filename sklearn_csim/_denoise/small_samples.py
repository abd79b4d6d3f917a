"""Denoise many small samples of one shape, as the rows of a table.

The Wiener filter of one Gaussian for all samples gives a first estimate. A second
filter takes its mean and covariance from the samples nearest to that, shrunk towards
the first covariance. Both work on the principal components.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from sklearn.isotonic import isotonic_regression

from .._images.shares import overall_share
from .gaps import fill_gaps
from .mixing import ADDED_NOISE, SEED

_N_FOLDS = 4
_N_NEIGHBOURS, _MOST_DONORS = 40, 4096
_LOCAL_COMPONENTS = 40
# Weights of the prior that are tried. At 1 the neighbours are not used.
_PRIORS = (1.0, 0.5, 0.2, 0.07, 0.02)
_TRIAL_SAMPLES, _TRIAL_SAMPLES_ALONE = 256, 48
# Relative to the samples' standard deviation: the noise below which they count as
# clean, and the noise that a trial then adds.
_CLEAN, _NOISE_FOR_CLEAN = 0.05, 0.3
# The levels of noise, on that scale, among which a sample's own is sought.
_LEVELS = np.geomspace(1e-3, 30, 100)
# A sample's own level replaces that of the set if the likelihood-ratio statistic
# exceeds this: chi-squared with one degree of freedom, at p = 0.001.
_SIGNIFICANT = 10.8
# In that test, a component counts as at most this many times its variance.
_OUTLIER = 16
_BATCH_ROWS = 256


class SampleGaussian(NamedTuple):
    """The clean samples' Gaussian, in units of ``scale``, and their components."""

    mean: np.ndarray
    scale: float
    axes: np.ndarray
    variances: np.ndarray
    donors: np.ndarray

    @classmethod
    def of(cls, rows: np.ndarray, noise_std: float) -> "SampleGaussian":
        """Fit rows that have white noise of this standard deviation."""
        mean, scale = _mean_and_scale(rows)
        centred, noise = (rows - mean) / scale, (noise_std / scale) ** 2
        axes = _principal_axes(centred)
        variances = np.maximum(_held_out_variances(centred) - noise, 0)
        gains = variances / np.maximum(variances + noise, np.finfo(float).tiny)
        donors = centred[:_MOST_DONORS] @ (axes * gains)[:, :_LOCAL_COMPONENTS]
        return cls(mean, scale, axes, variances, donors)

    def denoise(self, rows: np.ndarray, stds: np.ndarray, prior: float) -> np.ndarray:
        """Return the rows less their noise, whose level ``stds`` gives for each."""
        scores = (rows - self.mean) / self.scale @ self.axes
        noise = np.clip(stds / self.scale, 1e-6, 1e6)[:, None] ** 2
        estimates = scores * self.variances / (self.variances + noise)
        if prior < 1:
            local = np.s_[:, : self.donors.shape[1]]
            estimates[local] = self._filter(
                scores[local], estimates[local], noise, prior
            )
        return rows - (scores - estimates) @ self.axes.T * self.scale

    def find_stds(self, rows: np.ndarray, usual: float) -> np.ndarray:
        """Return each row's noise: the usual one, unless the row shows another."""
        squares = np.square((rows - self.mean) / self.scale @ self.axes)
        variances = self.variances[:, None] + _LEVELS**2
        deviances = squares @ (1 / variances) + np.log(variances).sum(axis=0)
        likeliest = _LEVELS[deviances.argmin(axis=1), None]

        def robust_deviance(level: Any) -> np.ndarray:
            """Noise shows in many components, and a rare stroke in a few."""
            total = self.variances + level**2
            return (np.minimum(squares / total, _OUTLIER) + np.log(total)).sum(axis=1)

        usual_deviance = robust_deviance(max(usual / self.scale, _LEVELS[0]))
        is_unusual = usual_deviance - robust_deviance(likeliest) > _SIGNIFICANT
        return np.where(is_unusual, likeliest[:, 0] * self.scale, usual)

    def _filter(
        self, scores: np.ndarray, pilots: np.ndarray, noise: np.ndarray, prior: float
    ) -> np.ndarray:
        """Return the Wiener estimates under the Gaussians of the nearest donors."""
        lengths = np.square(pilots).sum(axis=1, keepdims=True)
        distances = np.square(self.donors).sum(axis=1) - 2 * pilots @ self.donors.T
        # A row that was learnt from would find itself, noise and all.
        distances[distances + lengths < 1e-9 * lengths] = np.inf
        count = min(_N_NEIGHBOURS, len(self.donors) // 4)
        near = self.donors[np.argpartition(distances, count)[:, :count]]
        means = near.mean(axis=1)
        near -= means[:, None]
        covariances = (1 - prior) / count * near.swapaxes(1, 2) @ near
        diagonal = np.arange(scores.shape[1])
        covariances[:, diagonal, diagonal] += prior * self.variances[diagonal] + noise
        residuals = (scores - (1 - prior) * means)[..., None]
        return scores - noise * np.linalg.solve(covariances, residuals)[..., 0]


def fit_sample_denoiser(
    shape: tuple[int, ...],
    rows: np.ndarray,
    clean: np.ndarray | None,
    noise_std: float,
    is_given: bool,
    denoise_alone: Callable[[np.ndarray, float], np.ndarray],
) -> dict[str, Any]:
    """Fit shuffled rows, and the model's weight against ``denoise_alone``.

    Unless it ``is_given``, ``noise_std`` was estimated from single samples. In a small
    one, detail passes for noise, so the estimate from the whole set replaces it.
    """
    found = _noise_of_set(shape, rows, clean, noise_std)
    noise_std = noise_std if is_given else found
    rows = _without_gaps(rows, shape)
    clean = None if clean is None else _without_gaps(clean, shape)
    training, own_std = (rows, found) if clean is None else (clean, 0.0)
    count, scale = min(_TRIAL_SAMPLES, len(rows) // 4), _mean_and_scale(training)[1]
    wanted = noise_std if noise_std > _CLEAN * scale else _NOISE_FOR_CLEAN * scale
    added = max(wanted - own_std, ADDED_NOISE * own_std)
    # With these two multiples of the new noise, the noise of the pair is independent.
    draws = np.random.default_rng(SEED).normal(size=training[:count].shape)
    noisy = training[:count] + added * draws
    unseen = training[:count] - own_std * (own_std / added) * draws
    std = float(np.hypot(own_std, added))

    others = SampleGaussian.of(training[count:], own_std)
    results = [others.denoise(noisy, np.full(count, std), prior) for prior in _PRIORS]
    best = int(np.argmin([np.square((x - unseen) / scale).sum() for x in results]))
    some = slice(_TRIAL_SAMPLES_ALONE)
    alone = np.array([denoise_alone(row, std) for row in noisy[some]])
    return {
        "gaussian": SampleGaussian.of(training, own_std)._asdict(),
        "prior": _PRIORS[best],
        "noise_std": noise_std,
        "share": overall_share(alone, results[best][some], unseen[some]),
    }


def denoise_samples(
    model: dict[str, Any], rows: np.ndarray, noise_std: float | None, strength: float
) -> np.ndarray:
    """Return the rows less their noise, which is found unless it is given."""
    gaussian = SampleGaussian(**model["gaussian"])
    result = _without_gaps(rows, model["shape"])
    for start in range(0, len(rows), _BATCH_ROWS):
        batch = result[start : start + _BATCH_ROWS]
        if noise_std is None:
            stds = strength * gaussian.find_stds(batch, model["noise_std"])
        else:
            stds = np.full(len(batch), strength * noise_std)
        denoised = gaussian.denoise(batch, stds, model["prior"])
        np.copyto(batch, denoised, where=stds[:, None] > 0)
    return np.where(np.isnan(rows), np.nan, result)


def _noise_of_set(
    shape: tuple[int, ...], rows: np.ndarray, clean: np.ndarray | None, most: float
) -> float:
    """Return the RMS distance from the clean rows, or else the weakest component's."""
    complete = _without_gaps(rows, shape)
    mean, scale = _mean_and_scale(complete)
    if clean is not None and not np.isnan(rows + clean).all():
        return float(np.sqrt(np.nanmean(np.square((rows - clean) / scale))) * scale)
    # A pixel that is constant, or missing in most samples, does not show the noise.
    is_usable = (np.ptp(complete, axis=0) > 0) & (np.isnan(rows).mean(axis=0) < 0.5)
    if not is_usable.any():
        return 0.0
    centred = ((complete - mean) / scale)[:, is_usable]
    return min(float(np.sqrt(_held_out_variances(centred)[-1]) * scale), most)


def _without_gaps(rows: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return np.array([fill_gaps(row.reshape(shape)).ravel() for row in rows])


def _mean_and_scale(rows: np.ndarray) -> tuple[np.ndarray, float]:
    unit = np.abs(rows).max() or 1.0
    mean = (rows / unit).mean(axis=0)
    return mean * unit, float((rows / unit - mean).std() * unit or unit)


def _principal_axes(centred: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(np.linalg.eigh(centred.T @ centred)[1][:, ::-1])


def _held_out_variances(centred: np.ndarray) -> np.ndarray:
    """Return the variance of each principal component on held-out rows.

    The eigenvalues of a sample overstate the large variances and understate the small.
    """
    folds = np.arange(len(centred)) % _N_FOLDS
    squares = sum(
        np.square(centred[folds == k] @ _principal_axes(centred[folds != k])).sum(
            axis=0
        )
        for k in range(_N_FOLDS)
    )
    return isotonic_regression(squares / len(centred), increasing=False)
