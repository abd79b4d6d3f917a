"""What the benchmarks share: photographs, timing, tables and the command line."""

import argparse
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from skimage import color, data, io, util
from threadpoolctl import threadpool_limits

Images = dict[str, np.ndarray]


def read_images(folder: Path | None, bundled: Sequence[str]) -> Images:
    """Return images in [0, 1]: a folder's PNG files, or these of scikit-image's."""
    if folder is None:
        images = {name: getattr(data, name)() for name in bundled}
    else:
        images = {path.stem: io.imread(path) for path in sorted(folder.glob("*.png"))}
    if not images:
        raise SystemExit(f"There is no PNG file in {folder}.")
    return {name: util.img_as_float(image) for name, image in images.items()}


def to_grey(image: np.ndarray) -> np.ndarray:
    """Return the luminance of an image, without any alpha channel."""
    image = np.atleast_3d(image)
    return color.rgb2gray(image[..., :3]) if image.shape[2] >= 3 else image[..., 0]


def race(*runs: Callable, repeats: int = 3) -> tuple[list[float], list]:
    """Return each run's best time in seconds, and its result."""
    seconds, results = [np.inf] * len(runs), [None] * len(runs)
    for _ in range(repeats):
        for index, run in enumerate(runs):
            start = time.perf_counter()
            results[index] = run()
            seconds[index] = min(seconds[index], time.perf_counter() - start)
    return seconds, results


def show(*cells: object, width: int = 16) -> None:
    """Print one line of a table."""
    print("".join(f"{cell!s:>{width}}" for cell in cells), flush=True)


def run_sections(
    description: str | None, read: Callable[[Path | None], Images], *sections: Callable
) -> None:
    """Run the sections that the command line asks for, with one BLAS thread."""
    names = [section.__name__ for section in sections]
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--images", type=Path, help="a folder of PNG photographs")
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    arguments = parser.parse_args()
    images = read(arguments.images)
    with threadpool_limits(1):
        for section in sections:
            if section.__name__ in arguments.only:
                print(f"\n{section.__name__}: {section.__doc__}")
                section(images)
