"""Factor analysis of a table ``(features, samples)`` with gaps, fitted by EM.

A sample is ``mean + loadings @ factors + noise``, with standard normal factors and
independent noise. The cost grows with the number of features, not with its square.
"""

from dataclasses import dataclass

import numpy as np

# Spare factors do little harm, since their posterior shrinks them.
_MOST_FACTORS, _FEATURES_PER_FACTOR = 16, 3
_MOST_SAMPLES = 2048
_MOST_STEPS = 30
# EM has converged once a step changes the noise variances by less than this share.
_TOLERANCE = 0.01
# As shares of a feature's variance. The least keeps noise-free data well conditioned.
_FIRST_NOISE, _LEAST_NOISE = 0.1, 1e-8
# Samples in one batch of posteriors.
_BATCH = 4096


@dataclass(frozen=True)
class Factors:
    """Loadings ``(features, factors)``, and columns of means and noise variances."""

    mean: np.ndarray
    loadings: np.ndarray
    noise: np.ndarray

    def precisions(self, known: np.ndarray) -> np.ndarray:
        """Return the posterior precision of the factors, for each column of flags."""
        count = self.loadings.shape[1]
        products = (self.loadings / self.noise)[:, :, None] * self.loadings[:, None]
        sums = known.T.astype(float) @ products.reshape(len(known), -1)
        return sums.reshape(-1, count, count) + np.eye(count)

    def posterior_covariance(self) -> np.ndarray:
        """Return the posterior covariance of the factors of a complete sample."""
        return np.linalg.inv(self.precisions(np.ones(self.mean.shape, bool))[0])

    def scores(self, table: np.ndarray) -> np.ndarray:
        """Return the posterior means of the factors, as ``(factors, samples)``."""
        known = ~np.isnan(table)
        sums = (self.loadings / self.noise).T @ np.where(known, table - self.mean, 0)
        scores = self.posterior_covariance() @ sums
        partial = np.flatnonzero(known.any(axis=0) & ~known.all(axis=0))
        for start in range(0, len(partial), _BATCH):
            some = partial[start : start + _BATCH]
            precisions = self.precisions(known[:, some])
            scores[:, some] = np.linalg.solve(precisions, sums.T[some, :, None])[
                ..., 0
            ].T
        return scores

    def complete(self, table: np.ndarray) -> np.ndarray:
        """Return the table with the conditional means in its gaps."""
        fitted = self.mean + self.loadings @ self.scores(table)
        return np.where(np.isnan(table), fitted, table)

    def unexplained(self) -> np.ndarray:
        """Return the variance of each feature, given all the others."""
        explained = np.sum(
            self.loadings @ self.posterior_covariance() * self.loadings, axis=1
        )
        noise = self.noise[:, 0]
        return noise / np.maximum(1 - explained / noise, _LEAST_NOISE)


def fit_factors(table: np.ndarray) -> Factors:
    """Fit a table with NaN in its gaps, in which each feature has a known value."""
    mean, scale = (f(table, axis=1, keepdims=True) for f in (np.nanmean, np.nanstd))
    scale[scale == 0] = 1
    # An even stride would meet a periodic pattern of gaps in only one of its phases.
    random = np.random.default_rng(0)
    chosen = random.permutation(np.flatnonzero(~np.isnan(table).all(axis=0)))
    table = (table[:, chosen[:_MOST_SAMPLES]] - mean) / scale
    known, values = ~np.isnan(table), np.nan_to_num(table)

    # Start from one step of subspace iteration, with the means in the gaps.
    count = np.clip(min(table.shape) // _FEATURES_PER_FACTOR, 1, _MOST_FACTORS)
    sketch = values @ (values.T @ random.normal(size=(len(values), 2 * count)))
    axes = np.linalg.svd(sketch, full_matrices=False)[0][:, :count]
    loadings = axes * np.std(axes.T @ values, axis=1)
    model = Factors(np.zeros_like(mean), loadings, np.full_like(mean, _FIRST_NOISE))

    # Samples with the same gaps share their posterior covariance.
    packed = np.ascontiguousarray(np.packbits(known, axis=0).T)
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, firsts, patterns = np.unique(keys, return_index=True, return_inverse=True)
    for _ in range(_MOST_STEPS):
        covariances = np.linalg.inv(model.precisions(known[:, firsts]))[patterns]
        before, model = model, _step(model, values, known, covariances)
        if np.mean(np.abs(np.log(before.noise / model.noise))) < _TOLERANCE:
            break
    return Factors(
        mean + scale * model.mean, scale * model.loadings, scale**2 * model.noise
    )


def _step(
    model: Factors, values: np.ndarray, known: np.ndarray, covariances: np.ndarray
) -> Factors:
    """Take a step of parameter-expanded EM, which fits the factors' covariance too.

    Plain EM converges slowly where the noise is weak. ``values`` are 0 where not
    ``known``.
    """
    count = model.loadings.shape[1]
    sums = (values - known * model.mean).T @ (model.loadings / model.noise)
    scores = (covariances @ sums[..., None])[..., 0]

    # Regress each feature on the factors and a constant, over its known samples. The
    # ridge is a standard normal prior on the loadings.
    design = np.column_stack([scores, np.ones(len(scores))])
    moments = design[:, :, None] * design[:, None]
    moments[:, :count, :count] += covariances
    grams = np.tensordot(known.astype(float), moments, 1)
    grams += model.noise[:, :, None] * np.eye(count + 1)
    products = values @ design
    fitted = np.linalg.solve(grams, products[..., None])[..., 0]
    left = np.sum(values**2, axis=1) - np.sum(fitted * products, axis=1)
    freedom = known.sum(axis=1) - count - 1
    noise = np.where(freedom > 0, left / np.maximum(freedom, 1), 1)

    average = moments.mean(axis=0)
    centre = average[:count, count:]
    spread = np.linalg.cholesky(average[:count, :count] - centre * centre.T)
    return Factors(
        fitted[:, count:] + fitted[:, :count] @ centre,
        fitted[:, :count] @ spread,
        np.maximum(noise, _LEAST_NOISE)[:, None],
    )
