"""Parse and write an EXIF block, keeping each entry's type and bytes exactly.

Pillow decodes each value and guesses its type anew when it writes, which turns UTF-8
into question marks and one type into another.
"""

import struct
from dataclasses import dataclass, field
from typing import Any

from PIL import ExifTags

ASCII, SHORT, LONG, RATIONAL, UTF8 = 2, 3, 4, 5, 129
# The layout of one value of each type, in the letters of `struct`.
_LAYOUTS = {
    **dict(
        enumerate(["B", "B", "H", "I", "II", "b", "B", "h", "i", "ii", "f", "d"], 1)
    ),
    13: "I",
    UTF8: "B",
}
_ORDERS = {b"II*\0": "<", b"MM\0*": ">"}
_POINTERS = frozenset([ExifTags.IFD.Exif, ExifTags.IFD.GPSInfo, ExifTags.IFD.Interop])
_ENTRY_SIZE = 12


@dataclass(frozen=True)
class Entry:
    """The value of one tag. ``data`` is None if it cannot be read."""

    type: int
    count: int
    data: bytes | None


# By tag, an entry or the directory that the tag points to.
Directory = dict[int, Any]


@dataclass
class ExifBlock:
    """The directories of the main image. That of the thumbnail is not read."""

    order: str = ">"
    main: Directory = field(default_factory=dict)
    has_thumbnail: bool = False

    def number(self, tag: int) -> float | None:
        """Return the first number of one of the main directory's tags."""
        entry = self.main.get(tag)
        if entry is None or not entry.data:
            return None
        first, *rest = struct.unpack_from(self.order + _LAYOUTS[entry.type], entry.data)
        return None if rest == [0] else first / (rest[0] if rest else 1)

    def set(self, tag: int, type: int, *numbers: int) -> None:
        """Give a tag of the main directory one value."""
        data = struct.pack(self.order + _LAYOUTS[type], *numbers)
        self.main[tag] = Entry(type, 1, data)


def parse(data: bytes) -> ExifBlock:
    """Read a block, or raise a ValueError if its main directory cannot be found."""
    if len(data) < 8 or data[:4] not in _ORDERS:
        raise ValueError("no TIFF header")
    order = _ORDERS[data[:4]]
    # Entries may share their bytes, but not so often that memory runs out.
    allowance = 4 * len(data)
    unvisited = set(_POINTERS)

    def read(start: int) -> tuple[Directory, bool]:
        nonlocal allowance
        if not 8 <= start <= len(data) - 2:
            raise ValueError("a directory lies outside the block")
        end = start + 2 + _ENTRY_SIZE * struct.unpack_from(order + "H", data, start)[0]
        directory: Directory = {}
        for at in range(start + 2, min(end, len(data) - _ENTRY_SIZE + 1), _ENTRY_SIZE):
            tag, type, count, offset = struct.unpack_from(order + "HHII", data, at)
            directory[tag] = Entry(type, count, None)
            if tag in unvisited and 8 <= offset <= len(data) - 2:
                unvisited.remove(tag)
                directory[tag] = read(offset)[0]
            elif tag not in _POINTERS and type in _LAYOUTS:
                size = count * struct.calcsize(order + _LAYOUTS[type])
                offset = offset if size > 4 else at + 8
                if size <= min(len(data) - offset, allowance):
                    allowance -= size
                    directory[tag] = Entry(type, count, data[offset : offset + size])
        return directory, any(data[end : end + 4])

    return ExifBlock(order, *read(struct.unpack_from(order + "I", data, 4)[0]))


def serialise(block: ExifBlock) -> bytes:
    """Write a block whose entries can all be read, in its own byte order."""
    order = block.order

    def write(directory: Directory, start: int) -> bytes:
        table, values = bytearray(struct.pack(order + "H", len(directory))), bytearray()
        values_start = start + 2 + _ENTRY_SIZE * len(directory) + 4
        for tag, entry in sorted(directory.items()):
            offset = values_start + len(values)
            if isinstance(entry, dict):
                table += struct.pack(order + "HHII", tag, LONG, 1, offset)
                values += write(entry, offset)
            elif len(entry.data) > 4:
                table += struct.pack(
                    order + "HHII", tag, entry.type, entry.count, offset
                )
                values += entry.data + bytes(len(entry.data) % 2)
            else:
                table += struct.pack(
                    order + "HHI4s", tag, entry.type, entry.count, entry.data
                )
        return bytes(table + bytes(4) + values)

    signature = next(text for text in _ORDERS if _ORDERS[text] == order)
    return signature + struct.pack(order + "I", 8) + write(block.main, 8)
