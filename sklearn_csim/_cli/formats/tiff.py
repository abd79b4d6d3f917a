"""TIFF: reading and writing pages with their tags, through tifffile."""

import io
import math
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from PIL import Image
from tifffile import COMPRESSION, PHOTOMETRIC

from ..messages import Refusal, warn
from ..picture import Page, Picture, ReadOptions, count_pixels
from . import checked, tiff_colour, tiff_tags

_LOSSLESS = {
    COMPRESSION.NONE,
    COMPRESSION.LZW,
    COMPRESSION.ADOBE_DEFLATE,
    COMPRESSION.DEFLATE,
    COMPRESSION.PACKBITS,
    COMPRESSION.LZMA,
    COMPRESSION.ZSTD,
}
_FAX = {2, 3, 4}  # compression codes
_BIG = 2**32 - 2**26


@dataclass
class _Block:
    """Samples under one set of tags: a page, or a stack such as ImageJ's."""

    samples: np.ndarray  # (frames, depth, rows, columns, channels)
    layout: dict[str, Any]  # arguments of TiffWriter.write
    tags: list[tiff_tags.Tag]


@dataclass
class _Source:
    blocks: list[_Block]
    name: str
    byteorder: Any
    bigtiff: bool


def read(path: Path, options: ReadOptions) -> Picture:
    """Read every page at full resolution."""
    with tifffile.TiffFile(path) as tiff:
        parts = _list_parts(tiff)
        options.check_size(
            sum(count_pixels(part.size, tags.samplesperpixel) for part, tags in parts)
        )
        source = _Source([], path.name, tiff.byteorder, tiff.is_bigtiff)
        pages = []
        for part, tags in parts:
            block = _read_block(part, tags)
            source.blocks.append(block)
            if tags.is_mask:
                continue  # says where another page is valid, and is only copied
            block.samples, views = tiff_colour.to_pages(
                block.samples, tags, block.layout
            )
            pages += views
        first = parts[0][1]
        xmp = first.tags.valueof("XMP")
        described = first.description and not tiff.is_shaped
        return Picture(
            pages,
            xmp=xmp if isinstance(xmp, bytes) else None,
            lossy=first.compression in tiff_colour.JPEG,
            is_array=tiff.is_imagej or first.software.startswith("tifffile"),
            source=source,
            source_only=["TIFF description"] * bool(described)
            + ["georeferencing"] * first.is_geotiff,
        )


def write(picture: Picture, path: Path) -> None:
    """Write the pages as they were laid out, with compression that loses nothing."""
    source = picture.source or _Source(
        [_new_block(page, picture.xmp) for page in picture.pages], "", None, False
    )
    is_big = source.bigtiff or sum(b.samples.nbytes for b in source.blocks) > _BIG
    with (
        checked.create(path) as file,
        tifffile.TiffWriter(
            file, byteorder=source.byteorder, bigtiff=is_big, ome=False
        ) as writer,
    ):
        for block in source.blocks:
            layout = block.layout
            samples = tiff_colour.to_stored(block.samples, layout)
            if not layout.get("volumetric"):
                samples = samples[:, 0]
            if samples.shape[-1] == 1:
                samples, layout = samples[..., 0], {**layout, "planarconfig": None}
            elif layout["planarconfig"] == "separate":
                samples = np.moveaxis(samples, -1, 1)
            if layout.get("bitspersample") and not _can_pack():
                warn(
                    "its values are stored in whole bytes; newer imagecodecs packs them"
                )
                layout = {**layout, "bitspersample": None}
            writer.write(
                samples,
                extratags=tiff_tags.with_file_name(block.tags, source.name, path.name),
                metadata=None,
                software=False,
                **layout,
            )


def _list_parts(tiff: Any) -> list[tuple[Any, Any]]:
    """Return what to decode, each with the page that has its tags."""
    pages = [page.aspage() for page in tiff.pages]
    _check_complete(tiff, pages)
    if tiff.is_dng:
        raise Refusal("it is a camera's raw file; develop it to a TIFF first")
    full = [page for page in pages if not page.is_reduced] or pages
    if len(full) < len(pages):
        warn("the output does not keep its reduced copies")
    # ImageJ wants a stack in one piece, and some stacks have tags for one page only.
    if tiff.is_imagej or (len(pages) == 1 and (tiff.is_stk or tiff.is_shaped)):
        series = tiff.series[0]
        n_images = (tiff.imagej_metadata or {}).get("images", 1)
        if series.size < n_images * math.prod(full[0].shaped[1:4]):
            raise ValueError(f"some of its {n_images} images are missing")
        if series.size >= sum(page.size for page in full):
            return [(series, full[0])]
    return [(page, page) for page in full]


def _check_complete(tiff: Any, pages: list[Any]) -> None:
    """Catch a cut file, of which tifffile would return the pages before the cut."""
    if not pages:
        raise ValueError("it has no page")
    file = tiff.filehandle
    for page in pages:
        if not page.dataoffsets or max(page.dataoffsets) >= file.size:
            raise ValueError("the data ends early")
    file.seek(pages[-1].offset)
    form = tiff.tiff
    (n_tags,) = struct.unpack(form.tagnoformat, file.read(form.tagnosize))
    file.seek(n_tags * form.tagsize, 1)
    (following,) = struct.unpack(form.offsetformat, file.read(form.offsetsize))
    # ScanImage points past its last page, to where the next would go.
    if following and not (tiff.is_scanimage and following == file.size):
        raise ValueError(f"it ends after page {len(pages)}")


def _decode(part: Any, page: Any) -> np.ndarray:
    if page.compression in _FAX and page.compression not in tifffile.TIFF.DECOMPRESSORS:
        # The releases of tifffile for Python 3.10 cannot decode these.
        samples = np.empty((*page.shape, 1), bool)
        orientation = int(page.tags.valueof("Orientation", 1))
        with Image.open(page.parent.filehandle.path) as image:
            image.seek(page.index)
            shown = np.atleast_3d(np.array(image.convert("L")) > 0)
        Page(samples, "grey", orientation=orientation).pixels[...] = shown
        return samples ^ (page.photometric == PHOTOMETRIC.MINISWHITE)
    return part.asarray()


def _can_pack() -> bool:
    """Tell whether depths such as 12 bits can be written, as not on Python 3.10."""
    try:
        tifffile.imwrite(io.BytesIO(), np.zeros((2, 2), np.uint8), bitspersample=4)
    except NotImplementedError:
        return False
    return True


def _read_block(part: Any, page: Any) -> _Block:
    planes, depth, rows, columns, interleaved = page.shaped
    samples = _decode(part, page).reshape(-1, planes, depth, rows, columns, interleaved)
    samples = np.moveaxis(samples[..., 0], 1, -1) if planes > 1 else samples[:, 0]
    is_packed = samples.dtype.kind == "u" and page.bitspersample in (
        set(range(2, 32)) - {8, 16}
    )
    compression = page.compression
    if compression not in _LOSSLESS:
        compression = COMPRESSION.ADOBE_DEFLATE
    is_coded = compression != COMPRESSION.NONE and not is_packed
    decodes_to_rgb = (
        page.photometric == PHOTOMETRIC.YCBCR
        and page.compression in tiff_colour.JPEG
        and planes == 1
    )
    layout = {
        "photometric": PHOTOMETRIC.RGB if decodes_to_rgb else page.photometric,
        "planarconfig": "separate" if planes > 1 else "contig",
        "extrasamples": page.extrasamples or None,
        "bitspersample": page.bitspersample if is_packed else None,
        "compression": compression if is_coded else None,
        "predictor": is_coded and page.predictor != 1 and samples.dtype.kind != "b",
        "volumetric": depth > 1,
        "subfiletype": page.subfiletype or None,
        "truncate": len(samples) > len(page.parent.pages) and page.is_shaped,
    }
    if (
        page.is_tiled
        and not is_packed
        and not page.tilelength % 16 + page.tilewidth % 16
    ):
        layout["tile"] = page.tile
    if layout["photometric"] == PHOTOMETRIC.YCBCR:
        layout["subsampling"] = (1, 1)
    resolution = [page.tags.valueof(name) for name in ("XResolution", "YResolution")]
    if all(isinstance(r, tuple) and len(r) == 2 and all(r) for r in resolution):
        layout.update(resolution=resolution, resolutionunit=page.resolutionunit)
    return _Block(samples, layout, tiff_tags.copy_tags(page, drop_ycbcr=decodes_to_rgb))


def _new_block(page: Page, xmp: bytes | None) -> _Block:
    samples = page.stored
    if samples.dtype == bool and samples.shape[2] > 1:
        samples = samples * np.uint8(255)
    photometric, n_named = {"RGB": ("rgb", 3), "CMYK": ("separated", 4)}.get(
        page.model, ("minisblack", 1)
    )
    extras = ["unspecified"] * (page.colours.shape[2] - n_named)
    layout = {
        "photometric": photometric,
        "planarconfig": "contig",
        "extrasamples": extras + ["unassalpha"] * page.has_alpha or None,
        "compression": "adobe_deflate",
        "resolution": page.dpi,
    }
    blank = None if page.blank is None else str(page.blank).encode()
    values = ((700, 1, xmp), (34675, 7, page.icc_profile), (42113, 2, blank))
    tags = [(code, kind, len(v), v, True) for code, kind, v in values if v]
    return _Block(samples[None, None], layout, tags)
