"""Choose the Gaussian's ridge and the local filter, by their loss on hidden entries."""

import math

import numpy as np

from .._solvers.gaussian import Gaussian, complete, fit_gaussian
from .._solvers.local_regression import Filter, fill_rows
from .._solvers.nearest_rows import Donors
from .trials import WANTED_ENTRIES, Trial, robust_loss

# Tried in this order, each starting from the Gaussian of the one before.
_RIDGES = (10, 1, 0.3, 0.1, 0.03, 0.01, 3e-3, 1e-3, 1e-4, 1e-5, 1e-6)
# From trusting the Gaussian to trusting a few close rows.
_FILTERS = (
    Filter(n_neighbors=120, shrinkage=4.0),
    Filter(n_neighbors=100, shrinkage=1.2),
    Filter(n_neighbors=70, shrinkage=0.4),
    Filter(n_neighbors=45, shrinkage=0.12),
    Filter(n_neighbors=30, shrinkage=0.03),
)
# Filters are tried on at least this many rows, however many entries each row hides.
_LEAST_SCORED_ROWS = 200
# Each ridge gets as many cycles of EM as fit in this many operations, within limits.
_OPERATIONS = 2e7
_MOST_CYCLES = 4
# The ridge of a rough fit, in units of the columns for each row.
_ROUGH_RIDGE = 0.25
# The search ends when the loss has not fallen by this share for two ridges, or rises.
_LEAST_GAIN = 0.002
_CLEAR_RISE = 0.02


def select_gaussian(
    sample: np.ndarray, trials: list[Trial], n_jobs: int | None
) -> tuple[Gaussian, list[Gaussian]]:
    """Return the Gaussian of some rows at the best ridge, and each trial's at it."""
    shares = _known_shares(sample)
    shown = [trial.shown for trial in trials]
    gaussians = [Gaussian.standard(len(shares))] * len(trials)
    n_cycles = _count_cycles(shown[0])
    best_ridge, best, least_loss, n_stalls = float(_RIDGES[0]), gaussians, math.inf, 0
    for ridge in _RIDGES:
        gaussians = [
            fit_gaussian(rows, ridge * shares, start, n_cycles, n_jobs)
            for rows, start in zip(shown, gaussians, strict=True)
        ]
        errors = [
            (complete(gaussian, rows, n_jobs) - trial.truth)[trial.hidden]
            for trial, rows, gaussian in zip(trials, shown, gaussians, strict=True)
        ]
        loss = robust_loss(np.concatenate(errors)).sum()
        if loss < (1 - _LEAST_GAIN) * least_loss:
            best_ridge, best, least_loss, n_stalls = ridge, gaussians, loss, 0
        elif (n_stalls := n_stalls + 1) == 2 or loss > (1 + _CLEAR_RISE) * least_loss:
            break
    ridges = best_ridge * shares
    return fit_gaussian(sample, ridges, best[0], _count_cycles(sample), n_jobs), best


def rough_gaussian(table: np.ndarray, n_jobs: int | None) -> Gaussian:
    """Return a Gaussian after little EM, with a ridge that suits the table's shape.

    It starts from the covariances of the known pairs, made positive definite.
    """
    n_rows, n_columns = table.shape
    known, values = 1.0 - np.isnan(table), np.nan_to_num(table)
    variances, axes = np.linalg.eigh(values.T @ values / np.maximum(known.T @ known, 1))
    ridge = _ROUGH_RIDGE * n_columns / n_rows
    variances = np.abs(variances) + ridge
    start = Gaussian(
        np.zeros(n_columns), axes * variances @ axes.T, axes / variances @ axes.T
    )
    n_cycles = (_count_cycles(table) + 1) // 2
    return fit_gaussian(table, ridge * _known_shares(table), start, n_cycles, n_jobs)


def select_filter(
    table: np.ndarray,
    trials: list[Trial],
    gaussians: list[Gaussian],
    n_neighbors: int | None,
    rho: float,
    n_jobs: int | None,
) -> tuple[Filter, np.ndarray]:
    """Return the best filter, and its fills of the hidden entries of the trials' rows.

    All other entries of those rows are NaN.
    """
    filters = [Filter(n_neighbors or count, weight) for count, weight in _FILTERS]
    fills = np.full((len(filters), *trials[0].truth.shape), np.nan)
    for trial, gaussian in zip(trials, gaussians, strict=True):
        shown = table.copy()
        shown[trial.indices] = trial.shown
        centred = complete(gaussian, shown, n_jobs) - gaussian.mean
        donors = Donors.of(centred, np.isnan(shown))
        rows = _rows_to_score(trial)
        for some, filled in fill_rows(
            trial.shown[rows], gaussian, donors, filters, rho, n_jobs
        ):
            done = rows[some]
            fills[:, done] = np.where(trial.hidden[done], filled, fills[:, done])
    losses = [np.nansum(robust_loss(filled - trials[0].truth)) for filled in fills]
    best = int(np.argmin(np.round(losses, 6)))  # Rounding errors must not break a tie.
    return filters[best], fills[best]


def _rows_to_score(trial: Trial) -> np.ndarray:
    n_enough = np.searchsorted(trial.hidden.sum(axis=1).cumsum(), WANTED_ENTRIES)
    n_rows = max(int(n_enough), _LEAST_SCORED_ROWS)
    return np.flatnonzero(trial.hidden[:n_rows].any(axis=1))


def _known_shares(table: np.ndarray) -> np.ndarray:
    """Return the share of each column that is known, by which its ridge is scaled.

    EM adds the ridge at every step, so it would build up in a column full of gaps.
    """
    return np.maximum(np.count_nonzero(~np.isnan(table), axis=0), 1) / len(table)


def _count_cycles(table: np.ndarray) -> int:
    n_gaps = np.count_nonzero(np.isnan(table), axis=1).astype(np.float64)
    n_rows, n_columns = table.shape
    operations = np.sum(n_gaps**3) + n_columns**2 * (n_rows + n_columns)
    return int(np.clip(_OPERATIONS / operations, 1, _MOST_CYCLES))
