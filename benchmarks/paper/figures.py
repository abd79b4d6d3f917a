"""Panels of curves, one curve for each method."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

Curves = Mapping[str, Sequence[float]]

_STYLES: dict[str, dict[str, Any]] = {
    "default": {"color": "black", "linewidth": 2.2},
    "default, unweighted": {"color": "black", "linestyle": "--"},
    "default, uncentred": {"color": "black", "linestyle": ":"},
    "paper": {"color": "tab:red", "linewidth": 2.2},
    "paper, centred": {"color": "tab:red", "linestyle": "--"},
    "IMATCS": {"color": "tab:blue"},
    "L1-LS": {"color": "tab:orange"},
    "DALM": {"color": "tab:green"},
    "TV": {"color": "tab:purple"},
    "FISTA": {"color": "tab:brown"},
    "SL0": {"color": "tab:pink"},
    "GOMP": {"color": "tab:olive"},
    "SSIM-MP": {"color": "tab:cyan"},
}


def save_panels(
    path: Path,
    x: Sequence[float],
    panels: Sequence[Mapping[str, Curves]],
    y_labels: Sequence[str],
    **axes_options: Any,
) -> None:
    """Draw ``panels[row][title][method]`` against ``x``."""
    size = (1.8 + max(2.7 * len(panels[0]), 4.2), 0.5 + 2.7 * len(panels))
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.subplots(len(panels), len(panels[0]), sharey="row", squeeze=False)
    for axes, row, y_label in zip(grid, panels, y_labels, strict=True):
        for ax, (title, curves) in zip(axes, row.items(), strict=True):
            for name, values in curves.items():
                ax.plot(x, values, label=name, **{"linewidth": 1.1, **_STYLES[name]})
            ax.set(title=title, **axes_options)
            ax.grid(alpha=0.3)
        axes[0].set_ylabel(y_label)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside right center")
    figure.savefig(path, dpi=85)
    print(f"Wrote {path}")
