"""Kernels of the discrete fill: cast rays to known pixels, and vote for a surface.

Arrays are ``(depth, height, width, channels)``; a signal or an image has leading axes
of length 1. A class is a surface without slope, on which nothing may differ.
"""

from typing import NamedTuple

import numpy as np

from .._utils.jit import in_place_kernel, kernel

# The extra weight of two opposite rays that hit the same surface. Only the correct side
# of a straight boundary has such pairs, which continues the boundary across a gap.
_RAY_PAIR_WEIGHT = 32.0
# A ray widens by this much with each pixel, or it would miss sparse samples.
_RAY_WIDENING = 0.15
# A slope is fitted to the known pixels this close.
SLOPE_RADIUS = 3
_SLOPE_RIDGE = 0.1
# The share of the tolerance by which a surface may bend away with each pixel.
_BEND = 0.03


class Surfaces(NamedTuple):
    """The known pixels beside the gaps, one a row, and each channel's largest step."""

    places: np.ndarray
    values: np.ndarray
    slopes: np.ndarray
    tolerance: np.ndarray


@kernel
def fit_slopes(
    values: np.ndarray, known: np.ndarray, points: np.ndarray, tolerance: np.ndarray
) -> np.ndarray:
    """Return the slopes ``(points, channels, 3)`` of the surfaces at known points."""
    slopes = np.zeros((len(points), len(tolerance), 3))
    gram, moment, step = np.empty((4, 4)), np.empty(4), np.ones(4)
    for n in range(len(points)):
        z, y, x = points[n]
        for c in range(len(tolerance)):
            if tolerance[c] == 0:
                continue
            gram[:], moment[:] = 0, 0
            for k in _around(z, known.shape[0]):
                for j in _around(y, known.shape[1]):
                    for i in _around(x, known.shape[2]):
                        rise = values[k, j, i, c] - values[z, y, x, c]
                        if known[k, j, i] and abs(rise) <= tolerance[c]:
                            step[1], step[2], step[3] = k - z, j - y, i - x
                            for a in range(4):
                                moment[a] += step[a] * rise
                                for b in range(4):
                                    gram[a, b] += step[a] * step[b]
            for a in range(1, 4):  # An axis with no neighbour on it gets no slope.
                gram[a, a] += _SLOPE_RIDGE
            for a in range(4):  # Gauss-Jordan elimination.
                for b in range(4):
                    factor = gram[b, a] / gram[a, a] if a != b else 0.0
                    moment[b] -= factor * moment[a]
                    for e in range(4):
                        gram[b, e] -= factor * gram[a, e]
            for a in range(3):
                slopes[n, c, a] = moment[a + 1] / gram[a + 1, a + 1]
    return slopes


@kernel
def _around(index: int, size: int) -> range:
    return range(max(index - SLOPE_RADIUS, 0), min(index + SLOPE_RADIUS + 1, size))


@kernel
def cast(
    clearance: np.ndarray, nearest: np.ndarray, points: np.ndarray, rays: np.ndarray
) -> np.ndarray:
    """Return the flat indices ``(points, directions, 2)`` of what each ray hits.

    They are the first known pixel and the one a step behind it, or -1. ``clearance``
    is the distance to the nearest known pixel, ``nearest`` is its flat index, and
    ``rays`` are offsets ``(directions, steps, 3)``, a unit of length apart.
    """
    depth, height, width = clearance.shape
    hits = np.full((len(points), len(rays), 2), -1, np.int64)
    for n in range(len(points)):
        z, y, x = points[n]
        for d in range(len(rays)):
            t = 0
            while t < rays.shape[1]:
                k, j, i = z + rays[d, t, 0], y + rays[d, t, 1], x + rays[d, t, 2]
                if not (0 <= k < depth and 0 <= j < height and 0 <= i < width):
                    break
                room = clearance[k, j, i] - _RAY_WIDENING * t
                if room > 0:
                    t += max(int(room / (1 + _RAY_WIDENING)), 1)
                    continue
                hit = hits[n, d, 0] = nearest[k, j, i]
                k = hit // (height * width) + rays[d, 1, 0]
                j = hit // width % height + rays[d, 1, 1]
                i = hit % width + rays[d, 1, 2]
                is_inside = 0 <= k < depth and 0 <= j < height and 0 <= i < width
                if is_inside and clearance[k, j, i] == 0:
                    hits[n, d, 1] = nearest[k, j, i]
                break
    return hits


@kernel
def vote(points: np.ndarray, hits: np.ndarray, surfaces: Surfaces) -> np.ndarray:
    """Return for each point the value of the surface with the most votes.

    ``hits`` are rows of ``surfaces``, or -1; each point has at least one. Opposite
    directions follow each other, and an odd last one is alone.
    """
    n_rays = hits.shape[1]
    result = np.empty((len(points), len(surfaces.tolerance)))
    weights, distances = np.empty((n_rays, 2)), np.empty(n_rays)
    for n in range(len(points)):
        seen = hits[n]
        weights[:] = 0
        for d in range(n_rays):
            if seen[d, 0] >= 0:
                distances[d] = _distance(surfaces.places, seen[d, 0], points, n)
                weights[d, 0] = 1 / distances[d]
                if seen[d, 1] >= 0 and not _coplanar(seen[d, 0], seen[d, 1], surfaces):
                    # Another surface ends here, so this one extends towards the point.
                    weights[d, 1] = -1 / np.sqrt(distances[d])
                    weights[d, 0] -= weights[d, 1]
        for d in range(0, n_rays - 1, 2):
            a, b = seen[d, 0], seen[d + 1, 0]
            if min(a, b) >= 0 and _coplanar(a, b, surfaces):
                weights[d, 0] += _RAY_PAIR_WEIGHT / (distances[d] + distances[d + 1])
        winner = _winning_surface(seen, weights, surfaces)
        _extrapolate(winner, seen, distances, points[n], surfaces, result[n])
    return result


@kernel
def _winning_surface(seen: np.ndarray, weights: np.ndarray, surfaces: Surfaces) -> int:
    """Return a pixel of the surface that has the most weight."""
    winner, most = -1, -np.inf
    counted = seen[:, 0] < 0
    for d in range(len(seen)):
        if counted[d]:
            continue
        votes = 0.0
        for e in range(len(seen)):
            for layer in range(2):
                if weights[e, layer] and _coplanar(
                    seen[d, 0], seen[e, layer], surfaces
                ):
                    votes += weights[e, layer]
                    counted[e] |= layer == 0
        if votes > most:
            winner, most = seen[d, 0], votes
    return winner


@kernel
def _extrapolate(
    winner: int,
    seen: np.ndarray,
    distances: np.ndarray,
    point: np.ndarray,
    surfaces: Surfaces,
    out: np.ndarray,
) -> None:
    """Average the planes of the winning surface's pixels, by inverse distance."""
    places, values, slopes, _ = surfaces
    out[:], total = 0, 0.0
    for d in range(len(seen)):
        hit = seen[d, 0]
        if hit < 0 or not _coplanar(winner, hit, surfaces):
            continue
        weight = 1 / distances[d] ** 3
        total += weight
        for c in range(len(out)):
            # Counted from the winner, a class comes back bit for bit.
            rise = values[hit, c] - values[winner, c]
            for axis in range(3):
                rise += slopes[hit, c, axis] * (point[axis] - places[hit, axis])
            out[c] += weight * rise
    for c in range(len(out)):
        out[c] = values[winner, c] + out[c] / total


@in_place_kernel
def _distance(these: np.ndarray, a: int, those: np.ndarray, b: int) -> float:
    squares = 0
    for axis in range(3):
        squares += (these[a, axis] - those[b, axis]) ** 2
    return np.sqrt(squares)


@in_place_kernel
def _coplanar(a: int, b: int, surfaces: Surfaces) -> bool:
    """Tell whether the mean of two pixels' slopes leads from one to the other."""
    places, values, slopes, tolerance = surfaces
    for c in range(len(tolerance)):
        miss = values[b, c] - values[a, c]
        allowed = tolerance[c]
        if allowed > 0:
            for axis in range(3):
                slope = (slopes[a, c, axis] + slopes[b, c, axis]) / 2
                miss -= slope * (places[b, axis] - places[a, axis])
            allowed *= 1 + _BEND * _distance(places, a, places, b)
        if abs(miss) > allowed:
            return False
    return True
