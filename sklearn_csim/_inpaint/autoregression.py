"""Fill the gaps of a signal by autoregressive (linear-prediction) interpolation.

This is the interpolation of Janssen, Veldhuis and Vries (IEEE Transactions on
Acoustics, Speech, and Signal Processing 34, 1986). It is exact for sums of tones and
for polynomials, which no patch of cosines is.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import LinAlgError, cho_factor, cho_solve, solveh_banded

# The longest predictor is taken for which there are enough runs of known samples.
_ORDERS = (128, 64, 32, 16, 8)
_ORDER_WITHOUT_RUNS = 32
_ROWS_PER_TAP = 4
# Just enough to make the equations of pure tones solvable in float64.
_RIDGE = 1e-14
# The prediction error must be below this share of that of repeating the last sample.
# For steps and random walks it is not, and the fill would only ring.
_WORTHWHILE_ERROR = 0.7


def interpolate(signal: np.ndarray, gaps: np.ndarray, n_iter: int) -> np.ndarray:
    """Return a float64 signal with better values in its gaps, if it is predictable.

    The predictor is learnt from runs of known samples. Where there are too few, it is
    learnt from the present values in the gaps too, in up to ``n_iter`` iterations.
    """
    n_gaps = np.r_[0, np.cumsum(gaps)]
    for order in _ORDERS:
        rows = np.flatnonzero(n_gaps[order + 1 :] == n_gaps[: -order - 1])
        if len(rows) >= _ROWS_PER_TAP * order:
            n_iter = 1
            break
    else:
        order = min(_ORDER_WITHOUT_RUNS, int(np.sum(~gaps)) // (2 * _ROWS_PER_TAP))
        if order < 2:
            return signal
        rows = np.arange(len(signal) - order)

    mean = signal.mean()
    filled = signal - mean
    error = np.inf
    for _ in range(n_iter):
        runs = sliding_window_view(filled, order + 1)[rows]
        try:
            taps = _error_filter(runs)
            previous, error = error, np.square(runs @ taps).sum()
            if not error < _WORTHWHILE_ERROR * np.square(runs[:, 1] - runs[:, 0]).sum():
                return signal
            filled[gaps] -= _correction(filled, np.flatnonzero(gaps), taps)
            if error > _WORTHWHILE_ERROR * previous:  # Further ones would fit noise.
                break
        except LinAlgError:  # Flat runs, or a gap too long to bridge.
            return signal
    return filled + mean


def _error_filter(runs: np.ndarray) -> np.ndarray:
    """Return the prediction-error filter, by forward-backward least squares."""
    gram = runs.T @ runs
    gram += gram[::-1, ::-1].copy()
    gram += _RIDGE * np.trace(gram) * np.eye(len(gram))
    return np.r_[1, -cho_solve(cho_factor(gram[1:, 1:]), gram[1:, 0])]


def _correction(
    signal: np.ndarray, unknown: np.ndarray, taps: np.ndarray
) -> np.ndarray:
    """Solve the banded normal equations of the errors in both directions."""
    order, last = len(taps) - 1, len(signal) - 1
    gradient = sum(
        np.correlate(np.convolve(signal, way, "valid"), way, "full")
        for way in (taps, taps[::-1])
    )
    # products[d, k] sums taps[i] * taps[i + d] over i < k; it is 0 past the order.
    shifted = sliding_window_view(np.r_[taps, np.zeros(order + 1)], order + 1)
    products = np.pad(np.cumsum(shifted * taps, axis=1), [(0, 0), (1, 0)])

    steps = np.arange(min(order + 1, len(unknown)))[:, None]
    later = unknown[np.minimum(steps + np.arange(len(unknown)), len(unknown) - 1)]
    lag = np.minimum(later - unknown, order + 1)
    bands = sum(
        products[lag, np.minimum(last - at, order) + 1]
        - products[lag, np.maximum(order - at, 0)]
        for at in (later, last - unknown)
    )
    bands[0] *= 1 + _RIDGE  # type: ignore[index]
    return solveh_banded(bands, gradient[unknown], lower=True)  # type: ignore[index]
