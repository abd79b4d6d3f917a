"""Decide from their content whether pages are a volume, channels or unrelated."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

Relation = Literal["volume", "channels", "pages"]
Pair = tuple[np.ndarray, np.ndarray]

# The side of a bin, in pixels, and the lag of the mixed difference, in bins. In that
# difference, margins and lines of print cancel. The last scale takes the bins as they
# are, for pages without any detail.
_SCALES = ((2, 4), (4, 4), (8, 2), (2, 0))
# Detail beyond this quantile is clipped, so that cosmic rays do not decide.
_CLIPPED_QUANTILE = 0.98
_STANDARD_ERRORS = 5  # by which detail must stand out of the noise


def relation(pairs: Sequence[Pair]) -> Relation:
    """Tell how the pages along an axis relate, from pairs of neighbours.

    They belong together if they share more than half of their detail, which is about
    where a volume starts to be restored better than its pages. They are then a volume,
    unless each has a brightness or a noise level of its own.
    Each page is a 2-D array of floats, with NaN where it is not known.
    """
    with np.errstate(all="ignore"):
        shares = (_shared_detail(pairs, *scale) for scale in _SCALES)
        if next((share for share in shares if share is not None), 0) <= 1 / 2:
            return "pages"
        unlike = [_differ_in_gain_or_noise(*pair) for pair in pairs]
    return "channels" if np.mean(unlike) >= 1 / 2 else "volume"


def _shared_detail(pairs: Sequence[Pair], side: int, lag: int) -> float | None:
    """Return the correlation of the pages' detail without their noise.

    Every product is of two adjacent bins, whose noise is independent and so adds
    nothing to it. The result is None if the pages show only noise at this scale.
    """
    shared = own = 0.0
    count = 0
    for pair in pairs:
        first, second = (_detail(page, side, lag) for page in pair)
        is_known = np.isfinite(first + second)
        if not is_known.any():
            continue
        first, second = (_standardised(d, is_known) for d in (first, second))
        if first.any() and second.any():
            shared += _lagged_product(first, second)
            own += (_lagged_product(first, first) + _lagged_product(second, second)) / 2
            count += int(is_known.sum())
    return shared / own if own > _STANDARD_ERRORS * math.sqrt(count) else None


def _detail(page: np.ndarray, side: int, lag: int) -> np.ndarray:
    rows, columns = (length // side for length in page.shape)
    bins = page[: side * rows, : side * columns].reshape(rows, side, columns, side)
    means = np.nansum(bins, axis=(1, 3)) / np.isfinite(bins).sum(axis=(1, 3))
    return _mixed_difference(means, lag) if lag else means


def _mixed_difference(image: np.ndarray, lag: int) -> np.ndarray:
    down = image[lag:] - image[:-lag]
    return down[:, lag:] - down[:, :-lag]


def _standardised(detail: np.ndarray, is_known: np.ndarray) -> np.ndarray:
    """Return the detail with mean 0 and variance 1, and 0 where it is not known."""
    detail = np.where(is_known, detail - np.median(detail[is_known]), 0)
    if not detail.any():
        return detail
    limit = np.quantile(np.abs(detail[detail != 0]), _CLIPPED_QUANTILE)
    detail = np.clip(detail / limit, -1, 1)
    detail[is_known] -= detail[is_known].mean()
    return np.nan_to_num(detail / detail[is_known].std())


def _lagged_product(first: np.ndarray, second: np.ndarray) -> float:
    """Sum the products with the four adjacent samples, averaged over those four."""
    sums = [
        np.sum(a[1:] * b[:-1]) + np.sum(a[:, 1:] * b[:, :-1])
        for a, b in ((first, second), (second, first))
    ]
    return float(sum(sums)) / 4


def _differ_in_gain_or_noise(first: np.ndarray, second: np.ndarray) -> bool:
    """Tell whether one page has twice the other's noise, or a gain or an offset.

    The latter count if they make up more than half of the squared difference.
    """
    finest = [np.abs(_mixed_difference(page, 1)) for page in (first, second)]
    is_known = np.isfinite(finest[0] + finest[1])
    if not is_known.any():
        return False
    low, high = sorted(np.mean(detail[is_known]) for detail in finest)
    is_known = np.isfinite(first + second)
    a, b = first[is_known], second[is_known]
    of_gain_and_offset = (a.mean() - b.mean()) ** 2 + (a.std() - b.std()) ** 2
    return bool(high > 2 * low or 2 * of_gain_and_offset > np.mean((a - b) ** 2))
