"""Read the gaps and unit that xarray, astropy and others declare, and restore them.

`unwrap` extracts the bare array, and `rewrap` gives a result the input's type and
metadata. The libraries are optional, and none is imported unless the user has done so.
"""

import copy
import math
import sys
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from .._utils.missing import equals_marker
from .._utils.warnings import warn

# The attributes that name a no-data value: CF's two, then those of GDAL's readers.
_MARKER_ATTRIBUTES = ("_FillValue", "missing_value", "nodata", "nodatavals")
# How xarray turns floats into integers when it writes them.
_PACKING_KEYS = ("dtype", "scale_factor", "add_offset", "_Unsigned")
# Objects that hold several arrays, by module and class, and how to get one of them.
_CONTAINERS = {
    ("xarray", "Dataset"): (
        "one of its variables, or use dataset.map(inpaint, keep_metadata=True)"
    ),
    ("astropy.io.fits", "HDUList"): "one of its images, such as hdus['SCI']",
    ("astropy.io.fits", "BinTableHDU"): "one of its columns, such as hdu.data['FLUX']",
    ("netCDF4", "Dataset"): "one of its variables, such as dataset['height']",
    ("h5py", "Group"): "one of its datasets, such as file['image']",
    ("zarr", "Group"): "one of its arrays, such as group['0']",
    ("rasterio.io", "DatasetReader"): "dataset.read(masked=True), with channel_axis=0",
    ("tifffile", "TiffFile"): "file.asarray()",
}
# These have __array__, but their columns, labels or laziness are read elsewhere.
_NOT_CONVERTED = ("numpy", "dask", "pandas", "polars", "pyarrow", "scipy")


@dataclass(frozen=True)
class Declared:
    """Bare values, masked wherever their wrapping declared a gap.

    ``markers`` are the no-data values, which stand for the mask in that wrapping.
    """

    values: Any
    unit: Any = None
    markers: tuple[float, ...] = ()


def is_dask(values: Any) -> bool:
    """Tell whether the values are a Dask array."""
    return _is_a(values, "dask.array", "Array")


def is_xarray(values: Any) -> bool:
    """Tell whether the values are an xarray with named axes."""
    return _is_a(values, "xarray", "DataArray", "Variable")


def is_pandas(values: Any) -> bool:
    """Tell whether the values are a Series or DataFrame of pandas."""
    return _is_a(values, "pandas", "Series", "DataFrame")


def unwrap(given: Any) -> Declared:
    """Return the values of an array of another library; all else as it is."""
    if type(given) is np.ndarray:
        return Declared(given)
    for (module, name), fix in _CONTAINERS.items():
        if _is_a(given, module, name):
            raise ValueError(f"This {module}.{name} is not one array. Pass {fix}.")
    if _is_hdu(given):
        return _unwrap_hdu(given)
    if _is_a(given, "astropy.nddata", "Cutout2D"):
        return unwrap(given.data)
    if _is_a(given, "nibabel.spatialimages", "SpatialImage"):
        return unwrap(np.asanyarray(given.dataobj))
    if is_xarray(given):
        return _unwrap_xarray(given)
    if _is_a(given, "astropy.nddata", "NDData"):
        inner = unwrap(given.data)
        return Declared(_with_mask(inner.values, given.mask), given.unit)
    if _is_a(given, "astropy.nddata", "NDUncertainty"):
        kind = sys.modules["astropy.nddata"].StdDevUncertainty
        std = given.represent_as(kind)
        return Declared(std.array, std.unit)
    if _is_a(given, "astropy.utils.masked", "Masked"):
        inner = unwrap(given.unmasked)
        return replace(inner, values=_with_mask(inner.values, given.mask))
    if np.ma.isMaskedArray(given):
        unit = getattr(given, "unit", getattr(given.data, "unit", None))
        bare = np.ma.array(np.asarray(given), mask=np.ma.getmask(given))
        return Declared(bare, unit)
    if isinstance(given, np.ndarray):  # A Quantity, a table's Column, a memory map.
        return Declared(np.asarray(given), getattr(given, "unit", None))
    if _converts_itself(given):  # A netCDF variable gives a masked array.
        values = np.asanyarray(given)
        if values.dtype.kind in "biuf":
            return replace(unwrap(values), unit=unit_of(given))
    return Declared(given)


def unit_of(given: Any) -> Any:
    """Return the unit that an array declares, or None, without reading its values."""
    if is_xarray(given):
        return given.attrs.get("units")
    if _is_hdu(given):
        return given.header.get("BUNIT") or None
    if _is_a(given, "astropy.nddata", "Cutout2D"):
        return unit_of(given.data)
    if _is_a(given, "netCDF4", "Variable"):
        return getattr(given, "units", None)
    return None if is_pandas(given) else getattr(given, "unit", None)


def avoid_markers(result: Any, markers: tuple[float, ...]) -> Any:
    """Return an unmasked result in which only the gaps hold a no-data value."""
    if not markers:
        return result
    if is_dask(result):
        meta = np.empty((0,) * result.ndim, result.dtype)
        return result.map_blocks(_nudge_off_markers, markers, meta=meta)
    return _nudge_off_markers(result, markers)


def rewrap(given: Any, result: Any) -> Any:
    """Return the result as the type of ``given``, with a copy of its metadata.

    The result is masked where gaps remain, or is not masked at all.
    """
    if is_xarray(given):
        return _with_safe_packing(given.copy(data=rewrap(given.data, result)))
    if _is_hdu(given):
        header, stale = given.header.copy(), ["BLANK"] * (result.dtype.kind == "f")
        for keyword in ("CHECKSUM", "DATASUM", "DATAMIN", "DATAMAX", *stale):
            header.remove(keyword, ignore_missing=True)
        return type(given)(np.asarray(result), header)
    if _is_a(given, "astropy.nddata", "Cutout2D"):
        return copy.deepcopy(given, {id(given.data): rewrap(given.data, result)})
    if _is_a(given, "nibabel.spatialimages", "SpatialImage"):
        return type(given)(np.asarray(result), given.affine, given.header)
    if is_pandas(given):
        labels = {"index": given.index}
        labels |= (
            {"name": given.name} if given.ndim == 1 else {"columns": given.columns}
        )
        frame = type(given)(np.asarray(result), **labels)
        frame.attrs = copy.deepcopy(given.attrs)
        return frame
    if _is_a(given, "polars", "Series"):
        return type(given)(given.name, np.asarray(result), nan_to_null=True)
    if _is_a(given, "polars", "DataFrame"):
        columns = dict(zip(given.columns, np.asarray(result).T, strict=True))
        return type(given)(columns, nan_to_null=True)
    if _is_a(given, "astropy.nddata", "NDData"):
        masked = _masked_module(result)
        # Copy all but the data, for which the memo holds a stand-in.
        wrapped = copy.deepcopy(given, {id(given.data): masked.getdata(result)})
        if given.mask is not None:
            wrapped.mask = masked.getmaskarray(result)
        return wrapped
    if is_dask(result):
        return result
    if _is_a(given, "astropy.utils.masked", "Masked"):
        unmasked = rewrap(given.unmasked, np.ma.getdata(result))
        kind = sys.modules["astropy.utils.masked"].Masked
        return kind(unmasked, mask=np.ma.getmaskarray(result))
    if type(given) in (np.ndarray, np.memmap) or not isinstance(given, np.ndarray):
        return result
    wrapped = given.astype(result.dtype)
    np.asarray(wrapped)[...] = np.ma.getdata(result)
    if isinstance(wrapped, np.ma.MaskedArray):
        hardness = wrapped.hardmask
        wrapped.soften_mask().mask = np.ma.getmaskarray(result)
        return wrapped.harden_mask() if hardness else wrapped
    return wrapped


def _is_a(value: Any, module: str, *classes: str) -> bool:
    library = sys.modules.get(module)
    return any(isinstance(value, getattr(library, name, ())) for name in classes)


def _is_hdu(value: Any) -> bool:
    return _is_a(value, "astropy.io.fits", "PrimaryHDU", "ImageHDU", "CompImageHDU")


def _converts_itself(value: Any) -> bool:
    libraries = {kind.__module__.partition(".")[0] for kind in type(value).__mro__}
    return hasattr(type(value), "__array__") and libraries.isdisjoint(_NOT_CONVERTED)


def _unwrap_hdu(hdu: Any) -> Declared:
    values, header = hdu.data, hdu.header
    if values is None:
        raise ValueError(
            f"The HDU {hdu.name} holds no image. Pass one that does; hdus.info() "
            "lists them."
        )
    # Astropy turns BLANK into NaN, except among unsigned or unscaled integers.
    if values.dtype.kind == "f" or not isinstance(header.get("BLANK"), int):
        return Declared(np.asarray(values), unit_of(hdu))
    is_shifted = values.dtype.kind == ("i" if values.itemsize == 1 else "u")
    markers = (header["BLANK"] + int(header.get("BZERO", 0)) * is_shifted,)
    return Declared(_mask_markers(values, markers, None), unit_of(hdu), markers)


def _with_safe_packing(array: Any) -> Any:
    """Remove the integer packing from an xarray's encoding if it may overflow.

    A packing often spans only the known values, and xarray lets others wrap round.
    """
    encoding = array.encoding
    dtype = np.dtype(encoding.get("dtype", array.dtype))
    if dtype.kind not in "iu" or array.dtype.kind != "f":
        return array
    is_lazy = is_dask(array.data)
    if not is_lazy and _can_be_packed(np.asarray(array.data), dtype, encoding):
        return array
    warn(
        f"The result {'may' if is_lazy else 'does'} not fit the {dtype.name} packing "
        "in the array's encoding, which is removed: it will be written as floats."
    )
    dropped = (*_PACKING_KEYS, *_MARKER_ATTRIBUTES)
    array.encoding = {key: encoding[key] for key in encoding if key not in dropped}
    for name in ("valid_range", "valid_min", "valid_max"):  # They hold packed values.
        array.attrs.pop(name, None)
    return array


def _can_be_packed(values: np.ndarray, dtype: np.dtype, encoding: Any) -> bool:
    packed = values[~np.isnan(values)] - np.float64(encoding.get("add_offset", 0))
    packed = np.rint(packed / encoding.get("scale_factor", 1))
    kind = {"true": "u", "false": "i"}.get(encoding.get("_Unsigned"), dtype.kind)
    limits = np.iinfo(f"{kind}{dtype.itemsize}")
    markers = [m for name in _MARKER_ATTRIBUTES for m in _numbers(encoding, name)]
    if kind != dtype.kind:
        markers = [(m - limits.min) % 2**limits.bits + limits.min for m in markers]
    is_outside = (packed < limits.min) | (packed > limits.max)
    return not (is_outside | np.isin(packed, markers)).any()


def _masked_module(*arrays: Any) -> Any:
    return sys.modules["dask.array"].ma if any(map(is_dask, arrays)) else np.ma


def _with_mask(values: Any, mask: Any) -> Any:
    if mask is None:
        return values
    mask = mask if is_dask(mask) else np.asarray(mask)
    flags = np.broadcast_to(mask.astype(bool, copy=False), values.shape)
    return _masked_module(values, mask).masked_array(values, mask=flags)


def _unwrap_xarray(given: Any) -> Declared:
    """Read ``attrs`` alone: what stands in ``encoding`` has been turned into NaN."""
    inner = unwrap(given.data)
    values = inner.values
    unit = given.attrs.get("units") if inner.unit is None else inner.unit
    if values.dtype.kind not in "iuf":
        return Declared(values, unit)
    markers = tuple(
        marker
        for name in _MARKER_ATTRIBUTES
        for marker in _numbers(given.attrs, name)
        if not math.isnan(marker)
    )
    valid = _valid_range(given)
    if markers or valid:
        if is_dask(values):
            meta = np.ma.empty((0,) * values.ndim, values.dtype) if markers else None
            values = values.map_blocks(
                _mask_markers, markers, valid, meta=meta, dtype=values.dtype
            )
        else:
            values = _mask_markers(values, markers, valid)
    return Declared(values, unit, markers)


def _numbers(attrs: dict[str, Any], name: str) -> list[float]:
    numbers = []
    for value in np.ravel(attrs.get(name, ())).tolist():
        try:
            if value is not None:
                numbers.append(value if isinstance(value, Real) else float(value))
        except (TypeError, ValueError):
            warn(f"The attribute {name}={attrs[name]!r} is no number, and is ignored.")
    return numbers  # type: ignore[return-value]


def _valid_range(given: Any) -> tuple[float, float] | None:
    """Return CF's valid range in the units of the values, if there is one."""
    both = _numbers(given.attrs, "valid_range")
    lows = both[:1] or _numbers(given.attrs, "valid_min")
    highs = both[1:] or _numbers(given.attrs, "valid_max")
    if not lows and not highs:
        return None
    ends = np.array([min(lows, default=-math.inf), max(highs, default=math.inf)], float)
    if all(isinstance(end, int) for end in lows + highs):  # It holds packed values.
        scale = given.encoding.get("scale_factor", 1)
        ends = ends * scale + given.encoding.get("add_offset", 0)
        ends = np.sort(ends) + np.array([-0.5, 0.5]) * abs(scale)
    return ends[0], ends[1]


def _mask_markers(
    values: np.ndarray, markers: tuple[float, ...], valid: tuple[float, float] | None
) -> np.ndarray:
    data, gaps = np.asarray(values), np.ma.getmaskarray(values).copy()
    for marker in markers:
        gaps |= equals_marker(data, marker)
    # As in xarray itself, the range masks nothing: it is often stale or wrong.
    if valid and (((data < valid[0]) | (data > valid[1])) & ~gaps).any():
        warn(
            "Some samples lie outside the valid range that the attributes give, and "
            "are taken as known. If they are gaps, mask them with where() first."
        )
    return np.ma.array(data, mask=gaps) if markers else values


def _nudge_off_markers(result: np.ndarray, markers: tuple[float, ...]) -> np.ndarray:
    """Move a restored value that would read as a gap to the next one that does not."""
    values, known = np.array(result), ~np.ma.getmaskarray(result)
    direction = 1 if min(markers) <= 0 else -1
    for marker in sorted(markers, reverse=direction < 0):
        hit = equals_marker(values, marker) & known
        if values.dtype.kind == "f":
            beyond = values.dtype.type(direction * math.inf)
            values[hit] = np.nextafter(values[hit], beyond)
        elif direction > 0 and marker < np.iinfo(values.dtype).max:
            values[hit] += 1
        else:
            values[hit] -= 1
    return values
