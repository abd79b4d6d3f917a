"""Calls to GDAL: its settings, the pages of a file, and writes that are checked."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil
from rasterio.windows import Window

from ..picture import Page

# Domains of metadata that GDAL works out from the file, or that point into it.
_DERIVED = (
    "IMAGE_STRUCTURE",
    "DERIVED_SUBDATASETS",
    "SUBDATASETS",
    "OVERVIEWS",
    "TIFF",
)
DOCUMENTS = ("xml:", "json:")  # domains that rasterio cannot write
# The attributes of bands, each with its default value.
PER_BAND = {"descriptions": None, "units": None, "scales": 1, "offsets": 0}
_WINDOW_BYTES = 2**22
_PROBE_BYTES = 2**16  # more than the unused rest of a disk's block
_CACHE_BYTES = 2**24  # By default GDAL's cache would hold a second copy of the raster.


@contextmanager
def environment(**settings: Any) -> Iterator[None]:
    """Set GDAL up, and silence what rasterio says of any plain TIFF."""
    with (
        warnings.catch_warnings(),
        rasterio.Env(
            GDAL_CACHEMAX=_CACHE_BYTES,
            GDAL_TIFF_INTERNAL_MASK=True,
            GTIFF_REPORT_COMPD_CS=True,
            **settings,
        ),
    ):
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        warnings.simplefilter("ignore", rasterio.errors.NodataShadowWarning)
        yield


def datasets(path: Path) -> Iterator[Any]:
    """Open each page in turn."""
    with rasterio.open(path.absolute(), driver="GTiff") as first:
        names = first.subdatasets or [first.name]
    for name in names:
        with rasterio.open(name, driver="GTiff") as dataset:
            yield dataset


def windows(dataset: Any) -> Iterator[tuple[Window, tuple[slice, ...]]]:
    """Yield windows of whole blocks that fit GDAL's cache, and the same as slices."""
    height, width = dataset.block_shapes[0]
    n_bytes = height * width * dataset.count * np.dtype(dataset.dtypes[0]).itemsize
    n_blocks = max(_WINDOW_BYTES // n_bytes, 1)
    n_across = min(n_blocks, -(-dataset.width // width))
    height, width = height * (n_blocks // n_across), width * n_across
    for top in range(0, dataset.height, height):
        for left in range(0, dataset.width, width):
            window = Window(left, top, width, height).crop(*dataset.shape)
            yield window, window.toslices()


def metadata(dataset: Any) -> dict[tuple[int, str | None], dict[str, str]]:
    """Return the items by band, or 0 for the whole, and by domain."""
    return {
        (band, domain): dataset.tags(band, ns=domain)
        for band in (0, *dataset.indexes)
        for domain in (None, *dataset.tag_namespaces(band))
        if domain not in _DERIVED
    }


@contextmanager
def checked(path: Path, pages: list[Page]) -> Iterator[None]:
    """Raise the errors of writing a file, which GDAL may only log.

    After a full disk, our own attempt to add to the file fails too, with the cause.
    """
    try:
        yield
    finally:
        with path.open("ab") as file:
            size = file.tell()
            file.write(bytes(_PROBE_BYTES))
            file.flush()
            file.truncate(size)
    for dataset, page in zip(datasets(path), pages, strict=True):
        for window, box in windows(dataset):
            written = np.moveaxis(dataset.read(window=window), 0, -1)
            if not np.array_equal(written, page.stored[box], equal_nan=True):
                raise OSError("GDAL reads back other samples than it was given")
