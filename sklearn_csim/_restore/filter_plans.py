"""What each ``quality`` means to the denoiser, for signals, images and volumes."""

from dataclasses import replace

from .filters import Pass

# By the number of spatial axes.
_GROUP_SIDES = {1: (24, 40), 2: (5, 7), 3: (3, 4)}
_GROUP_RADII = {1: 16.0, 2: 1.0, 3: 0.3}
_LOCAL_SIDES = {1: (512, 17, 25), 2: (16, 5, 7), 3: (8, 3, 3)}
_CAUSAL_SIDES = {1: 64, 2: 8, 3: 4}
CAUSAL_ORDER = 6


def grouped_passes(quality: str, n_axes: int, noise_ratio: float) -> list[Pass]:
    """Return the passes for noise of ``noise_ratio`` times the image's deviation."""
    side = _GROUP_SIDES[n_axes][quality != "fast"]
    if n_axes == 2:  # More noise takes larger patches to see through.
        side += (noise_ratio > 1.2) - (noise_ratio < 0.33 and quality != "fast")

    def make(overlap: float, radius: int, group_size: int, **options: float) -> Pass:
        return Pass(
            patch=(side,) * n_axes,
            stride=(max(1, round(side / overlap)),) * n_axes,
            radius=(round(radius * _GROUP_RADII[n_axes]),) * n_axes,
            group_size=group_size,
            **options,  # type: ignore[arg-type]
        )

    return PLANS[quality](make)


def _fast(make):
    return [make(1.0, 7, 32, n_sharpen=3, threshold=1.1)]


def _balanced(make):
    return [make(1.7, 16, 60, n_sharpen=3, threshold=1.05), make(1.7, 16, 60)]


def _best(make):
    first = make(2, 26, 70, n_sharpen=3, threshold=1.05)
    return [first] + [
        replace(first, group_size=k, n_sharpen=2, threshold=0.2, feedback=0.2)
        for k in (70, 60, 52, 44, 36)
    ]


PLANS = dict(fast=_fast, balanced=_balanced, best=_best)


def local_passes(quality: str, n_axes: int) -> list[Pass]:
    """Return one pass, or a second with more taps on the first one's statistics."""
    side, *taps = _LOCAL_SIDES[n_axes]
    step = side // {"fast": 2, "balanced": 3, "best": 4}[quality]
    first = Pass(
        (side,) * n_axes,
        (step,) * n_axes,
        (taps[0],) * n_axes,
        n_sharpen=2,
        threshold=1.2,
    )
    second = replace(first, taps=(taps[1],) * n_axes, n_sharpen=0, threshold=1.0)
    return [first] if quality == "fast" else [first, second]


def causal_passes(quality: str, n_axes: int) -> list[Pass]:
    """Return the one pass of the paper's filter."""
    side = _CAUSAL_SIDES[n_axes]
    step = max(1, side // {"fast": 2, "balanced": 4, "best": 8}[quality])
    return [Pass((side,) * n_axes, (step,) * n_axes, (CAUSAL_ORDER,))]
