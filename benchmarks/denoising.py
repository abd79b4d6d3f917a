"""Denoise the same images with the peers and at all three qualities.

python -m benchmarks.denoising [--images DIR] [--only SECTION ...]

The section ``fastest_peer`` needs Python 3.12 or later, as its peer does.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import wiener
from skimage.restoration import denoise_nl_means, estimate_sigma

from sklearn_csim import CSIMFIRDenoiser, csim, csim_scorer, denoise
from sklearn_csim._denoise.grouped_passes import GroupFilter, search_for
from sklearn_csim._denoise.schedules import image_schedule
from sklearn_csim._images.patches import grid_corners

from .bm3d_peers import avx2_bm3d, bm3d_package
from .common import Images, race, run_sections, show, to_grey
from .damage import add_noise
from .restoration import (
    QUALITIES,
    blobs,
    by_size,
    colour_levels,
    compare,
    grey_levels,
    psnr,
    read,
    ssim,
)


def _means(noisy: np.ndarray, sigma: float) -> np.ndarray:
    patch = 5 if sigma < 50 else 7
    return denoise_nl_means(noisy, patch, 6, h=0.6 * sigma, sigma=sigma)


def _ours(noisy: np.ndarray, sigma: float, quality: str) -> np.ndarray:
    return denoise(noisy, noise_std=sigma, quality=quality)


METHODS: dict[str, Callable] = {
    "wiener": lambda noisy, sigma: wiener(noisy, 5),
    "non-local means": _means,
    "bm3d package": bm3d_package,
    **{quality: partial(_ours, quality=quality) for quality in QUALITIES},
    "balanced, auto": lambda noisy, sigma: denoise(noisy),
}


def _against_peers(images: Images, sigmas: Sequence[int]) -> None:
    denoise(np.random.default_rng(0).random((64, 64)))  # Compile.
    for group in by_size(images):
        show("sigma", *METHODS, width=21)
        tables = [
            compare(METHODS, [(x, (add_noise(x, s), s)) for x in group.values()], s)
            for s in sigmas
        ]
        means = np.mean(tables, axis=(0, 1))
        show("mean", *(f"{p:.2f} {s:.4f} {t:.3f}" for p, s, t in means), width=21)


def standard(images: Images) -> None:
    """PSNR, SSIM and seconds at the standard noise levels."""
    _against_peers(images, (15, 25, 50))


def other_levels(images: Images) -> None:
    """PSNR, SSIM and seconds at low and high noise."""
    _against_peers(images, (5, 10, 35, 75))


def fastest_peer(images: Images) -> None:
    """PSNR, SSIM and seconds at noise 25, also drawn in psnr_against_time.png."""
    methods: dict[str, Callable] = {
        "AVX2 BM3D, quick": partial(avx2_bm3d, block_step=4, bm_range=9),
        "AVX2 BM3D, thorough": partial(avx2_bm3d, block_step=2, bm_range=20),
        **{name: METHODS[name] for name in ("bm3d package", *QUALITIES)},
    }
    groups = list(by_size(images))
    figure, axes = plt.subplots(
        1,
        len(groups),
        figsize=(4.5 * len(groups), 3.4),
        layout="constrained",
        squeeze=False,
    )
    show("sigma", *methods, width=21)
    for ax, group in zip(axes[0], groups, strict=True):
        cases = [(x, (add_noise(x, 25), 25)) for x in group.values()]
        for method in methods.values():
            method(cases[0][1][0][:64, :64], 25)  # Compile.
        table = compare(methods, cases, 25)
        decibels, _, seconds = table.mean(axis=0).T
        for ours, peer in [(3, 0), (4, 1)]:
            lead, ratio = (
                table[:, ours, 0] - table[:, peer, 0],
                table[:, ours, 2] / table[:, peer, 2],
            )
            print(
                f"{list(methods)[ours]} against {list(methods)[peer]}: "
                f"{seconds[ours] / seconds[peer]:.2f} of its time, at worst "
                f"{ratio.max():.2f}; {lead.mean():+.2f} dB, at worst {lead.min():+.2f}"
            )
        for part, style in [(slice(2), "s-"), (slice(2, 3), "^"), (slice(3, 6), "o-")]:
            ax.semilogx(seconds[part], decibels[part], style)
        for name, *point in zip(methods, seconds, decibels, strict=True):
            ax.annotate(name, point, (4, -11), textcoords="offset points", size=8)
        height, width = cases[0][0].shape
        ax.set(
            title=f"{height} x {width}", xlabel="Seconds an image", ylabel="PSNR, dB"
        )
        ax.margins(0.15)
    figure.savefig("psnr_against_time.png", dpi=100)


def hot_loops(images: Images) -> None:
    """GFLOP/s of the default's first pass, and of a float32 matrix product."""
    image = next(iter(grey_levels(images).values()))
    noisy = (add_noise(image, 25)[None] / 25).astype(np.float32)
    settings = image_schedule("balanced", noise_ratio=0.5).passes[0]
    search = search_for(noisy, settings, is_pilot=False)
    find_noise = GroupFilter(noisy, noisy, np.ones((1, 1)), 0.25, settings)
    corners = grid_corners(image.shape, settings.patch, settings.stride)
    groups, matrix = search.groups(corners), np.ones((1024, 1024), np.float32)

    n, members = math.prod(settings.patch), settings.group_size
    # Symmetric results count half. The inverse and each product to sharpen take n^3.
    filtering = 3 * members * n**2 + (1 + 2 * settings.n_sharpen) * n**3
    jobs = {
        "search": (partial(search.groups, corners), 3 * n * math.prod(settings.search)),
        "filter": (partial(find_noise, groups), filtering),
        "matrix product": (partial(np.dot, matrix, matrix), 2 * 1024**3 / len(corners)),
    }
    for name, (run, operations) in jobs.items():
        (seconds,), _ = race(run, repeats=5)
        show(name, f"{operations * len(corners) / seconds / 1e9:.0f}")


def estimates(images: Images) -> None:
    """The estimate of noise 5, beside scikit-image's."""
    show("image", "wavelet", "ours")
    for name, image in grey_levels(images).items():
        noisy = add_noise(image, 5)
        levels = estimate_sigma(noisy), CSIMFIRDenoiser().fit(noisy).noise_std_
        show(name, *np.round(levels, 1))


def weights(images: Images) -> None:
    """The effect of k1 / k2 at noise 25."""
    show("method", "k1 / k2", "PSNR", "SSIM", "CSIM")
    for method in ("causal", "local", "grouped"):
        for ratio in (0.01, 0.25, 1, 4):
            scores = []
            for x in grey_levels(images).values():
                y = denoise(add_noise(x, 25), noise_std=25, method=method, k1=ratio)
                scores.append([psnr(y, x), ssim(y, x), csim(x, y, patch_size=8)])
            show(method, ratio, *(f"{score:.5g}" for score in np.mean(scores, axis=0)))


def clean_photographs(images: Images) -> None:
    """PSNR of clean images after blind denoising; none counts above 50."""
    scores = {}
    for name, image in images.items():
        image = np.round(255 * np.atleast_3d(image)[..., :3]).astype(np.uint8)
        error = np.mean(
            np.square(denoise(image, channel_axis=-1) - image.astype(float))
        )
        scores[name] = min(10 * np.log10(255**2 / max(error, 0.1)), 50)
    for name, score in {**scores, "mean": np.mean(list(scores.values()))}.items():
        show(name, f"{score:.1f}")


def colour(images: Images) -> None:
    """PSNR of the default level at noise 25, on colour images and a volume."""
    scores = []
    for image in colour_levels(images):
        noisy = add_noise(image, 25)
        alone = np.dstack([denoise(noisy[..., c], noise_std=25) for c in range(3)])
        joint = denoise(noisy, noise_std=25, channel_axis=-1)
        scores.append([psnr(alone, image), psnr(joint, image)])
    show("", "each alone", "joint")
    if scores:
        show("channels", *np.mean(scores, axis=0).round(2))
    volume = blobs()
    noisy = add_noise(volume, 25)
    results = (
        CSIMFIRDenoiser(noise_std=25).fit_transform(noisy),
        denoise(noisy, noise_std=25),
    )
    show("slices", *(f"{psnr(result, volume):.2f}" for result in results))


def colour_over_grey(images: Images) -> None:
    """The default's time on colour over its time on grey, at noise 25."""
    show("noise_std", "summed", "worst image")
    for level in (25, "auto"):
        seconds = []
        for photo in colour_levels(images) or colour_levels(read(None)):
            colour, grey = add_noise(photo, 25), add_noise(to_grey(photo), 25)
            runs = (
                partial(denoise, colour, noise_std=level, channel_axis=-1),
                partial(denoise, grey, noise_std=level),
            )
            seconds.append(race(*runs)[0])
        own, on_grey = np.transpose(seconds)
        show(level, f"{own.sum() / on_grey.sum():.2f}", f"{max(own / on_grey):.2f}")


def blind_search(images: Images) -> None:
    """The noise_std that the scorer picks without clean images, at noise 20."""
    levels = (0, 10, 15, 18, 20, 22, 25, 30, 40)
    show("image", "picked", "best", "dB lost")
    for name, image in grey_levels(images).items():
        noisy = add_noise(image, 20)
        denoisers = [CSIMFIRDenoiser(noise_std=level).fit(noisy) for level in levels]
        picked = np.argmax([csim_scorer(d, noisy) for d in denoisers])
        true = [psnr(d.transform(noisy), image) for d in denoisers]
        lost = f"{max(true) - true[picked]:.2f}"
        show(name, levels[picked], levels[np.argmax(true)], lost)


if __name__ == "__main__":
    sections = (
        standard,
        other_levels,
        fastest_peer,
        hot_loops,
        estimates,
        clean_photographs,
        weights,
        colour,
        colour_over_grey,
        blind_search,
    )
    run_sections(__doc__, read, *sections)
