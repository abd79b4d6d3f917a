"""Choose the science and flag HDUs of a FITS file, and read their axis types."""

import re
from typing import Any

from ..messages import Refusal, warn

# Words in the names of HDUs, as in SCI, FLUX_ERR, CHIP1.DQ or VAR_POISSON.
_SCIENCE = {"SCI", "SCIENCE"}
_QUALITY = {"BPM", "BADPIX", "FLAG", "MASK", "MSK", "QUAL", "QUALITY"}
_COMPANIONS = _QUALITY | {
    *("ERR", "ERROR", "ERRS", "NOISE", "RMS", "SIGMA", "STAT", "STDDEV", "UNC"),
    *("UNCERT", "UNCERTAINTY", "VAR", "VARIANCE", "INVVAR", "IVAR"),
    *("WEIGHT", "WGT", "WHT", "CON", "CTX", "COVERAGE", "EXP", "EXPMAP", "EXPOSURE"),
    *("AREA", "PSF", "SAMP", "SEG", "TIME", "WAVE", "WAVELENGTH", "WCSDVARR"),
}
# Beside the name, the Rubin pipelines and ESO say in these what an HDU holds.
_ROLE_CARDS = ("EXTTYPE", "HDUCLAS2")
# The types of axes in the FITS standard's world coordinates, and some older names.
_AXIS_TYPES = {
    "C": "FREQ|ENER|WAVN|VRAD|WAVE|VOPT|ZOPT|AWAV|VELO|BETA|FELO|LAMBDA|STOKES",
    "T": r"(TIME|UTC|TAI|TT|TDB|TCB|TCG|GPS|UT1|LOCAL|MJD|JD)\b",
    "Z": r"(RA|DEC|.LON|.LAT|..LN|..LT|Z)\b",
}


def find_axes(hdu: Any) -> str:
    """Return a letter for each axis of an HDU's array, as `PageSeries` has them."""
    letters = ""
    for n in range(len(hdu.shape), 0, -1):
        name = str(hdu.header.get(f"CTYPE{n}", "")).upper()
        found = (axis for axis, types in _AXIS_TYPES.items() if re.match(types, name))
        letters += next(found, "Q")
    return letters


def list_images(hdus: Any) -> list[int]:
    """Return the numbers of the HDUs that hold an array."""
    return [n for n, hdu in enumerate(hdus) if hdu.is_image and hdu.shape]


def describe(hdus: Any, numbers: list[int]) -> str:
    """Return HDUs in words."""
    return ", ".join(f"{n} {hdus[n].name}".strip() for n in numbers)


def find_named(hdus: Any, name: str, option: str) -> list[int]:
    """Return the images with a name or number that an option gives."""
    images = list_images(hdus)
    found = [n for n in images if name.upper() in (str(n), hdus[n].name.upper())]
    if not found:
        listed = describe(hdus, images)
        raise Refusal(f"{option} {name} is none of its images: {listed}")
    return found


def find_science(hdus: Any, flags: list[int]) -> list[int]:
    """Guess the images to restore, and say which are left alone."""
    images = list_images(hdus)
    rest = [n for n in images if n not in flags]
    likely = [n for n in rest if not _words(hdus[n]) & _COMPANIONS] or [
        n for n in rest if not _words(hdus[n]) & _QUALITY
    ]
    if not likely:
        if rest and not flags:
            raise Refusal(
                f"it holds only flags ({describe(hdus, rest)}), which are no image; to "
                "restore them all the same, name one with --hdu"
            )
        return []
    first = hdus[likely[0]]
    if not _words(first):  # Among unnamed HDUs, a vector may come before the image.
        first = next((hdus[n] for n in likely if len(hdus[n].shape) > 1), first)
    guess = [n for n in likely if _words(hdus[n]) & _SCIENCE] or [
        n for n in likely if hdus[n] is first or _is_another_chip(hdus[n], first)
    ]
    if guess != likely:  # The others say by their names that they are no science.
        warn(
            f"using HDU {describe(hdus, guess)} of {describe(hdus, images)}; "
            "choose others with --hdu"
        )
    return guess


def find_quality(hdus: Any) -> list[int]:
    """Return the images whose names say that they flag bad pixels."""
    return [n for n in list_images(hdus) if _words(hdus[n]) & _QUALITY]


def find_mask(hdus: Any) -> list[int]:
    """Return the images of a mask file, which are its quality planes if it has any."""
    quality = find_quality(hdus)
    if quality and quality != list_images(hdus):
        warn(f"the mask is HDU {describe(hdus, quality)} of its file")
    return quality or find_science(hdus, [])


def pair(hdus: Any, science: int, flags: list[int]) -> int:
    """Return the plane of flags that belongs to an image."""
    image = hdus[science]
    mine = [n for n in flags if hdus[n].ver == image.ver]
    # Where versions do not tell them apart, each plane follows its image.
    found = mine if len(mine) == 1 else flags
    found = found if len(found) == 1 else [n for n in mine if n > science]
    if not found or hdus[found[0]].shape not in (image.shape, image.shape[-2:]):
        raise Refusal(
            f"--mask-hdu names no plane of the version and shape of HDU "
            f"{describe(hdus, [science])}; choose the images with --hdu"
        )
    return found[0]


def _words(hdu: Any) -> set[str]:
    """Return the words in an HDU's name, and in the cards that say what it holds."""
    roles = [str(hdu.header.get(keyword, "")) for keyword in _ROLE_CARDS]
    words = set(re.findall("[A-Z]+", " ".join([hdu.name, *roles]).upper()))
    return {
        "MASK" if word.endswith(("MASK", "DQ", "FLAGS")) else word for word in words
    }


def _is_another_chip(hdu: Any, first: Any) -> bool:
    """Tell the chips of a mosaic, which have one name or are numbered and alike."""
    if _words(hdu) == _words(first) != set():
        return len(hdu.shape) == len(first.shape)
    is_numbered = any(letter.isdigit() for letter in hdu.name)
    is_alike = (hdu.shape, hdu.header["BITPIX"]) == (
        first.shape,
        first.header["BITPIX"],
    )
    return is_alike and (is_numbered or _words(hdu) == _words(first))
