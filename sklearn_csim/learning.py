"""Online dictionary learning from rows with missing samples."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state

from ._coding.base import BaseCoder
from ._coding.encoding import Encoder, default_max_iter, find_constant_atom
from ._coding.rows import Rows, check_dictionary_size, read_rows
from ._learning.online import OnlineLearner
from ._learning.start import (
    automatic_alpha,
    check_values,
    first_atoms,
    means_dominate,
    positive_parts,
    principal_axes,
)
from ._learning.tables import LEAST_ROWS, Columns, TableEncoder, choose_gap_alpha
from ._solvers.dct import atom_frequency_weights
from ._utils.checks import (
    check_choice,
    check_limit,
    check_number,
    check_verbose,
    is_auto,
)
from ._utils.threads import single_blas_thread
from ._utils.warnings import warn

# The automatic parameters and the objective are estimated on this many rows.
_SAMPLE_ROWS = 1024
# The ``tol`` of the coding, which is `CSIMSparseCoder`'s default.
_CODING_TOL = 1e-4


class CSIMDictionaryLearning(BaseCoder):
    """Learn a dictionary from rows with missing samples, and code rows in it.

    The objective is `CSIMSparseCoder`'s, minimised also over atoms of unit norm.
    Gaps are never filled in to learn from: each row counts only where it is known.

    Parameters
    ----------
    n_components : int, default=None
        Number of atoms, at most 65,536; None for as many as features, or as
        ``dict_init`` has.
    patch_shape : tuple of int, default=None
        The shape that a row was flattened from, if the rows are patches.
    alpha : float or "auto", default="auto"
        Weight of the penalty, as in scikit-learn's ``MiniBatchDictionaryLearning``,
        to learn and by default to code. ``"auto"`` learns at 0.6 times the root mean
        square of the (centred) samples, and codes like the coder's ``alpha="auto"``.
        For rows that are not patches, see also the Notes.
    k1 : float, default=0.25
        CSIM's weight on the squared mean of the error.
    k2 : float, default=1.0
        CSIM's weight on the variance of the error.
    gamma : float, default=1.0
        Weight of the plain squared error.
    center : bool or "auto", default="auto"
        Whether to keep one atom constant, give it each row's observed mean, and
        learn the others from the centred rows. True appends such an atom to a
        ``dict_init`` that has none. ``"auto"`` centres if the means are large, as
        in photographs, and either ``alpha="auto"`` or the rows are patches. It
        standardises the columns instead if they have mixed units, and never centres
        for positive codes or atoms.
    dict_init : str or array-like of shape (n_components, n_features), default=None
        The atoms to start from, or a name that `make_dictionary` knows. None is
        ``"dct"`` for patches, unless codes or atoms must be positive; otherwise it is
        rows of the data.
    transform_alpha : float, default=None
        The penalty in `transform`; in units of ``scale_``, if set. None is ``alpha``.
    transform_n_nonzero_coefs : int, default=None
        If set, `transform` codes by orthogonal matching pursuit, with at most this
        many atoms a row. An atom that carries the means is one of them.
    positive_code : bool, default=False
        Whether codes must not be negative, in `fit` and in `transform`. With
        ``center=True`` the code of the constant atom is exempt, like an intercept.
    positive_dict : bool, default=False
        Whether the entries of the atoms must not be negative.
    split_sign : bool, default=False
        Whether `transform` returns the positive parts of the codes, followed by the
        sizes of their negative parts.
    sparse_output : bool, default=False
        Whether `transform` returns a sparse matrix in CSR format.
    batch_size : int, default=256
        Rows coded between two updates of the atoms.
    max_iter : int, default=1000
        The most passes over the data that `fit` may make.
    tol : float, default=1e-3
        `fit` stops once the objective on a fixed sample of rows, measured every
        5000 rows or so, no longer falls by this fraction.
    missing_values : float, default=np.nan
        A value that marks gaps. NaN and masked entries always do.
    n_jobs : int, default=None
        Number of threads that code; None is one and -1 is all. The results do not
        depend on it.
    random_state : int, RandomState instance or None, default=None
        Seeds the first atoms and the order of the rows.
    verbose : bool, default=False
        Whether `fit` shows a progress bar with the objective.

    Attributes
    ----------
    components_ : ndarray of shape (n_components, n_features)
        The atoms.
    atom_weights_ : ndarray of shape (n_components,)
        The factor on each atom's penalty in `transform`. It rises with frequency
        for patches at ``alpha="auto"``, and is otherwise 1. It is not used with
        ``transform_alpha`` or ``transform_n_nonzero_coefs``.
    alpha_ : float
        The ``alpha`` that the atoms were learnt with; in units of ``scale_``, if set.
    gap_alpha_ : float or None
        The penalty of the codes that fill a table's gaps first, in the same units.
        Infinity leaves the column means, and None leaves that step out.
    scale_ : ndarray of shape (n_features,) or None
        What the columns are divided by to learn and to code, if their units are mixed.
    center_ : bool
        Whether rows are centred.
    sample_shape_ : tuple of int
        Shape of one sample of the ``X`` given to `fit`.
    n_iter_ : int
        Passes over the data begun by `fit`, plus calls of `partial_fit`.
    n_steps_ : int
        Batches learnt from.
    n_features_in_ : int
        Number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Names of those features, if ``X`` had string column names.

    See Also
    --------
    CSIMSparseCoder : Codes rows in a given dictionary.
    CSIMImputer : Fills the gaps of a table more accurately.
    sklearn.decomposition.MiniBatchDictionaryLearning : For complete rows.

    Notes
    -----
    With :math:`r_i` the error of :math:`c_i D` on the observed samples of row
    :math:`i`, and 0 on the rest of its :math:`n`, the atoms :math:`D` and the codes
    :math:`c_i` minimise

    .. math::

        \\sum_i \\frac{(n - 1) \\operatorname{CSIM}(r_i) + \\gamma \\|r_i\\|^2}
        {2 (k_2 + \\gamma)} + \\alpha \\|c_i\\|_1.

    Each step codes a batch and then moves one atom at a time, after Mairal and others.

    At ``alpha="auto"``, five or more rows that are not patches count as a table. Codes
    that fit a noisy row exactly would put extreme values in its gaps. So `transform`
    first fills the gaps from codes with the penalty ``gap_alpha_``, which `fit` chooses
    on hidden entries, and then codes the complete row. If the columns differ widely in
    mean or standard deviation, and ``center`` and ``dict_init`` are left alone, all
    this is done on standardised columns. Large column means then take the first atom.
    The codes times ``components_`` always give the rows in their own units.

    References
    ----------
    Mairal, Bach, Ponce and Sapiro, "Online Learning for Matrix Factorization and
    Sparse Coding", Journal of Machine Learning Research 11 (2010).

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_csim import CSIMDictionaryLearning
    >>> rng = np.random.default_rng(0)
    >>> complete = rng.normal(size=(500, 3)) @ rng.normal(size=(3, 20))
    >>> X = np.where(rng.random(complete.shape) < 0.3, np.nan, complete)
    >>> learner = CSIMDictionaryLearning(3, random_state=0).fit(X)
    >>> restored = learner.inverse_transform(learner.transform(X))
    >>> bool(np.abs(restored - complete).mean() < 0.05)
    True
    """

    scale_: np.ndarray | None
    gap_alpha_: float | None
    _columns: dict[str, Any] | None
    _last_moves: np.ndarray

    def __init__(
        self,
        n_components: int | None = None,
        *,
        patch_shape: Sequence[int] | None = None,
        alpha: float | str = "auto",
        k1: float = 0.25,
        k2: float = 1.0,
        gamma: float = 1.0,
        center: bool | str = "auto",
        dict_init: ArrayLike | str | None = None,
        transform_alpha: float | None = None,
        transform_n_nonzero_coefs: int | None = None,
        positive_code: bool = False,
        positive_dict: bool = False,
        split_sign: bool = False,
        sparse_output: bool = False,
        batch_size: int = 256,
        max_iter: int = 1000,
        tol: float = 1e-3,
        missing_values: float = np.nan,
        n_jobs: int | None = None,
        random_state: int | np.random.RandomState | None = None,
        verbose: bool = False,
    ) -> None:
        self.n_components = n_components
        self.patch_shape = patch_shape
        self.alpha = alpha
        self.k1 = k1
        self.k2 = k2
        self.gamma = gamma
        self.center = center
        self.dict_init = dict_init
        self.transform_alpha = transform_alpha
        self.transform_n_nonzero_coefs = transform_n_nonzero_coefs
        self.positive_code = positive_code
        self.positive_dict = positive_dict
        self.split_sign = split_sign
        self.sparse_output = sparse_output
        self.batch_size = batch_size
        self.max_iter = max_iter
        self.tol = tol
        self.missing_values = missing_values
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: ArrayLike, y: Any = None) -> "CSIMDictionaryLearning":
        """Learn a dictionary afresh, until the objective stops falling.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features) or (n_samples, ...)
            Rows or patches, with gaps.
        y : None
            Not used; present for the scikit-learn API.

        Returns
        -------
        CSIMDictionaryLearning
            This estimator.
        """
        from tqdm.auto import tqdm

        self._check_parameters()
        # If this fit fails, earlier atoms must not remain beside a new n_features_in_.
        self.__dict__.pop("components_", None)
        rows = read_rows(self, X, reset=True)
        check_values(rows)
        random = self._generator()
        progress = tqdm(desc="Learning", unit=" batches", disable=not self.verbose)
        with single_blas_thread(), progress:
            sample = self._start(rows, random)
            learner = self._resume(rows.dtype)
            has_settled = learner.settle(
                self._batches(rows, random),
                self.batch_size,
                self._standardise(sample),
                self.tol,
                progress,
            )
            self._keep(learner)
            self._choose_gap_alpha(sample, len(rows))
        if not has_settled:
            warn(
                f"The objective had not settled to tol={self.tol} after "
                f"max_iter={self.max_iter} passes. Raise max_iter or tol.",
                ConvergenceWarning,
            )
        return self

    def partial_fit(self, X: ArrayLike, y: Any = None) -> "CSIMDictionaryLearning":
        """Improve the dictionary by one pass over ``X``, in order.

        Whatever is left at ``"auto"`` is settled from the first call's rows.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features) or (n_samples, ...)
            Rows or patches, with gaps.
        y : None
            Not used; present for the scikit-learn API.

        Returns
        -------
        CSIMDictionaryLearning
            This estimator.
        """
        self._check_parameters()
        is_first = not hasattr(self, "components_")
        rows = read_rows(self, X, reset=is_first)
        check_values(rows)
        with single_blas_thread():
            if is_first:
                self._start(rows, self._generator(), is_stream=True)
            elif not is_auto(self.alpha):
                self.alpha_ = float(self.alpha)
                self._columns = self.scale_ = self.gap_alpha_ = None
            learner = self._resume(rows.dtype)
            moves = self._last_moves
            for chunk in rows.chunks(self.batch_size):
                batch = self._standardise(rows.take(chunk))
                moves = learner.learn_from_stream(batch, moves)
            self._keep(learner)
            self._last_moves = moves
            self.n_iter_ += 1
            # The choice costs more than a pass, so it is made at calls 1, 2, 4, 8, ...
            if self._table() and self.n_iter_.bit_count() == 1:
                sample = rows.sample(_SAMPLE_ROWS, np.random.default_rng(0))
                self._choose_gap_alpha(sample, self.n_iter_ * len(rows))
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "components_")

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "components_" in state:  # Fitted state that earlier releases did not have.
            state = {
                "_columns": None,
                "scale_": None,
                "gap_alpha_": None,
                "_last_moves": np.zeros((len(state["components_"]), 1)),
                **state,
            }
        added = {
            "transform_alpha": None,
            "transform_n_nonzero_coefs": None,
            "positive_dict": False,
        }
        super().__setstate__({**added, **state})

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_verbose(self.verbose)
        check_choice("positive_dict", self.positive_dict, [True, False])
        alpha, count = self.transform_alpha, self.transform_n_nonzero_coefs
        check_number("transform_alpha", alpha, above=0, also=[None])
        check_number(
            "transform_n_nonzero_coefs", count, at_least=1, integer=True, also=[None]
        )
        if alpha is not None and count is not None:
            raise ValueError(
                f"transform_alpha={alpha!r} asks for the lasso, and "
                f"transform_n_nonzero_coefs={count!r} for matching pursuit. Set one "
                "of them to None."
            )
        check_number("batch_size", self.batch_size, at_least=1, integer=True)
        check_number("max_iter", self.max_iter, at_least=1, integer=True)

    def _generator(self) -> np.random.Generator:
        seed = check_random_state(self.random_state).randint(2**31 - 1)
        return np.random.default_rng(seed)

    def _start(
        self, rows: Rows, random: np.random.Generator, is_stream: bool = False
    ) -> np.ndarray:
        """Set up the fitted state from a sample of the rows, and return the sample."""
        shape = self._patch_shape(rows.sample_shape)
        is_patch = self._has_patches(rows.sample_shape)
        n_atoms = self.n_components or math.prod(shape)
        is_signed = not (self.positive_code or self.positive_dict)
        source = self.dict_init
        if source is None and is_patch and is_signed:
            source = "dct"
        if source is None:
            check_dictionary_size(n_atoms, math.prod(shape))
            check_limit("MAX_ATOMS", n_atoms, "n_components")
        given = None if source is None else self._read_atoms("dict_init", source, shape)
        sample = rows.sample(_SAMPLE_ROWS, random)
        if not len(sample):
            raise ValueError("X has no observed sample to learn from.")

        columns = None
        if is_auto(self.alpha) and not is_patch and len(sample) >= LEAST_ROWS:
            may_scale = is_auto(self.center) and given is None and n_atoms > 1
            columns = Columns.of(sample, may_scale, may_shift=is_signed)
        self._columns = None if columns is None else columns._asdict()
        self.scale_ = columns.scales if columns and columns.is_scaled else None
        standard = self._standardise(sample)
        if is_auto(self.center):
            self.center_ = (
                (is_patch or is_auto(self.alpha))
                and is_signed
                and self.n_components != 1
                and self.scale_ is None
                and (given is None or find_constant_atom(given) is not None)
                and means_dominate(sample)
            )
        else:
            self.center_ = bool(self.center)
        if is_auto(self.alpha):
            self.alpha_ = automatic_alpha(standard, self.center_)
        else:
            self.alpha_ = float(self.alpha)

        atoms = first_atoms(standard, given, n_atoms, self.center_, random)
        if is_stream and given is None and is_signed:
            axes = principal_axes(standard, n_atoms, self.center_)
            atoms[n_atoms - len(axes) :] = axes
        if columns and columns.has_mean_atom:
            atoms[0] = columns.means / columns.scales
        atoms = columns.restore_atoms(atoms) if columns else atoms
        self.components_ = atoms.astype(rows.dtype)
        self.sample_shape_ = rows.sample_shape
        self.gap_alpha_ = None
        self.n_iter_ = self.n_steps_ = 0
        self._curvature = np.zeros(atoms.shape)
        self._last_moves = np.zeros((len(atoms), 1))
        self._n_uses = np.zeros(len(atoms), np.int64)
        self._n_rows = 0
        return sample

    def _table(self) -> Columns | None:
        """Return what is known of the columns, if the rows are those of a table."""
        if self._columns is None or not is_auto(self.alpha):
            return None
        return Columns(**self._columns)

    def _standardise(self, rows: np.ndarray) -> np.ndarray:
        columns = self._table()
        return columns.standardise(rows) if columns else rows

    def _batches(self, rows: Rows, random: np.random.Generator) -> Iterator[np.ndarray]:
        """Yield batches of ``max_iter`` shuffled passes, counting the passes begun."""
        n_batches = -(-len(rows) // self.batch_size)
        for _ in range(self.max_iter):
            self.n_iter_ += 1
            order = random.permutation(len(rows))
            for batch in range(n_batches):
                yield self._standardise(rows.take(order[batch::n_batches]))

    def _resume(self, dtype: np.dtype) -> OnlineLearner:
        """Return the fitted state as a learner that can go on."""
        atoms, columns = self.components_, self._table()
        fixed = find_constant_atom(atoms) if self.center_ else None
        if columns and columns.is_scaled:
            atoms, dtype = columns.standardise_atoms(atoms), np.dtype(np.float64)
            fixed = 0 if columns.has_mean_atom else None
        if self.positive_dict and (atoms < 0).any():
            atoms = positive_parts(atoms).astype(atoms.dtype)
        encoder = self._lasso(atoms, np.ones(len(atoms)), self.alpha_, False, dtype)
        return OnlineLearner(
            replace(encoder, intercept=fixed),
            self.center_,
            self.positive_dict,
            self._curvature,
            self._n_uses,
            self._n_rows,
            self.n_steps_,
            self.n_jobs,
        )

    def _keep(self, learner: OnlineLearner) -> None:
        """Store the result as plain arrays, so that pickles name no private class."""
        columns = self._table()
        atoms = columns.restore_atoms(learner.atoms) if columns else learner.atoms
        self.components_ = atoms.astype(self.components_.dtype)
        self._curvature, self._n_uses = learner.curvature, learner.n_uses
        self._n_rows, self.n_steps_ = learner.n_rows_since_renewal, learner.n_steps
        self.atom_weights_ = np.ones(len(atoms))
        if is_auto(self.alpha) and self._has_patches(self.sample_shape_):
            shape = self._patch_shape(self.sample_shape_)
            self.atom_weights_ = atom_frequency_weights(self.components_, shape)

    def _choose_gap_alpha(self, sample: np.ndarray, n_rows_learnt: int) -> None:
        encoder = self._default_encoder(sample.dtype)
        if isinstance(encoder, TableEncoder) and len(sample) >= LEAST_ROWS:
            self.gap_alpha_ = choose_gap_alpha(
                encoder, sample, self.alpha_, n_rows_learnt, self.n_jobs
            )

    def _encoder(self, dtype: np.dtype) -> Encoder:
        encoder = self._default_encoder(dtype)
        changes: dict[str, Any]
        if self.transform_n_nonzero_coefs is not None:
            changes = {"solver": "omp", "max_atoms": self.transform_n_nonzero_coefs}
        elif self.transform_alpha is not None:
            changes = {"alpha": float(self.transform_alpha)}
        else:
            return encoder
        if isinstance(encoder, TableEncoder):
            changes["gap_alpha"] = None  # The user has said how sparse codes are.
        max_iter = default_max_iter(False, *self.components_.shape)
        weights = np.ones(len(self.components_))
        return replace(encoder, weights=weights, max_iter=max_iter, **changes)

    def _default_encoder(self, dtype: np.dtype) -> Encoder:
        """Return the coding problem of `transform` that ``alpha`` alone describes."""
        alpha = None if is_auto(self.alpha) else float(self.alpha)
        encoder = self._lasso(
            self.components_, self.atom_weights_, alpha, self.center_, dtype
        )
        if columns := self._table():
            return TableEncoder.around(encoder, columns, self.gap_alpha_)
        return encoder

    def _lasso(
        self,
        atoms: np.ndarray,
        weights: np.ndarray,
        alpha: float | None,
        center: bool,
        dtype: np.dtype,
    ) -> Encoder:
        return Encoder(
            atoms=atoms,
            weights=weights,
            center=center,
            alpha=alpha,
            coupling=self._coupling(),
            stiffness=self.k2 + self.gamma,
            solver="auto",
            tol=_CODING_TOL,
            max_iter=default_max_iter(alpha is None, *atoms.shape),
            dtype=dtype,
            positive=self.positive_code,
        )
