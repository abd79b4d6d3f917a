"""Non-local refinement: make each filled patch agree with the patches most like it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._images.patches import (
    Patches,
    dilated,
    gaussian_window,
    grid_corners,
    patch_sums,
)
from .._images.statistics import Components, mix_channels
from .tuning import Round

_FEWEST_MEMBERS = 8
# Each round is over-relaxed, because its forms include the errors to be removed.
_RELAXATION = 1.7
# Patches are compared on the strongest components of the channels, partly whitened.
_MOST_COMPONENTS = 4
_WHITENING_IF_GAPS_SHARED, _WHITENING_IF_GAPS_DIFFER = 0.25, 0.4
# Where channels have gaps of their own, an error in a weak component costs more, by
# this power of its variance. That is how the known channels predict the others.
_COUPLING_POWER = 0.75
# Where channels share their gaps, a component with under this share of the strongest
# one's variance is weak, as the colour of a photograph is beside its brightness.
_WEAK_VARIANCE = 0.15
# Weak components are smooth, so they start well this near to a known sample.
_SMOOTH_REACH = 2
# A sample's activity is its squared change, plus this share of its activity before.
_MEMORY = 0.3
# The sigma of the window under which a patch's activity is summed, over its side.
_TAPER = 0.3
# The mean activity is winsorised at this quantile, or one hot pixel would set it.
_WINSORISED = 0.95
# Under this share of a round's `thinning`, references are thinned out once more.
_QUIET_SHARE = 0.35


class _Channels(NamedTuple):
    """How the channels of a window enter the rounds.

    ``view`` mixes them into the guide, ``metric`` couples their errors if it is given,
    and the first ``n_strong`` are corrected in every round.
    """

    view: np.ndarray
    metric: np.ndarray | None
    n_strong: int


def refine(
    window: np.ndarray,
    gaps: np.ndarray,
    origin: Sequence[int],
    rounds: Sequence[Round],
    components: Components,
    n_jobs: int,
) -> None:
    """Improve, in place, the values that a standardised window has in its gaps."""
    axes, variances = components.axes, components.variances
    if len(window) == 1:
        _run_rounds(window, gaps, origin, rounds, _Channels(axes, None, 1), n_jobs)
        return
    if (gaps != gaps[:1]).any():
        view = axes / variances[:, None] ** _WHITENING_IF_GAPS_DIFFER
        metric = (axes.T / variances**_COUPLING_POWER) @ axes
        channels = _Channels(view[:_MOST_COMPONENTS], metric, len(window))
        # The coupling slows conjugate gradients down.
        rounds = [replace(each, n_steps=each.n_steps + 1) for each in rounds]
        _run_rounds(window, gaps, origin, rounds, channels, n_jobs)
        return
    # The components have the same gaps too, so each can get the effort that it needs.
    rotated = mix_channels(axes, window)
    view = np.diag(variances**-_WHITENING_IF_GAPS_SHARED)
    channels = _Channels(view[:_MOST_COMPONENTS], None, count_strong(components))
    if dilated(~gaps[:1], [_SMOOTH_REACH] * len(origin)).all():
        rounds = [each.for_thin_gaps() for each in rounds]
    _run_rounds(rotated, gaps, origin, rounds, channels, n_jobs)
    window[...] = mix_channels(axes.T, rotated)


def count_strong(components: Components) -> int:
    """Return the number of components that are not weak."""
    return int(np.count_nonzero(components.variances >= _WEAK_VARIANCE))


def _run_rounds(
    window: np.ndarray,
    gaps: np.ndarray,
    origin: Sequence[int],
    rounds: Sequence[Round],
    channels: _Channels,
    n_jobs: int,
) -> None:
    from .energy import Energy
    from .group_forms import MEMBERS_AT_ONCE  # These two import Numba.

    space, unknown = gaps.shape[1:], np.flatnonzero(gaps)
    pixels = np.concatenate([np.flatnonzero(channel) for channel in gaps])
    gap_counts = _gap_counts(gaps, {settings.patch for settings in rounds})
    activity = _edge_energy(window[:1]) * gaps.any(axis=0)
    if not dilated(~gaps, [3 * side // 4 for side in rounds[0].patch]).all():
        rounds = [each.for_wide_holes() for each in rounds]
    previous = np.zeros(len(unknown), np.float32)
    for turn, settings in enumerate(rounds):
        n_places = math.prod(np.subtract(space, settings.patch) + 1)
        group_size = int(min(settings.group_size, n_places // 2))
        group_size -= group_size % MEMBERS_AT_ONCE
        n_missing = gap_counts[settings.patch]
        n_samples = len(gaps) * math.prod(settings.patch)
        references = _references(n_missing, n_samples, activity, origin, settings, turn)
        if group_size < _FEWEST_MEMBERS or not len(references):
            continue
        settings = replace(settings, group_size=group_size)
        if channels.n_strong < len(channels.view):  # Weak ones repeat the same edges.
            settings = replace(settings, search_step=2 * settings.search_step - 1)

        n_active = len(window) if settings.corrects_weak else channels.n_strong
        active = slice(np.searchsorted(unknown, window[:n_active].size))
        guide = window if len(window) == 1 else mix_channels(channels.view, window)
        guide = _blurred(guide, settings.blur)
        energy = Energy(
            guide, references, n_missing, n_samples, n_active, settings, n_jobs
        )
        change = energy.step(window[:n_active], unknown[active], channels.metric)
        del energy  # Its forms are the largest thing in memory.
        move = _RELAXATION * change + settings.momentum * previous[active]
        np.add.at(window.ravel(), unknown[active], move)
        previous[active] = change

        activity *= _MEMORY if turn else 0
        if settings.thinning and turn + 1 < len(rounds):
            np.add.at(activity.ravel(), pixels[active], change**2)


def _references(
    n_missing: np.ndarray,
    n_samples: int,
    activity: np.ndarray,
    origin: Sequence[int],
    settings: Round,
    turn: int,
) -> np.ndarray:
    """Return the corners of the patches that get a group in this round."""
    # The grid moves every round, so that it leaves no trace.
    phase = [turn * (2 + axis) - at for axis, at in enumerate(origin)]
    corners = grid_corners(activity.shape[1:], settings.patch, settings.stride, phase)
    corners = corners[n_missing[corners] > 0]
    if not (settings.thinning and len(corners)):
        return corners
    # Deep in a hole, a patch is quiet only because nothing is known there.
    is_lost = n_missing[corners] == n_samples
    return corners[is_lost | _thinned(corners, activity, settings, phase, turn)]


def _gap_counts(
    gaps: np.ndarray, patches: set[tuple[int, ...]]
) -> dict[tuple[int, ...], np.ndarray]:
    """Return, for each patch size, the number of gaps of the patch at each corner."""
    most = len(gaps) * max(map(math.prod, patches))
    per_pixel = gaps.sum(axis=0, dtype=np.uint16 if most < 2**16 else np.int32)
    return {patch: patch_sums(per_pixel, patch).ravel() for patch in patches}


def _blurred(image: np.ndarray, share: float) -> np.ndarray:
    """Return the image with ``share`` of each sample spread over its neighbours."""
    if not share:
        return image
    result = image.copy()
    for axis in range(1, image.ndim):
        # In the flat array all operations are contiguous, and so twice as fast.
        step, flow = math.prod(image.shape[axis + 1 :]), np.empty_like(result)
        np.subtract(image.ravel()[step:], image.ravel()[:-step], flow.ravel()[:-step])
        flow.swapaxes(0, axis)[-1] = 0  # Nothing crosses the border.
        flow *= share / (2 * (image.ndim - 1))
        result += flow
        result.ravel()[step:] -= flow.ravel()[:-step]
    return result


def _edge_energy(channel: np.ndarray) -> np.ndarray:
    """Return the squared gradient, which stands for the activity before any round."""
    energy = np.zeros_like(channel)
    for axis in range(1, channel.ndim):
        squares = np.square(np.diff(channel, axis=axis)).swapaxes(0, axis)
        energy.swapaxes(0, axis)[1:] += squares
    return energy


def _thinned(
    references: np.ndarray,
    activity: np.ndarray,
    settings: Round,
    phase: Sequence[int],
    turn: int,
) -> np.ndarray:
    """Tell which references to keep: fewer where the fill has settled.

    Those with little activity are kept on a chequerboard of the grid, and the quietest
    on every second line of it. Other lines are kept at the next ``turn``.
    """
    rows = Patches(activity.shape, settings.patch).cut(activity, references)
    amounts = rows @ gaussian_window(settings.patch, _TAPER)
    rank = int(_WINSORISED * len(amounts))
    mean = np.minimum(amounts, np.partition(amounts, rank)[rank]).mean()
    enough = settings.thinning * mean
    positions = np.unravel_index(references, activity.shape[1:])
    n_odd = sum(
        ((position - first) // stride + turn) & 1
        for position, first, stride in zip(
            positions, phase, settings.stride, strict=True
        )
    )
    is_kept = np.where(amounts < _QUIET_SHARE * enough, n_odd, n_odd & 1) == 0
    return is_kept | (amounts >= enough)
