"""Find one page's missing samples, from its values, its masks and its alpha."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from .messages import Refusal
from .picture import Page


def find_blanks(page: Page) -> np.ndarray:
    """Return the samples that the file itself gives no value for."""
    colours = page.colours
    if page.invalid is not None:
        blanks = page.invalid.copy()
    elif page.blank is not None and fits_dtype(page.blank, colours.dtype):
        blanks = colours == np.array(page.blank, colours.dtype)
    else:
        blanks = np.zeros((*colours.shape[:-1], 1), bool)
    if colours.dtype.kind != "f":
        return blanks
    # In place, as a large raster has room for few such arrays.
    not_finite = np.isfinite(colours)
    np.logical_not(not_finite, out=not_finite)
    not_finite |= blanks
    return not_finite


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
        missing = missing | _find_value(_as_colours_if_meant(page, value), value)
    if transparent:
        if page.alpha is None:
            raise Refusal("--fill-transparent needs an image with transparency")
        missing = missing | (page.alpha < page.full_scale)[..., None]
    return grown(missing, grow)


def grown(marks: np.ndarray, distance: int) -> np.ndarray:
    """Add the samples within a number of rows and columns of a marked one."""
    if not distance:
        return marks
    sides = [min(2 * distance + 1, 2 * side) for side in marks.shape[:-1]]
    return ndimage.maximum_filter(marks, [*sides, 1])


def fits_dtype(value: float, dtype: np.dtype) -> bool:
    """Tell whether a sample can have this value."""
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            return not math.isfinite(value) or bool(np.isfinite(dtype.type(value)))
    low, high = (
        (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    )
    return low <= value <= high and value == int(value)


def _as_colours_if_meant(page: Page, value: tuple[float, ...]) -> Page:
    """Return the page in the terms of a value, which in a palette may be a colour."""
    if page.lookup is None or not page.classes:
        return page
    shown = replace(page, stored=page.lookup[page.stored[..., 0]], model="RGB")
    shown.has_alpha, shown.n_after_alpha = False, 0
    is_grey = page.painted and (shown.stored == value[0]).all(axis=-1).any()
    return shown if len(value) > 1 or is_grey else page


def _check_value(page: Page, value: tuple[float, ...]) -> None:
    dtype, n_colours = page.stored.dtype, page.colours.shape[-1]
    option = "--missing-value " + ",".join(map(str, value))
    if len(value) not in (1, n_colours):
        raise Refusal(f"{option} has {len(value)} numbers for {n_colours} channel(s)")
    if not all(fits_dtype(number, dtype) for number in value):
        raise Refusal(f"{option} cannot occur among its {dtype.name} samples")


def _find_value(page: Page, value: tuple[float, ...]) -> np.ndarray:
    _check_value(page, value)
    # In the samples' own type, where 0.1 in float32 is not 0.1 in float64.
    matches = page.colours == np.array(value, page.stored.dtype)
    # In a photograph, 0 means black and not the green of pure red. A negative value
    # is no colour, so it counts in each channel.
    if len(value) > 1 or (page.model in ("RGB", "CMYK") and value[0] >= 0):
        return matches.all(axis=-1, keepdims=True)
    return matches
