"""Dictionary learning on tables: standardised columns, and a penalised first fill.

A few atoms can fit a row's observed entries exactly, and on a table they then put wild
values in its gaps. So the gaps are first filled from codes with a penalty, which is
chosen on hidden entries. The largest penalty leaves the column means.
"""

import math
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._coding.encoding import Encoder, default_max_iter
from .._coding.rows import Rows
from .atom_update import unit_rows

# The fewest rows from which the columns' means and standard deviations are estimated.
LEAST_ROWS = 5
# Columns are standardised if one's standard deviation is this many times another's. The
# extremes are compared, since learning would ignore even a single small column.
_LARGEST_OVER_SMALLEST_STD = 4.0
# A mean is large above this many standard deviations plus this many standard errors.
_LARGE_MEANS = 0.5
_STANDARD_ERRORS = 2.0
# A constant column is scaled by this share of its value, so that it is fitted closely.
_CONSTANT_SHARE = 1e-4
# The penalties that are tried, in multiples of the one that the atoms were learnt with.
_GAP_PENALTIES = (math.inf, 4.0, 2.0, 1.0, 0.5, 0.2)
# Known entries are split into folds. As many are used as hide this many entries.
_N_FOLDS = 5
_WANTED_ENTRIES = 2000
# The atoms were learnt with the hidden entries, which favours a small penalty. To be
# chosen, it must lower the squared error by this fraction times atoms over rows.
_OPTIMISM = 0.5


class Columns(NamedTuple):
    """The columns' means and standard deviations, and the units of learning.

    There a row is ``(row - offsets) / scales``. ``deviations`` are the standard
    deviations. If ``has_mean_atom``, the offsets are the means and the first atom
    points along them. Otherwise they are zero.
    """

    means: np.ndarray
    deviations: np.ndarray
    is_scaled: bool
    has_mean_atom: bool

    @classmethod
    def of(cls, sample: np.ndarray, may_scale: bool, may_shift: bool) -> "Columns":
        """Measure some rows, and decide whether to standardise their columns."""
        sample = sample.astype(np.float64)
        counts = np.maximum(np.count_nonzero(~np.isnan(sample), axis=0), 1)
        means = np.nansum(sample, axis=0) / counts
        deviations = np.sqrt(np.nansum(np.square(sample - means), axis=0) / counts)
        varies = (np.fmin.reduce(sample) < np.fmax.reduce(sample)) & (deviations > 0)
        if not varies.any():
            return cls(means, np.ones_like(means), False, False)
        least, most = deviations[varies].min(), deviations[varies].max()
        deviations[~varies] = np.maximum(
            _CONSTANT_SHARE * np.abs(means[~varies]), least
        )

        def are_large(offsets: np.ndarray) -> bool:
            bounds = deviations * (_LARGE_MEANS + _STANDARD_ERRORS / np.sqrt(counts))
            return bool(np.mean(np.square(offsets / bounds)[counts > 1]) > 1)

        is_scaled = may_scale and (
            most > _LARGEST_OVER_SMALLEST_STD * least
            or are_large(means - np.median(means))
        )
        has_mean_atom = is_scaled and may_shift and are_large(means)
        return cls(means, deviations, bool(is_scaled), has_mean_atom)

    @property
    def offsets(self) -> np.ndarray:
        """What is subtracted from each column."""
        return self.means if self.has_mean_atom else np.zeros_like(self.means)

    @property
    def scales(self) -> np.ndarray:
        """What each column is then divided by."""
        return self.deviations if self.is_scaled else np.ones_like(self.deviations)

    def standardise(self, rows: np.ndarray) -> np.ndarray:
        """Return rows in the units of learning."""
        return (rows - self.offsets) / self.scales if self.is_scaled else rows

    def standardise_atoms(self, atoms: np.ndarray) -> np.ndarray:
        """Return atoms of the data's units in those of learning, at unit norm."""
        return unit_rows(atoms / self.scales) if self.is_scaled else atoms

    def restore_atoms(self, atoms: np.ndarray) -> np.ndarray:
        """Undo `standardise_atoms`."""
        return unit_rows(atoms * self.scales) if self.is_scaled else atoms


@dataclass
class TableEncoder(Encoder):
    """Codes rows in the units of learning, after penalised codes fill their gaps.

    With ``gap_alpha=None`` the rows are coded with their gaps.
    """

    columns: Columns = field(kw_only=True)
    gap_alpha: float | None = field(kw_only=True)

    @classmethod
    def around(
        cls, encoder: Encoder, columns: Columns, gap_alpha: float | None
    ) -> "TableEncoder":
        """Extend the coding problem of a plain encoder."""
        return cls(**_problem(encoder), columns=columns, gap_alpha=gap_alpha)

    def _in_any_atoms(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # The inner encoders leave an overflow to this one, whose error names the
        # user's value and not a standardised one.
        rows = self.columns.standardise(rows)
        if self.gap_alpha is not None:
            rows = self._filled(rows)
        codes, converged = self._standardised._in_any_atoms(rows)
        if self.columns.is_scaled:
            norms = np.linalg.norm(self._dense / self.columns.scales, axis=1)
            codes /= np.where(norms > 0, norms, 1)
            codes[:, 0] += np.linalg.norm(self.columns.offsets)
        return codes.astype(self.dtype, copy=False), converged

    def _filled(self, rows: np.ndarray) -> np.ndarray:
        gaps = np.isnan(rows)
        means = self.columns.standardise(self.columns.means)
        fills = np.tile(means.astype(rows.dtype), (len(rows), 1))
        if self.gap_alpha != math.inf and (incomplete := gaps.any(axis=1)).any():
            codes, _ = self._penalised._in_any_atoms(
                rows[incomplete] - fills[incomplete]
            )
            fills[incomplete] += codes @ self._penalised.atoms
        return np.where(gaps, fills, rows)

    @cached_property
    def _standardised(self) -> Encoder:
        encoder = Encoder(**_problem(self))
        if not self.columns.is_scaled:
            return encoder
        atoms = self.columns.standardise_atoms(np.asarray(self.atoms))
        if self.max_atoms is not None and self.columns.has_mean_atom:
            encoder.max_atoms = self.max_atoms - 1  # The means take one.
        return replace(encoder, atoms=atoms, dtype=np.dtype(np.float64))

    @cached_property
    def _penalised(self) -> Encoder:
        # It codes differences from the column means, which have either sign.
        return replace(
            self._standardised,
            alpha=self.gap_alpha,
            center=False,
            positive=False,
            max_iter=default_max_iter(False, *self.atoms.shape),
        )


def choose_gap_alpha(
    encoder: TableEncoder,
    sample: np.ndarray,
    learning_alpha: float,
    n_rows_learnt: int,
    n_jobs: int | None,
) -> float | None:
    """Return the ``gap_alpha`` that restores hidden entries of the sample best."""
    known = ~np.isnan(sample)
    folds = np.full(sample.shape, -1)
    folds[known] = np.random.default_rng(0).permutation(known.sum()) % _N_FOLDS
    n_used = min(math.ceil(_WANTED_ENTRIES / np.sum(folds == 0)), _N_FOLDS)
    hidden = np.vstack([folds == fold for fold in range(n_used)])
    truth = np.tile(sample, (n_used, 1))
    shown = Rows(truth, hidden, math.nan, ())

    def loss(gap_alpha: float | None) -> float:
        codes, _ = replace(encoder, gap_alpha=gap_alpha).encode_all(shown, n_jobs)
        errors = codes.astype(np.float64) @ encoder.atoms - truth
        return float(np.square(errors / encoder.columns.deviations)[hidden].sum())

    margin = 1 + _OPTIMISM * min(len(encoder.atoms) / n_rows_learnt, 1)
    best, least_loss = None, math.inf
    for gap_alpha in [*(factor * learning_alpha for factor in _GAP_PENALTIES), None]:
        if margin * (candidate := loss(gap_alpha)) < least_loss:
            best, least_loss = gap_alpha, candidate
    return best


def _problem(encoder: Encoder) -> dict:
    return {part.name: getattr(encoder, part.name) for part in fields(Encoder)}
