"""Inpaint the same images and masks with the peers and at all three levels.

python -m benchmarks.inpainting [--images DIR] [--only SECTION ...]
"""

from collections.abc import Callable, Sequence
from functools import partial

import cv2
import numpy as np
from scipy.interpolate import CubicSpline
from skimage.restoration import inpaint_biharmonic

from sklearn_csim import denoise, inpaint

from .common import Images, run_sections, show
from .damage import KINDS, OTHER_KINDS, add_noise, make_mask
from .restoration import (
    QUALITIES,
    blobs,
    by_size,
    colour_levels,
    compare,
    grey_levels,
    psnr,
    read,
)


def fsr_fast(damaged: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """OpenCV's frequency selective reconstruction, whose mask marks known pixels."""
    result = np.zeros(damaged.shape, np.uint8)
    known = (~mask).astype(np.uint8)
    cv2.xphoto.inpaint(
        damaged.astype(np.uint8), known, result, cv2.xphoto.INPAINT_FSR_FAST
    )
    return np.where(mask, result, damaged)


METHODS: dict[str, Callable] = {
    "biharmonic": inpaint_biharmonic,
    "FSR fast": fsr_fast,
    **{quality: partial(inpaint, quality=quality) for quality in QUALITIES},
}


def _against_peers(images: Images, kinds: Sequence[str], seed: int) -> None:
    cv2.setNumThreads(1)
    inpaint(np.random.default_rng(0).random((64, 64)), np.eye(64))  # Compile.
    for group in by_size(images):
        show("mask", *METHODS, width=21)
        tables = []
        for kind in kinds:
            masks = [make_mask(kind, image.shape, seed) for image in group.values()]
            cases = [
                (x, (x * ~m, m)) for x, m in zip(group.values(), masks, strict=True)
            ]
            tables.append(compare(METHODS, cases, kind))
        scores, _, seconds = np.mean(tables, axis=1).T
        for index, quality in enumerate(QUALITIES, 2):
            lead = scores[index] - scores[:2].max(axis=0)
            of_fsr = seconds[index].sum() / seconds[1].sum()
            of_biharmonic = seconds[index, 0] / seconds[0, 0]
            print(
                f"{quality}: over the better peer {lead.round(2)}, mean "
                f"{lead.mean():.2f}; {of_fsr:.3f} of FSR's time, "
                f"{of_biharmonic:.3f} of biharmonic's on {kinds[0]}"
            )
        each = dict(zip(group, tables[0][:, -1, 0].round(2).tolist(), strict=True))
        print(f"best on {kinds[0]}: {each}")


def standard(images: Images) -> None:
    """PSNR, SSIM and seconds on the standard masks."""
    _against_peers(images, KINDS, seed=0)


def other_masks(images: Images) -> None:
    """PSNR, SSIM and seconds on further kinds of damage."""
    _against_peers(images, OTHER_KINDS, seed=5)


def colour(images: Images) -> None:
    """PSNR of the default level on colour images."""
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


def noisy(images: Images) -> None:
    """PSNR at noise 20: filled, then denoised with the estimated and the true level."""
    show("mask", "biharmonic", "filled", "estimated", "true")
    for kind in ("random50", "text"):
        scores = []
        for image in grey_levels(images).values():
            seen, mask = add_noise(image, 20, seed=1), make_mask(kind, image.shape)
            filled = inpaint(seen, mask)
            cleaned = [denoise(filled, noise_std=level) for level in ("auto", 20)]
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
    run_sections(__doc__, read, standard, other_masks, colour, noisy, synthetic)
