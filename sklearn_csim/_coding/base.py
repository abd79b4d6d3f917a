"""The methods that the coder and the dictionary learner share."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn import get_config
from sklearn.base import (
    BaseEstimator,
    ClassNamePrefixFeaturesOutMixin,
    TransformerMixin,
)
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags
from sklearn.utils.validation import check_array, check_is_fitted

from .._solvers.fidelity import mean_coupling
from .._utils.checks import check_choice, check_n_jobs, check_number
from .._utils.missing import float_dtype
from .._utils.threads import map_threads
from .._utils.warnings import warn
from ..dictionaries import make_dictionary
from .cosines import Atoms, CosineBasis
from .encoding import Encoder
from .rows import Rows, check_atoms, check_patch_shape, is_float_matrix, read_rows

_HOLDOUT = 0.1


class BaseCoder(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """A transformer from rows with gaps to their codes in ``components_``."""

    n_components: int | None
    patch_shape: Sequence[int] | None
    alpha: float | str
    k1: float
    k2: float
    gamma: float
    center: bool | str
    positive_code: bool
    split_sign: bool
    sparse_output: bool
    tol: float
    n_jobs: int | None
    components_: np.ndarray
    sample_shape_: tuple[int, ...]

    def transform(self, X: ArrayLike) -> Any:
        """Find the sparse code of each row from its observed samples.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features) or (n_samples, ...)
            Rows or patches, with gaps.

        Returns
        -------
        ndarray or sparse matrix of shape (n_samples, n_components)
            The codes: float32 for float32 rows, float64 otherwise. A row with
            nothing observed gets zeros. With ``split_sign`` there are twice as many.
        """
        rows, encoder = self._problem_of(X)
        encode = encoder.encode_sparse if self.sparse_output else encoder.encode_all
        codes, n_short = encode(rows, self.n_jobs)
        _warn_if_short(encoder, n_short, len(rows))
        if self.split_sign:
            codes = _split_signs(codes)
        if self.sparse_output and get_config().get("sparse_interface") == "sparray":
            return sparse.csr_array(codes)
        return codes

    def inverse_transform(self, X: ArrayLike) -> np.ndarray:
        """Rebuild complete rows from their codes.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_samples, n_components)
            Codes, as `transform` returns them.

        Returns
        -------
        ndarray of shape (n_samples, n_features)
            ``X @ components_``; as patches, if `fit` was given patches.
        """
        coder = self._fitted()
        codes: Any = X
        if not (is_float_matrix(codes) and np.isfinite(codes).all()):
            codes = check_array(X, accept_sparse="csr", input_name="X")
        atoms = coder._atoms()
        if codes.shape[1] != coder._n_features_out:
            raise ValueError(
                f"X has {codes.shape[1]} codes a row, but the dictionary has "
                f"{len(atoms)} atoms{', each split by sign' if self.split_sign else ''}"
                ". Pass the output of transform."
            )
        codes = self._join_signs(codes.astype(float_dtype(codes), copy=False))
        return _synthesise(codes, atoms).reshape(-1, *coder.sample_shape_)

    def score(self, X: ArrayLike, y: Any = None) -> float:
        """Hide a tenth of the observed samples, and rate how well they are restored.

        The same samples are hidden whatever the parameters, so scores can be
        compared in a search; the objective would always favour a small ``alpha``.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features) or (n_samples, ...)
            Rows or patches, with gaps.
        y : None
            Not used; present for the scikit-learn API.

        Returns
        -------
        float
            Minus the mean squared error on the hidden samples: greater is better.
        """
        rows, encoder = self._problem_of(X)
        n_features = encoder.atoms.shape[1]
        # Fixed chunks keep the hidden samples independent of the solver.
        chunks = rows.chunks(max(32, 2**15 // n_features))

        def try_chunk(chunk: slice) -> tuple[float, int, int]:
            block = rows.take(chunk)
            known = np.flatnonzero(~np.isnan(block))
            hidden = np.random.default_rng(chunk.start).choice(
                known, int(np.ceil(_HOLDOUT * len(known))), replace=False
            )
            truth = block.flat[hidden].astype(np.float64)
            block.flat[hidden] = np.nan
            codes, converged = encoder.encode(block)
            errors = _synthesise(codes, encoder.atoms).flat[hidden] - truth
            return errors @ errors, len(hidden), int(np.count_nonzero(~converged))

        outcomes = list(map_threads(try_chunk, chunks, self.n_jobs))
        squared_error, n_hidden, n_short = np.sum(outcomes, axis=0)
        if not n_hidden:
            raise ValueError("X has no observed sample to score on.")
        _warn_if_short(encoder, int(n_short), len(rows))
        return -float(squared_error / n_hidden)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.three_d_array = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Releases 0.1.0 and 0.2.0 had none of these.
        added = {"positive_code": False, "split_sign": False, "sparse_output": False}
        super().__setstate__({**added, **state})

    @property
    def _n_features_out(self) -> int:
        return len(self._fitted()._atoms()) * (2 if self.split_sign else 1)

    def _fitted(self, X: ArrayLike | None = None) -> "BaseCoder":
        """Return this estimator, or a fitted stand-in if it needs no `fit`."""
        check_is_fitted(self)
        return self

    def _join_signs(self, codes: Any) -> Any:
        """Undo ``split_sign``."""
        if not self.split_sign:
            return codes
        n_atoms = codes.shape[1] // 2
        return codes[:, :n_atoms] - codes[:, n_atoms:]

    def _plain_codes(self, codes: Any) -> np.ndarray:
        """Return the output of `transform` as an array with one column an atom."""
        codes = codes.toarray() if sparse.issparse(codes) else np.asarray(codes)
        return self._join_signs(codes)

    def _atoms(self) -> Atoms:
        """Return ``components_``, in the form that is the cheapest to apply."""
        return self.components_

    def _codes_in_cosines(self) -> bool:
        """Tell whether `fit` learns nothing, and leads to the separable solver."""
        return False

    def _encoder(self, dtype: np.dtype) -> Encoder:
        """Return the coding problem that the parameters and fitted state describe."""
        raise NotImplementedError

    def _problem_of(self, X: ArrayLike) -> tuple[Rows, Encoder]:
        """Validate the parameters and ``X``; return its rows, and what codes them."""
        coder = self._fitted(X)
        coder._check_parameters()
        rows = read_rows(coder, X, reset=False)
        return rows, coder._encoder(rows.dtype)

    def _check_parameters(self) -> None:
        check_number("alpha", self.alpha, above=0, also=["auto"])
        check_number("k1", self.k1, above=0)
        check_number("k2", self.k2, above=0)
        check_number("gamma", self.gamma, at_least=0)
        check_choice("center", self.center, ["auto", True, False])
        for name in ("positive_code", "split_sign", "sparse_output"):
            check_choice(name, getattr(self, name), [True, False])
        check_number("tol", self.tol, at_least=0)
        check_n_jobs(self.n_jobs)
        check_number(
            "n_components", self.n_components, at_least=1, integer=True, also=[None]
        )

    def _has_patches(self, sample_shape: tuple[int, ...]) -> bool:
        return self.patch_shape is not None or len(sample_shape) > 1

    def _patch_shape(self, sample_shape: tuple[int, ...]) -> tuple[int, ...]:
        if self.patch_shape is None:
            return sample_shape
        shape = check_patch_shape(self.patch_shape)
        is_flat = len(sample_shape) == 1 and math.prod(shape) == sample_shape[0]
        if not is_flat and shape != sample_shape:
            raise ValueError(
                f"patch_shape={shape} holds {math.prod(shape)} samples, which does "
                f"not match X, whose samples have the shape {sample_shape}."
            )
        return shape

    def _read_atoms(self, name: str, source: Any, shape: tuple[int, ...]) -> np.ndarray:
        """Return the atoms in a parameter: a name, an array or a fitted estimator."""
        if isinstance(source, str):
            return make_dictionary(source, shape, n_components=self.n_components)
        if hasattr(source, "fit") and not hasattr(source, "components_"):
            raise ValueError(
                f"{name} is a {type(source).__name__} without components_. Fit it "
                "first. In a parameter grid, also wrap it in "
                "sklearn.frozen.FrozenEstimator, or the search's clone unfits it."
            )
        if hasattr(source, "fit"):
            source = source.components_
        atoms = check_atoms(name, source, math.prod(shape))
        if self.n_components not in (None, len(atoms)):
            raise ValueError(
                f"n_components={self.n_components}, but {name} has {len(atoms)} "
                f"atoms. Leave n_components at None unless {name} is a name."
            )
        return atoms

    def _coupling(self) -> float:
        return mean_coupling(self._atoms().shape[1], self.k1, self.k2, self.gamma)


def _split_signs(codes: Any) -> Any:
    """Return the positive parts of the codes, followed by the negative parts' sizes."""
    if sparse.issparse(codes):
        return sparse.hstack([codes.maximum(0), (-codes).maximum(0)], "csr")
    return np.hstack([np.maximum(codes, 0), np.maximum(-codes, 0)])


def _synthesise(codes: Any, atoms: Atoms) -> np.ndarray:
    if isinstance(atoms, CosineBasis):
        return atoms.synthesise(codes.toarray() if sparse.issparse(codes) else codes)
    return codes @ atoms.astype(codes.dtype, copy=False)


def _warn_if_short(encoder: Encoder, n_short: int, n_rows: int) -> None:
    if not n_short:
        return
    advice = "Raise max_iter or tol."
    goal = f"reach tol={encoder.tol}"
    if encoder.solver == "omp":
        goal, advice = "end their pursuit", "Raise max_iter."
    if encoder.solver == "paper":
        advice = "solver='paper' stalls above the optimum; solver='auto' reaches it."
    warn(
        f"{n_short} of {n_rows} rows did not {goal} within "
        f"{encoder.max_iter} iterations. {advice}",
        ConvergenceWarning,
    )
