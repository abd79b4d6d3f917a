"""The model of a table with labels: the numeric model, blended with forests.

A label is often a rule of the other columns, and a number often depends on labels in
combination. Trees find both, where a regression does not. The weight of each column's
forest is fitted to held-out entries, which is known as stacking.
"""

from typing import Any, NamedTuple

import numpy as np

from .._solvers.gaussian import complete, conditional_variances
from .._utils.threads import map_threads, single_blas_thread
from .forest import Forest, average, grow_forest
from .labels import Encoding, fit_encoding, is_one_hot
from .model import HeldOut, NumericModel, Settings, fit_numeric_model

# The forests are grown from at most this many rows. Their time grows with the cube of
# the encoded columns, so a table with more of those than this gets none.
_FOREST_ROWS = 32_768
_FOREST_COLUMNS = 512
# Rows are filled this many at a time.
_BATCH_ROWS = 4096
# The most probabilities held at once: an identifier has as many categories as rows.
_MOST_PROBABILITIES = 2**22
# The prior standard deviation of a forest's weight, about its mean of one half.
_WEIGHT_PRIOR = 0.2
# Trees would blur an exact relation, such as a sum. A forest's weight is halved for a
# number whose row leaves it this variance, and falls to zero with that variance.
_EXACT = 0.01
# A label with many categories reaches the trees as this many random orders of them.
_RANDOM_ORDERS = 2
# Numbers also reach them as ranks from 0 to 1, by so many quantiles, and a gap as this.
_N_QUANTILES = 512
_RANK_OF_GAP = -0.1


class MixedModel(NamedTuple):
    """A fitted model of a table whose labels are given as category numbers."""

    encoding: Encoding
    numeric: NumericModel
    quantiles: dict[int, np.ndarray]
    forests: dict[int, Forest]
    weights: dict[int, float]

    def to_state(self) -> dict[str, Any]:
        """Return the model as plain arrays, so that pickles name no private class."""
        return {
            **self.numeric.to_state(),
            "codebooks": self.encoding.codebooks,
            "quantiles": self.quantiles,
            "forests": {key: forest._asdict() for key, forest in self.forests.items()},
            "weights": self.weights,
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "MixedModel":
        """Undo `to_state`."""
        return cls(
            Encoding(state["codebooks"]),
            NumericModel.from_state(state),
            state["quantiles"],
            {key: Forest(**forest) for key, forest in state["forests"].items()},
            state["weights"],
        )

    def fill(self, table: np.ndarray, settings: Settings) -> None:
        """Fill the gaps of a table in place."""
        for start in range(0, len(table), _BATCH_ROWS):
            with single_blas_thread():
                self._fill_batch(table[start : start + _BATCH_ROWS], settings)

    def _fill_batch(self, rows: np.ndarray, settings: Settings) -> None:
        given, encoded = rows.copy(), self.encoding.encode(rows)
        scores, sources = self.numeric.standardise(encoded), self.encoding.sources
        self.numeric.fill(encoded, settings)
        shares = np.ones(encoded.shape)
        if self.forests:
            variances = conditional_variances(self.numeric.gaussian, np.isnan(scores))
            shares[:, self.numeric.units.varying] = variances / (variances + _EXACT)

        def fill_column(column: int) -> None:
            gaps = np.flatnonzero(np.isnan(given[:, column]))
            size = self._most_rows(column)
            for start in range(0, len(gaps), size):
                fill_gaps(column, gaps[start : start + size])

        def fill_gaps(column: int, gaps: np.ndarray) -> None:
            count = self.encoding.count(column)
            fills = encoded[:, sources == column][gaps]
            if column not in self.forests and not count:
                rows[gaps, column] = fills[:, 0]
                return
            estimates = self._as_estimates(column, fills)
            if column in self.forests:
                features = self._features(column, given[gaps], scores[gaps])
                each = self.forests[column].predict_each(features)
                voted = average(each, np.ones(each.shape), count)
                share = 1 if count else shares[gaps, self._place(column), None]
                estimates += share * self.weights[column] * (voted - estimates)
            rows[gaps, column] = self._as_fills(column, estimates)

        columns = np.flatnonzero(np.isnan(rows).any(axis=0)).tolist()
        list(map_threads(fill_column, columns, settings.n_jobs))

    def _as_estimates(self, column: int, encoded: np.ndarray) -> np.ndarray:
        """Return a column as a forest predicts it: standardised, or probabilities."""
        if self.encoding.count(column):
            return self.encoding.probabilities(column, encoded)
        return self.numeric.units.only(self._place(column)).standardise(encoded)

    def _as_fills(self, column: int, estimates: np.ndarray) -> np.ndarray:
        if self.encoding.count(column):
            return estimates.argmax(axis=1)
        place, units = self._place(column), self.numeric.units
        bounds = self.numeric.bounds[:, np.searchsorted(units.varying, place)]
        return np.clip(units.only(place).restore(estimates)[:, 0], *bounds)

    def _most_rows(self, column: int) -> int:
        return max(1, _MOST_PROBABILITIES // max(self.encoding.count(column), 1))

    def _place(self, column: int) -> int:
        """Return where a column of numbers stands among the encoded columns."""
        return int(np.searchsorted(self.encoding.sources, column))

    def _features(
        self, column: int, table: np.ndarray, scores: np.ndarray
    ) -> np.ndarray:
        """Return what a column's forest sees of some rows.

        That is the other columns as the Gaussian completes them without this one.
        Numeric columns also come as ranks, which skew does not affect, with their gaps
        marked.
        """
        is_other = self.encoding.sources[self.numeric.units.varying] != column
        shown = np.where(is_other, scores, np.nan)
        features = [complete(self.numeric.gaussian, shown, None)[:, is_other]]
        for other, values in enumerate(table.T):
            count = self.encoding.count(other)
            if other == column or is_one_hot(count):
                continue
            if count:
                # RandomState's stream is frozen, so stored forests keep their orders.
                orders = np.random.RandomState(other).rand(count + 1, _RANDOM_ORDERS)
                features.append(orders[np.nan_to_num(values, nan=-1).astype(int)])
            elif other in self.quantiles:
                ranks = np.searchsorted(self.quantiles[other], values) / _N_QUANTILES
                features.append(
                    np.where(np.isnan(values), _RANK_OF_GAP, ranks)[:, None]
                )
        return np.hstack(features)

    def learn_column(
        self,
        column: int,
        table: np.ndarray,
        scores: np.ndarray,
        held_out: HeldOut,
        seed: int,
    ) -> tuple[Forest, float] | None:
        """Return a column's forest and its weight, if other columns can predict it.

        The table starts with the rows of ``held_out``.
        """
        known, count = ~np.isnan(table[:, column]), self.encoding.count(column)
        features = self._features(column, table[known], scores[known])
        if not features.shape[1]:
            return None
        target = table[known, column]
        if not count:
            target = self._as_estimates(column, target[:, None])[:, 0]
        forest, is_unseen = grow_forest(features, target, count, seed)

        # Both models are scored on the same rows, with all that the trial hid still
        # hidden.
        sources = self.encoding.sources
        folds = np.full((len(held_out.folds), table.shape[1]), -1, np.int8)
        np.maximum.at(folds.T, sources, held_out.folds.T)
        fills = held_out.fills[:, sources == column]
        places = np.cumsum(known) - 1
        tried = np.flatnonzero((folds[:, column] >= 0) & ~np.isnan(fills).any(axis=1))
        tried = tried[is_unseen[places[tried]].any(axis=1)][: self._most_rows(column)]
        hidden = folds[tried] == folds[tried, column, None]
        features = self._features(
            column,
            np.where(hidden, np.nan, table[tried]),
            np.where(
                hidden[:, sources[self.numeric.units.varying]], np.nan, scores[tried]
            ),
        )
        voted = average(forest.predict_each(features), is_unseen[places[tried]], count)
        truth = target[places[tried], None]
        truth = truth == np.arange(count) if count else truth
        local = self._as_estimates(column, fills[tried])
        return forest, stacking_weight(truth, local, voted)


def fit_mixed_model(
    table: np.ndarray,
    n_categories: np.ndarray,
    settings: Settings,
    random: np.random.Generator,
) -> MixedModel:
    """Learn from a table with NaN in its gaps, and category numbers for its labels."""
    with single_blas_thread():
        encoding, encoded = fit_encoding(table, n_categories, random)
    numeric, held_out = fit_numeric_model(encoded, encoding.sources, settings, random)
    model = MixedModel(encoding, numeric, {}, {}, {})
    if held_out is not None and encoded.shape[1] <= _FOREST_COLUMNS:
        _add_forests(model, table, encoded, held_out, settings.n_jobs, random)
    return model


def stacking_weight(truth: np.ndarray, first: np.ndarray, second: np.ndarray) -> float:
    """Return the weight of the second estimate in the blend of least squared error.

    It is shrunk towards one half by as much as its standard error warrants.
    """
    step, residual = second - first, truth - first
    size = np.sum(step**2)
    if not size**2 > 0:
        return 0.5
    weight = np.sum(step * residual) / size
    variance = np.sum(np.sum(step * (residual - weight * step), axis=1) ** 2) / size**2
    reliability = _WEIGHT_PRIOR**2 / (_WEIGHT_PRIOR**2 + variance)
    return float(np.clip(0.5 + reliability * (weight - 0.5), 0, 1))


def _add_forests(
    model: MixedModel,
    table: np.ndarray,
    encoded: np.ndarray,
    held_out: HeldOut,
    n_jobs: int | None,
    random: np.random.Generator,
) -> None:
    rest = np.setdiff1d(np.arange(len(table)), held_out.indices)
    rows = np.concatenate([held_out.indices, random.permutation(rest)])[:_FOREST_ROWS]
    table, scores = table[rows], model.numeric.standardise(encoded[rows])
    seeds = random.integers(2**31, size=table.shape[1])

    def learn(column: int) -> tuple[Forest, float] | None:
        return model.learn_column(column, table, scores, held_out, seeds[column])

    varying = np.flatnonzero(np.fmin.reduce(table) < np.fmax.reduce(table)).tolist()
    for column in varying:
        if not model.encoding.count(column):
            distinct = np.unique(table[~np.isnan(table[:, column]), column])
            places = np.linspace(0, len(distinct) - 1, _N_QUANTILES).astype(int)
            model.quantiles[column] = distinct[places]
    for column, learnt in zip(
        varying, map_threads(learn, varying, n_jobs), strict=True
    ):
        if learnt is not None:
            model.forests[column], model.weights[column] = learnt
