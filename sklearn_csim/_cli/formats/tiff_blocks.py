"""Decode the samples under one set of TIFF tags, and lay them out for writing."""

import io
from dataclasses import dataclass
from typing import Any

import numpy as np
import tifffile
from PIL import Image
from tifffile import COMPRESSION, DATATYPE, EXTRASAMPLE, PHOTOMETRIC

from ..messages import warn
from ..picture import Page
from . import tiff_colour, tiff_tags

_LOSSLESS = {
    COMPRESSION.NONE,
    COMPRESSION.LZW,
    COMPRESSION.ADOBE_DEFLATE,
    COMPRESSION.DEFLATE,
    COMPRESSION.PACKBITS,
    COMPRESSION.LZMA,
    COMPRESSION.ZSTD,
}
# All that older releases of tifffile can write with one bit a sample.
_BILEVEL = {None, COMPRESSION.LZW, COMPRESSION.PACKBITS}
_FAX = {2, 3, 4}  # compression codes
_BUFFER_BYTES = 2**22


@dataclass
class TiffBlock:
    """Samples under one set of tags: a page, or a stack such as ImageJ's."""

    samples: np.ndarray  # (frames, depth, rows, columns, channels)
    layout: dict[str, Any]  # arguments of TiffWriter.write
    tags: list[tiff_tags.Tag]


def to_write(
    block: TiffBlock, pages: list[np.ndarray], byteorder: Any
) -> tuple[np.ndarray, dict[str, Any]]:
    """Return a block's samples and layout, as the writer takes them."""
    samples, layout = block.samples, dict(block.layout)
    if (pages[0].dtype, pages[0].shape) != (samples.dtype, samples.shape[2:]):
        samples = np.stack(pages).reshape(*samples.shape[:2], *pages[0].shape)
    if samples.dtype.kind == "f":
        layout["bitspersample"] = None
        if layout.pop("colormap", None) is not None:
            layout["photometric"] = PHOTOMETRIC.MINISBLACK
    samples = tiff_colour.to_stored(samples, layout)
    if samples.dtype == bool and layout.get("compression") not in _BILEVEL:
        layout["compression"] = COMPRESSION.LZW
    if not layout.get("volumetric"):
        samples = samples[:, 0]
    if samples.shape[-1] == 1:
        samples, layout["planarconfig"] = samples[..., 0], None
    elif layout["planarconfig"] == "separate":
        samples = np.moveaxis(samples, -1, 1)
    if layout.get("bitspersample"):
        swaps = _packing_swaps_bytes(byteorder)
        if swaps is None:
            warn("its values are stored in whole bytes; newer imagecodecs packs them")
            layout["bitspersample"] = None
        elif swaps:
            samples = samples.byteswap()
    return samples, layout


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
    return part.asarray(buffersize=_BUFFER_BYTES)


def _packing_swaps_bytes(byteorder: Any) -> bool | None:
    """Try out how a depth such as 12 bits is written; None if it cannot be.

    The releases of imagecodecs for Python 3.10 pack nothing, and tifffile swaps the
    bytes for a big-endian file before it has them packed, which garbles them.
    """
    file, probe = io.BytesIO(), np.ones((2, 2), np.uint16)
    try:
        tifffile.imwrite(file, probe, bitspersample=12, byteorder=byteorder)
    except NotImplementedError:
        return None
    file.seek(0)
    return not np.array_equal(tifffile.imread(file), probe)


def read(part: Any, page: Any) -> TiffBlock:
    """Decode a page or a series, whose tags are those of ``page``."""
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
    extras = [
        extra if extra in list(EXTRASAMPLE) else EXTRASAMPLE.UNSPECIFIED
        for extra in page.extrasamples
    ]
    layout = {
        "photometric": PHOTOMETRIC.RGB if decodes_to_rgb else page.photometric,
        "planarconfig": "separate" if planes > 1 else "contig",
        "extrasamples": extras or None,
        "bitspersample": page.bitspersample if is_packed else None,
        "compression": compression if is_coded else None,
        "predictor": is_coded and page.predictor != 1 and samples.dtype.kind != "b",
        "volumetric": depth > 1,
        "subfiletype": page.subfiletype or None,
    }
    if (
        page.is_tiled
        and not is_packed
        and not page.tilelength % 16 + page.tilewidth % 16
    ):
        layout["tile"] = page.tile
    if layout["photometric"] == PHOTOMETRIC.YCBCR:
        layout["subsampling"] = (1, 1)
    if resolution := tiff_tags.resolution(page):
        layout.update(resolution=resolution, resolutionunit=page.resolutionunit)
    following = part[1] if part is not page and len(part) > 1 else None
    tags = tiff_tags.copy_tags(page, following, is_ycbcr=not decodes_to_rgb)
    return TiffBlock(samples, layout, tags)


def data_arguments(
    samples: np.ndarray, layout: dict[str, Any], byteorder: Any
) -> dict[str, Any]:
    """Hand over plain samples in pieces, as tifffile would copy them whole."""
    is_coded = any(map(layout.get, ("compression", "tile", "bitspersample")))
    if is_coded or samples.dtype == bool:
        return {"data": samples}
    dtype, flat = samples.dtype.newbyteorder(byteorder or "="), samples.reshape(-1)
    pieces = np.array_split(flat, flat.nbytes // _BUFFER_BYTES + 1)
    data = (piece.astype(dtype).tobytes() for piece in pieces)
    return {"data": data, "shape": samples.shape, "dtype": dtype}


def from_page(page: Page, xmp: bytes | None) -> TiffBlock:
    """Lay out a page from another format."""
    if page.stored.dtype == bool and page.stored.shape[2] > 1:
        page.stored = page.stored * np.uint8(255)
    photometric, n_named = {"RGB": ("rgb", 3), "CMYK": ("separated", 4)}.get(
        page.model, ("minisblack", 1)
    )
    extras = ["unspecified"] * (page.colours.shape[2] - n_named)
    layout: dict[str, Any] = {
        "photometric": photometric,
        "planarconfig": "contig",
        "extrasamples": extras + ["unassalpha"] * page.has_alpha or None,
        "compression": "adobe_deflate",
        "resolution": page.dpi,
    }
    if page.lookup is not None:
        colormap = np.zeros((3, 256), np.uint16)
        colormap[:, : len(page.lookup)] = page.lookup.T.astype(np.uint16) * 257
        layout.update(photometric="palette", colormap=colormap)
    blank = None if page.blank is None else str(page.blank).encode()
    values = (
        (tiff_tags.XMP, DATATYPE.BYTE, xmp),
        (tiff_tags.PROFILE, DATATYPE.UNDEFINED, page.icc_profile),
        (tiff_tags.GDAL_NODATA, DATATYPE.ASCII, blank),
    )
    tags = [(code, int(kind), len(v), v, True) for code, kind, v in values if v]
    return TiffBlock(page.stored[None, None], layout, tags)
