"""An imputer for tables."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.impute import MissingIndicator
from sklearn.utils import Tags, check_random_state
from sklearn.utils.validation import check_is_fitted

from ._impute.frames import LABEL, join_columns
from ._impute.mixed import MixedModel, fit_mixed_model
from ._impute.model import NumericModel, Settings, fit_numeric_model
from ._impute.reading import UserTable, read_table
from ._impute.schema import Field, count_categories
from ._utils.checks import check_choice, check_n_jobs, check_number, is_auto
from .scoring import csim_scorer

# The search compares a row with no fewer than 1536 others, and must have a choice.
_MOST_NEIGHBORS = 1024
# Past this k1 / k2 the mean error is as good as zero, and only rounding grows.
_LARGEST_RATIO = 1e6


class CSIMImputer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Fill the gaps of a table, by a regression fitted to the rows most like each row.

    It is a drop-in replacement for scikit-learn's ``KNNImputer``, and also fills labels
    with labels and dates with dates. It needs no scaler and no encoder, and gives the
    known entries back unchanged.

    Parameters
    ----------
    n_neighbors : int or "auto", default="auto"
        How many rows each regression is fitted to, at most 1024. ``"auto"`` chooses
        from 30 to 120, by hiding known entries and filling them again.
    k1 : float, default=0.25
        CSIM's weight on the squared mean of the error over the neighbours.
    k2 : float, default=1.0
        CSIM's weight on the variance of that error. Only ``k1 / k2`` matters.
    categorical_features : "from_dtype", array-like or None, default="from_dtype"
        Which columns hold labels: their indices, their names, or a boolean for each
        column. ``"from_dtype"`` takes the category, string and boolean columns of a
        pandas or polars frame, and None takes no column.
    missing_values : float, default=np.nan
        A value that marks gaps. NaN, ``NA``, nulls and masked entries always do.
    add_indicator : bool, default=False
        Whether to append, for each column that had gaps in `fit`, a column that is 1
        at its gaps.
    keep_empty_features : bool, default=False
        Whether columns with nothing known in `fit` are kept: numbers with 0 in their
        gaps, labels and dates as they come. Otherwise they are dropped.
    random_state : int, RandomState instance or None, default=None
        Seeds which entries `fit` hides. None is a fixed seed, so that the same table
        always gets the same fills.
    n_jobs : int, default=None
        Number of threads; None is one and -1 is all. The results do not depend on it.

    Attributes
    ----------
    n_neighbors_ : int
        The number of neighbours in use; 0 for a wide table, which needs none.
    shrinkage_ : float
        The weight of the whole table's regression, where the neighbours weigh 1.
    is_categorical_ : ndarray of shape (n_features,) or None
        Which columns hold labels; None if none does.
    indicator_ : MissingIndicator or None
        What makes the added columns, if ``add_indicator`` is set.
    n_features_in_ : int
        Number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Names of those columns, if ``X`` had string column names.

    See Also
    --------
    sklearn.impute.KNNImputer : Takes the mean of the nearest rows.
    sklearn.impute.IterativeImputer : Fits one regression to each column.

    Notes
    -----
    `fit` standardises the columns and fits one Gaussian to the table, by expectation
    maximisation with a ridge. Given a row's observed columns, whose covariance is
    :math:`S`, that Gaussian predicts a gap with the coefficients :math:`g`. `transform`
    uses the coefficients :math:`h` that minimise

    .. math::

        \\frac{k_1}{k_2} \\operatorname{mean}(e)^2 + \\operatorname{var}(e)
        + \\lambda (h - g)^T S (h - g),

    where :math:`e` is their error on the nearest rows, weighted by closeness. A
    constant is one more tap. The first two terms are the CSIM filter of Javaheri,
    Zayyani and Marvasti. The ridge and :math:`\\lambda`, which is ``shrinkage_``, are
    chosen on hidden entries.

    Skewed columns are modelled through a logarithm if that fills the hidden entries
    better. In a table with labels, each column's fills are blended with those of
    extremely randomised trees. A table with far more columns than rows is modelled
    through its transpose, and ``n_neighbors``, ``k1`` and ``k2`` then have no effect.

    A column that was never negative gets no negative fill. Past 4096 rows the search
    for neighbours is approximate. The fitted imputer holds a copy of the table.

    References
    ----------
    Javaheri, Zayyani and Marvasti, "A Convex Similarity Index for Sparse Recovery of
    Missing Image Samples", Signal Processing 152 (2018).

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_csim import CSIMImputer
    >>> celsius = np.arange(0.0, 40.0)
    >>> X = np.column_stack([celsius, 1.8 * celsius + 32])
    >>> X[10, 1] = X[25, 0] = np.nan
    >>> CSIMImputer().fit_transform(X)[[10, 25]].round(1)
    array([[10., 50.],
           [25., 77.]])

    Labels come back as labels:

    >>> import pandas as pd
    >>> feel = np.where(celsius < 20, "cold", "warm")
    >>> frame = pd.DataFrame({"celsius": celsius, "feel": feel})
    >>> frame.loc[[3, 36], "feel"] = None
    >>> CSIMImputer().set_output(transform="pandas").fit_transform(frame).loc[[3, 36]]
        celsius  feel
    3       3.0  cold
    36     36.0  warm
    """

    def __init__(
        self,
        *,
        n_neighbors: int | str = "auto",
        k1: float = 0.25,
        k2: float = 1.0,
        categorical_features: ArrayLike | str | None = "from_dtype",
        missing_values: float = np.nan,
        add_indicator: bool = False,
        keep_empty_features: bool = False,
        random_state: int | np.random.RandomState | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.n_neighbors = n_neighbors
        self.k1 = k1
        self.k2 = k2
        self.categorical_features = categorical_features
        self.missing_values = missing_values
        self.add_indicator = add_indicator
        self.keep_empty_features = keep_empty_features
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: ArrayLike, y: Any = None) -> "CSIMImputer":
        """Learn how the columns go together, and keep the rows as neighbours.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            A table of numbers, labels and dates, with or without gaps.
        y : None
            Not used; present for the scikit-learn API.

        Returns
        -------
        CSIMImputer
            This estimator.
        """
        self._check_parameters()
        seed = 0 if self.random_state is None else self.random_state
        random = np.random.default_rng(check_random_state(seed).randint(2**31 - 1))
        # Reading sets n_features_in_, which an earlier model must not outlive.
        self.__dict__.pop("_model", None)
        table, _, fields = read_table(self, X)
        n_categories, settings = count_categories(fields), self._settings()
        model: MixedModel | NumericModel
        if n_categories.any():
            model = fit_mixed_model(table, n_categories, settings, random)
            self.n_neighbors_, self.shrinkage_ = model.numeric.filter
        else:
            model, _ = fit_numeric_model(table, None, settings, random)
            self.n_neighbors_, self.shrinkage_ = model.filter

        self._model = model.to_state()
        self._fields = [field._asdict() for field in fields]
        self._is_kept = ~np.isnan(table).all(axis=0) | bool(self.keep_empty_features)
        is_label = np.array([field.kind == LABEL for field in fields])
        self.is_categorical_ = is_label if is_label.any() else None
        self.indicator_ = None
        if self.add_indicator:
            indicator = MissingIndicator(error_on_new=False)
            self.indicator_ = indicator.set_output(transform="default").fit(table)
        return self

    def transform(self, X: ArrayLike) -> Any:
        """Fill the gaps of each row, whatever other rows come with it.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The table that `fit` saw, or new rows.

        Returns
        -------
        ndarray of shape (n_samples, n_output_features)
            The complete table: float32 for float32 input, objects if it holds text or
            dates, and else float64. With `set_output`, a frame in which labels and
            dates have their own types.
        """
        table, columns, fields = self._read(X)
        flags = np.empty((len(table), 0), bool)
        if self.indicator_ is not None:
            flags = self.indicator_.transform(table)
        if not fields:
            self._fill(table)
            if not self._is_kept.all():
                table = table.compress(self._is_kept, axis=1)
            return np.hstack([table, flags]) if flags.size else table

        gaps = np.isnan(table)
        self._fill(table)
        filled = [
            fields[index].decode(columns[index], gaps[:, index], table[:, index])
            for index in np.flatnonzero(self._is_kept).tolist()
        ]
        return join_columns(filled, flags, self._output_library(), X)

    def score(self, X: ArrayLike, y: Any = None) -> float:
        """Hide a tenth of the known entries, and rate how well they are filled.

        This is what `csim_scorer` gives. In a table with labels or dates, errors count
        in each column's standard deviations, and a wrong label as 1.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Rows that `fit` did not see, with or without gaps.
        y : array-like, default=None
            The complete ``X``, to compare the fills with instead. Anything of another
            shape, such as a classifier's target, is ignored.

        Returns
        -------
        float
            Minus the mean CSIM of the rows: greater is better.
        """
        check_is_fitted(self)
        is_complete_table = y is not None and _shape(y) == _shape(X)
        return csim_scorer(self, X, y if is_complete_table else None)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the columns that `transform` gives.

        Parameters
        ----------
        input_features : array-like of str, default=None
            The names of the input's columns; by default those seen in `fit`.

        Returns
        -------
        ndarray of str
            The names of the columns kept, and then of the indicators.
        """
        check_is_fitted(self)
        names = super().get_feature_names_out(input_features)
        if self.indicator_ is None:
            return names[self._is_kept]
        added = self.indicator_.get_feature_names_out(names)
        return np.concatenate([names[self._is_kept], added])

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "categorical_features" not in state:  # Version 0.2.0 knew only numbers.
            state = {**state, "categorical_features": None}
            if "_model" in state:
                state.update(_fields=[], is_categorical_=None)
        super().__setstate__(state)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _check_parameters(self) -> None:
        check_number(
            "n_neighbors",
            self.n_neighbors,
            at_least=1,
            below=_MOST_NEIGHBORS + 1,
            integer=True,
            also=["auto"],
        )
        check_number("k1", self.k1, at_least=0)
        check_number("k2", self.k2, above=0)
        if isinstance(self.categorical_features, str):
            check_choice(
                "categorical_features", self.categorical_features, ["from_dtype"]
            )
        check_choice("add_indicator", self.add_indicator, [True, False])
        check_choice("keep_empty_features", self.keep_empty_features, [True, False])
        check_n_jobs(self.n_jobs)

    def _settings(self) -> Settings:
        count = None if is_auto(self.n_neighbors) else int(self.n_neighbors)
        rho = min(float(self.k1) / float(self.k2), _LARGEST_RATIO)
        return Settings(count, rho, self.n_jobs)

    def _output_library(self) -> str:
        """Return what `set_output` chose, for which scikit-learn has no getter."""
        chosen = getattr(self, "_sklearn_output_config", {})
        return chosen.get("transform", get_config()["transform_output"])

    def _read(self, X: Any) -> UserTable:
        check_is_fitted(self)
        self._check_parameters()
        return read_table(self, X, [Field(**field) for field in self._fields])

    def _fill(self, table: np.ndarray) -> None:
        kind = MixedModel if "forests" in self._model else NumericModel
        kind.from_state(self._model).fill(table, self._settings())


def _shape(table: Any) -> tuple[int, ...]:
    return table.shape if hasattr(table, "shape") else np.asarray(table, object).shape
