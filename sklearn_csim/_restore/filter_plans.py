"""What each ``quality`` means to the denoiser, for signals, images and volumes."""

from dataclasses import replace

import numpy as np

from .filters import Pass

# Each pass of "grouped" on an image: how many patches overlap along an axis, the search
# radius, and the group's size.
_FAST = [(1.0, 7, 32)]
_BALANCED = [(1.7, 16, 60), (1.7, 16, 60)]
_BEST = [(2, 26, size) for size in (70, 70, 60, 52, 44, 36)]
_SHARPEN = 3
_THRESHOLD = 1.05
_FEEDBACK = dict(n_sharpen=2, threshold=0.2, feedback=0.2)

# By the number of spatial axes: the patch's side for "fast" and otherwise, and the
# factors on the three numbers above.
_GROUP_SIDES = {1: (24, 40), 2: (5, 7), 3: (3, 4)}
_GROUP_FACTORS = {1: (2, 16, 2), 2: (1, 1, 1), 3: (0.75, 0.27, 1)}
_LOCAL_SIDES = {1: (512, 17, 25), 2: (16, 5, 7), 3: (8, 3, 3)}
_CAUSAL_SIDES = {1: 64, 2: 8, 3: 4}
CAUSAL_ORDER = 6


def grouped_passes(quality: str, n_axes: int, noise_ratio: float) -> list[Pass]:
    """Return the passes for noise of ``noise_ratio`` times the image's deviation."""
    side = _GROUP_SIDES[n_axes][quality != "fast"]
    if n_axes == 2:  # More noise takes larger patches to see through.
        side += (noise_ratio > 1.2) - (noise_ratio < 0.33 and quality != "fast")

    passes: list[Pass] = []
    for numbers in {"fast": _FAST, "balanced": _BALANCED, "best": _BEST}[quality]:
        overlap, radius, size = np.multiply(numbers, _GROUP_FACTORS[n_axes]).tolist()
        plan = Pass(
            patch=(side,) * n_axes,
            stride=(round(side / max(overlap, 1)),) * n_axes,
            radius=(round(radius),) * n_axes,
            group_size=round(size),
        )
        if not passes:
            plan = replace(plan, n_sharpen=_SHARPEN, threshold=_THRESHOLD)
        elif quality == "best":
            plan = replace(plan, **_FEEDBACK)
        passes.append(plan)
    return passes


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
