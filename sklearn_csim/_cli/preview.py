"""The figure of ``--preview``."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from sklearn_csim.plotting import RestorationDisplay

from .messages import Refusal
from .picture import Page

_EXTENSIONS = (".png", ".jpg", ".jpeg", ".pdf", ".svg")


def check_preview(path: Path) -> None:
    """Refuse, before the work, a preview that could not be drawn."""
    if path.suffix.lower() not in _EXTENSIONS:
        raise Refusal(
            f"--preview {path}: end its name in one of {', '.join(_EXTENSIONS)}"
        )
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise Refusal(
            "--preview needs Matplotlib: pip install 'sklearn-csim[plot]'"
        ) from error


def snapshot(page: Page) -> Page:
    """Return a copy of a page that is about to be restored in place."""
    return replace(page, stored=page.stored.copy())


def draw(before: Page, after: Page, missing: np.ndarray | None, path: Path) -> None:
    """Save the figure, with no window."""
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    damaged, restored = _visible(before), _visible(after)
    mask = None if missing is None else np.asarray(missing.any(axis=2))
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
