"""Draw the figure of ``--preview``."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from .picture import Page


def snapshot(page: Page) -> Page:
    """Return a copy of a page that is about to be restored in place."""
    return replace(page, stored=page.stored.copy())


def draw(before: Page, after: Page, missing: np.ndarray | None, path: Path) -> None:
    """Save the figure, with no window."""
    from matplotlib import pyplot

    from sklearn_csim.plotting import RestorationDisplay

    pyplot.switch_backend("agg")
    damaged, restored = _visible(before), _visible(after)
    mask = None if missing is None else np.asarray(missing.any(axis=-1))
    if before.is_volume:
        # Show the slice with the most damage, or else the middle one.
        n = len(damaged) // 2 if mask is None else mask.sum(axis=(1, 2)).argmax()
        damaged, restored = damaged[n], restored[n]
        mask = None if mask is None else mask[n]
    if damaged.shape[0] == 1:
        damaged, restored = damaged[0], restored[0]
        mask = None if mask is None else mask[0]
    display = RestorationDisplay(damaged, restored, mask=mask, channel_axis=-1)
    figure = display.plot().figure_
    try:
        figure.savefig(path, dpi=120)
    finally:
        pyplot.close(figure)


def _visible(page: Page) -> np.ndarray:
    colours = page.as_shown().colours
    if page.model == "CMYK":
        light = 1 - colours / np.float32(page.full_scale)
        return light[..., :3] * light[..., 3:]
    return colours
