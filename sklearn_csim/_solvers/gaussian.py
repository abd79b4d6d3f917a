"""One Gaussian for a whole table with gaps, fitted by expectation maximisation (EM)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._utils.threads import map_threads

# Entries of the largest array that one job works on.
JOB_ENTRIES = 2**18
# EM has converged once a step moves no mean or covariance by more than this.
_TOLERANCE = 2e-4
# The limits of SQUAREM's step length. A length of 1 lands on the second step of EM.
_SHORTEST_STEP, _LONGEST_STEP = 1.25, 32.0
# A job of EM has about this many products, and a number of rows within these limits.
_JOB_PRODUCTS = 2**23
_LEAST_JOB_ROWS, _MOST_JOB_ROWS = 8, 4096


class Gaussian(NamedTuple):
    """A mean, a covariance, and the inverse of that covariance."""

    mean: np.ndarray
    covariance: np.ndarray
    precision: np.ndarray

    @classmethod
    def standard(cls, n_columns: int) -> "Gaussian":
        """Return the Gaussian of independent standardised columns."""
        return cls(np.zeros(n_columns), np.eye(n_columns), np.eye(n_columns))


class _Chunk(NamedTuple):
    """Some rows, with their gaps found and grouped once for all the steps of EM."""

    rows: np.ndarray
    gaps: np.ndarray
    groups: list[tuple[np.ndarray, np.ndarray]]

    @classmethod
    def of(cls, rows: np.ndarray) -> "_Chunk":
        gaps = np.isnan(rows)
        return cls(rows, gaps, list(group_by_gaps(gaps, len(rows))))


def group_by_gaps(
    gaps: np.ndarray, size: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield up to ``size`` rows with equally many gaps, and those gaps' columns."""
    counts = np.count_nonzero(gaps, axis=1)
    for count in np.unique(counts[counts > 0]):
        rows = np.flatnonzero(counts == count)
        step = max(1, min(size, JOB_ENTRIES // count**2))
        for start in range(0, len(rows), step):
            some = rows[start : start + step]
            yield some, np.nonzero(gaps[some])[1].reshape(len(some), count)


def gap_precisions(gaussian: Gaussian, columns: np.ndarray) -> np.ndarray:
    """Return the precision of each row's gaps, given the rest of the row."""
    return gaussian.precision[columns[:, :, None], columns[:, None, :]]


def complete(gaussian: Gaussian, table: np.ndarray, n_jobs: int | None) -> np.ndarray:
    """Return the table with the conditional means in its gaps."""
    completed = np.empty_like(table)

    def work(chunk: slice) -> None:
        completed[chunk] = _expect(gaussian, _Chunk.of(table[chunk])) + gaussian.mean

    list(map_threads(work, _slices(table), n_jobs))
    return completed


def conditional_variances(gaussian: Gaussian, gaps: np.ndarray) -> np.ndarray:
    """Return the variance of each gap given the rest of its row, and 0 elsewhere."""
    variances = np.zeros(gaps.shape)
    for rows, columns in group_by_gaps(gaps, len(gaps)):
        covariances = np.linalg.inv(gap_precisions(gaussian, columns))
        variances[rows[:, None], columns] = np.diagonal(covariances, axis1=1, axis2=2)
    return variances


def fit_gaussian(
    table: np.ndarray,
    ridges: np.ndarray,
    start: Gaussian,
    n_cycles: int,
    n_jobs: int | None,
) -> Gaussian:
    """Improve a Gaussian by EM, with ``ridges`` added to the variances at each step.

    Plain EM converges slowly where a column is mostly missing. Each cycle therefore
    takes two steps, extrapolates them (Varadhan and Roland's SQUAREM), and takes a
    third.
    """
    gaussian, chunks = start, [_Chunk.of(table[some]) for some in _slices(table)]
    for _ in range(n_cycles):
        first = _step(gaussian, chunks, ridges, n_jobs)
        if np.abs(_stacked(first) - _stacked(gaussian)).max() < _TOLERANCE:
            return first
        second = _step(first, chunks, ridges, n_jobs)
        gaussian = _step(
            _squarem_step(gaussian, first, second, ridges), chunks, ridges, n_jobs
        )
    return gaussian


def _step(
    gaussian: Gaussian, chunks: list[_Chunk], ridges: np.ndarray, n_jobs: int | None
) -> Gaussian:
    def moments(chunk: _Chunk) -> np.ndarray:
        scatter = np.zeros(gaussian.covariance.shape)
        centred = _expect(gaussian, chunk, scatter)
        return np.vstack([centred.sum(axis=0), centred.T @ centred + scatter])

    n_rows = sum(len(chunk.rows) for chunk in chunks)
    sums = np.asarray(sum(map_threads(moments, chunks, n_jobs))) / n_rows
    shift = sums[0]
    covariance = sums[1:] - np.outer(shift, shift) + np.diag(ridges)
    covariance = (covariance + covariance.T) / 2
    return Gaussian(gaussian.mean + shift, covariance, np.linalg.inv(covariance))


def _expect(
    gaussian: Gaussian, chunk: _Chunk, scatter: np.ndarray | None = None
) -> np.ndarray:
    """The E-step: return the rows completed and centred.

    The conditional covariances of their gaps are added to ``scatter``, if it is given.
    """
    centred = np.where(chunk.gaps, 0, chunk.rows - gaussian.mean)
    gradients = centred @ gaussian.precision
    for some, columns in chunk.groups:
        precisions = gap_precisions(gaussian, columns)
        gradient = gradients[some[:, None], columns, None]
        if scatter is None:
            fills = np.linalg.solve(precisions, gradient)
        else:
            covariances = np.linalg.inv(precisions)
            fills = covariances @ gradient
            entries = columns[:, :, None] * len(scatter) + columns[:, None, :]
            np.add.at(scatter.reshape(-1), entries.ravel(), covariances.ravel())
        centred[some[:, None], columns] = -fills[..., 0]
    return centred


def _squarem_step(
    start: Gaussian, first: Gaussian, second: Gaussian, ridges: np.ndarray
) -> Gaussian:
    """Extrapolate two steps of EM, as far as the covariance stays positive definite."""
    origin = _stacked(start)
    step = _stacked(first) - origin
    curvature = _stacked(second) - _stacked(first) - step
    distance = np.linalg.norm(step)
    length = distance / max(np.linalg.norm(curvature), distance / _LONGEST_STEP)
    while length > _SHORTEST_STEP:
        proposal = origin + 2 * length * step + length**2 * curvature
        try:
            np.linalg.cholesky(proposal[1:] - np.diag(ridges / 2))
        except np.linalg.LinAlgError:
            length = (1 + length) / 2
        else:
            return Gaussian(proposal[0], proposal[1:], np.linalg.inv(proposal[1:]))
    return second


def _stacked(gaussian: Gaussian) -> np.ndarray:
    return np.vstack([gaussian.mean, gaussian.covariance])


def _slices(table: np.ndarray) -> list[slice]:
    """Cut a table into jobs that are short enough for Ctrl-C, however wide it is."""
    size = _JOB_PRODUCTS // table.shape[1] ** 2
    size = max(_LEAST_JOB_ROWS, min(size, _MOST_JOB_ROWS))
    return [slice(start, start + size) for start in range(0, len(table), size)]
