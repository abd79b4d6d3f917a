"""The Wiener filter of a patch, with the statistics of its nearest example patches.

With the examples' weighted mean ``m``, their weighted differences from it as the rows
of ``U``, and the samples' weights on the diagonal of ``W``, a patch ``y`` becomes::

    m + U' (U W U' + variance I)^-1 U W (y - m)

That is the conditional mean under the examples' Gaussian, solved in the space of the
examples, as `local_regression` does for the rows of a wide table. Each channel's mean
is the patch's own, so that an example serves at any brightness.
"""

import numpy as np

from .._utils.jit import kernel
from .small_matrices import index, invert

# A multiple of 8, as `invert` needs.
N_NEIGHBOURS = 16
# A neighbour at the mean excess distance weighs exp(-_TAPER).
_TAPER = 2.0
# Without noise, this share of the nearest example's squared error is taken for noise.
_MODEL_ERROR = 0.3
# As a share of the neighbours' variance: with less, float32 cannot invert their matrix.
_LEAST_RIDGE = 1e-5
_BISECTIONS = 8


@kernel
def find_candidates(
    queries: np.ndarray,
    cells: np.ndarray,
    edges: np.ndarray,
    features: np.ndarray,
    is_allowed: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write the examples nearest to each query in its cells; -1 where too few are.

    The cells, which start at ``edges``, differ in size by one example at most.
    """
    count = out.shape[1]
    room = cells.shape[1] * (len(features) // (len(edges) - 1) + 1)
    distances, examples = np.empty(room, np.float32), np.empty(room, np.int64)
    least = np.empty(count, np.float32)
    for i in range(len(queries)):
        query, nearest, n = queries[i], out[i], index(0)
        for cell in cells[i]:
            for example in range(edges[cell], edges[cell + 1]):
                feature, distance = features[example], np.float32(0)
                for j in range(len(query)):
                    offset = query[j] - np.float32(feature[j])
                    distance += offset * offset
                distances[n], examples[n] = distance, example
                n += index(is_allowed[example])
        for rank in range(count):
            least[rank], nearest[rank] = np.inf, -1
        # Insertion is slow, so it gets only a few more than are wanted.
        bound = _bound_of_few(distances[:n], count)
        for k in range(n):
            if distances[k] <= bound and distances[k] < least[count - 1]:
                _insert(least, nearest, distances[k], examples[k])


@kernel
def _bound_of_few(values: np.ndarray, wanted: int) -> np.float32:
    """Return a bound just over the ``wanted`` smallest values, or else infinity."""
    low, high, bound = np.float32(0), np.float32(np.inf), np.float32(0)
    for j in range(len(values)):
        bound += values[j] / np.float32(len(values))
    for _ in range(_BISECTIONS):
        count = np.int32(0)
        for j in range(len(values)):
            count = np.int32(count + (values[j] <= bound))
        if count < wanted:
            low = bound
        else:
            high = bound
        bound = min((low + high) / np.float32(2), np.float32(2) * bound)
    return high


@kernel
def _insert(
    distances: np.ndarray, nearest: np.ndarray, distance: float, index: int
) -> None:
    """Put an entry in its place in a sorted list, whose last entry drops out."""
    rank = len(distances) - 1
    while rank and distances[rank - 1] > distance:
        distances[rank], nearest[rank] = distances[rank - 1], nearest[rank - 1]
        rank -= 1
    distances[rank], nearest[rank] = distance, index


@kernel
def filter_patches(
    patches: np.ndarray,
    weights: np.ndarray,
    variances: np.ndarray,
    candidates: np.ndarray,
    n_channels: int,
    mismatches: np.ndarray,
) -> None:
    """Filter each patch in place, by the nearest of its ``candidates``, which change.

    ``mismatches`` gets the weighted mean squared distance of the nearest one.
    """
    count, size, zero = N_NEIGHBOURS, patches.shape[1], np.float32(0)
    distances, amounts = np.empty(count, np.float32), np.empty(count, np.float32)
    nearest, gram = np.empty(count, np.int64), np.empty(count * count, np.float32)
    targets, weighted = np.empty(count, np.float32), np.empty(size, np.float32)
    mean = np.empty(size, np.float32)
    for i in range(len(patches)):
        patch, weight, examples = patches[i], weights[i], candidates[i]
        for k in range(count):
            distances[k], nearest[k] = np.inf, 0
        for k in range(len(examples)):
            distance = _align(examples[k], patch, weight, n_channels)
            if distance < distances[count - 1]:
                _insert(distances, nearest, distance, k)
        mismatches[i] = distances[0]

        _weigh(distances, amounts)
        for j in range(size):
            mean[j] = 0
        for k in range(count):
            _add_multiple(mean, amounts[k], examples[nearest[k]])
        for j in range(size):
            patch[j] -= mean[j]
        for k in range(count):
            centred, root = examples[nearest[k]], np.sqrt(amounts[k])
            for j in range(size):
                centred[j] = (centred[j] - mean[j]) * root
                weighted[j] = centred[j] * weight[j]
            targets[k] = _dot(weighted, patch)
            for other in range(k + 1):
                product = _dot(weighted, examples[nearest[other]])
                gram[k * count + other] = gram[other * count + k] = product

        trace = zero
        for k in range(count):
            trace += gram[k * (count + 1)]
        variance = max(variances[i], _MODEL_ERROR * distances[0], _LEAST_RIDGE * trace)
        for k in range(count):
            gram[k * (count + 1)] += variance
        invert(gram, count, amounts)
        for k in range(count):
            amount = _dot(gram[k * count : (k + 1) * count], targets)
            _add_multiple(mean, amount, examples[nearest[k]])
        for j in range(size):
            patch[j] = mean[j]


@kernel
def _align(
    example: np.ndarray, patch: np.ndarray, weight: np.ndarray, n_channels: int
) -> np.float32:
    """Give the example the patch's mean in each channel, and return their distance."""
    area = len(patch) // n_channels
    squares = total = np.float32(0)
    for start in range(0, len(patch), area):
        span = slice(start, start + area)
        own, wanted, counted = example[span], patch[span], weight[span]
        offset = mass = np.float32(0)
        for j in range(area):
            offset += counted[j] * (wanted[j] - own[j])
            mass += counted[j]
        offset /= mass
        for j in range(area):
            own[j] += offset
            squares += counted[j] * (wanted[j] - own[j]) * (wanted[j] - own[j])
        total += mass
    return squares / total


@kernel
def _weigh(distances: np.ndarray, out: np.ndarray) -> None:
    """Write weights that sum to 1, and fall with the distance beyond the nearest."""
    typical, total = 1e-30, 0.0
    for distance in distances:
        typical += (distance - distances[0]) / len(distances)
    for k in range(len(out)):
        out[k] = np.exp(-_TAPER * (distances[k] - distances[0]) / typical)
        total += out[k]
    for k in range(len(out)):
        out[k] /= total


@kernel
def _dot(first: np.ndarray, second: np.ndarray) -> np.float32:
    total = np.float32(0)
    for j in range(len(first)):
        total += first[j] * second[j]
    return total


@kernel
def _add_multiple(total: np.ndarray, factor: float, values: np.ndarray) -> None:
    for j in range(len(total)):
        total[j] += factor * values[j]
