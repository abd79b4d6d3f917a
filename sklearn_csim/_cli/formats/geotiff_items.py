"""List the metadata that GDAL finds in a file, as items of an inventory."""

from pathlib import Path
from typing import Any

from rasterio.enums import MaskFlags

from . import gdal, sidecars
from .inventory import NO_DATA, Inventory


def add_items(found: Inventory, path: Path) -> None:
    """List what GDAL finds in a file and its sidecars, beside the tags of TIFF."""
    with gdal.environment():
        for dataset in gdal.datasets(path):
            flags = dataset.mask_flag_enums[0]
            if MaskFlags.all_valid not in flags and MaskFlags.alpha not in flags:
                found.add(NO_DATA)
            points, points_crs = dataset.gcps
            if crs := dataset.crs or points_crs:
                found.add("georeferencing", "by coordinate system", crs)
            if not dataset.transform.is_identity:
                found.add("georeferencing", "by transform", tuple(dataset.transform))
            for point in points:
                numbers = point.row, point.col, point.x, point.y, point.z or 0
                found.add("georeferencing", "by control points", numbers)
            for name, neutral in gdal.PER_BAND.items():
                if any(value != neutral for value in getattr(dataset, name)):
                    found.add(
                        f"band {name}", value=repr(_rounded(getattr(dataset, name)))
                    )
            for (band, domain), items in gdal.metadata(dataset).items():
                _add_domain(found, band, domain or "", items)
    for sidecar in sidecars.find(path):
        if _has_class_names(sidecar):
            found.add(f"names and attributes of classes ({sidecar.name})")


def _add_domain(
    found: Inventory, band: int, domain: str, items: dict[str, str]
) -> None:
    if domain == "RPC":  # Its numbers are spelt anew.
        found.add("georeferencing", "by RPC")
    elif domain.startswith(gdal.DOCUMENTS) and domain != "xml:XMP":
        found.add(f"{domain.partition(':')[2]} metadata")
    elif domain not in ("xml:XMP", "COLOR_PROFILE", "EXIF"):  # These are tags of TIFF.
        for key, text in items.items():
            if key.startswith("STATISTICS_"):
                found.add("statistics")
            elif not key.startswith("TIFFTAG_") and (key, text) != (
                "AREA_OR_POINT",
                "Area",
            ):
                found.add("GDAL metadata", key, f"{band} {domain} {text}")


def _rounded(values: tuple[Any, ...]) -> list[Any]:
    return [f"{value:.12g}" if isinstance(value, float) else value for value in values]


def _has_class_names(sidecar: Path) -> bool:
    name = sidecar.name.lower()
    if not name.endswith(".aux.xml"):
        return name.endswith(".vat.dbf")
    text = sidecar.read_bytes()
    return b"<CategoryNames" in text or b"<GDALRasterAttributeTable" in text
