"""Regress a time series on the others, at the time scale of its gaps."""

import numpy as np

_MOST_TRIALS, _MOST_REGRESSORS, _FOLDS = 4096, 16, 5
# As shares of the regressors' mean sum of squares.
_RIDGES = np.geomspace(1e-8, 10, 19)
# Regressors are used if they take at least this share off the cross-validated error.
_LEAST_GAIN = 0.03


def regress_detrended(
    times: np.ndarray, signal: np.ndarray, regressors: np.ndarray
) -> np.ndarray:
    """Return a coefficient for each row of ``regressors``; all 0 if they do not help.

    Both sides are taken as residuals from a straight line across copies of the signal's
    gaps, so that offsets and slow drifts do not count. The ridge is chosen by
    cross-validation over stretches of time.
    """
    coefficients = np.zeros(len(regressors))
    before, at, after = _copies_of_gaps(np.isnan(signal))
    if not len(regressors) or len(np.unique(at)) < 2 * _FOLDS:
        return coefficients
    span = times[after] - times[before]
    share = (times[at] - times[before]) / np.where(span > 0, span, 1)
    target, design = (
        rows[..., at] - (1 - share) * rows[..., before] - share * rows[..., after]
        for rows in (signal, regressors)
    )
    norms = np.linalg.norm(design, axis=1)
    relevance = np.abs(design @ target) / np.where(norms > 0, norms, 1)
    chosen = np.argsort(-relevance, kind="stable")[:_MOST_REGRESSORS]
    design = design[chosen]
    ridges = _RIDGES * np.mean(norms[chosen] ** 2)
    if not ridges[0] > 0:
        return coefficients

    def ridge_path(some: np.ndarray) -> np.ndarray:
        values, axes = np.linalg.eigh(design[:, some] @ design[:, some].T)
        projected = axes.T @ (design[:, some] @ target[some])
        return projected / (values + ridges[:, None]) @ axes.T

    everything, errors = np.arange(len(target)), np.zeros(len(ridges))
    for fold in np.array_split(everything, _FOLDS):
        path = ridge_path(np.delete(everything, fold))
        errors += np.sum((path @ design[:, fold] - target[fold]) ** 2, axis=1)
    if errors.min() < (1 - _LEAST_GAIN) * (target @ target):
        coefficients[chosen] = ridge_path(everything)[errors.argmin()]
    return coefficients


def _copies_of_gaps(gaps: np.ndarray) -> np.ndarray:
    """Return triples of known samples, spaced as a missing one and its gap's ends.

    The rows are the indices before, inside and after a copy, ordered by the second.
    """
    known, missing = np.flatnonzero(~gaps), np.flatnonzero(gaps)
    if not len(missing):
        return np.zeros((3, 0), int)
    random = np.random.default_rng(0)
    model = random.choice(missing, _MOST_TRIALS)
    ends, rank = np.r_[-1, known, len(gaps)], np.searchsorted(known, model)
    # A very long gap has too few independent copies.
    reaches = np.minimum(
        [model - ends[rank], ends[rank + 1] - model], len(known) // (4 * _FOLDS) + 1
    )
    at = np.linspace(0, len(known) - 1, _MOST_TRIALS).astype(int)
    triples = np.array([at - reaches[0], at, at + reaches[1]])
    return known[triples[:, (triples[0] >= 0) & (triples[2] < len(known))]]
