"""Lay out a dictionary's atoms, each between -1 and 1, in a grid."""

import math
from typing import Any

import numpy as np

_LINE_COLOUR = (0.55, 0.7, 0.85)  # not a grey, which would pass for part of an atom


def draw_mosaic(ax: Any, atoms: np.ndarray) -> Any:
    """Draw grey or colour patches as one image, with tinted lines between them."""
    n_atoms, height, width = atoms.shape[:3]
    n_columns = math.ceil(math.sqrt(n_atoms))
    n_rows = math.ceil(n_atoms / n_columns)
    size = (n_rows * (height + 1) + 1, n_columns * (width + 1) + 1, 3)
    mosaic = np.full(size, _LINE_COLOUR)
    for n, atom in enumerate(atoms):
        row, column = divmod(n, n_columns)
        top, left = row * (height + 1) + 1, column * (width + 1) + 1
        mosaic[top : top + height, left : left + width] = (np.atleast_3d(atom) + 1) / 2
    return ax.imshow(mosaic, interpolation="nearest")


def draw_curves(ax: Any, atoms: np.ndarray) -> Any:
    """Draw 1-D atoms as small curves, in cells twice as wide as high."""
    from matplotlib.collections import LineCollection

    n_columns = math.ceil(math.sqrt(len(atoms) / 2))
    rows, columns = np.divmod(np.arange(len(atoms)), n_columns)
    x = columns[:, None] + np.linspace(0, 0.88, atoms.shape[1])
    y = 0.38 * atoms - rows[:, None]
    curves = LineCollection(list(np.stack([x, y], axis=-1)), linewidths=1)
    ax.add_collection(curves)
    ax.autoscale_view()
    return curves
