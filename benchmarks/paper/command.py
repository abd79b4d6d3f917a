"""What the commands share: their options, their photographs and their tables."""

import argparse
import csv
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from skimage import transform

from ..common import read_images, to_grey

SIDE = 256
_BUNDLED = ("camera", "astronaut", "coffee", "chelsea", "coins", "rocket")
_RESULTS = Path(__file__).parents[1] / "results" / "paper"


def make_parser(doc: str, *, images: bool = False) -> argparse.ArgumentParser:
    """Return a parser with ``--output`` and, if asked, ``--images``."""
    parser = argparse.ArgumentParser(
        description=doc, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "--output", type=Path, default=_RESULTS, metavar="DIR", help="for the results"
    )
    if images:
        parser.add_argument(
            "--images",
            type=Path,
            metavar="DIR",
            help="a folder of PNG files, such as Set12; else scikit-image's are used",
        )
    return parser


def read_photographs(folder: Path | None) -> dict[str, np.ndarray]:
    """Return photographs as grey levels, cut square and at most ``SIDE`` wide."""
    images = read_images(folder, _BUNDLED)
    return {name: _grey_square(image) for name, image in images.items()}


def _grey_square(image: np.ndarray) -> np.ndarray:
    grey = to_grey(image)
    side = min(grey.shape)
    return np.round(255 * transform.resize(grey[:side, :side], [min(side, SIDE)] * 2))


def write_csv(path: Path, records: Sequence[Mapping[str, Any]]) -> None:
    """Write records that share their keys, making the folder if need be."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(records[0]))
        writer.writeheader()
        writer.writerows(records)
    print(f"Wrote {path}")


def print_table(title: str, header: Sequence[Any], rows: Sequence[Sequence]) -> None:
    """Print a table with aligned columns."""
    lines = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    print(f"\n{title}")
    for first, *rest in lines:
        print(first.ljust(widths[0]), *map(str.rjust, rest, widths[1:]), sep="  ")
