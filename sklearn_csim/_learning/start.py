"""Initialise learning: whether to centre rows, the first atoms, and the penalty."""

import math

import numpy as np

from .._coding.encoding import find_constant_atom, subtract_means
from .._coding.rows import Rows
from .atom_update import unit_rows

# The automatic alpha over the root mean square of the samples.
_AUTO_ALPHA = 0.6
# Rows are centred if the constant direction has this many times its share of energy.
_DOMINANT_MEANS = 4
# The norm of the noise that is added to drawn atoms, so that no two are equal.
_JITTER = 0.1
# A stream starts with principal axes for up to this share of its atoms.
_SHARE_OF_AXES = 0.25
# They come from at most this many rows. Axes weaker than this share are rounding.
_ROWS_FOR_AXES, _WEAKEST_AXIS = 256, 1e-6
# Learning sums squares in float64, so larger values would overflow.
_LARGEST_VALUE = 1e100


def check_values(rows: Rows) -> None:
    """Raise a ValueError if a known sample is infinite, or too large to learn from."""
    for chunk in rows.chunks():
        values = np.nan_to_num(rows.take(chunk), copy=False)
        if abs(extreme := float(values.flat[np.abs(values).argmax()])) > _LARGEST_VALUE:
            raise ValueError(
                f"X holds {extreme}, which is too large to learn from. If that marks "
                "missing samples, pass it as missing_values. Otherwise bring X to a "
                "moderate scale."
            )


def means_dominate(rows: np.ndarray) -> bool:
    """Tell whether the constant direction holds far more than its share of energy."""
    rows = rows.astype(np.float64)
    energy_of_means = np.sum(np.nansum(rows, axis=1) ** 2)
    return bool(energy_of_means > _DOMINANT_MEANS * np.nansum(rows**2))


def first_atoms(
    sample: np.ndarray,
    given: np.ndarray | None,
    n_atoms: int,
    center: bool,
    random: np.random.Generator,
) -> np.ndarray:
    """Return the given atoms or else rows of the sample, with a constant if centred."""
    constant = np.ones((1, sample.shape[1]))
    if given is None:
        atoms = _draw_atoms(np.nan_to_num(_centred(sample, center)), n_atoms, random)
        if center:
            atoms[0] = constant
    elif center and find_constant_atom(given) is None:
        atoms = np.vstack([given, constant])
    else:
        atoms = given
    # An exact rescaling first, or the norms of extreme atoms would overflow or vanish.
    _, exponents = np.frexp(np.abs(atoms).max(axis=1, keepdims=True))
    return unit_rows(np.ldexp(atoms, -exponents))


def principal_axes(sample: np.ndarray, n_atoms: int, center: bool) -> np.ndarray:
    """Return the leading principal axes that a stream's first atoms should include.

    Drawn rows are much alike, and a short stream has too few steps to spread them out.
    """
    rows = np.nan_to_num(_centred(sample[:_ROWS_FOR_AXES], center))
    _, singular_values, axes = np.linalg.svd(rows, full_matrices=False)
    axes *= rows.any(axis=0)  # Exactly zero in a column that was never observed.
    axes = axes[singular_values > _WEAKEST_AXIS * singular_values[0]]
    return axes[: int(_SHARE_OF_AXES * n_atoms)]


def positive_parts(atoms: np.ndarray) -> np.ndarray:
    """Return the nearest unit atoms without negative entries, up to their signs."""
    above, below = np.maximum(atoms, 0), np.maximum(-atoms, 0)
    keeps_sign = np.linalg.norm(above, axis=1) >= np.linalg.norm(below, axis=1)
    return unit_rows(np.where(keeps_sign[:, None], above, below))


def automatic_alpha(sample: np.ndarray, center: bool) -> float:
    """Return the penalty to learn with, in proportion to the size of the samples."""
    root_mean_square = math.sqrt(np.nanmean(np.square(_centred(sample, center))))
    return _AUTO_ALPHA * (root_mean_square or 1.0)


def _centred(sample: np.ndarray, center: bool) -> np.ndarray:
    sample = sample.astype(np.float64)
    if center:
        subtract_means(sample)
    return sample


def _draw_atoms(
    rows: np.ndarray, n_atoms: int, random: np.random.Generator
) -> np.ndarray:
    seeds = unit_rows(rows)[np.arange(n_atoms) % len(rows)]
    noise = random.standard_normal(seeds.shape)
    if rows.any():
        noise *= rows.any(axis=0)  # A column that was never observed stays zero.
    return seeds + _JITTER * unit_rows(noise)
