"""Arrange the pages of a TIFF file into the series that its headers declare."""

import json
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ..messages import unlogged
from ..picture import PageSeries

# The kinds of series that a description declares, which a copy of the tags keeps.
DESCRIBED = ("imagej", "ome", "shaped")
_OME_SIZES = re.compile(r"""Size[ZCT]\s*=\s*["']\s*(\d+)""")


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """Open one file, so that tifffile brings in no pages of others."""
    alone: dict[str, Any] = {"is_mmstack": False, "is_ndtiff": False}
    with unlogged("tifffile", "GDAL_NODATA"):  # Its reading of that tag is not used.
        with tifffile.TiffFile(path, **alone) as tiff:
            if not tiff.is_ome or _holds_its_ome_images(tiff):
                yield tiff
                return
        with tifffile.TiffFile(path, is_ome=False, **alone) as tiff:
            yield tiff


def _holds_its_ome_images(tiff: Any) -> bool:
    xml = tiff.ome_metadata
    n_planes = len(tiff.pages) * tiff.pages[0].samplesperpixel
    return len(set(re.findall(r'FileName="([^"]*)"', xml))) <= 1 and all(
        math.prod(map(int, _OME_SIZES.findall(pixels))) <= n_planes
        for pixels in re.findall(r"<(?:\w+:)?Pixels\b[^>]*", xml)
    )


def declared_series(tiff: Any, pages: list[Any]) -> list[Any]:
    """Return tifffile's series, if a header declares them and they lie in this file."""
    if not tiff.flags - {"uniform"}:
        return []
    # The ImageJ description of a file in a set counts the images of all files.
    if tiff.is_imagej and not tiff.is_ome and tiff.pages[0].is_ome:
        return []
    try:
        # A header that does not fit its pages is ignored, as other readers do.
        with unlogged("tifffile", ""):
            if tiff.is_shaped and any(map(_is_truncated, pages)):
                return list(_shaped_series(pages))
            return [
                level
                for series in tiff.series
                if series.kind not in ("generic", "uniform")
                for level in series.levels
                if not level.keyframe.is_subifd
                and all(page is not None and page.parent is tiff for page in level)
            ]
    except Exception:  # Each vendor's header fails in its own way.
        return []


def parse_shaped(description: str | bytes) -> dict[str, Any]:
    """Return the fields of a description in which tifffile states an array's shape."""
    try:
        fields = json.loads(description) if description[:1] in ("{", b"{") else {}
    except (ValueError, RecursionError):
        return {}
    return fields if isinstance(fields.get("shape"), list) else {}


def _is_truncated(page: Any) -> bool:
    """Tell whether a page has the samples of a whole stack behind its own."""
    return bool(parse_shaped(page.shaped_description or "").get("truncated"))


def _shaped_series(pages: list[Any]) -> Iterator[Any]:
    """Yield every series. After a truncated one, tifffile overlooks some."""
    for n, page in enumerate(pages):
        if fields := parse_shaped(page.shaped_description or ""):
            shape, is_truncated = tuple(fields["shape"]), _is_truncated(page)
            axes = fields.get("axes") or page.axes.rjust(len(shape), "Q")
            own = pages[n : n + (1 if is_truncated else math.prod(shape) // page.size)]
            yield tifffile.TiffPageSeries(
                own, shape, page.dtype, axes, kind="shaped", truncated=is_truncated
            )


def list_parts(
    tiff: Any, pages: list[Any], declared: list[Any]
) -> list[tuple[Any, Any]]:
    """Return what to decode, each with the page that has its tags."""
    # OME refers to pages by their number, so none may go before the last it names.
    n_named = max(
        (page.index + 1 for s in declared if s.kind == "ome" for page in s), default=0
    )
    full = [
        page
        for page in pages
        if page.index < n_named or not (page.is_reduced or page.is_mask)
    ] or pages[:1]
    if tiff.is_imagej and not (tiff.is_micromanager or full[0].is_ome):
        series = tiff.series[0]
        n_images = (tiff.imagej_metadata or {}).get("images", 1)
        if series.size < n_images * math.prod(full[0].shaped[1:4]):
            raise ValueError(f"some of its {n_images} images are missing")
        if series.size >= sum(page.size for page in full):
            return [(series, full[0])]  # ImageJ wants a stack in one piece.
    # So does tifffile, if it was written so. A truncated stack has only one page.
    stacks = {
        series.keyframe.index: series
        for series in declared
        if series.is_truncated or (series.kind == "shaped" and series.dataoffset)
    }
    inner = {page.index for series in stacks.values() for page in list(series)[1:]}
    return [
        (stacks.get(page.index, page), page) for page in full if page.index not in inner
    ]


def count_images(part: Any, page: Any) -> int:
    """Count the frames and slices of a part."""
    return int(part.size // math.prod(page.shaped) * page.shaped[1])


def arrange(declared: list[Any], parts: list[tuple[Any, Any]]) -> list[PageSeries]:
    """Return the declared series, in the numbers of the images that the parts hold."""
    ends = np.cumsum([count_images(*part) for part in parts])
    spans = {
        page.index: range(end - count_images(part, page), end)
        for (part, page), end in zip(parts, ends, strict=True)
    }
    found = []
    for series in declared:
        numbers = [n for page in series for n in spans.get(page.index, ())]
        # The last two axes or more lie inside a page.
        for n_axes in range(len(series.shape) - 2, 0, -1):
            shape = series.shape[:n_axes]
            if math.prod(shape) == len(numbers) > 1:
                found.append(
                    PageSeries(np.reshape(numbers, shape), series.axes[:n_axes])
                )
                break
    return found
