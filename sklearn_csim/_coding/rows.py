"""Validate X as rows or patches with gaps, and check dictionaries and patch shapes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.utils.validation import check_array, validate_data

from .._utils.checks import check_limit
from .._utils.missing import (
    check_missing_value,
    equals_marker,
    float_dtype,
    na_to_nan,
    stack_masked,
)

_CHUNK_SAMPLES = 2**17


@dataclass(frozen=True)
class Rows:
    """Validated rows, turned into floats a few at a time so that X is never copied."""

    values: np.ndarray
    masked: np.ndarray | None
    missing_value: float
    sample_shape: tuple[int, ...]

    def __len__(self) -> int:
        return len(self.values)

    @property
    def dtype(self) -> np.dtype:
        """The precision of the results."""
        return float_dtype(self.values)

    def take(self, index: slice | np.ndarray) -> np.ndarray:
        """Return a C-ordered copy of some rows, with NaN in their gaps."""
        values = self.values[index]
        rows = np.array(values, dtype=self.dtype, order="C")
        if not math.isnan(self.missing_value):
            rows[equals_marker(values, self.missing_value)] = np.nan
        if self.masked is not None:
            rows[self.masked[index]] = np.nan
        if np.isinf(rows).any():
            raise ValueError(
                "X contains infinity among its known samples. Mark such samples as "
                "missing, with NaN or a masked array."
            )
        return rows

    def chunks(self, size: int | None = None) -> Iterator[slice]:
        """Yield slices of ``size`` rows; by default of as many as fit in the cache."""
        size = size or max(1, _CHUNK_SAMPLES // self.values.shape[1])
        return (slice(start, start + size) for start in range(0, len(self), size))

    def sample(self, size: int, random: np.random.Generator) -> np.ndarray:
        """Return up to ``size`` distinct rows that are not empty, in random order."""
        order = random.permutation(len(self))
        found: list[np.ndarray] = []
        for chunk in self.chunks(size):
            rows = self.take(order[chunk])
            found.extend(rows[~np.isnan(rows).all(axis=1)])
            if len(found) >= size:
                break
        return np.array(found[:size])

    def check_finite(self) -> None:
        """Raise a ValueError if a known sample is infinite."""
        for chunk in self.chunks():
            self.take(chunk)


def is_float_matrix(X: Any) -> bool:
    """Tell whether `check_array`, which is slow, has nothing to convert or reshape."""
    return type(X) is np.ndarray and X.ndim == 2 and X.dtype.kind == "f" and X.size > 0


def read_rows(estimator: Any, X: Any, *, reset: bool) -> Rows:
    """Validate ``X``: rows, or a stack of patches, with gaps marked in any way."""
    missing_value = check_missing_value(estimator.missing_values)
    X = na_to_nan(stack_masked(X))
    if isinstance(X, list | tuple):
        X = np.asarray(X)
    sample_shape = ()
    if isinstance(X, np.ndarray) and X.ndim > 2:
        sample_shape = X.shape[1:]
        X = X.reshape(len(X), math.prod(sample_shape))
        if (
            not reset
            and len(fitted := estimator.sample_shape_) > 1
            and sample_shape != fitted
        ):
            raise ValueError(
                f"X has patches of shape {sample_shape}, but the estimator was "
                f"fitted on patches of shape {fitted}."
            )
    masked = None
    if np.ma.isMaskedArray(X):
        masked, X = (np.ma.getmaskarray(X) if np.ma.is_masked(X) else None), X.data
    values = validate_data(
        estimator,
        X,
        reset=reset,
        skip_check_array=is_float_matrix(X),
        ensure_all_finite=False,
    )
    if values.dtype.kind not in "biuf":
        values = check_array(values.astype(object), ensure_all_finite=False)
    return Rows(values, masked, missing_value, sample_shape or values.shape[1:])


def check_patch_shape(patch_shape: Any) -> tuple[int, ...]:
    """Return ``patch_shape`` as a tuple, or raise a ValueError."""
    sides = tuple(patch_shape) if np.iterable(patch_shape) else (patch_shape,)
    if not sides or not all(
        isinstance(side, Integral) and not isinstance(side, bool) and int(side) > 0
        for side in sides
    ):
        raise ValueError(
            "patch_shape must be a positive integer or a tuple of them, such as "
            f"(8, 8); got {patch_shape!r}."
        )
    return tuple(map(int, sides))


def check_dictionary_size(n_atoms: int, n_features: int) -> None:
    """Refuse a dictionary past the stated limits."""
    check_limit("MAX_PATCH_SAMPLES", n_features, "The number of samples in a patch")
    check_limit(
        "MAX_DICTIONARY_ENTRIES",
        n_atoms * n_features,
        f"The size of a dictionary of {n_atoms:,} atoms of {n_features:,} samples",
    )


def check_atoms(name: str, atoms: Any, n_features: int) -> np.ndarray:
    """Return a float copy of the atoms in the parameter ``name``."""
    try:
        atoms = check_array(atoms, ensure_all_finite=False)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} must be an array of shape (n_components, n_features): {error}"
        ) from error
    check_dictionary_size(*atoms.shape)
    if atoms.shape[1] != n_features:
        raise ValueError(
            f"{name} has atoms of {atoms.shape[1]} features, but X has {n_features}. "
            "Atoms are rows: the shape must be (n_components, n_features)."
        )
    atoms = np.array(atoms, dtype=float_dtype(atoms), order="C")
    if not np.isfinite(atoms).all():
        raise ValueError(f"{name} contains NaN or infinity; atoms must be finite.")
    return atoms
