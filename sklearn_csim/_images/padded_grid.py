"""Index arithmetic for a padded, flattened array, which spares kernels border tests."""

import math
from collections.abc import Sequence

import numpy as np


class PaddedGrid:
    """An array of ``shape``, with a margin on both sides of each axis, in C order.

    ``padding`` is the argument of `numpy.pad`, and ``interior`` the index that undoes
    it. A displacement times ``strides`` is an offset in the flattened array.
    """

    def __init__(self, shape: Sequence[int], margins: Sequence[int]) -> None:
        sides = list(zip(shape, margins, strict=True))
        self.padding = [(margin, margin) for margin in margins]
        self.padded_shape = tuple(size + 2 * margin for size, margin in sides)
        self.interior = tuple(slice(margin, margin + size) for size, margin in sides)
        self.strides = np.array(
            [math.prod(self.padded_shape[axis + 1 :]) for axis in range(len(shape))]
        )
