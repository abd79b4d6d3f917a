"""The chunks of a PNG file, and the metadata in them."""

import struct
import zlib
from collections.abc import Iterable

from ..picture import Picture
from . import exif

SIGNATURE = b"\x89PNG\r\n\x1a\n"
Chunk = tuple[bytes, bytes]

_XMP_KEYWORD = b"XML:com.adobe.xmp\0"
_TEXT = {b"tEXt", b"zTXt", b"iTXt"}
_COLOUR = {b"gAMA", b"cHRM", b"cICP"}
_INCH = 0.0254
_MAX_INFLATED = 2**26


def split(data: bytes) -> list[Chunk]:
    """Return the kind and the body of each chunk before the closing one."""
    chunks: list[Chunk] = []
    position = len(SIGNATURE)
    while position + 12 <= len(data):
        length, kind = struct.unpack_from(">I4s", data, position)
        if kind == b"IEND":
            return chunks
        body = data[position + 8 : position + 8 + length]
        position += length + 12
        is_critical = kind[:1].isupper()
        if is_critical and data[position - 4 : position] != _checksum(kind, body):
            break
        chunks.append((kind, body))
    raise ValueError("the data ends early or fails its checksum")


def join(chunks: Iterable[Chunk]) -> bytes:
    """Return a whole file."""
    parts = [SIGNATURE]
    for kind, body in (*chunks, (b"IEND", b"")):
        parts += [struct.pack(">I", len(body)), kind, body, _checksum(kind, body)]
    return b"".join(parts)


def read_profile(chunks: list[Chunk]) -> bytes | None:
    """Return the ICC profile."""
    body = dict(chunks).get(b"iCCP")
    return _inflate(body.partition(b"\0")[2][1:]) if body else None


def read_metadata(chunks: list[Chunk], picture: Picture) -> None:
    """Fill in what other formats can hold too, and name the rest."""
    page, kinds = picture.pages[0], set()
    for kind, body in chunks:
        if kind == b"eXIf":
            picture.exif = body.removeprefix(exif.PREFIX)
            page.orientation = exif.orientation(picture.exif)
        elif kind == b"pHYs" and body[8:] == b"\1":
            x, y = struct.unpack_from(">II", body)
            page.dpi = exif.to_dpi(x * _INCH, y * _INCH, 2)
        elif kind == b"iTXt" and body.startswith(_XMP_KEYWORD):
            flags = body[len(_XMP_KEYWORD) :]
            text = flags[2:].split(b"\0", 2)[-1]
            picture.xmp = _inflate(text) if flags[:1] == b"\1" else text
        else:
            kinds.add(kind)
    if kinds & _TEXT:
        picture.source_only.append("PNG text")
    if kinds & _COLOUR and not kinds & {b"sRGB", b"iCCP"}:
        picture.source_only.append("gamma and primaries")


def new_metadata(picture: Picture) -> list[Chunk]:
    """Return the chunks for a picture that came in another format."""
    page, chunks = picture.pages[0], []
    if page.icc_profile:
        chunks.append((b"iCCP", b"ICC profile\0\0" + zlib.compress(page.icc_profile)))
    if page.dpi:
        x, y = (min(round(dots / _INCH), 2**31 - 1) for dots in page.dpi)
        chunks.append((b"pHYs", struct.pack(">IIB", x, y, 1)))
    if picture.exif:
        chunks.append((b"eXIf", picture.exif))
    if picture.xmp:
        chunks.append((b"iTXt", _XMP_KEYWORD + bytes(4) + picture.xmp))
    return chunks


def _checksum(kind: bytes, body: bytes) -> bytes:
    return struct.pack(">I", zlib.crc32(body, zlib.crc32(kind)))


def _inflate(data: bytes) -> bytes | None:
    """Unpack metadata. Where that fails, its chunk still reaches a PNG output."""
    inflater = zlib.decompressobj()
    try:
        inflated = inflater.decompress(data, _MAX_INFLATED)
    except zlib.error:
        return None
    return inflated if inflater.eof else None
