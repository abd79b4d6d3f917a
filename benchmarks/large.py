"""Time and memory on large images, threads, and the first call's compilation.

python -m benchmarks.large [--images DIR] [--only SECTION ...]

Every figure is taken in a process of its own. Linux only, for the peak memory.
"""

import os
import resource
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np

from sklearn_csim import denoise, inpaint

from .common import Images, race, run_sections, show
from .restoration import grey_levels, read

_SHAPES = {0.26: (512, 512), 2.4: (1264, 1896), 26: (4160, 6240)}


def _measure(
    images: Images, job: str, megapixels: float, n_jobs: int, warm: bool
) -> tuple[float, float]:
    """Return the seconds and the process's peak MB, on a uint8 mosaic of the images."""
    height, width = _SHAPES[megapixels]
    strip = np.hstack([x[:256, :256] for x in grey_levels(images).values()])
    repeats = -(-height // 256), -(-width // strip.shape[1])
    image = np.tile(strip.astype(np.uint8), repeats)[:height, :width].copy()
    mask = np.zeros(image.shape, bool)
    random = np.random.default_rng(0)
    if job == "100 dead pixels":
        mask.flat[random.integers(mask.size, size=100)] = True
    else:
        for row, flags in zip(image, mask, strict=True):
            flags[:] = random.random(width) < 0.5
            if job == "denoise":
                row[:] = random.normal(row, 20).clip(0, 255)

    def run(part: tuple = ()) -> np.ndarray:
        if job == "denoise":
            return denoise(image[part], n_jobs=n_jobs)
        quality = "fast" if job == "inpaint, fast" else "balanced"
        return inpaint(image[part], mask[part], quality=quality, n_jobs=n_jobs)

    if warm:
        inpaint(image[:99, :99], np.eye(99))
        run(np.s_[:99, :99])
    (seconds,), _ = race(run, repeats=1)
    if warm and seconds < 10:
        seconds = min(seconds, race(run, repeats=2)[0][0])
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def _apart(
    images: Images, job: str, megapixels: float, n_jobs: int = 1, warm: bool = True
) -> tuple[float, float]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_measure, images, job, megapixels, n_jobs, warm).result()


def _table(images: Images, cases: list[tuple[str, float, int]]) -> None:
    show("job", "megapixels", "threads", "seconds", "s / megapixel", "peak MB")
    for job, megapixels, n_jobs in cases:
        seconds, peak = _apart(images, job, megapixels, n_jobs)
        rate = 1e6 * seconds / np.prod(_SHAPES[megapixels])
        show(job, megapixels, n_jobs, f"{seconds:.2f}", f"{rate:.3f}", f"{peak:.0f}")


def fast(images: Images) -> None:
    """Half the pixels missing at quality="fast", and a few at the default."""
    cases = [("inpaint, fast", size, n) for size in (2.4, 26) for n in (1, 2)]
    _table(images, [*cases, ("100 dead pixels", 2.4, 1), ("100 dead pixels", 26, 1)])


def default(images: Images) -> None:
    """The default quality: half the pixels missing, or noise 20."""
    jobs = ("inpaint", "denoise")
    _table(images, [(j, size, n) for j in jobs for size in (0.26, 2.4) for n in (1, 2)])


def default_at_26(images: Images) -> None:
    """The same at 26 megapixels, which takes minutes."""
    _table(images, [("inpaint", 26, 2), ("denoise", 26, 2)])


def first_call(images: Images) -> None:
    """Seconds of the first inpaint of 512 x 512, on an empty cache and a filled one."""
    with tempfile.TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"] = cache
        run = partial(_apart, images, "inpaint", 0.26, warm=False)
        show("cold", f"{run()[0]:.1f}", "cached", f"{run()[0]:.1f}")
        del os.environ["NUMBA_CACHE_DIR"]


if __name__ == "__main__":
    run_sections(__doc__, read, fast, default, default_at_26, first_call)
