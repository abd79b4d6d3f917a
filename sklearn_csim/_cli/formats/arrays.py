"""Convert between pages and the bare arrays of NumPy, FITS, NIfTI and WAV files."""

import math
from collections.abc import Callable

import numpy as np

from ..messages import Refusal
from ..picture import Page, PageSeries, Picture, ReadOptions, count_pixels, model_of

# A last axis of up to this many entries is too short to be an image's width.
_MOST_CHANNELS = 4


def find_channel_axis(shape: tuple[int, ...], options: ReadOptions) -> int | None:
    """Return the axis given, else a short last axis."""
    axis = options.channel_axis
    if axis is None:
        return -1 if len(shape) > 2 and shape[-1] <= _MOST_CHANNELS else None
    if axis == "none":
        return None
    if len(shape) < 2 or not -len(shape) <= axis < len(shape):
        raise Refusal(f"--channel-axis {axis} does not fit an array of shape {shape}")
    return axis


def pixels_in(shape: tuple[int, ...], options: ReadOptions) -> int:
    """Count an array's pixels for the limit."""
    axis = find_channel_axis(shape, options)
    return count_pixels(math.prod(shape), 1 if axis is None else shape[axis])


def to_pages(array: np.ndarray, options: ReadOptions) -> list[Page]:
    """Return views of the images in an array. A signal is an image of one row."""
    if not array.ndim or not array.size:
        return []
    axis = find_channel_axis(array.shape, options)
    array = array[..., None] if axis is None else np.moveaxis(array, axis, -1)
    array = array[None] if array.ndim == 2 else array
    model = model_of(array.shape[-1])
    return [
        Page(array[index], model, axes_guessed=options.channel_axis is None)
        for index in np.ndindex(array.shape[:-3])
    ]


def to_series(
    shape: tuple[int, ...], options: ReadOptions, axes: str = "", start: int = 0
) -> PageSeries:
    """Return how `to_pages` lays out an array, whose ``axes`` may be declared."""
    others = list(range(len(shape)))
    if (axis := find_channel_axis(shape, options)) is not None:
        del others[axis]
    letters = "".join(axes[n] for n in others[:-2]) if axes else ""
    return PageSeries.of(tuple(shape[n] for n in others[:-2]), letters, start)


def gather(
    array: np.ndarray, split: Callable[[np.ndarray], list[Page]], pages: list[Page]
) -> np.ndarray:
    """Return the array that the pages view, or a new one if they have become floats."""
    if pages[0].stored.dtype == array.dtype:
        return array
    floats = np.empty(array.shape, pages[0].stored.dtype)
    for view, page in zip(split(floats), pages, strict=True):
        view.stored[...] = page.stored
    return floats


def from_pages(picture: Picture, channel_axis: int = -1) -> np.ndarray:
    """Return the picture's own array, or else its pages along their axes.

    That has no axis for a single page or channel.
    """
    if picture.array is not None and picture.split is not None:
        return gather(picture.array, picture.split, picture.pages)
    numbers = picture.whole_series().numbers
    pages = [picture.pages[n].stored for n in numbers.flat]
    stack = np.stack(pages) if len(pages) > 1 else pages[0]
    stack = stack.reshape(*numbers.shape, *pages[0].shape)
    if stack.shape[-1] == 1:
        return stack[..., 0]
    return np.moveaxis(stack, -1, channel_axis)
