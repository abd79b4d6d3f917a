"""Palette images, which are restored in full colour."""

import numpy as np

from ..picture import Page, model_of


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
