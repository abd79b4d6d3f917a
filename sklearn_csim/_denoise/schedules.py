"""The denoiser's settings for each ``quality``, in signals, images and volumes.

The figures were tuned on Set12 01 to 07, on crops of scikit-image's photographs, and
on the first picture of each camera in the benchmark.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from .settings import Cosines, Pass, Schedule

# Above this ratio of noise to signal, in amplitude, it takes larger patches to
# average the noise out. Under the other, smaller ones follow the detail better.
_STRONG_NOISE, _FAINT_NOISE = 1.2, 0.36
# From this ratio on, low-frequency noise remains, which a copy of half the size
# removes.
_WIDE_NOISE = 0.6


def _cube(n_axes: int, side: int, stride: int, search: int, **others: Any) -> Pass:
    return Pass(
        patch=(side,) * n_axes,
        stride=(min(stride, side),) * n_axes,
        search=(search,) * n_axes,
        **others,
    )


# The kinds of grouped pass, by where their statistics come from; see `Pass`.
_from_noisy = partial(_cube, n_sharpen=3, threshold=1.05)
_from_pilot = partial(_cube, threshold=0.9)
_from_feedback = partial(_cube, n_sharpen=2, threshold=0.18, feedback=0.2)
_cosines_from_noisy = partial(
    _cube,
    2,
    8,
    n_sharpen=2,
    threshold=0.85,
    cosines=Cosines(block_variance=1.7, most_in_block=24, mean_noise=2.5),
)
_cosines_from_pilot = partial(
    _cube,
    2,
    8,
    threshold=0.8,
    cosines=Cosines(block_variance=0.03, most_in_block=32, mean_noise=0.4),
)
# Whitening leaves a camera's noise with heavy tails, which take higher thresholds.
_cosines_from_camera = partial(
    _cosines_from_noisy,
    threshold=1.4,
    cosines=Cosines(block_variance=2.0, most_in_block=32, mean_noise=0.8),
)
_coarse = partial(
    _cosines_from_noisy,
    cosines=Cosines(block_variance=1.6, most_in_block=32, mean_noise=0.5),
)
_coarse_from_pilot = partial(_cosines_from_pilot, threshold=0.5, retained=0.2)


def image_schedule(
    quality: str, noise_ratio: float, has_weak: bool = False
) -> Schedule:
    """Return the grouped passes for an image with white noise.

    ``has_weak`` says that some components of its channels hold little detail.
    """
    passes = {"fast": _fast, "balanced": _balanced, "best": _best}[quality](noise_ratio)
    if has_weak and quality == "balanced":
        passes = _dct_only_for_weak(*passes)
    if noise_ratio <= _WIDE_NOISE:
        return Schedule(passes)
    coarse = (
        _cosines_from_noisy(stride=7, search=24, group_size=24),
        _cosines_from_pilot(stride=7, search=24, group_size=16),
    )
    return Schedule(passes, coarse[:1] if quality == "fast" else coarse)


def _fast(noise_ratio: float) -> tuple[Pass, ...]:
    if noise_ratio < _FAINT_NOISE:
        return (
            _from_noisy(2, side=4, stride=4, search=16, group_size=24),
            _cosines_from_pilot(stride=7, search=16, group_size=16, retained=0.4),
        )
    return (
        _cosines_from_noisy(stride=7, search=24, group_size=24),
        _cosines_from_pilot(stride=7, search=16, group_size=16),
    )


def _balanced(noise_ratio: float) -> tuple[Pass, ...]:
    if noise_ratio < _FAINT_NOISE:
        return (
            _from_noisy(2, side=7, stride=6, search=32, group_size=56),
            _from_pilot(
                2, 5, stride=4, search=40, group_size=24, threshold=1, retained=0.35
            ),
            _cosines_from_pilot(stride=6, search=32, group_size=16, retained=0.6),
        )
    side = _side_for(noise_ratio)
    return (
        _from_noisy(2, side=side - 1, stride=6, search=32, group_size=56),
        _from_pilot(2, side=side, stride=6, search=40, group_size=40),
        _cosines_from_pilot(stride=6, search=32, group_size=16, retained=0.5),
    )


def _dct_only_for_weak(first: Pass, second: Pass, last: Pass) -> tuple[Pass, ...]:
    """Give weak components, such as colour differences, only the cheap DCT passes."""
    pilot_of_weak = _cosines_from_noisy(
        stride=8,
        search=24,
        group_size=40,
        threshold=3.0,
        cosines=Cosines(block_variance=2.2, most_in_block=16, mean_noise=7),
        retained=0.95,
        weak_retained=0,
    )
    return (
        replace(first, skips_weak=True),
        replace(second, skips_weak=True),
        pilot_of_weak,
        replace(last, weak_retained=0.25),
    )


def _best(noise_ratio: float) -> tuple[Pass, ...]:
    last = _cosines_from_pilot(stride=4, search=48, group_size=16, retained=0.7)
    return (*plain_schedule("best", 2, noise_ratio).passes, last)


def _side_for(noise_ratio: float) -> int:
    """Return the side of an image's patches under so much noise."""
    return 7 + (noise_ratio > _STRONG_NOISE) - (noise_ratio < _FAINT_NOISE)


def camera_schedule(quality: str) -> Schedule:
    """Return the grouped passes for an image with correlated noise."""
    if quality == "fast":
        return Schedule(
            (_cosines_from_camera(stride=8, search=16, group_size=24),),
            (_coarse(stride=8, search=16, group_size=24),),
        )
    if quality == "balanced":
        return Schedule(
            (
                _cosines_from_camera(stride=6, search=32, group_size=48),
                _cosines_from_pilot(stride=6, search=24, group_size=24, retained=0.3),
            ),
            (
                _coarse(stride=5, search=32, group_size=64),
                _coarse_from_pilot(stride=5, search=32, group_size=24),
            ),
            factors=(2, 4),
        )
    return Schedule(
        (
            _cosines_from_camera(stride=4, search=48, group_size=64),
            _cosines_from_pilot(stride=4, search=40, group_size=32, retained=0.3),
        ),
        (
            _coarse(stride=3, search=48, group_size=80),
            _coarse_from_pilot(stride=3, search=40, group_size=32),
        ),
        factors=(2, 4),
    )


def sound_schedule(passes: tuple[Pass, ...], quality: str) -> Schedule:
    """Return the schedule for a signal with correlated noise.

    A hum or a rumble is hundreds of samples wide, so it takes two reduced copies.
    """
    return Schedule(passes, passes[:2], (4, 16), frame=0 if quality == "fast" else 2048)


def plain_schedule(quality: str, n_axes: int, noise_ratio: float) -> Schedule:
    """Return grouped passes whose patches may take any size, on any number of axes."""
    if n_axes == 1:
        return Schedule(_signal_passes(quality))
    if n_axes == 3:
        return Schedule(_volume_passes(quality))
    return Schedule(_picture_passes(quality, _side_for(noise_ratio)))


def _signal_passes(quality: str) -> tuple[Pass, ...]:
    if quality == "fast":
        return (_from_noisy(1, side=24, stride=12, search=256, group_size=64),)
    if quality == "balanced":
        return (
            _from_noisy(1, side=32, stride=12, search=512, group_size=120),
            _from_pilot(1, side=48, stride=16, search=640, group_size=120),
        )
    return _alternating(1, sides=(48, 40, 32), overlap=4, search=896, group_factor=2)


def _picture_passes(quality: str, side: int) -> tuple[Pass, ...]:
    if quality == "fast":
        return (_from_noisy(2, side=5, stride=5, search=16, group_size=32),)
    if quality == "balanced":
        return (
            _from_noisy(2, side=side, stride=4, search=32, group_size=60),
            _from_pilot(2, side=side, stride=4, search=40, group_size=45),
        )
    return _alternating(2, sides=(side + 1, side + 1, side), overlap=2, search=72)


def _volume_passes(quality: str) -> tuple[Pass, ...]:
    if quality == "fast":
        return (_from_noisy(3, side=3, stride=3, search=6, group_size=40),)
    if quality == "balanced":
        return (
            _from_noisy(3, side=4, stride=3, search=8, group_size=96, threshold=1.08),
            _from_pilot(3, side=4, stride=3, search=11, group_size=56, threshold=1.0),
        )
    return _alternating(3, sides=(4, 4, 4), overlap=1.5, search=16)


def _alternating(
    n_axes: int,
    sides: tuple[int, int, int],
    overlap: float,
    search: int,
    group_factor: int = 1,
) -> tuple[Pass, ...]:
    """Return passes that take turns to put noise back and to learn from the result.

    ``overlap`` patches lie on a sample along each axis. ``group_factor`` is a factor on
    the groups' sizes.
    """
    large, middle, small = sides

    def sized(kind: Callable[..., Pass], side: int, members: int) -> Pass:
        stride = round(side / overlap)
        return kind(n_axes, side, stride, search, group_size=group_factor * members)

    return (
        sized(_from_noisy, large, members=88),
        sized(_from_pilot, large, members=60),
        sized(_from_feedback, large, members=72),
        sized(_from_pilot, large, members=36),
        sized(_from_feedback, middle, members=56),
        sized(_from_pilot, large, members=30),
        sized(_from_feedback, middle, members=48),
        sized(_from_feedback, small, members=36),
    )


def local_schedule(quality: str, n_axes: int) -> Schedule:
    """Return one pass, or a second with more taps on the first one's statistics."""
    side = {1: 512, 2: 16, 3: 8}[n_axes]
    first = Pass(
        patch=(side,) * n_axes,
        stride=(side // {"fast": 2, "balanced": 3, "best": 4}[quality],) * n_axes,
        taps=({1: 17, 2: 5, 3: 3}[n_axes],) * n_axes,
        n_sharpen=2,
        threshold=1.2,
    )
    taps = ({1: 25, 2: 7, 3: 3}[n_axes],) * n_axes
    second = replace(first, taps=taps, n_sharpen=0, threshold=1.0)
    return Schedule((first,) if quality == "fast" else (first, second))


def causal_schedule(quality: str, n_axes: int) -> Schedule:
    """Return the one pass of the paper's filter, which has six taps."""
    side = {1: 64, 2: 8, 3: 4}[n_axes]
    step = max(1, side // {"fast": 2, "balanced": 4, "best": 8}[quality])
    return Schedule((Pass(patch=(side,) * n_axes, stride=(step,) * n_axes, taps=(6,)),))
