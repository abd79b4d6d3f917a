"""Fill a row's gaps by a CSIM regression on its nearest rows, with a Gaussian prior.

The taps ``h`` that predict a gap from the row's observed columns, and from a constant,
minimise ``rho mean(e)^2 + var(e) + shrinkage (h - g)' S (h - g)``. Here ``e`` is the
error on the weighted neighbours, and ``g`` and ``S`` are the Gaussian's taps and
covariance. The fill is then a blend of the neighbours, plus the Gaussian's regression
on what that blend misses in the observed columns.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._utils.threads import map_threads, stop_if_abandoned
from .gaussian import JOB_ENTRIES, Gaussian, gap_precisions, group_by_gaps
from .nearest_rows import Donors

# A neighbour at the mean squared distance weighs exp(-_TAPER).
_TAPER = 2.0
# Added to the mean squared distance, so that duplicate rows get equal weights.
_LEAST_BANDWIDTH = 1e-3
# The value of the constant regressor. The intercept's penalty is 1 / _CONSTANT**2.
_CONSTANT = 2.0
# The part of a fill outside the range of its neighbours' values is multiplied by the
# share of its column's variance that the row explains, to this power.
_EXTRAPOLATION_POWER = 4
# A job has about this many entries, and a number of rows within these limits.
_ENTRIES_OF_ROWS = 2**15
_LEAST_JOB_ROWS, _MOST_JOB_ROWS = 16, 512


class Filter(NamedTuple):
    """How many neighbours a row gets, and the prior's weight against all of them."""

    n_neighbors: int
    shrinkage: float


def fill_rows(
    table: np.ndarray,
    gaussian: Gaussian,
    donors: Donors,
    filters: Sequence[Filter],
    rho: float,
    n_jobs: int | None,
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield some incomplete rows' indices, and those rows as each filter fills them.

    All have an observed column. The jobs, and so the results, ignore ``n_jobs``.
    """
    n_gaps = np.count_nonzero(np.isnan(table), axis=1)
    waiting = np.flatnonzero((n_gaps > 0) & (n_gaps < table.shape[1]))
    if not len(waiting):
        return iter(())
    size = max(_LEAST_JOB_ROWS, min(_ENTRIES_OF_ROWS // table.shape[1], _MOST_JOB_ROWS))

    def in_jobs(items: np.ndarray) -> list[np.ndarray]:
        return np.split(items, range(size, len(items), size))

    def locate(indices: np.ndarray) -> np.ndarray:
        return donors.near_cells(table[indices] - gaussian.mean)

    cells = np.vstack(list(map_threads(locate, in_jobs(waiting), n_jobs)))

    def fill(job: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows = table[waiting[job]] - gaussian.mean
        filled = _fill(rows, cells[job], gaussian, donors, filters, rho)
        return waiting[job], filled + gaussian.mean

    # Rows that visit the same cells, or have equally many gaps, share their products.
    order = np.lexsort([n_gaps[waiting], cells[:, 0]])
    return map_threads(fill, in_jobs(order), n_jobs)


def _fill(
    rows: np.ndarray,
    cells: np.ndarray,
    gaussian: Gaussian,
    donors: Donors,
    filters: Sequence[Filter],
    rho: float,
) -> np.ndarray:
    most = max(count for count, _ in filters)
    nearest, distances, shares = donors.nearest(rows, cells, most)
    used, nearest = np.unique(nearest.ravel(), return_inverse=True)
    nearest = nearest.reshape(distances.shape)
    pool = donors.rows[used]
    n_columns = rows.shape[1]
    is_wide = n_columns > min(count for count, _ in filters)
    gradients = pool @ gaussian.precision if is_wide else pool

    filled = np.repeat(rows[None], len(filters), axis=0)
    size = JOB_ENTRIES // (distances.shape[1] * (n_columns + 1))
    for some, columns in group_by_gaps(np.isnan(rows), size):
        stop_if_abandoned()
        gaps, each = np.isnan(rows[some]), np.arange(len(some))[:, None]
        known = np.where(gaps, 0, rows[some])
        gap_covariances = np.linalg.inv(gap_precisions(gaussian, columns))
        guesses = known.copy()
        guesses[each, columns] = _regress(known, columns, gap_covariances, gaussian)
        for result, (count, shrinkage) in zip(filled, filters, strict=True):
            weights = _weigh(distances[some, :count], shares[some, :count])
            samples = _weighted_samples(pool[nearest[some, :count]], weights, rho)
            constants = _CONSTANT * np.sqrt(rho * weights)
            if n_columns > count:
                moved_gradients = _weighted_samples(
                    gradients[nearest[some, :count]], weights, rho
                )
                coefficients = _solve_by_neighbours(
                    samples,
                    moved_gradients,
                    constants,
                    guesses,
                    columns,
                    gap_covariances,
                    shrinkage,
                )
            else:
                prior = shrinkage * gaussian.covariance
                coefficients = _solve_by_columns(
                    samples, constants, known, gaps, prior, shrinkage
                )
            blend = (coefficients.swapaxes(1, 2) @ samples)[:, 0]
            missed = np.where(gaps, 0, known - blend)
            regression = _regress(missed, columns, gap_covariances, gaussian)
            seen = pool[nearest[some, :count, None], columns[:, None]]
            result[some[:, None], columns] = _limit_extrapolation(
                blend[each, columns] + regression, seen, weights > 0, gap_covariances
            )
    return filled


def _limit_extrapolation(
    fills: np.ndarray,
    seen: np.ndarray,
    is_used: np.ndarray,
    gap_covariances: np.ndarray,
) -> np.ndarray:
    """Let fills leave the neighbours' range only as far as the row determines them.

    A row with an outlier has no rows like it, and a weak regression would carry that
    outlier into its gaps.
    """
    is_used = (is_used | ~is_used.any(axis=1, keepdims=True))[..., None]
    lowest = seen.min(axis=1, where=is_used, initial=np.inf)
    highest = seen.max(axis=1, where=is_used, initial=-np.inf)
    within = np.clip(fills, lowest, highest)
    explained = np.maximum(1 - np.diagonal(gap_covariances, axis1=1, axis2=2), 0)
    return within + explained**_EXTRAPOLATION_POWER * (fills - within)


def _regress(
    known: np.ndarray,
    columns: np.ndarray,
    gap_covariances: np.ndarray,
    gaussian: Gaussian,
) -> np.ndarray:
    """Return the Gaussian's fills for centred rows that have zeros in their gaps."""
    gradients = np.take_along_axis(known @ gaussian.precision, columns, axis=1)
    return -(gap_covariances @ gradients[..., None])[..., 0]


def _weigh(distances: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Return weights that sum to 1 if the neighbours know all of a row's gaps."""
    is_useful = shares > 0
    distances = np.where(is_useful, distances, 0)
    n_useful = np.maximum(is_useful.sum(axis=1, keepdims=True), 1)
    typical = distances.sum(axis=1, keepdims=True) / n_useful + _LEAST_BANDWIDTH
    weights = np.exp(-_TAPER * distances / typical) * is_useful
    return shares * weights / _total(weights)


def _total(weights: np.ndarray) -> np.ndarray:
    total = weights.sum(axis=1, keepdims=True)
    return np.where(total > 0, total, 1)


def _weighted_samples(
    samples: np.ndarray, weights: np.ndarray, rho: float
) -> np.ndarray:
    """Shift and scale samples, in place, to the second moment ``C + rho m m'``."""
    samples -= (1 - rho**0.5) * ((weights / _total(weights))[:, None] @ samples)
    samples *= np.sqrt(weights)[..., None]
    return samples


def _solve_by_columns(
    samples: np.ndarray,
    constants: np.ndarray,
    known: np.ndarray,
    gaps: np.ndarray,
    prior: np.ndarray,
    shrinkage: float,
) -> np.ndarray:
    """Return each neighbour's coefficient in the blend, from the primal system."""
    taps = np.concatenate([samples, constants[..., None]], axis=2)
    moments = taps.swapaxes(1, 2) @ taps
    moments[:, :-1, :-1] += prior
    moments[:, -1, -1] += shrinkage
    row, column = np.nonzero(gaps)
    moments[row, column, :] = moments[row, :, column] = 0
    moments[row, column, column] = 1
    targets = np.hstack([known, np.full((len(known), 1), _CONSTANT)])
    return taps @ np.linalg.solve(moments, targets[..., None])


def _solve_by_neighbours(
    samples: np.ndarray,
    gradients: np.ndarray,
    constants: np.ndarray,
    guesses: np.ndarray,
    columns: np.ndarray,
    gap_covariances: np.ndarray,
    shrinkage: float,
) -> np.ndarray:
    """Return the same from the dual system, for more columns than neighbours.

    ``gradients`` is ``samples`` times the precision, ``guesses`` the rows as the
    Gaussian fills them, and ``gap_covariances`` the covariance of those fills. With
    these, the observed columns' covariance needs no inverse.
    """
    in_gaps = gradients[np.arange(len(gradients))[:, None], :, columns]
    gram = (
        gradients @ samples.swapaxes(1, 2)
        - in_gaps.swapaxes(1, 2) @ gap_covariances @ in_gaps
    )
    gram += constants[:, :, None] * constants[:, None, :]
    gram += shrinkage * np.eye(gram.shape[1])
    targets = gradients @ guesses[..., None] + _CONSTANT * constants[..., None]
    return np.linalg.solve(gram, targets)
