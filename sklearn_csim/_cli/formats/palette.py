"""Read palette images: a class map keeps its indices, any other becomes full colour."""

import numpy as np

from ..picture import Page, ReadOptions, model_of

# In a map of classes, most neighbours are equal, unlike in a dithered photograph. The
# others differ much in colour, where a quantised photograph steps by 2 to 50 of 255.
_LEAST_FLAT_SHARE = 0.7
_LEAST_CLASS_STEP = 1 / 4
# No step of a microscope's lookup table is greater than this share of white.
_MOST_RAMP_STEP = 1 / 16
_SURVEYED_ROWS = 256


def to_page(
    indices: np.ndarray,
    table: np.ndarray,
    icc_profile: bytes | None,
    options: ReadOptions,
) -> Page:
    """Return the image of ``indices`` in rows of RGB or RGBA."""
    page = expand(indices, table, icc_profile)
    if is_class_palette(indices, table, options):
        if not page.has_alpha and page.stored.dtype != bool:
            page = Page(indices[..., None].copy(), "grey", lookup=table[:, :3])
            page.icc_profile, page.painted = icc_profile, True
        page.classes = True
    return page


def is_class_palette(
    indices: np.ndarray, table: np.ndarray, options: ReadOptions
) -> bool:
    """Tell a class map from a quantised photograph, unless ``--method`` decides."""
    if options.classes is not None:
        return options.classes
    steps = []
    for lines in (indices, indices.T):
        colours = table[lines[:: len(lines) // _SURVEYED_ROWS + 1]].astype(int)
        steps.append(np.abs(np.diff(colours, axis=1)).max(axis=2).ravel())
    every = np.concatenate(steps) / np.iinfo(table.dtype).max
    if not every.any():
        return False
    is_flat = np.mean(every == 0) >= _LEAST_FLAT_SHARE
    return bool(is_flat and np.median(every[every > 0]) >= _LEAST_CLASS_STEP)


def is_ramp(table: np.ndarray) -> bool:
    """Tell a microscope's lookup table, whose indices are the measurement."""
    steps = np.abs(np.diff(table.astype(int), axis=0))
    white = np.iinfo(table.dtype).max
    return len(table) >= 256 and steps.max() <= white * _MOST_RAMP_STEP


def expand(indices: np.ndarray, table: np.ndarray, icc_profile: bytes | None) -> Page:
    """Look ``indices`` up in rows of RGB or RGBA, with no more channels than needed."""
    is_used = np.zeros(len(table), bool)
    is_used[indices] = True
    used = table[is_used]
    has_alpha = bool((used[:, 3:] != np.iinfo(table.dtype).max).any())
    # A palette's profile is for RGB, even where all of its colours are grey.
    is_grey = not icc_profile and (used[:, :3] == used[:, :1]).all()
    channels = [0] if is_grey else [0, 1, 2]
    shown = table[:, channels + [3] * has_alpha]
    if shown.shape == (2, 1) and sorted(shown[:, 0]) == [0, 255]:
        shown = shown > 0
    return Page(
        shown[indices], model_of(len(channels)), has_alpha, icc_profile=icc_profile
    )
