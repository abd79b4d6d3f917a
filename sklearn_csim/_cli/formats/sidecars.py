"""Find an image's sidecar files, such as world files, which GDAL reads with it."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # It imports NumPy, for which a wrong command line must not wait.
    from .inventory import Inventory

# These follow the image's whole name, and GDAL lets them override its contents.
_APPENDED = (".aux.xml", ".msk", ".ovr")
# These take the place of the image's extension.
_REPLACING = (".wld", ".tab", ".aux", ".rpb", ".imd", "_rpc.txt")


def names(image: Path) -> list[Path]:
    """Return the paths that an image's sidecars could have."""
    extension = image.suffix.lower()
    world_files = (extension + "w", extension[:2] + extension[-1:] + "w")
    return [
        image.parent / (start + spelling)
        for start, endings in (
            (image.name, (*_APPENDED, ".vat.dbf")),
            (image.stem, (*world_files, *_REPLACING)),
        )
        for ending in endings
        for spelling in (ending, ending.upper())
    ]


def find(image: Path) -> list[Path]:
    """Return the sidecars that an image has."""
    found = {}
    for path in names(image):
        with suppress(OSError):  # The name may be too long to exist.
            if path.is_file():
                found[path.name.lower()] = path
    return list(found.values())


def add_items(found: "Inventory", image: Path) -> None:
    """List the sidecars of an image that is not read by GDAL."""
    for path in find(image):
        found.add(f"sidecar {path.name}")


def overriding(image: Path) -> list[Path]:
    """Return the sidecars that would misdescribe a new file of the image's name."""
    return [path for path in find(image) if path.name.lower().endswith(_APPENDED)]
