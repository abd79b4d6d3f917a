"""Encode categorical columns as numbers, which a Gaussian and a regression can use.

A label with few categories is encoded one-hot. One with many is encoded by the means of
the other columns in each category (target encoding), reduced to a few components.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .columns import ColumnScaling
from .model import check_size

# The number that stands for a category which `fit` did not see.
UNSEEN = -1
# The most categories that are encoded one-hot.
_ONE_HOT = 24
# The most principal components that encode a label with more categories.
_COMPONENTS = 8
# How many random numbers stand for a category of such a label, as a target.
_RANDOM_CODES = 2
# A training row is encoded by the means of the other folds, which lack its own values.
_FOLDS = 10


class Encoding(NamedTuple):
    """For each column, the numbers that stand for each category; None for a number."""

    codebooks: list[np.ndarray | None]

    @property
    def sources(self) -> np.ndarray:
        """The table's column that each encoded column comes from."""
        widths = [1 if book is None else book.shape[1] for book in self.codebooks]
        return np.repeat(np.arange(len(widths)), widths)

    def count(self, column: int) -> int:
        """Return a column's number of categories, which is 0 for numbers."""
        codebook = self.codebooks[column]
        return 0 if codebook is None else len(codebook)

    def probabilities(self, column: int, fills: np.ndarray) -> np.ndarray:
        """Return the probability of each category, from fills of a label's encoding.

        Under target encoding, the category nearest to a fill takes all.
        """
        codebook, count = self.codebooks[column], self.count(column)
        assert codebook is not None
        if not is_one_hot(count):
            distances = np.square(codebook).sum(axis=1) - 2 * fills @ codebook.T
            return (distances.argmin(axis=1)[:, None] == np.arange(count)).astype(float)
        if count == 2:
            return np.hstack([1 - fills, fills])
        totals = fills.sum(axis=1, keepdims=True)
        return fills / np.where(totals > 0, totals, 1)

    def encode(self, table: np.ndarray) -> np.ndarray:
        """Replace the category numbers of a table. An unseen one becomes a gap."""
        return np.hstack(list(map(_look_up, self.codebooks, table.T)))


def is_one_hot(n_categories: int) -> bool:
    """Tell whether a label with so many categories is encoded one-hot."""
    return 0 < n_categories <= _ONE_HOT


def fit_encoding(
    table: np.ndarray, n_categories: np.ndarray, random: np.random.Generator
) -> tuple[Encoding, np.ndarray]:
    """Return the encoding of a table's labels, and that table encoded for training."""
    codebooks = [_one_hot(n) if is_one_hot(n) else None for n in n_categories]
    check_size(len(table), len(Encoding(codebooks).sources))
    blocks = list(map(_look_up, codebooks, table.T))
    is_large = n_categories > _ONE_HOT
    # Random codes let the labels with many categories inform each other too.
    given = [
        _look_up(random.normal(size=(n, _RANDOM_CODES)), codes) if large else block
        for block, codes, n, large in zip(
            blocks, table.T, n_categories, is_large, strict=True
        )
    ]
    folds = random.permutation(len(table)) % _FOLDS
    for column in np.flatnonzero(is_large):
        targets = np.hstack(
            [np.empty((len(table), 0)), *given[:column], *given[column + 1 :]]
        )
        targets = ColumnScaling.of(targets).standardise(targets)
        if not targets.shape[1]:  # No other column varies.
            targets = given[column]
        codebooks[column], blocks[column] = _target_encode(
            table[:, column], n_categories[column], targets, folds
        )
    return Encoding(codebooks), np.hstack(blocks)


def _one_hot(n_categories: int) -> np.ndarray:
    """Return the indicators. Two categories need only one."""
    return np.eye(n_categories)[:, -1 if n_categories == 2 else 0 :]


def _look_up(codebook: np.ndarray | None, values: np.ndarray) -> np.ndarray:
    if codebook is None:
        return values[:, None].astype(np.float64)
    block = codebook[np.nan_to_num(values).astype(np.intp)]
    block[np.isnan(values) | (values == UNSEEN)] = np.nan
    return block


def _target_encode(
    codes: np.ndarray, n_categories: int, targets: np.ndarray, folds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return a label's codebook, and its training rows encoded by cross-fitting."""
    is_known = ~np.isnan(codes)

    def means(rows: np.ndarray) -> np.ndarray:
        return shrunken_means(codes[rows].astype(np.intp), n_categories, targets[rows])

    everywhere = means(is_known)
    axes = np.linalg.svd(everywhere, full_matrices=False)[2][:_COMPONENTS].T
    block = np.empty((len(codes), axes.shape[1]))
    for fold in range(_FOLDS):
        inside = folds == fold
        block[inside] = _look_up(means(is_known & ~inside) @ axes, codes[inside])
    return everywhere @ axes, block


def shrunken_means(
    codes: np.ndarray, n_categories: int, targets: np.ndarray
) -> np.ndarray:
    """Return each category's effect on each standardised target, by empirical Bayes.

    The variances within and between categories come from a one-way ANOVA.
    """
    rows = np.arange(len(codes))
    members = sparse.csr_array(
        (np.ones(len(codes)), (codes, rows)), shape=(n_categories, len(codes))
    )
    is_known = ~np.isnan(targets)
    counts = members @ is_known.astype(np.float64)
    n_known = np.maximum(counts.sum(axis=0), 1)
    centred = np.where(is_known, targets - np.nansum(targets, axis=0) / n_known, 0)
    sums = members @ centred
    total = np.square(centred).sum(axis=0)
    explained = (np.square(sums) / np.maximum(counts, 1)).sum(axis=0)
    # One more degree of freedom, of unit variance, serves where no category repeats.
    within = (total - explained + 1) / (n_known - np.count_nonzero(counts, axis=0) + 1)
    between = np.maximum(total / n_known - within, 0)
    return between * sums / (between * counts + within)
