"""Recognise formats that are not read, and refuse each with advice on converting it."""

import re
from dataclasses import dataclass
from pathlib import Path

from ..messages import Refusal

_DEVELOP = "develop it to a 16-bit TIFF first, with darktable or RawTherapee"
_CONVERT = "convert it to PNG or TIFF first"
_FROM_PYTHON = "read it with {} and call sklearn_csim.denoise or inpaint on the array"
_DECODE = "convert it to WAV first, with ffmpeg or sox"
_TRANSLATE = "convert it to GeoTIFF first, with gdal_translate"
_UNPACK = "unpack it first"


@dataclass(frozen=True)
class _Foreign:
    name: str
    signature: bytes  # a regular expression for the first bytes
    advice: str


_RAW = _Foreign(
    "a camera's raw file",
    rb"II\*\x00.{4}CR|II(RO|RS|U\x00)|MMOR|FUJIFILMCCD|.{4}ftypcrx |FOVb|\x00MRM"
    rb"|II.{4}HEAPCCDR",
    _DEVELOP,
)
# These raw files are TIFF files, whose first page is only a preview.
_RAW_EXTENSIONS = {
    *(".3fr", ".arw", ".dcr", ".dng", ".erf", ".iiq"),
    *(".mos", ".nef", ".nrw", ".pef", ".sr2", ".srw"),
}
# A DICOM file may start as a TIFF does, so these are tried before our own formats.
_DISGUISED = (
    _Foreign("a DICOM file", b".{128}DICM", "convert it to NIfTI first, with dcm2niix"),
    _RAW,
)
_OTHERS = (
    _Foreign("a MATLAB file", b"MATLAB", _FROM_PYTHON.format("scipy.io or h5py")),
    _Foreign(
        "an HDF5 or NetCDF-4 file",
        b"(.{512})?\x89HDF\r\n",
        _FROM_PYTHON.format("h5py or xarray"),
    ),
    _Foreign("an HDF4 file", b"\x0e\x03\x13\x01", _TRANSLATE),
    _Foreign("an Esri ASCII grid", rb"(?i)ncols\s", _TRANSLATE),
    _Foreign("an Erdas Imagine raster", b"EHFA_HEADER_TAG", _TRANSLATE),
    _Foreign("a GDAL virtual raster", rb"\s*<VRTDataset", _TRANSLATE),
    _Foreign("a GeoPackage", b"SQLite format 3.{53}GP", _TRANSLATE),
    _Foreign("the header of an ENVI raster", rb"ENVI\s", _TRANSLATE),
    _Foreign("an ASDF file", b"#ASDF", _FROM_PYTHON.format("asdf")),
    _Foreign("a NetCDF file", b"CDF[\1\2\5]", _FROM_PYTHON.format("xarray")),
    _Foreign("a GRIB file", b"GRIB", _FROM_PYTHON.format("xarray")),
    _Foreign("an AVIF image", b".{4}ftyp(avi[fs]|mif1.{4,16}avif)", _CONVERT),
    _Foreign("a HEIC image", b".{4}ftyp(he[iv][cxms]|m[is]f1)", _CONVERT),
    _Foreign("a JPEG 2000 image", b"\0\0\0\x0cjP  |\xff\x4f\xff\x51", _CONVERT),
    _Foreign("a JPEG XL image", b"\0\0\0\x0cJXL |\xff\x0a", _CONVERT),
    _Foreign("an OpenEXR image", b"v/1\1", _CONVERT),
    _Foreign("a Photoshop file", b"8BPS", _CONVERT),
    _Foreign("a Netpbm image", rb"P[1-7Ff]\s", _CONVERT),
    _Foreign("a PDF document", b"%PDF", "extract its images first, with pdfimages"),
    _Foreign("a Zeiss CZI file", b"ZISRAWFILE", "export it as OME-TIFF first"),
    _Foreign("a Nikon ND2 file", b"\xda\xce\xbe\x0a", "export it as OME-TIFF first"),
    _Foreign("an MRC file", b".{208}MAP ", _FROM_PYTHON.format("mrcfile")),
    _Foreign("an NRRD file", b"NRRD", "convert it to NIfTI first"),
    _Foreign(
        "the header of a NIfTI pair",
        b".{344}ni1\0|.{4}ni2\0",
        "join the pair into one .nii file first, with nib-convert",
    ),
    _Foreign(
        "a FLAC, Ogg, MP3 or AIFF recording", b"fLaC|OggS|ID3|FORM.{4}AIF", _DECODE
    ),
    _Foreign(
        "an MP4, AVI or Matroska file",
        b".{4}ftyp|RIFF.{4}AVI |\x1a\x45\xdf\xa3",
        "extract its frames or its sound first, with ffmpeg",
    ),
    _Foreign("a ZIP or .npz archive", b"PK\3\4", _UNPACK),
    _Foreign(
        "compressed with bzip2, xz or zstd", rb"BZh|\xfd7zXZ|\(\xb5/\xfd", _UNPACK
    ),
    _Foreign(
        "a table of numbers as text",
        # Perhaps a line of names, and then numbers.
        rb"([^\0\n]*\n)?[-+ \t,;.\deEnNaA]*\d[-+\s,;.\deEnNaA]{16}",
        _FROM_PYTHON.format("numpy.loadtxt"),
    ),
)


def refuse_raw() -> None:
    """Refuse a camera's raw file."""
    _refuse(_RAW)


def refuse_disguised(path: Path, head: bytes) -> None:
    """Refuse a file that would pass for a TIFF."""
    _refuse_any(_DISGUISED, head)
    if path.suffix.lower() in _RAW_EXTENSIONS and head[:2] in (b"II", b"MM"):
        refuse_raw()


def refuse_known(head: bytes) -> None:
    """Refuse a file of a format that has a name here."""
    _refuse_any(_OTHERS, head)


def _refuse_any(formats: tuple[_Foreign, ...], head: bytes) -> None:
    for format in formats:
        if re.match(format.signature, head, re.DOTALL):
            _refuse(format)


def _refuse(format: _Foreign) -> None:
    raise Refusal(f"it is {format.name}, which is not read; {format.advice}")
