"""A file on which every failed write raises an error."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO


class _WithoutDescriptor(io.BufferedIOBase):
    mode = "wb"

    def __init__(self, file: BinaryIO) -> None:
        self._file, self.name = file, file.name

    def writable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        return self._file.write(data)

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._file.seek(offset, whence)


@contextmanager
def create(path: Path) -> Iterator[Any]:
    """Open a new file, and hide its descriptor.

    Given one, NumPy and Pillow write to it themselves, and overlook a full disk
    that cuts their last block short.
    """
    with path.open("wb") as file:
        yield _WithoutDescriptor(file)
