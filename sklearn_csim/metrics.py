"""The convex similarity index."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._images.forms import as_real_array
from ._images.patches import patch_sums
from ._utils.checks import check_number


def csim(
    y_true: ArrayLike,
    y_pred: ArrayLike,
    *,
    k1: float = 0.25,
    k2: float = 1.0,
    patch_size: int | Sequence[int] | None = None,
    mask: ArrayLike | None = None,
    channel_axis: int | None = None,
) -> float:
    """Compute ``k1 * mean(e)**2 + k2 * var(e)`` of the error ``e``; lower is better.

    The variance is the unbiased one, and 0 for a single sample. With ``k1 < k2`` a
    change of brightness costs less than noise of the same energy.

    Parameters
    ----------
    y_true : array-like
        The reference signal or image.
    y_pred : array-like
        Its estimate, of the same shape.
    k1 : float, default=0.25
        Weight of the squared mean of the error.
    k2 : float, default=1.0
        Weight of the variance of the error.
    patch_size : int or tuple of int, default=None
        If given, the result is the mean over all windows of this size. None takes
        all samples at once.
    mask : array-like, default=None
        True where samples are left out, as are masked entries of the inputs. It has
        their shape, or that shape without the channel axis.
    channel_axis : int, default=None
        If given, the result is the mean over the channels on this axis.

    Returns
    -------
    float
        0 for equal inputs, in the inputs' units squared.

    Notes
    -----
    For :math:`n` errors :math:`e_i` of mean :math:`\\bar e`, the index is

    .. math::

        k_1 \\bar e^2 + \\frac{k_2}{n - 1} \\sum_i (e_i - \\bar e)^2.

    It is a quadratic form in the error, and so is convex, which SSIM is not.

    References
    ----------
    Javaheri, Zayyani and Marvasti, "A Convex Similarity Index for Sparse Recovery
    of Missing Image Samples", Signal Processing 152 (2018).

    Examples
    --------
    >>> from sklearn_csim import csim
    >>> csim([0, 0, 0, 0], [3, 3, 3, 3])
    2.25
    >>> csim([0, 0, 0, 0], [3, -3, 3, -3])
    12.0
    """
    check_number("k1", k1, at_least=0)
    check_number("k2", k2, at_least=0)
    errors, kept = _errors(y_true, y_pred, mask, channel_axis)
    space = tuple(range(1, errors.ndim))

    # An exact rescaling, so that no square overflows or vanishes on the way.
    _, exponent = np.frexp(np.abs(errors).max())
    errors = np.ldexp(errors, -exponent)
    # The variance ignores an offset, and is more exact without it.
    counts = kept.sum(space, keepdims=True)
    offsets = errors.sum(space, keepdims=True) / np.maximum(counts, 1)
    errors = np.where(kept, errors - offsets, 0)
    terms = (kept.astype(np.float64), errors, np.square(errors))
    if patch_size is None:
        counts, sums, squares = (term.sum(space, keepdims=True) for term in terms)
    else:
        patch = _check_patch(patch_size, errors.shape[1:])
        valid = (slice(None), *map(slice, np.subtract(errors.shape[1:], patch) + 1))
        counts, sums, squares = (patch_sums(term, patch)[valid] for term in terms)

    means = sums / np.maximum(counts, 1)
    variances = np.maximum(squares - sums * means, 0) / np.maximum(counts - 1, 1)
    indices = k1 * np.square(means + offsets) + k2 * variances
    with np.errstate(over="ignore"):
        return float(np.ldexp(indices[counts > 0].mean(), 2 * exponent))


def _errors(
    y_true: Any, y_pred: Any, mask: Any, channel_axis: int | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the errors, 0 where left out, and which are kept; channels come first."""
    check_number("channel_axis", channel_axis, integer=True, also=[None])
    truth, estimate = as_real_array(y_true, "y_true"), as_real_array(y_pred, "y_pred")
    shape = truth.shape
    if shape != estimate.shape:
        raise ValueError(
            f"y_true and y_pred must have one shape; got {shape} and {estimate.shape}."
        )
    if channel_axis is not None and not -len(shape) <= channel_axis < len(shape):
        raise ValueError(
            f"channel_axis={channel_axis} is no axis of the shape {shape}."
        )

    def channels_first(array: np.ndarray) -> np.ndarray:
        if channel_axis is None or array.ndim < len(shape):
            return array[None]
        return np.moveaxis(array, channel_axis, 0)

    kept = channels_first(~(np.ma.getmaskarray(truth) | np.ma.getmaskarray(estimate)))
    if mask is not None:
        left_out = np.asarray(as_real_array(mask, "mask")).astype(bool)
        if left_out.shape not in (shape, kept.shape[1:]):
            raise ValueError(
                f"mask has the shape {left_out.shape}, but the inputs have {shape}."
            )
        kept = kept & ~channels_first(left_out)
    if not kept.any():
        raise ValueError("mask leaves no sample to compare; it is True where left out.")
    with np.errstate(invalid="ignore"):
        errors = np.asarray(estimate, np.float64) - np.asarray(truth, np.float64)
    errors = np.where(kept, channels_first(errors), 0)
    if not np.isfinite(errors).all():
        raise ValueError(
            "y_true or y_pred contains NaN or infinity. Leave them out with mask."
        )
    return errors, kept


def _check_patch(patch_size: Any, space: tuple[int, ...]) -> tuple[int, ...]:
    patch = tuple(patch_size) if np.ndim(patch_size) else (patch_size,) * len(space)
    for side in patch:
        check_number("patch_size", side, at_least=1, integer=True)
    if len(patch) != len(space) or np.greater(patch, space).any():
        raise ValueError(
            f"patch_size={patch_size!r} does not fit inputs whose spatial shape is "
            f"{space}. Lower it, or pass channel_axis for colour images."
        )
    return patch
