"""Carry out a plan on each block of a Dask array, with the statistics of the whole."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.array.overlap import ensure_minimum_chunksize
from sklearn import get_config

from .._utils.rounding import ImageScale
from .._utils.warnings import warn
from .forms import Layout
from .halos import with_halos
from .image import Image
from .pyramid import overview_factor, reduce_image
from .recomputation import recompute_after
from .restoring import Plan, working
from .screening import check_values, warn_of_inverted_mask
from .survey import Survey
from .tiles import Bounds, Restorer, restore_tiles, survey_boxes, tiles_of
from .wide_gaps import exclude_wide_gaps, wide_gap_halo

Chunks = tuple[tuple[int, ...], ...]

# Up to this size, holding an array costs less than computing it again.
_MOST_BYTES_HELD = 2**25


def restore_lazily(
    image: Image, plan: Plan, layout: Layout, n_jobs: int | None, *, keep_mask: bool
) -> da.Array:
    """Return the restored sample of an image of which some array is held by Dask.

    It has the image's chunks. With ``keep_mask``, masked blocks stay masked where
    they were not replaced.
    """
    shape = image.data.shape
    factor = overview_factor(shape)
    reaches = list(plan.halo(shape))
    if plan.max_gap is not None and plan.max_gap < max(image.space):
        reaches = [max(reach, wide_gap_halo(plan.max_gap)) for reach in reaches]
    data = da.asarray(image.data)
    chunks = ((shape[0],), *map(_chunks_of_at_least, data.chunks[1:], reaches))
    depth = [r * (len(c) > 1) for r, c in zip([0, *reaches], chunks, strict=True)]
    flags = {name: _in_chunks(array, chunks) for name, array in image.flags().items()}
    arrays = [data.rechunk(chunks), *flags.values()]
    context = _BlockContext(
        plan,
        tuple(flags),
        data.dtype,
        image.missing_value,
        chunks,
        tuple(depth),
        n_jobs,
        keep_mask,
        get_config(),
    )

    cuts = [[a[(slice(None), *box)] for a in arrays] for box in survey_boxes(shape)]
    overview = None
    if plan.needs_overview:
        aligned = [_aligned_chunks(sizes, factor) for sizes in chunks[1:]]
        cells = [tuple(-(-n // factor) for n in sizes) for sizes in aligned]
        overview = da.map_blocks(
            _reduce_block,
            context,
            *(array.rechunk((-1, *aligned)) for array in arrays),
            chunks=[chunks[0], *cells],
            meta=np.empty((0,) * len(shape)),
        )
    # The survey's result is wrapped in an array: Dask cannot fuse a delayed one.
    prepared = da.from_delayed(
        dask.delayed(_prepare)(context, cuts, overview), (1,) * len(shape), dtype=object
    )

    padded = [_padded(array, prepared, depth) for array in arrays]
    is_masked = image.mask is not None or np.ma.isMaskedArray(
        da.utils.meta_from_array(data)
    )
    meta = (np.ma if keep_mask and is_masked else np).empty(
        (0,) * len(shape), data.dtype
    )
    restored = da.map_blocks(
        _restore_block, context, prepared, *padded, chunks=chunks, meta=meta
    )
    return layout.like_sample(restored.rechunk(data.chunks))


class _BlockContext:
    """The settings of every task. Not a dataclass, which Dask would take apart."""

    def __init__(
        self,
        plan: Plan,
        flag_names: tuple[str, ...],
        dtype: np.dtype,
        missing_value: float,
        chunks: Chunks,
        depth: tuple[int, ...],
        n_jobs: int | None,
        keep_mask: bool,
        config: dict[str, Any],
    ) -> None:
        self.plan, self.flag_names, self.missing_value = plan, flag_names, missing_value
        self.chunks, self.depth, self.n_jobs = chunks, depth, n_jobs
        self.keep_mask, self.config = keep_mask, config
        self.shape, self.dtype = tuple(map(sum, chunks)), dtype

    def image(self, blocks: Sequence[np.ndarray], origin: Any = None) -> Image:
        """Return a block of the values, and one of each array of flags, as an image."""
        values, *others = blocks
        flags = dict(zip(self.flag_names, others, strict=True))
        if np.ma.isMaskedArray(values):
            flags["mask"] = np.ma.getmaskarray(values)
        return Image(
            np.asarray(values), missing_value=self.missing_value, origin=origin, **flags
        )


@dataclass(frozen=True)
class _Prepared:
    """What is estimated once from the whole image, and used by every block."""

    restorer: Restorer
    bounds: Bounds | None
    image_scale: ImageScale | None


@dataclass(frozen=True)
class _Overview:
    """An overview that was made beforehand, if the plan asked for one."""

    values: np.ndarray | None

    def __call__(self) -> np.ndarray:
        if self.values is None:
            raise ValueError(
                "The windows in which this Dask array is surveyed hold no known pixel "
                "of some channel. Crop the array to its data, or compute it first."
            )
        return self.values


def _reduce_block(context: _BlockContext, *blocks: np.ndarray) -> np.ndarray:
    block = context.image(blocks)
    check_values(tiles_of(block))
    return reduce_image(block, overview_factor(context.shape))


def _prepare(
    context: _BlockContext, cuts: list[list[np.ndarray]], overview: np.ndarray | None
) -> np.ndarray:
    parts = [context.image(blocks) for blocks in cuts]
    if warning := check_values(parts):
        warn(warning)
    if "marked" in context.flag_names:
        warn_of_inverted_mask(parts)
    survey = Survey(context.shape, [part.read() for part in parts], _Overview(overview))
    is_integer = parts[0].data.dtype.kind in "iu"
    with working(context.config):
        prepared = _Prepared(
            context.plan.restorer(survey),
            survey.bounds(),
            ImageScale.measure(survey.windows) if is_integer else None,
        )
    return np.array(prepared, object, ndmin=len(context.shape))


def _restore_block(
    context: _BlockContext,
    holder: np.ndarray,
    *blocks: np.ndarray,
    block_id: tuple[int, ...],
) -> np.ndarray:
    prepared: _Prepared = holder.item()
    origin, region = [], []
    for sizes, depth, index in list(
        zip(context.chunks, context.depth, block_id, strict=True)
    )[1:]:
        before = depth if index else 0
        origin.append(sum(sizes[:index]) - before)
        region.append(slice(before, before + sizes[index]))
    block = context.image(blocks, tuple(origin))
    if warning := check_values(tiles_of(block)):
        warn(warning)

    out = np.empty(block.data.shape, context.dtype)
    has_mask = context.keep_mask and block.mask is not None
    still_masked = np.zeros(out.shape, bool) if has_mask else None
    with working(context.config):
        rounding = restore_tiles(
            exclude_wide_gaps(block, context.plan.max_gap),
            prepared.restorer,
            out,
            context.n_jobs,
            region=tuple(region),
            bounds=prepared.bounds,
            still_masked=still_masked,
        )
    inside = (slice(None), *region)
    if prepared.image_scale:
        prepared.image_scale.warn_if_material(rounding, out[inside].size, out.dtype)
    if still_masked is None:
        return out[inside]
    return np.ma.array(out[inside], mask=still_masked[inside])


def _padded(array: da.Array, prepared: da.Array, depth: Sequence[int]) -> da.Array:
    """Return the blocks with their halos; those of a large array are read afresh.

    A block is needed by the survey, by its neighbours' halos and by its own task, at
    times that may lie far apart. Dask would hold it in memory from the first to the
    last.
    """
    if array.nbytes <= _MOST_BYTES_HELD or array.npartitions == 1:
        return with_halos(array, array, depth)
    blocks, copy = (
        recompute_after(array, prepared, use) for use in ("blocks", "halos")
    )
    return with_halos(blocks, copy, depth)


def _in_chunks(flags: Any, chunks: Chunks) -> da.Array:
    """Return flags in the image's blocks; they may have one channel for all."""
    wanted = ((flags.shape[0],), *chunks[1:])
    if isinstance(flags, da.Array):
        return flags.rechunk(wanted)
    return da.from_array(flags, wanted)


def _chunks_of_at_least(sizes: Sequence[int], halo: int) -> tuple[int, ...]:
    """Merge the chunks that are narrower than the halo."""
    if sum(sizes) <= halo:
        return (sum(sizes),)
    return ensure_minimum_chunksize(max(halo, 1), tuple(sizes))


def _aligned_chunks(sizes: Sequence[int], factor: int) -> tuple[int, ...]:
    """Move the edges of chunks to those of the overview's cells."""
    inner = np.cumsum(sizes[:-1], dtype=int) // factor * factor
    return tuple(np.diff(np.unique([0, *inner, sum(sizes)])).tolist())
