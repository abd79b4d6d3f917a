"""What the inpainting and denoising benchmarks share."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path

import numpy as np
from scipy import ndimage
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from .common import Images, race, read_images, show, to_grey

QUALITIES = ("fast", "balanced", "best")
_BUNDLED = (
    "astronaut",
    "brick",
    "chelsea",
    "coffee",
    "coins",
    "grass",
    "gravel",
    "rocket",
)


def read(folder: Path | None) -> Images:
    """Return a folder's images whole, or the central 256 x 256 of the bundled ones."""
    images = read_images(folder, _BUNDLED)
    for name, image in images.items() if folder is None else ():
        top, left = ((side - 256) // 2 for side in image.shape[:2])
        images[name] = image[top : top + 256, left : left + 256]
    return images


def grey_levels(images: Images) -> Images:
    """Return the images as whole grey levels from 0 to 255."""
    return {name: np.round(255 * to_grey(image)) for name, image in images.items()}


def colour_levels(images: Images) -> list[np.ndarray]:
    """Return those of the images that have colour, from 0 to 255."""
    return [np.round(255 * x[..., :3]) for x in images.values() if x.ndim == 3]


def by_size(images: Images) -> Iterator[Images]:
    """Announce and yield the grey images of each size; in Set12, 01-07 and 08-12."""
    grey = grey_levels(images)
    for shape in dict.fromkeys(image.shape for image in grey.values()):
        group = {name: image for name, image in grey.items() if image.shape == shape}
        print(f"\n{', '.join(group)}: {shape[0]} x {shape[1]}")
        yield group


def blobs(side: int = 48) -> np.ndarray:
    """Return a volume of smooth blobs with sharp walls, from 0 to 255."""
    noise = np.random.default_rng(7).normal(size=(side,) * 3)
    field = ndimage.gaussian_filter(noise, 2.5)
    return 127.5 * (1 + np.tanh(2 * field / field.std()))


def psnr(result: np.ndarray, clean: np.ndarray) -> float:
    """Return the PSNR of a result clipped to the range from 0 to 255."""
    return peak_signal_noise_ratio(clean, np.clip(result, 0, 255), data_range=255)


def ssim(result: np.ndarray, clean: np.ndarray) -> float:
    """Return the SSIM of a grey result clipped to the range from 0 to 255."""
    return structural_similarity(clean, np.clip(result, 0, 255), data_range=255)


def compare(
    methods: Mapping[str, Callable],
    cases: Iterable[tuple[np.ndarray, tuple]],
    label: object,
) -> np.ndarray:
    """Run all methods on each ``(clean, arguments)``, and print a line of their means.

    Returns PSNR, SSIM and seconds, shaped ``(n_cases, n_methods, 3)``.
    """
    figures = []
    for clean, arguments in cases:
        line = []
        for method in methods.values():
            run = partial(method, *arguments)
            (seconds,), (result,) = race(run, repeats=1)
            if seconds < 0.3:  # Short runs are at the mercy of the machine.
                seconds = min(seconds, race(run, repeats=2)[0][0])
            line.append((psnr(result, clean), ssim(result, clean), seconds))
        figures.append(line)
    cells = (f"{p:.2f} {s:.4f} {t:.3f}" for p, s, t in np.mean(figures, axis=0))
    show(label, *cells, width=21)
    return np.array(figures)
