"""Kernels of the texture fill: the PatchMatch search, and the vote of its patches.

The search is PatchMatch (Barnes and others, 2009): propagation from a patch's
neighbours, and then a random search around its best match.

Samples are numbered along a flat array, so one code serves signals, images and
volumes. A patch is a few runs of memory, which start at ``rows`` from its centre.
"""

from typing import NamedTuple

import numpy as np

from ..._utils.jit import kernel

# Lehmer's generator: its products fit in 64 bits, and it is the same everywhere.
_MULTIPLIER = 48271
_MODULUS = 2**31 - 1


class Canvas(NamedTuple):
    """One scale of a hole and its surroundings, padded by half a patch.

    ``features`` and their ``weights`` hold ``n_features`` numbers for each sample.
    ``sources`` are the centres of the patches that may be copied.
    """

    features: np.ndarray
    weights: np.ndarray
    n_features: int
    rows: np.ndarray
    side: int
    strides: np.ndarray
    sources: np.ndarray
    is_source: np.ndarray


class SearchSettings(NamedTuple):
    """How one pass searches: ``radius`` around the best, and ``n_anywhere`` times."""

    radius: int
    n_anywhere: int
    seed: int
    reuse_cost: float
    jump_cost: float


@kernel
def improve(
    canvas: Canvas,
    targets: np.ndarray,
    matches: np.ndarray,
    settings: SearchSettings,
    pending: np.ndarray,
) -> None:
    """Improve the targets' ``matches``, in place and in order.

    ``pending`` has weights for the first features of each sample. Where one is not 0,
    the feature takes it, and the value of the match, for later targets to go on from.
    """
    features, weights, n_features, rows, side, strides, sources, is_source = canvas
    run, n_axes = side * n_features, len(strides)
    patch = np.empty((len(rows), run), np.float32)
    patch_weights = np.empty((len(rows), run), np.float32)
    uses = np.zeros(len(matches), np.int32)
    tried_by = np.full(len(matches), -1, np.int32)
    for target in targets:
        if matches[target] >= 0:
            uses[matches[target]] += 1

    state = settings.seed
    for n, target in enumerate(targets):
        for row in range(len(rows)):
            start = np.uint64((target + rows[row]) * n_features)
            for k in range(run):
                patch[row, k] = features[start + np.uint64(k)]
                patch_weights[row, k] = weights[start + np.uint64(k)]
        best, least = matches[target], np.inf
        if best >= 0:
            uses[best] -= 1

        attempt, radius = -1, settings.radius
        while radius:
            attempt += 1
            factor, source = settings.jump_cost, best
            if attempt < 2 * n_axes:
                step = strides[attempt // 2] * (1 - attempt % 2 * 2)
                source, factor = matches[target + step] - step, 1.0
                if matches[target + step] < 0:
                    continue
            elif attempt == 2 * n_axes:
                source = matches[target]
            elif attempt <= 2 * n_axes + settings.n_anywhere:
                state = state * _MULTIPLIER % _MODULUS
                source = sources[state % len(sources)]
            else:
                for stride in strides:
                    state = state * _MULTIPLIER % _MODULUS
                    source += (state * (2 * radius + 1) // _MODULUS - radius) * stride
                radius //= 2
            is_inside = 0 <= source < len(is_source)
            if not is_inside or not is_source[source] or tried_by[source] == n:
                continue
            tried_by[source] = n
            factor *= 1 + settings.reuse_cost * uses[source]
            total = np.float32(0)
            for row in range(len(rows)):
                start = np.uint64((source + rows[row]) * n_features)
                for k in range(run):
                    error = features[start + np.uint64(k)] - patch[row, k]
                    total += patch_weights[row, k] * error * error
                if total * factor >= least:
                    break
            if total * factor < least or best < 0:
                best, least = source, total * factor

        matches[target] = best
        uses[best] += 1
        for k in range(pending.shape[1]):
            if pending[target, k] > 0:
                features[target * n_features + k] = features[best * n_features + k]
                weights[target * n_features + k] = pending[target, k]


@kernel
def vote(
    canvas: Canvas, targets: np.ndarray, matches: np.ndarray, vote_weights: np.ndarray
) -> np.ndarray:
    """Return the weighted mean of the matches over each feature, or 0."""
    n_features = canvas.n_features
    sums = np.zeros(len(canvas.features), np.float32)
    totals = np.zeros(len(matches), np.float32)
    for n, target in enumerate(targets):
        for row in canvas.rows:
            to = np.uint64((target + row) * n_features)
            source = np.uint64((matches[target] + row) * n_features)
            for k in range(canvas.side * n_features):
                value = canvas.features[source + np.uint64(k)]
                sums[to + np.uint64(k)] += vote_weights[n] * value
            for k in range(canvas.side):
                totals[target + row + k] += vote_weights[n]
    for sample, total in enumerate(totals):
        if total > 0:
            for k in range(n_features):
                sums[sample * n_features + k] /= total
    return sums
