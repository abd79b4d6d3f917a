"""CSIM-ALM with a falling penalty, for orthonormal separable dictionaries.

With an orthonormal dictionary both steps of the ADMM are exact, and it reduces to
Douglas-Rachford splitting on one state per row. In the symbols of Javaheri,
Zayyani and Marvasti (Signal Processing 152, 2018), ``fitted`` is x, ``codes`` is
s, ``state`` is D s less the scaled multiplier, and ``_STEP`` is 1 / sigma_1.

Rows are solved in blocks, with one row in each lane.

Importing this module imports Numba.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._utils.alignment import aligned_empty
from .._utils.jit import in_place_kernel
from .._utils.simd import WIDTH, inlined, load, splat, store, total
from .._utils.threads import stop_if_abandoned
from .separable import AxisMatrices, multiply, pack_factors

# A long step, and over-relaxation just short of the 2 at which it diverges, cross a
# gap in the fewest iterations.
_STEP = 3.0
_RELAXATION = 1.95
# The threshold's path, in units of each row's largest correlation. Starting high
# lets the low frequencies cross a gap before the high ones fit its rim.
_FIRST = 2.0
_LAST = 0.025
# The number of iterations that those two suit.
_SHORT_RUN = 16
# Ctrl-C is seen only between calls of a kernel, so each makes this many products.
_PRODUCTS_PER_CALL = 2**30


class _Blocks(NamedTuple):
    """The iterates: four arrays ``(n_blocks, n, WIDTH)``, then one value a lane."""

    known: np.ndarray
    observed: np.ndarray
    state: np.ndarray
    codes: np.ndarray
    unit: np.ndarray
    threshold: np.ndarray
    is_moving: np.ndarray


class Continuation:
    """Codes rows with gaps, shrinking the penalty at every iteration.

    The dictionary, atoms as rows, is the Kronecker product of the orthonormal
    ``factors``. ``weights`` is each atom's share of the penalty, and the fidelity is
    ``(|r|^2 + coupling * sum(r)^2) / 2``.
    """

    def __init__(
        self,
        factors: Sequence[np.ndarray],
        weights: np.ndarray,
        coupling: float,
        dtype: np.dtype,
    ) -> None:
        self._factors = pack_factors(factors, dtype)
        self._weights = np.ascontiguousarray(weights, dtype)
        self._coupling = coupling

    def follow_path(
        self, rows: np.ndarray, n_iter: int, tol: float, n_parts: int = 0
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the codes of ``rows``, and the means that were taken out first.

        Each of ``n_parts`` equal parts of a row, its channels, is centred on its
        observed samples. A row stops early once the norm of its residual is within
        ``tol`` of its own.
        """
        dtype, n = rows.dtype, rows.shape[1]
        n_blocks = -(-len(rows) // WIDTH)
        blocks = _Blocks(
            *aligned_empty((4, n_blocks, n, WIDTH), dtype),
            *np.ones((3, n_blocks, WIDTH), dtype),
        )
        _to_lanes(rows, blocks.state)
        sizes, means = _normalise(blocks.state, n_parts, blocks.known, blocks.observed)
        blocks.state[...] = blocks.known
        work = aligned_empty((2, n, WIDTH), dtype)

        path = _threshold_path(n_iter).astype(dtype)
        products = blocks.known.size * int(self._factors.sides.sum())
        length = max(1, _PRODUCTS_PER_CALL // products)
        for first in range(0, n_iter, length):
            stop_if_abandoned()
            _iterate(
                self._factors, self._weights, self._coupling, float(tol),
                path[first : first + length], first == 0, *blocks, *work,
            )  # fmt: skip
        codes = np.multiply(blocks.codes, sizes, out=blocks.state)
        return _from_lanes(codes, len(rows)), _from_lanes(means, len(rows))


def _threshold_path(n_iter: int) -> np.ndarray:
    # More iterations afford a higher start, and a lower end for a closer fit.
    first = _FIRST * min(1, n_iter / _SHORT_RUN)
    last = _LAST * min(1, _SHORT_RUN / n_iter) ** 2
    to_go = np.arange(n_iter)[::-1] / max(n_iter - 1, 1)
    return last * (first / last) ** to_go


def _normalise(
    blocks: np.ndarray, n_parts: int, known: np.ndarray, observed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the sizes of rows that lie in lanes, and the means of their parts.

    ``known`` gets the rows, centred, at a size where nothing overflows, and with 0 in
    their gaps. ``observed`` gets 1 where they are observed. ``blocks`` is used up.
    """
    observed[...] = blocks == blocks
    positive, negative = np.fmax(blocks, 0, out=known), np.fmin(blocks, 0, out=blocks)
    n, tiny = blocks.shape[1], np.finfo(blocks.dtype).tiny
    # On so short a last axis, a product is much faster than a reduction.
    sizes = np.full((1, n), 1 / n, blocks.dtype) @ (positive - negative)
    sizes = sizes.clip(tiny, 1 / tiny)
    known += negative
    known *= 1 / sizes
    if not n_parts:
        return sizes, np.empty((len(blocks), 0, WIDTH))
    shape = (len(blocks), n_parts, -1, WIDTH)
    values, seen = known.reshape(shape), observed.reshape(shape)
    ones = np.ones(values.shape[2], blocks.dtype)
    means = (ones @ values) / (ones @ seen).clip(1)
    values -= means[:, :, None] * seen
    return sizes, means * sizes.astype(np.float64)


def _from_lanes(blocks: np.ndarray, n_rows: int) -> np.ndarray:
    """Undo `_to_lanes`."""
    n_blocks, n, _ = blocks.shape
    return blocks.transpose(0, 2, 1).reshape(n_blocks * WIDTH, n)[:n_rows]


def _to_lanes(rows: np.ndarray, blocks: np.ndarray) -> None:
    """Lay each row in a lane. The lanes that are left over repeat the last row."""
    lanes, n_full = blocks.transpose(0, 2, 1), len(rows) // WIDTH
    lanes[:n_full] = rows[: n_full * WIDTH].reshape(lanes[:n_full].shape)
    if rest := len(rows) % WIDTH:
        lanes[-1, :rest], lanes[-1, rest:] = rows[-rest:], rows[-1]


@in_place_kernel
def _iterate(
    factors: AxisMatrices,
    weights: np.ndarray,
    coupling: float,
    tol: float,
    path: np.ndarray,
    is_start: bool,
    all_known: np.ndarray,
    all_observed: np.ndarray,
    all_states: np.ndarray,
    all_codes: np.ndarray,
    units: np.ndarray,
    thresholds: np.ndarray,
    is_moving: np.ndarray,
    signal: np.ndarray,
    spare: np.ndarray,
) -> None:
    """Run one iteration for each threshold of ``path``, on the arrays of `_Blocks`.

    A row that is done keeps its state and threshold, and so its codes, while the
    others of its block go on.
    """
    real, n = weights.dtype.type, len(weights)
    zero, one, step = splat(real(0)), splat(real(1)), splat(real(_STEP))
    pull, mean_weight = step / (one + step), splat(real(coupling))
    for block in range(len(all_known)):
        known, observed = all_known[block], all_observed[block]
        state, codes = all_states[block], all_codes[block]
        count = energy = drift = zero
        for i in range(n):
            value, seen = load(known, (i, 0)), load(observed, (i, 0))
            count, energy = count + seen, energy + value * value
            drift = drift + seen * (load(state, (i, 0)) - value)
        goal = energy * splat(real(tol * tol))
        mean_gain = mean_weight / (one + step * (one + mean_weight * count))

        for turn in range(len(path)):
            moving = load(is_moving, (block, 0))
            if not total(moving):
                break
            # The fidelity's step moves the state by `pull * error`. Go twice as far.
            offset = mean_gain * drift
            for i in range(n):
                now = load(state, (i, 0))
                error = load(observed, (i, 0)) * (now - load(known, (i, 0)) + offset)
                store(signal, (i, 0), now - (pull + pull) * error)
            multiply(factors, False, signal, spare, codes)

            if is_start and turn == 0:  # These codes are the rows' correlations.
                store(units, (block, 0), _peaks(codes))
            threshold = moving * splat(path[turn]) * load(units, (block, 0))
            threshold = threshold + (one - moving) * load(thresholds, (block, 0))
            store(thresholds, (block, 0), threshold)
            for i in range(n):
                code, cut = load(codes, (i, 0)), splat(weights[i]) * threshold
                shrunk = max(code - cut, zero) - max(zero - code - cut, zero)
                store(codes, (i, 0), shrunk)
            multiply(factors, True, codes, spare, signal)

            misfit = zero
            for i in range(n):
                residual = load(signal, (i, 0)) - load(known, (i, 0))
                misfit = misfit + load(observed, (i, 0)) * residual * residual
            store(spare, (0, 0), misfit - goal)
            for lane in range(WIDTH):
                is_moving[block, lane] *= spare[0, lane] > 0

            # Move the state by the disagreement of the two steps.
            speed, drift = splat(real(_RELAXATION)) * load(is_moving, (block, 0)), zero
            for i in range(n):
                now, value = load(state, (i, 0)), load(known, (i, 0))
                seen = load(observed, (i, 0))
                fitted = now - pull * seen * (now - value + offset)
                now = now + speed * (load(signal, (i, 0)) - fitted)
                store(state, (i, 0), now)
                drift = drift + seen * (now - value)


@inlined
def _peaks(block: np.ndarray):  # type: ignore[no-untyped-def]
    peaks = splat(block.dtype.type(0))
    for i in range(len(block)):
        peaks = max(peaks, abs(load(block, (i, 0))))
    return peaks
