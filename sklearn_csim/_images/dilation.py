"""The ``grow`` parameter: dilate an image's gaps, tile by tile or lazily with Dask."""

from dataclasses import replace
from typing import Any

import numpy as np

from .declared import is_dask
from .image import Image
from .patches import dilated
from .tiles import grow, shift, tile_boxes


def dilate_gaps(image: Image, distance: int) -> Image:
    """Return the image with all samples within ``distance`` of a gap marked too.

    The distance counts along each axis, so a gap grows by a square. Excluded samples
    are no gaps, and do not grow.
    """
    if not distance:
        return image
    margins = [min(distance, size - 1) for size in image.space]
    if any(map(is_dask, [image.data, *image.flags().values()])):
        return replace(image, marked=_dilate_lazily(image, margins))
    marked = np.empty(image.data.shape, bool)
    for tile in tile_boxes(image.data.shape, margins):
        box = grow(tile, margins, image.space)
        inside = shift(tile, [-span.start for span in box])
        widened = dilated(_gaps_to_fill(image.part(box)), margins)
        marked[(slice(None), *tile)] = widened[(slice(None), *inside)]
    return replace(image, marked=marked)


def _gaps_to_fill(image: Image) -> np.ndarray:
    return image.gaps() & ~image.excluded()


def _dilate_lazily(image: Image, margins: list[int]) -> np.ndarray:
    import dask.array as da

    names, missing_value = tuple(image.flags()), image.missing_value

    def gaps_of(values: np.ndarray, *others: np.ndarray) -> np.ndarray:
        flags: dict[str, Any] = dict(zip(names, others, strict=True))
        block = Image(np.asarray(values), missing_value=missing_value, **flags)
        return (block.gaps() | np.ma.getmaskarray(values)) & ~block.excluded()

    data = da.asarray(image.data)
    flags = [
        da.broadcast_to(array, data.shape).rechunk(data.chunks)
        for array in image.flags().values()
    ]
    meta = np.empty((0,) * data.ndim, bool)
    gaps = da.map_blocks(gaps_of, data, *flags, meta=meta)
    return gaps.map_overlap(
        dilated, depth=(0, *margins), boundary="none", radii=margins, meta=meta
    )
