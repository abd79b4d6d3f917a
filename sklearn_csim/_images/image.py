"""A view of the user's image and its masks, read box by box and never copied whole."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._utils.missing import equals_marker

Box = tuple[slice, ...]
_NAN_IF_TRUE = np.array([0, np.nan])


@dataclass(frozen=True)
class Image:
    """A view ``(channels, *space)`` of samples of any real dtype, with its gaps.

    Three arrays of flags, each of which may have one channel for all, mark samples
    that are not read. ``mask`` came with the data, and ``marked`` holds the gaps
    that the user added. The samples in ``exclude`` are not written either.
    ``origin`` is where the view starts, when it is a block of a larger image.
    """

    data: np.ndarray
    mask: np.ndarray | None = None
    missing_value: float = math.nan
    origin: tuple[int, ...] | None = None
    marked: np.ndarray | None = None
    exclude: np.ndarray | None = None

    @property
    def space(self) -> tuple[int, ...]:
        return self.data.shape[1:]

    @property
    def n_channels(self) -> int:
        return self.data.shape[0]

    def part(self, box: Box) -> "Image":
        """Return a view of the box, as an image of its own."""
        index = (slice(None), *box)
        flags = {name: array[index] for name, array in self.flags().items()}
        return Image(self.data[index], missing_value=self.missing_value, **flags)

    def flags(self) -> dict[str, Any]:
        """Return those arrays of flags that the image has, by name."""
        arrays = {"mask": self.mask, "marked": self.marked, "exclude": self.exclude}
        return {name: array for name, array in arrays.items() if array is not None}

    def excluded(self, box: Box = ()) -> np.ndarray:
        """Return True for what is left alone, in a shape that broadcasts."""
        if self.exclude is None:
            return np.zeros((), bool)
        return self.exclude[(slice(None), *box)].astype(bool, copy=False)

    def gaps(self, box: Box = ()) -> np.ndarray:
        """Return True where a sample of the box is missing or excluded."""
        index = (slice(None), *box)
        values = self.data[index]
        is_float = values.dtype.kind == "f"
        gaps = np.zeros(values.shape, bool)  # C order, even if channels come last.
        if is_float:
            np.isnan(values, out=gaps)
        if not math.isnan(self.missing_value):
            gaps |= equals_marker(values, self.missing_value)
        for flags in self.flags().values():
            gaps |= flags[index].astype(bool, copy=False)
        return gaps

    def read(self, box: Box = ()) -> np.ndarray:
        """Return a float64 copy of the box, with NaN in its gaps."""
        values = np.array(self.data[(slice(None), *box)], np.float64, order="C")
        if self.flags() or not math.isnan(self.missing_value):
            # Under a scattered mask, adding is several times faster than assigning.
            values += _NAN_IF_TRUE.take(self.gaps(box))
        return values


def store(target: np.ndarray, values: np.ndarray, where: np.ndarray) -> None:
    """Write floats into an array of any real dtype, rounded and clipped to fit it."""
    kind = target.dtype.kind
    if kind == "b":
        values = values > 0.5
    elif kind == "f":
        largest = float(min(np.finfo(target.dtype).max, np.finfo(np.float64).max))
        values = np.clip(values, -largest, largest)
    else:
        limits = np.iinfo(target.dtype)
        top = float(limits.max)
        if int(top) > limits.max:  # 64-bit limits round up as floats.
            top = math.nextafter(top, 0)
        values = np.clip(np.rint(values), float(limits.min), top)
    with np.errstate(invalid="ignore"):  # A NaN is never among those written.
        target[...] = select(where, values.astype(target.dtype), target)


def select(where: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return ``np.where(where, first, second)``, for two arrays of one dtype and shape.

    This takes their bits without a branch, which under a scattered mask is four times
    as fast.
    """
    if first.itemsize > 8:
        return np.where(where, first, second)
    one, other = (array.view(f"u{array.itemsize}") for array in (first, second))
    bits = one ^ other
    bits *= where
    bits ^= other
    return bits.view(first.dtype)
