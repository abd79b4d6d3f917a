"""NumPy's ``.npy`` files."""

from pathlib import Path

import numpy as np

from ..picture import Picture, ReadOptions
from . import arrays, checked


def read(path: Path, options: ReadOptions) -> Picture:
    """Map an array. What is changed goes to memory, never to the file."""
    array = np.load(path, mmap_mode="c", allow_pickle=False)
    options.check_size(arrays.pixels_in(array.shape, options))
    pages = arrays.to_pages(array, options)
    return Picture(pages, is_array=True, array=array)


def write(picture: Picture, path: Path) -> None:
    """Write the array in the shape and byte order that it came in."""
    array = (
        picture.array if picture.array is not None else arrays.from_pages(picture, -1)
    )
    with checked.create(path) as file:
        np.save(file, array, allow_pickle=False)
