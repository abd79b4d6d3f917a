"""Inpaint the same images and masks with the peers and at each quality.

python -m benchmarks.inpainting [--images DIR] [--only SECTION ...]
"""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any
from unittest.mock import patch

import cv2
import numpy as np
from matplotlib.cbook import get_sample_data
from scipy import ndimage
from scipy.interpolate import CubicSpline
from skimage.restoration import inpaint_biharmonic

from sklearn_csim import CSIMSparseCoder, denoise, inpaint
from sklearn_csim._inpaint import biharmonic_blend, group_forms

from .common import Images, race, run_sections, show, to_grey
from .damage import KINDS, OTHER_KINDS, add_noise, make_mask
from .restoration import (
    QUALITIES,
    blobs,
    by_size,
    colour_levels,
    grey_levels,
    psnr,
    read,
    ssim,
)


def fsr(damaged: np.ndarray, mask: np.ndarray, profile: int) -> np.ndarray:
    """OpenCV's frequency selective reconstruction, whose mask marks known pixels."""
    cv2.setNumThreads(1)
    result = np.zeros(damaged.shape, np.uint8)
    known = (~mask).astype(np.uint8)
    cv2.xphoto.inpaint(damaged.astype(np.uint8), known, result, profile)
    return np.where(mask, result, damaged)


METHODS: dict[str, Callable] = {
    "biharmonic": inpaint_biharmonic,
    "FSR fast": partial(fsr, profile=cv2.xphoto.INPAINT_FSR_FAST),
    "FSR best": partial(fsr, profile=cv2.xphoto.INPAINT_FSR_BEST),
    **{quality: partial(inpaint, quality=quality) for quality in QUALITIES},
}
# The peers come first.
COMPARED = ("biharmonic", "FSR fast", "fast", "balanced")


def _timed(run: Callable) -> tuple[np.ndarray, float]:
    """Return a run's result and processor seconds: if it is brief, the least of 3."""
    seconds: list[float] = []
    while len(seconds) < 3 and sum(seconds) < 0.3:
        start = time.process_time()
        result = run()
        seconds.append(time.process_time() - start)
    return result, min(seconds)


def _table(
    methods: Mapping[str, Callable], images: Images, kinds: Sequence[str], seed: int = 0
) -> np.ndarray:
    """Print means; return PSNR, SSIM and seconds, each (methods, images, kinds)."""
    inpaint(np.random.default_rng(0).random((64, 64)), np.eye(64))  # Compile.
    show("mask", *methods, width=21)
    figures = np.empty((3, len(methods), len(images), len(kinds)))
    for k, kind in enumerate(kinds):
        for i, image in enumerate(images.values()):
            mask = make_mask(kind, image.shape, seed)
            for m, method in enumerate(methods.values()):
                result, seconds = _timed(partial(method, image * ~mask, mask))
                figures[:, m, i, k] = psnr(result, image), ssim(result, image), seconds
        means = figures[..., k].mean(axis=2).T
        show(kind, *(f"{p:.2f} {s:.4f} {t:.3f}" for p, s, t in means), width=21)
    return figures


def _named(*names: str) -> dict[str, Callable]:
    return {name: METHODS[name] for name in names}


def _against_peers(images: Images, kinds: Sequence[str], seed: int) -> None:
    for group in by_size(images):
        scores, _, seconds = _table(_named(*COMPARED), group, kinds, seed)
        seconds = seconds.sum(axis=1)
        for index, quality in enumerate(COMPARED[2:], 2):
            lead = scores[index].mean(axis=0) - scores[:2].mean(axis=1).max(axis=0)
            worst = (scores[index] - scores[:2].max(axis=0)).min()
            print(
                f"{quality}: over the better peer {lead.round(2)}, mean "
                f"{lead.mean():.2f}, on one image at worst {worst:.2f}\n"
                f"  of FSR fast's time {(seconds[index] / seconds[1]).round(3)}, "
                f"in all {seconds[index].sum() / seconds[1].sum():.3f}\n"
                f"  of biharmonic's time {(seconds[index] / seconds[0]).round(3)}"
            )


def standard(images: Images) -> None:
    """PSNR, SSIM and seconds on the standard masks."""
    _against_peers(images, KINDS, seed=0)


def other_masks(images: Images) -> None:
    """PSNR, SSIM and seconds on further kinds of damage."""
    _against_peers(images, OTHER_KINDS, seed=5)


def best(images: Images) -> None:
    """The best quality: all masks on the first size, and random50 image by image."""
    for index, group in enumerate(by_size(images)):
        scores = _table(_named("best"), group, KINDS[:1] if index else KINDS)[0]
        print(dict(zip(group, scores[0, :, 0].round(2).tolist(), strict=True)))


def fsr_best(images: Images) -> None:
    """FSR's slow profile: PSNR and seconds on the central 64 x 64 of two images."""
    # Only the middle is damaged. A crop would be unfair: this profile errs at borders.
    methods = _named("FSR fast", "FSR best", "balanced", "best")
    inpaint(np.random.default_rng(0).random((64, 64)), np.eye(64))  # Compile.
    show("mask", *methods)
    for kind in ("random50", "text", "blocks16"):
        figures = []
        for image in list(grey_levels(images).values())[:2]:
            middle = tuple(
                slice(side // 2 - 32, side // 2 + 32) for side in image.shape
            )
            mask = np.zeros(image.shape, bool)
            mask[middle] = make_mask(kind, (64, 64))
            runs = [_timed(partial(m, image * ~mask, mask)) for m in methods.values()]
            figures.append([(psnr(x[middle], image[middle]), t) for x, t in runs])
        show(kind, *(f"{p:.2f} {t:.2f}" for p, t in np.mean(figures, axis=0)))


def steps(images: Images) -> None:
    """What each step adds, and what CSIM's weights do, on the first size."""
    plain = CSIMSparseCoder(patch_shape=(8, 8), atom_weights=None, solver="paper")
    methods = {
        "the paper's": partial(inpaint, estimator=plain, refine=0),
        "first fill": partial(inpaint, refine=0),
        "refined": inpaint,
        "refined, k1 = k2": partial(inpaint, estimator=CSIMSparseCoder(k1=1)),
        "the paper's, refined": partial(inpaint, estimator=plain),
    }
    _table(methods, next(by_size(images)), ("random50", "text"))


def smooth(_: Images) -> None:
    """RMS error in the voids of real terrain."""
    with get_sample_data("jacksboro_fault_dem.npz") as file:
        terrain = file["elevation"].astype(float)
    show("mask", "biharmonic", "ours")
    for kind in ("discs", "strokes", "blocks16", "random80"):
        mask = make_mask(kind, terrain.shape)
        fills = (fill(terrain * ~mask, mask) for fill in (inpaint_biharmonic, inpaint))
        show(kind, *(f"{np.mean((x - terrain)[mask] ** 2) ** 0.5:.1f}" for x in fills))


def soft_edges(images: Images) -> None:
    """What the biharmonic blend gains on smooth data, by whether the default tries it.

    The data are the images, as they are and blurred, and random surfaces.
    """
    random = np.random.default_rng(17)
    frequencies = np.hypot(*np.meshgrid(*[np.fft.fftfreq(256)] * 2)).clip(1 / 256)
    pictures = [x[:256, -256:] for x in grey_levels(images).values()]
    fields = [
        np.fft.ifft2(np.fft.fft2(random.normal(size=(256, 256))) * frequencies**-power)
        for power in random.uniform(1.8, 2.6, 6)
    ]
    sets = {
        "pictures": [ndimage.gaussian_filter(x, s) for x in pictures for s in (0, 1.5)],
        "surfaces": [
            f(z.real / z.real.std()) for z in fields for f in (np.real, np.exp)
        ],
    }

    def fill(x: np.ndarray, mask: np.ndarray, *, skips: bool) -> tuple[float, float]:
        with patch.object(biharmonic_blend, "has_edges", lambda _: skips):
            result, seconds = _timed(partial(inpaint, x, mask))
        return 10 * np.log10(np.mean(np.square(result - x))), seconds

    show("data", "default", "count", "mean gain, dB", "least", "most", "time ratio")
    for name, arrays in sets.items():
        outcomes: dict[bool, list] = {True: [], False: []}
        for seed, x in enumerate(
            x for x in arrays if biharmonic_blend.is_smooth([x[None]])
        ):
            masks = [make_mask(k, x.shape, seed) for k in ("text", "discs", "random50")]
            skipped, tried = (
                np.mean([fill(x, mask, skips=skips) for mask in masks], axis=0)
                for skips in (True, False)
            )
            outcome = skipped[0] - tried[0], tried[1] / skipped[1]
            outcomes[biharmonic_blend.has_edges([x[None]])].append(outcome)
        for skips, found in outcomes.items():
            if found:
                gains, times = np.transpose(found)
                figures = gains.mean(), gains.min(), gains.max(), times.mean()
                kind = "skips" if skips else "tries"
                show(name, kind, len(found), *(f"{x:.2f}" for x in figures))


def hot_loop(images: Images) -> None:
    """The rate of refinement's busiest kernel, beside that of a matrix product."""
    kernel, operations, seconds = group_forms.add_gradients, [], []

    def counted(*arguments: Any) -> None:
        start = time.process_time()
        kernel(*arguments)
        seconds.append(time.process_time() - start)
        n_read, n_written, windows = arguments[4], arguments[5], arguments[1].windows
        operations.append(2 * int(n_read @ n_written) * np.count_nonzero(windows))

    image = next(iter(grey_levels(images).values()))
    run = partial(inpaint, image, make_mask("random50", image.shape))
    run()  # Compile.
    _, whole = _timed(run)
    with patch.object(group_forms, "add_gradients", counted):
        run()
    matrix = np.ones((1024, 1024), np.float32)
    peak = 2 * 1024**3 / _timed(lambda: matrix @ matrix)[1] / 1e9
    rate = sum(operations) / sum(seconds) / 1e9
    print(
        f"{sum(seconds) / whole:.2f} of the time, at {rate:.0f} of {peak:.0f} GFLOP/s"
    )


def colour(images: Images) -> None:
    """PSNR of the default quality on colour images."""
    show("mask", "each alone", "joint")
    for kind in ("per channel", "Bayer", "one, random50", "one, text"):
        scores = []
        for image in colour_levels(images):
            if kind == "per channel":
                mask = np.random.default_rng(0).random(image.shape) < 0.5
            elif kind == "Bayer":
                mask = (np.indices(image.shape[:2]) % 2).sum(0)[..., None] != range(3)
            else:
                mask = np.dstack([make_mask(kind[5:], image.shape)] * 3)
            alone = np.dstack([inpaint(image[..., c], mask[..., c]) for c in range(3)])
            joint = inpaint(image, mask, channel_axis=-1)
            scores.append([psnr(alone, image), psnr(joint, image)])
        if scores:
            show(kind, *np.mean(scores, axis=0).round(2))


def ratios(images: Images) -> None:
    """The default's time over its peers', and over its own on grey, taking turns."""
    inpaint(np.random.default_rng(0).random((64, 64)), np.eye(64))  # Compile.

    def report(label: str, pairs: Iterable[tuple[Callable, Callable]]) -> None:
        one, other = np.transpose([race(*pair)[0] for pair in pairs])
        each = one / other
        print(
            f"{label}: {one.sum() / other.sum():.2f} "
            f"(single images {each.min():.2f} to {each.max():.2f})"
        )

    def filling(name: str, image: np.ndarray, kinds: Sequence[str]) -> Callable:
        masks = [make_mask(kind, image.shape) for kind in kinds]
        return lambda: [METHODS[name](image * ~mask, mask) for mask in masks]

    holes = ("text", "scratches", "blocks16")
    for group in by_size(images):
        for label, names, kinds in (
            ("Holes, over biharmonic", ("balanced", "biharmonic"), holes),
            ("random50, biharmonic over fast", ("biharmonic", "fast"), ["random50"]),
        ):
            pairs = [
                (filling(names[0], x, kinds), filling(names[1], x, kinds))
                for x in group.values()
            ]
            report(label, pairs)
    pairs = [
        (
            partial(inpaint, photo, mask, channel_axis=-1),
            partial(inpaint, to_grey(photo), mask),
        )
        for photo in colour_levels(images)
        for mask in [make_mask("random50", photo.shape)]
    ]
    if pairs:
        report("random50, colour over grey", pairs)


def noisy(images: Images) -> None:
    """PSNR at noise 20: filled, then denoised with the estimated and the true noise."""
    show("mask", "biharmonic", "filled", "estimated", "true")
    for kind in ("random50", "text"):
        scores = []
        for image in grey_levels(images).values():
            seen, mask = add_noise(image, 20, seed=1), make_mask(kind, image.shape)
            filled = inpaint(seen, mask)
            cleaned = [denoise(filled, noise_std=sigma) for sigma in ("auto", 20)]
            results = [inpaint_biharmonic(seen, mask), filled, *cleaned]
            scores.append([psnr(result, image) for result in results])
        show(kind, *np.mean(scores, axis=0).round(2))


def synthetic(_: Images) -> None:
    """A volume with half its voxels missing, and tones with runs of 40 dropped."""
    volume = blobs()
    mask = np.random.default_rng(0).random(volume.shape) < 0.5
    slices = np.stack([inpaint(*pair) for pair in zip(volume, mask, strict=True)])
    print(f"PSNR: slices {psnr(slices, volume):.2f}", end=", ")
    print(f"volume {psnr(inpaint(volume, mask), volume):.2f}")

    times = np.arange(8000)
    tones = sum(np.sin(2 * np.pi * f * times / 8000) for f in (110, 440, 1250))
    mask = (times + 300) % 700 < 40
    for sigma in (0, 0.1):
        seen = add_noise(tones, sigma)
        cubic = CubicSpline(times[~mask], seen[~mask])(times)
        errors = [
            np.mean((x - tones)[mask] ** 2) ** 0.5 for x in (cubic, inpaint(seen, mask))
        ]
        print(
            f"RMS error at noise {sigma}: cubic {errors[0]:.2g}, ours {errors[1]:.2g}"
        )


if __name__ == "__main__":
    run_sections(
        __doc__,
        read,
        standard,
        other_masks,
        best,
        fsr_best,
        steps,
        smooth,
        soft_edges,
        hot_loop,
        colour,
        ratios,
        noisy,
        synthetic,
    )
