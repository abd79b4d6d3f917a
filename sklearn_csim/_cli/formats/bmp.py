"""BMP. Pillow codes the pixels; alpha and the profile need the version 5 header."""

import io
import struct
from pathlib import Path

import numpy as np

from ..picture import Page, Picture, ReadOptions
from . import pillow

_FILE_HEADER, _BASIC_HEADER, _V5_HEADER = 14, 40, 124
_PLAIN, _BIT_FIELDS = 0, 3
_BGRA_MASKS = (0xFF0000, 0xFF00, 0xFF, 0xFF000000)
_EMBEDDED, _SRGB = b"DEBM", b"BGRs"


def read(path: Path, options: ReadOptions) -> Picture:
    """Read a BMP."""
    with pillow.opened(path, "BMP", options) as image:
        data = path.read_bytes()
        start, header_size = struct.unpack_from("<II", data, 10)
        if header_size >= _V5_HEADER and data[70:74] == _EMBEDDED:
            offset, length = struct.unpack_from("<II", data, 126)
            offset += _FILE_HEADER
            image.info["icc_profile"] = data[offset : offset + length]
        page = pillow.to_page(image)
        dpi = image.info.get("dpi", (0, 0))
    if header_size >= _BASIC_HEADER:
        width, height, _, depth, coding = struct.unpack_from("<iiHHI", data, 18)
        if (depth, coding) == (32, _PLAIN) and not page.has_alpha:
            # Programs put alpha or zeros in the fourth byte. Pillow drops either.
            samples = np.frombuffer(data, np.uint8, 4 * width * abs(height), start)
            alpha = samples[3::4].reshape(-1, width)[:: -1 if height > 0 else 1]
            if alpha.any():
                stored = np.dstack([page.stored, alpha])
                page = Page(stored, "RGB", True, icc_profile=page.icc_profile)
    page.dpi = dpi if min(dpi) > 0 else None
    return Picture([page])


def write(picture: Picture, path: Path) -> None:
    """Write an uncompressed BMP."""
    page = picture.pages[0]
    image = pillow.from_page(page)
    buffer = io.BytesIO()
    image = image.convert("RGBA") if page.has_alpha else image
    image.save(buffer, "BMP", dpi=page.dpi or (0, 0))
    data = buffer.getvalue()
    if page.has_alpha or page.icc_profile:
        data = _with_v5_header(data, page)
    path.write_bytes(data)


def _with_v5_header(data: bytes, page: Page) -> bytes:
    profile = page.icc_profile or b""
    growth = _V5_HEADER - _BASIC_HEADER
    end = _FILE_HEADER + _BASIC_HEADER
    header = bytearray(data[:end])
    (start,) = struct.unpack_from("<I", header, 10)
    size = len(data) + growth
    struct.pack_into(
        "<I4xII", header, 2, size + len(profile), start + growth, _V5_HEADER
    )
    struct.pack_into("<I", header, 30, _BIT_FIELDS if page.has_alpha else _PLAIN)
    header += struct.pack(
        "<4I4s48x3I4x",
        *(_BGRA_MASKS if page.has_alpha else (0, 0, 0, 0)),
        _EMBEDDED if profile else _SRGB,
        4,  # the perceptual rendering intent
        size - _FILE_HEADER if profile else 0,
        len(profile),
    )
    return b"".join([header, data[end:], profile])
