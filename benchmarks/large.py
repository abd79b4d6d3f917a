"""Time and memory on large images and volumes, and the gain from threads.

python -m benchmarks.large [--images DIR] [--only SECTION ...]

Every figure is taken in a process of its own. Linux only, for the peak memory.
"""

import io
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage import data

from sklearn_csim import denoise, inpaint

from .common import Images, race, run_sections, show, to_grey
from .damage import make_mask
from .restoration import read

_SHAPES = {0.26: (512, 512), 2.4: (1264, 1896), 26: (4160, 6240)}
_JOBS = ("inpaint", "denoise")
_NOISE_STD = 20
_BLOCK_SIDE = 1024
# A shorter run is repeated, and its best time counts.
_LONG_RUN_SECONDS = 3


def _mosaic(images: Images, shape: tuple[int, int], colour: bool) -> np.ndarray:
    """Return a uint8 image of any size; grey folders borrow scikit-image's colour."""
    if colour:
        pieces = [x[..., :3] for x in images.values() if x.ndim == 3]
        pieces = pieces or [x / 255 for x in (data.astronaut(), data.coffee())]
    else:
        pieces = [to_grey(x) for x in images.values()]
    side = min(min(piece.shape[:2]) for piece in pieces)
    strip = np.hstack([np.uint8(np.round(255 * x[:side, :side])) for x in pieces])
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    return strip[rows % side, columns % strip.shape[1]]


def _damage(image: np.ndarray, job: str, **options: Any) -> Callable[..., np.ndarray]:
    """Damage the image in place, and return what restores it, or a part of it."""
    has_channels = options.get("channel_axis") is not None
    mask = np.zeros(image.shape[: image.ndim - has_channels], bool)
    random = np.random.default_rng(0)
    if job == "100 dead pixels":
        mask.flat[random.integers(mask.size, size=100)] = True
    elif job == "scratches":
        mask = make_mask("scratches", mask.shape)
    elif job == "camera JPEG":
        _photograph(image, random)
    else:
        for row, flags in zip(image, mask, strict=True):
            flags[:] = random.random(flags.shape) < 0.5
            if job == "denoise":
                row[:] = random.normal(row, _NOISE_STD).clip(0, 255)

    def run(part: tuple = (), **more: Any) -> np.ndarray:
        if job in ("denoise", "camera JPEG"):
            return denoise(image[part], **options, **more)
        return inpaint(image[part], mask[part], **options, **more)

    return run


def _photograph(image: np.ndarray, random: np.random.Generator) -> None:
    """Give a colour image, in place, a camera's coarse grain and JPEG compression."""
    for band in np.array_split(image, -(-len(image) // 256)):
        noise = random.normal(0, 14, band.shape)
        band[:] = (band + ndimage.gaussian_filter(noise, (0.7, 0.7, 0))).clip(0, 255)
    file = io.BytesIO()
    Image.fromarray(image).save(file, "JPEG", quality=92)
    image[:] = np.asarray(Image.open(file))


def _peak_mb() -> float:
    # The peak that getrusage gives would include the parent's.
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def _best_time(run: Callable[[], Any]) -> float:
    (seconds,), _ = race(run, repeats=1)
    if seconds < _LONG_RUN_SECONDS:
        seconds = min(seconds, race(run, repeats=2)[0][0])
    return seconds


def _on_image(
    images: Images, job: str, megapixels: float, colour: bool, **options: Any
) -> tuple[float, float]:
    """Return the seconds and the process's peak MB."""
    image = _mosaic(images, _SHAPES[megapixels], colour)
    options["channel_axis"] = -1 if colour else None
    _damage(image[:99, :99].copy(), job, **options)()
    return _best_time(_damage(image, job, **options)), _peak_mb()


def _on_volume(images: Images, job: str, side: int) -> tuple[float, float]:
    """Return the same for a cube, whose slices slide across a photograph."""
    picture = _mosaic(images, (2 * side, side), colour=False)
    run = _damage(np.stack([picture[z : z + side] for z in range(side)]), job)
    run(np.s_[:24, :24, :24])
    return _best_time(run), _peak_mb()


def _read_block(block: np.ndarray, block_id: tuple[int, int]) -> np.ndarray:
    """Stand in for a file: a new block on each call, with one dead pixel of 0."""
    block = np.roll(block, block_id, axis=(0, 1)).clip(min=1)
    block[100, 100] = 0
    return block


def _on_dask(
    images: Images, dtype: str, n_blocks: int, cap_mb: int | None = None
) -> float:
    """Return the peak MB, on a square of ``n_blocks`` a side that is never whole."""
    import dask.array as da

    if cap_mb:
        resource.setrlimit(resource.RLIMIT_DATA, (cap_mb * 2**20,) * 2)
    block = _mosaic(images, (_BLOCK_SIDE,) * 2, colour=False).astype(dtype)
    inpaint(_read_block(block, (0, 0)), missing_values=0)
    image = da.map_blocks(
        partial(_read_block, block),
        chunks=((_BLOCK_SIDE,) * n_blocks,) * 2,
        meta=block[:0, :0],
    )
    assert inpaint(image, missing_values=0).min().compute(num_workers=2) > 0
    return _peak_mb()


def _apart(function: Callable, *arguments: Any, **options: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments, **options).result()


def _on_threads(
    images: Images, job: str, quality: str, megapixels: float
) -> list[float]:
    """Return the best seconds on one thread and on two, which take turns."""
    image = _mosaic(images, _SHAPES[megapixels], colour=False)
    run = _damage(image, job, quality=quality)
    run(np.s_[:99, :99])
    runs = (partial(run, n_jobs=n_jobs) for n_jobs in (1, 2))
    return race(*runs, repeats=9 if megapixels < 1 else 3)[0]


def _at_26(images: Images, cases: list[tuple[str, str, bool]]) -> None:
    show("job", "quality", "image", "2 threads, s", "peak MB")
    for job, quality, colour in cases:
        seconds, peak = _apart(
            _on_image, images, job, 26, colour, quality=quality, n_jobs=2
        )
        kind = "colour" if colour else "grey"
        show(job, quality, kind, f"{seconds:.1f}", f"{peak:.0f}")


def threads(images: Images) -> None:
    """Two threads against one: half the pixels missing, or noise of 20."""
    show("job", "quality", "megapixels", "1 thread, s", "2 threads, s", "ratio")
    for case in product(_JOBS, ("fast", "balanced"), (0.26, 2.4)):
        one, two = _apart(_on_threads, images, *case)
        show(*case, *(f"{figure:.2f}" for figure in (one, two, one / two)))


def fast_at_26(images: Images) -> None:
    """26 megapixels at quality="fast", and a few dead pixels at the default."""
    cases = [(job, "fast", colour) for job in _JOBS for colour in (False, True)]
    _at_26(images, [*cases, ("100 dead pixels", "balanced", False)])


def grey_at_26(images: Images) -> None:
    """26 megapixels of grey at the default quality, which takes minutes."""
    _at_26(images, [(job, "balanced", False) for job in _JOBS])


def colour_at_26(images: Images) -> None:
    """The same in colour."""
    _at_26(images, [(job, "balanced", True) for job in _JOBS])


def everyday_at_26(images: Images) -> None:
    """A camera's JPEG and a scratched photograph, of 26 megapixels in colour."""
    _at_26(images, [(job, "balanced", True) for job in ("camera JPEG", "scratches")])


def per_pixel(images: Images) -> None:
    """Processor microseconds for a pixel of inpaint, on one thread, by the size."""
    show("megapixels", "microseconds", "ratio")
    costs = []
    for megapixels, shape in _SHAPES.items():
        # Every size repeats one picture, so that only the size differs.
        picture = _mosaic(images, _SHAPES[0.26], colour=False)
        rows, columns = np.ogrid[: shape[0], : shape[1]]
        run = _damage(picture[rows % 512, columns % 512], "inpaint")
        run(np.s_[:99, :99])
        start, n_runs = time.process_time(), 5 if megapixels < 1 else 1
        for _ in range(n_runs):
            run()
        costs.append((time.process_time() - start) / n_runs / np.prod(shape))
        show(megapixels, f"{1e6 * costs[-1]:.2f}", f"{costs[-1] / costs[0]:.2f}")


def volumes(images: Images) -> None:
    """Microseconds for each voxel of a cube, at the default quality on one thread."""
    show("job", "64 a side", "138 a side", "ratio", "peak MB")
    for job in _JOBS:
        (small, _), (large, peak) = (
            _apart(_on_volume, images, job, side) for side in (64, 138)
        )
        small, large = 1e6 * small / 64**3, 1e6 * large / 138**3
        show(job, *(f"{x:.2f}" for x in (small, large, large / small)), f"{peak:.0f}")


def streaming(images: Images) -> None:
    """Peak MB of inpaint on a Dask array, on the local scheduler with two threads."""
    show("dtype", "9 megapixels", "105 megapixels", "growth")
    for dtype in ("uint8", "float32"):
        _apart(_on_dask, images, dtype, 1)  # Compiling would raise the first peak.
        small, large = (_apart(_on_dask, images, dtype, n) for n in (3, 10))
        show(dtype, *(f"{peak:.0f}" for peak in (small, large, large - small)))


def beyond_memory(images: Images) -> None:
    """The same for an array that is larger than the process is allowed to become."""
    n_blocks, cap_mb = 16, 1024
    peak = _apart(_on_dask, images, "float64", n_blocks, cap_mb)
    show("array, MB", "allowed, MB", "peak MB")
    show((n_blocks * _BLOCK_SIDE) ** 2 * 8 // 2**20, cap_mb, f"{peak:.0f}")


if __name__ == "__main__":
    run_sections(
        __doc__,
        read,
        threads,
        fast_at_26,
        grey_at_26,
        colour_at_26,
        everyday_at_26,
        per_pixel,
        volumes,
        streaming,
        beyond_memory,
    )
