"""Gather what is missing in a page: by its values, its masks and its alpha."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from .messages import Refusal
from .picture import Page


def find_blanks(page: Page) -> np.ndarray:
    """Return the samples that the file itself gives no value for."""
    colours = page.colours
    blanks = np.zeros((*colours.shape[:2], 1), bool)
    if colours.dtype.kind == "f":
        blanks = ~np.isfinite(colours)
    if page.blank is not None and fits_dtype(page.blank, colours.dtype):
        blanks = blanks | _find_value(page, (page.blank,))
    return blanks


def find_missing(
    page: Page,
    masks: Sequence[np.ndarray],
    values: Sequence[tuple[float, ...]],
    *,
    transparent: bool,
    grow: int,
) -> np.ndarray:
    """Return booleans that broadcast to the page's colours."""
    missing = find_blanks(page)
    for mask in masks:
        missing = missing | mask
    for value in values:
        _check_value(page, value)
        missing = missing | _find_value(page, value)
    if transparent:
        if page.alpha is None:
            raise Refusal("--fill-transparent needs an image with transparency")
        missing = missing | (page.alpha < page.full_scale)[..., None]
    if grow:
        missing = ndimage.maximum_filter(missing, (2 * grow + 1, 2 * grow + 1, 1))
    return missing


def fits_dtype(value: float, dtype: np.dtype) -> bool:
    """Tell whether a sample can have this value."""
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            return not math.isfinite(value) or bool(np.isfinite(dtype.type(value)))
    low, high = (
        (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    )
    return low <= value <= high and value == int(value)


def _check_value(page: Page, value: tuple[float, ...]) -> None:
    dtype, n_colours = page.stored.dtype, page.colours.shape[2]
    option = "--missing-value " + ",".join(map(str, value))
    if len(value) not in (1, n_colours):
        raise Refusal(f"{option} has {len(value)} numbers for {n_colours} channel(s)")
    if not all(fits_dtype(number, dtype) for number in value):
        raise Refusal(f"{option} cannot occur among its {dtype.name} samples")


def _find_value(page: Page, value: tuple[float, ...]) -> np.ndarray:
    # In the samples' own type, where 0.1 in float32 is not 0.1 in float64.
    matches = page.colours == np.array(value, page.stored.dtype)
    # Pure red has no green, and is not damaged for that. No colour is negative.
    if len(value) > 1 or (page.model in ("RGB", "CMYK") and value[0] >= 0):
        return matches.all(axis=2, keepdims=True)
    return matches
