"""JPEG, the one format whose output cannot keep known pixels exactly."""

import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from PIL import JpegImagePlugin

from ..messages import warn
from ..picture import Picture, ReadOptions
from . import checked, exif, pillow

_XMP_PREFIX = b"http://ns.adobe.com/xap/1.0/\0"
_MAX_SEGMENT = 65_533
# Segments about the encoding or about byte offsets, or that are written anew.
_NOT_COPIED = (b"JFIF\0", b"JFXX\0", b"Adobe", b"MPF\0", b"ICC_PROFILE\0")


@dataclass
class _Source:
    segments: list[tuple[int, bytes]]
    encoding: dict[str, Any]


def read(path: Path, options: ReadOptions) -> Picture:
    """Read the main image of a JPEG."""
    with pillow.opened(path, "JPEG", options) as opened:
        image = cast(JpegImagePlugin.JpegImageFile, opened)
        page = pillow.to_page(image)
        if getattr(image, "n_frames", 1) > 1:
            warn("only the main image is kept, not the previews or maps behind it")
        segments = [
            (0xFE if name == "COM" else 0xE0 + int(name[3:]), data)
            for name, data in image.applist
            if name == "COM" or not data.startswith(_NOT_COPIED)
        ]
        encoding = {
            "qtables": [table for _, table in sorted(image.quantization.items())],
            "subsampling": max(JpegImagePlugin.get_sampling(image), 0),
            "progressive": bool(image.info.get("progressive")),
        }
        tags, xmp = (_find(segments, prefix) for prefix in (exif.PREFIX, _XMP_PREFIX))
        page.orientation = exif.orientation(tags)
        # Not info["dpi"], where Pillow makes up 72 for a file that has none.
        x, y = image.info.get("jfif_density", (0, 0))
        unit = image.info.get("jfif_unit", 0) + 1
        page.dpi = exif.to_dpi(x, y, unit) or exif.dpi(tags)
    has_more = any(not d.startswith((exif.PREFIX, _XMP_PREFIX)) for _, d in segments)
    return Picture(
        [page],
        exif=tags,
        xmp=xmp,
        lossy=True,
        source=_Source(segments, encoding),
        source_only=["JPEG comments and application data"] * has_more,
    )


def write(picture: Picture, path: Path) -> None:
    """Write a JPEG, as close to the pixels as the format allows."""
    page, source = picture.pages[0], picture.source
    encoding: dict[str, Any] = {"quality": 95, "subsampling": 0}
    # Pixels that went through these tables once hardly change the second time.
    if source and source.encoding["qtables"] and not picture.denoised:
        encoding = dict(source.encoding)
    if page.dpi and max(page.dpi) < 2**16:
        encoding["dpi"] = page.dpi
    segments = source.segments if source else _new_segments(picture)
    extra = b"".join(
        struct.pack(">BBH", 0xFF, marker, len(data) + 2) + data
        for marker, data in segments
    )
    with checked.create(path) as file:
        pillow.from_page(page).save(
            file, "JPEG", icc_profile=page.icc_profile, extra=extra, **encoding
        )


def _find(segments: list[tuple[int, bytes]], prefix: bytes) -> bytes | None:
    return next((d[len(prefix) :] for _, d in segments if d.startswith(prefix)), None)


def _new_segments(picture: Picture) -> list[tuple[int, bytes]]:
    tags, dpi = picture.exif, picture.pages[0].dpi
    # The JFIF header is too narrow for a microscope, and CMYK files have none.
    if dpi and (max(dpi) >= 2**16 or picture.pages[0].model == "CMYK"):
        tags = exif.with_dpi(tags, dpi)
    segments = []
    for name, prefix, data in (
        ("EXIF", exif.PREFIX, tags),
        ("XMP", _XMP_PREFIX, picture.xmp),
    ):
        if data and len(prefix + data) > _MAX_SEGMENT:
            warn(f"its {name} data is too long for JPEG and is not kept")
        elif data:
            segments.append((0xE1, prefix + data))
    return segments
