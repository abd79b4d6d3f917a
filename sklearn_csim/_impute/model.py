"""The model of a table of numbers: how it is fitted, and how it fills rows."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._solvers.gaussian import Gaussian, complete, conditional_variances
from .._solvers.local_regression import Filter, fill_rows
from .._solvers.nearest_rows import Donors
from .._utils.checks import check_limit, get_limit
from .._utils.threads import single_blas_thread
from .columns import ColumnScaling, find_bounds, find_fill_range
from .selection import rough_gaussian, select_filter, select_gaussian
from .skew import LogTransform, propose_logarithms, select_logarithms
from .trials import TRIAL_ROWS, Trial, make_trials
from .wide import WideModel, rough_fills

# Rows are standardised and filled this many entries at a time.
_BATCH_ENTRIES = 2**22
# The Gaussian is fitted to at most this many rows.
_FITTED_ROWS = 32_768
# A table is wide if it has more columns than this, and more than so many for each row.
_WIDE_COLUMNS = 256
_WIDE_RATIO = 4


class Settings(NamedTuple):
    """The estimator's parameters. ``rho`` is ``k1 / k2``; None is chosen by trial."""

    n_neighbors: int | None
    rho: float
    n_jobs: int | None


class HeldOut(NamedTuple):
    """Fills of the entries that trials hid in some rows; NaN for the other entries.

    ``folds`` has the number of the trial that hid each entry, or -1.
    """

    indices: np.ndarray
    fills: np.ndarray
    folds: np.ndarray


class NumericModel(NamedTuple):
    """A fitted model. All but ``units`` is about the columns that vary.

    A wide table has ``wide`` in place of the Gaussian and its donors.
    """

    units: ColumnScaling
    bounds: np.ndarray
    gaussian: Gaussian
    donors: Donors
    filter: Filter
    logarithms: LogTransform = LogTransform.identity()
    wide: WideModel | None = None

    def to_state(self) -> dict[str, Any]:
        """Return the model as plain arrays, so that pickles name no private class."""
        return {
            name: part._asdict() if isinstance(part, tuple) else part  # type: ignore[attr-defined]
            for name, part in self._asdict().items()
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "NumericModel":
        """Undo `to_state`. The state of release 0.2.0 lacks the last two parts."""
        logarithms, wide = state.get("logarithms"), state.get("wide")
        return cls(
            ColumnScaling(**state["units"]),
            state["bounds"],
            Gaussian(**state["gaussian"]),
            Donors(**state["donors"]),
            Filter(**state["filter"]),
            LogTransform(**logarithms) if logarithms else LogTransform.identity(),
            WideModel(**wide) if wide else None,
        )

    def standardise(self, rows: np.ndarray) -> np.ndarray:
        """Return the varying columns on the scale that the Gaussian models."""
        return self.logarithms.apply(self.units.standardise(rows))

    def fill(self, table: np.ndarray, settings: Settings) -> None:
        """Fill the gaps of a table in place. A column empty in `fit` gets zeros."""
        largest = np.finfo(table.dtype).max
        size = max(1, _BATCH_ENTRIES // table.shape[1])
        for start in range(0, len(table), size):
            rows = table[start : start + size]
            scores = self.standardise(rows)
            with single_blas_thread():
                fills = self.restore(self._estimate(scores, settings), scores)
            np.clip(fills, -largest, largest, out=fills)
            np.copyto(rows, fills, where=np.isnan(rows), casting="same_kind")

    def restore(self, estimates: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """Return estimates for the gaps of ``scores``, in the table's own units."""
        if self.wide is not None:
            variances = np.broadcast_to(self.wide.variance, scores.shape)
            estimates = self.logarithms.invert(estimates, variances)
        elif len(self.logarithms.columns):
            variances = conditional_variances(self.gaussian, np.isnan(scores))
            estimates = self.logarithms.invert(estimates, variances)
        units = self.units
        fills = np.tile(np.nan_to_num(units.lowest), (len(estimates), 1))
        fills[:, units.varying] = np.clip(units.restore(estimates), *self.bounds)
        return fills

    def _estimate(self, scores: np.ndarray, settings: Settings) -> np.ndarray:
        _, rho, n_jobs = settings
        if self.wide is not None:
            return self.wide.fill(scores, n_jobs)
        estimates = np.tile(self.gaussian.mean, (len(scores), 1))
        for some, (filled,) in fill_rows(
            scores, self.gaussian, self.donors, [self.filter], rho, n_jobs
        ):
            estimates[some] = filled
        return estimates


def check_size(n_rows: int, n_columns: int) -> None:
    """Refuse a table whose covariance would be too large, either way round."""
    what = (
        f"The table has {n_rows:,} rows and {n_columns:,} columns, counting those that "
        "encode labels. The smaller of the two"
    )
    check_limit("MAX_TABLE_COLUMNS", min(n_rows, n_columns), what)


def fit_numeric_model(
    table: np.ndarray,
    sources: np.ndarray | None,
    settings: Settings,
    random: np.random.Generator,
) -> tuple[NumericModel, HeldOut | None]:
    """Learn from a table with NaN in its gaps.

    If it is an encoded table, columns with the same number in ``sources`` stand for one
    label. Then held-out fills are returned too, unless the table is wide or constant.
    """
    check_size(*table.shape)
    units = ColumnScaling.of(table)
    scores = units.standardise(table)
    if not len(units.varying):
        return _without_donors(units, np.empty((2, 0))), None
    has_values = ~np.isnan(scores).all(axis=1)
    scores = scores[has_values]
    order = random.permutation(len(scores))
    groups = units.varying if sources is None else sources[units.varying]
    trials = make_trials(scores, order[:TRIAL_ROWS], groups, random)
    is_wide = _is_wide(*scores.shape)
    proposed = propose_logarithms(scores[order[:_FITTED_ROWS]], units.zeros, is_wide)
    predict = partial(rough_fills if is_wide else _rough_fills, n_jobs=settings.n_jobs)
    with single_blas_thread():
        logarithms = select_logarithms(
            proposed, trials, predict, is_wide, sources is not None
        )
        scores = logarithms.apply(scores)
        if is_wide:
            return _fit_wide(units, logarithms, scores, settings, random), None
        trials = [trial._replace(truth=scores[trial.indices]) for trial in trials]
        model, fills = _fit_local(units, logarithms, scores, order, trials, settings)
        if sources is None:
            return model, None
        indices = np.flatnonzero(has_values)[trials[0].indices]
        return model, HeldOut(indices, *_restore_held_out(model, fills, trials))


def _restore_held_out(
    model: NumericModel, fills: np.ndarray, trials: list[Trial]
) -> tuple[np.ndarray, np.ndarray]:
    shape, varying = (len(fills), len(model.units.lowest)), model.units.varying
    restored, folds = np.full(shape, np.nan), np.full(shape, -1, np.int8)
    for fold, trial in enumerate(trials):
        folds[:, varying] = np.where(trial.hidden, fold, folds[:, varying])
        np.copyto(restored, model.restore(fills, trial.shown), where=folds == fold)
    is_constant = model.units.lowest == model.units.highest
    restored[:, is_constant] = model.units.lowest[is_constant]
    return restored, folds


def _is_wide(n_rows: int, n_columns: int) -> bool:
    is_past_limit = n_columns > get_limit("MAX_TABLE_COLUMNS")
    return is_past_limit or n_columns > max(_WIDE_COLUMNS, _WIDE_RATIO * n_rows)


def _rough_fills(rows: np.ndarray, n_jobs: int | None) -> tuple[np.ndarray, np.ndarray]:
    gaussian = rough_gaussian(rows, n_jobs)
    variances = conditional_variances(gaussian, np.isnan(rows))
    return complete(gaussian, rows, n_jobs), variances


def _fit_local(
    units: ColumnScaling,
    logarithms: LogTransform,
    scores: np.ndarray,
    order: np.ndarray,
    trials: list[Trial],
    settings: Settings,
) -> tuple[NumericModel, np.ndarray]:
    n_jobs = settings.n_jobs
    gaussian, tried = select_gaussian(scores[order[:_FITTED_ROWS]], trials, n_jobs)
    (count, shrinkage), fills = select_filter(scores, trials, tried, *settings)
    completed = complete(gaussian, scores, n_jobs)
    fill_range = _fill_range(logarithms, scores, completed)
    np.clip(completed, *logarithms.apply(fill_range), out=completed)
    completed -= gaussian.mean
    model = NumericModel(
        units,
        find_bounds(units, fill_range),
        gaussian,
        Donors.of(completed, np.isnan(scores)),
        Filter(min(count, len(scores)), shrinkage),
        logarithms,
    )
    return model, fills


def _fit_wide(
    units: ColumnScaling,
    logarithms: LogTransform,
    scores: np.ndarray,
    settings: Settings,
    random: np.random.Generator,
) -> NumericModel:
    wide = WideModel.fit(scores, random, settings.n_jobs)
    bounds = find_bounds(units, _fill_range(logarithms, scores, wide.rows))
    return _without_donors(units, bounds)._replace(logarithms=logarithms, wide=wide)


def _fill_range(
    logarithms: LogTransform, scores: np.ndarray, completed: np.ndarray
) -> np.ndarray:
    """Return the narrower of the ranges of fills on the linear and the log scale.

    A margin on the logarithmic scale alone could be many times the largest value.
    """
    fill_range = logarithms.invert(find_fill_range(scores, completed))
    if len(logarithms.columns):
        plain = find_fill_range(logarithms.invert(scores), logarithms.invert(completed))
        fill_range = np.clip(fill_range, *plain)
    return fill_range


def _without_donors(units: ColumnScaling, bounds: np.ndarray) -> NumericModel:
    donors = Donors.of(np.empty((1, 0)), np.empty((1, 0), bool))
    return NumericModel(units, bounds, Gaussian.standard(0), donors, Filter(0, 1))
