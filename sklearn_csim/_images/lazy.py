"""Restore a Dask array block by block, with the statistics of the whole."""

from collections.abc import Callable, Sequence
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.array.overlap import ensure_minimum_chunksize, overlap, trim_internal

from .image import Image
from .pyramid import overview_factor, reduce_image
from .survey import Survey, check_finite
from .tiles import Restorer, restore_tiles, survey_boxes


def restore_lazily(
    image: Image,
    make_restorer: Callable[[Survey], Restorer],
    halo: Sequence[int],
    n_jobs: int | None,
    *,
    allow_gaps: bool,
) -> da.Array:
    """Return the restored ``(channels, *space)`` array of an image held by Dask."""
    shape, missing_value = image.data.shape, image.missing_value
    factor = overview_factor(shape)
    data = da.asarray(image.data)
    chunks: list[tuple[int, ...]] = [(shape[0],)]
    depth = {0: 0}
    for axis, (sizes, reach) in enumerate(zip(data.chunks[1:], halo, strict=True), 1):
        chunks.append(_aligned_chunks(sizes, reach, factor))
        depth[axis] = reach if len(chunks[-1]) > 1 else 0
    arrays = [data.rechunk(chunks)]
    if image.mask is not None:
        arrays.append(da.broadcast_to(da.asarray(image.mask), shape).rechunk(chunks))

    def as_image(blocks: Sequence[np.ndarray], origin: Any = None) -> Image:
        values, mask = blocks[0], blocks[1] if len(blocks) > 1 else None
        if np.ma.isMaskedArray(values):
            masked = np.ma.getmaskarray(values)
            mask = masked if mask is None else np.logical_or(mask, masked)
        block = Image(np.asarray(values), mask, missing_value, origin)
        check_finite(block, allow_gaps=allow_gaps)
        return block

    def make(cuts: list[list[np.ndarray]], overview: np.ndarray) -> np.ndarray:
        windows = [as_image(blocks).read() for blocks in cuts]
        restorer = make_restorer(Survey(shape, windows, lambda: overview))
        return np.array(restorer, object, ndmin=len(shape))

    cuts = [[a[(slice(None), *box)] for a in arrays] for box in survey_boxes(shape)]
    overview = None
    if allow_gaps:
        overview = da.map_blocks(
            lambda *blocks: reduce_image(as_image(blocks), factor),
            *arrays,
            chunks=[
                chunks[0],
                *(tuple(-(-n // factor) for n in c) for c in chunks[1:]),
            ],
            meta=np.empty((0,) * len(shape)),
        )

    def restore_block(holder: np.ndarray, *blocks: np.ndarray, block_id: Any) -> Any:
        origin, region = [], []
        for axis in range(1, len(shape)):
            before = depth[axis] if block_id[axis] else 0
            origin.append(sum(chunks[axis][: block_id[axis]]) - before)
            region.append(slice(before, before + chunks[axis][block_id[axis]]))
        block = as_image(blocks, tuple(origin))
        out = np.empty_like(block.data)
        restore_tiles(block, holder.item(), out, n_jobs, region=tuple(region))
        return out

    # The restorer travels as an array: Dask cannot fuse a delayed keyword argument.
    one = (1,) * len(shape)
    holder = da.from_delayed(dask.delayed(make)(cuts, overview), one, dtype=object)
    padded = [overlap(array, depth, "none") for array in arrays]
    meta = np.empty((0,) * len(shape), data.dtype)
    restored = da.map_blocks(
        restore_block, holder, *padded, chunks=padded[0].chunks, meta=meta
    )
    return trim_internal(restored, depth, "none")


def _aligned_chunks(sizes: Sequence[int], reach: int, factor: int) -> tuple[int, ...]:
    """Return like chunks that end on the overview's cells and outsize the halo."""
    total = sum(sizes)
    if total <= reach:
        return (total,)
    edges = np.unique(
        [0, *(np.cumsum(sizes[:-1], dtype=int) // factor * factor), total]
    )
    return ensure_minimum_chunksize(reach, tuple(np.diff(edges).tolist()))
