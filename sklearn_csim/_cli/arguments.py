"""Define and parse the command line."""

import argparse
import math
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from sklearn_csim import __version__

from .formats.registry import FORMATS
from .messages import PROGRAM, Refusal

MAX_PIXELS = 500_000_000


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise Refusal(f"{message} (see '{self.prog} --help')")


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """Return the options, or raise a `Refusal`."""
    words: list[str] = []
    for word in sys.argv[1:] if argv is None else argv:
        # argparse would take a value such as -3.4e38 for an option.
        if words[-1:] == ["--missing-value"] and re.match(r"-[\d.i]", word):
            words[-1] += f"={word}"
        else:
            words.append(word)
    parser = build_parser()
    options = parser.parse_args(words)
    if options.invert_mask and not options.masks:
        parser.error("--invert-mask needs --mask")
    if options.mask_bits is not None and options.mask_hdu is None:
        parser.error("--mask-bits needs --mask-hdu")
    if options.threshold is not None and not options.find_defects:
        parser.error("--threshold needs --find-defects")
    if options.defect_size is not None and not options.find_defects:
        parser.error("--defect-size needs --find-defects")
    return options


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of both commands."""
    parser = _Parser(
        prog=PROGRAM,
        description="Restore images and signals with missing or noisy samples.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "--version", action="version", version=f"{PROGRAM} {__version__}"
    )
    commands = parser.add_subparsers(dest="command", required=True, title="commands")

    inpaint = _add_command(
        commands,
        "inpaint",
        "Fill missing pixels and keep the others exactly.",
        "photo.jpg --mask scratches.png --grow 2 -o restored.png",
    )
    _add_inpainting_options(inpaint)
    denoise = _add_command(
        commands, "denoise", "Remove noise.", "frames/*.tif -o clean/"
    )
    _add_denoising_options(denoise)
    for command in (inpaint, denoise):
        _add_shared_options(command)
    return parser


def _add_inpainting_options(parser: argparse.ArgumentParser) -> None:
    missing = _add_missing_options(parser, "These add to them.")
    missing.add_argument(
        "-m",
        "--mask",
        dest="masks",
        action="append",
        default=[],
        type=Path,
        metavar="MASK",
        help="an image that is white, non-zero or painted where pixels are missing, "
        "or a folder of masks named like the inputs; may be repeated",
    )
    missing.add_argument(
        "--invert-mask",
        action="store_true",
        help="the mask is black, zero or unpainted where pixels are missing",
    )
    missing.add_argument(
        "--fill-transparent",
        action="store_true",
        help="pixels that are not opaque, which are made so",
    )
    missing.add_argument(
        "--find-defects",
        action="store_true",
        help="hot, dead and stuck pixels, impulses, clicks and cosmic rays",
    )
    missing.add_argument(
        "--threshold",
        type=_threshold,
        metavar="T",
        help="how many local standard deviations make a defect; lower finds more, "
        "such as 4, and higher fewer, such as 20 (default: auto)",
    )
    missing.add_argument(
        "--defect-size",
        type=_width,
        metavar="PIXELS",
        help="also find dust, hairs, scratches and dead columns up to this wide; stars "
        "of that width go too (default: only what is sharper than the optics)",
    )
    missing.add_argument(
        "--grow",
        type=_distance,
        metavar="PIXELS",
        help="pixels this near to missing ones, for damage that has bled past its "
        "mask, as it does in a JPEG (default: 0)",
    )

    fill = parser.add_argument_group("the fill")
    fill.add_argument(
        "--method",
        choices=["smooth", "texture", "discrete", "peak"],
        help="smooth has the least error, texture invents grain for wide holes, "
        "discrete never blends, for maps of classes or depth, and peak rebuilds "
        "clipped peaks such as saturated stars (default: discrete for a file that "
        "holds classes, else smooth)",
    )
    fill.add_argument(
        "--max-gap",
        type=_width,
        metavar="PIXELS",
        help="leave gaps that are wider than this, such as the sea (default: fill all)",
    )
    fill.add_argument(
        "--exclude",
        dest="excluded",
        action="append",
        default=[],
        type=Path,
        metavar="MASK",
        help="a mask, or a folder of them, of pixels that are neither read nor "
        "filled; may be repeated",
    )
    fill.add_argument(
        "--save-mask",
        metavar="OUT",
        help="also write a mask of the pixels that were filled, to a file or a folder",
    )


def _add_denoising_options(parser: argparse.ArgumentParser) -> None:
    noise = parser.add_argument_group("the noise")
    noise.add_argument(
        "--noise-model",
        choices=["auto", "white", "poisson", "correlated", "rician"],
        default="auto",
        metavar="KIND",
        help="white, poisson (photon counts), correlated (a camera's file) or rician "
        "(magnitude MRI) (default: auto, one of the first three; white if "
        "--noise-std is given)",
    )
    noise.add_argument(
        "--noise-std",
        type=_noise_std,
        metavar="STD",
        help="its standard deviation in the image's own units, as one number or one "
        "a channel such as 8,5,9 (default: auto, estimated for each image)",
    )
    noise.add_argument(
        "--strength",
        type=_strength,
        default=1.0,
        metavar="FACTOR",
        help="a factor on the noise: above 1 smooths more, below 1 less (default: 1)",
    )
    _add_missing_options(parser, "These add to them. All stay as they are.")
    parser.set_defaults(
        masks=[],
        invert_mask=False,
        fill_transparent=False,
        find_defects=False,
        threshold=None,
        defect_size=None,
        grow=0,
        method="smooth",
        excluded=[],
        save_mask=None,
    )


def _add_missing_options(
    parser: argparse.ArgumentParser, remark: str
) -> argparse._ArgumentGroup:
    missing = parser.add_argument_group(
        "what is missing",
        f"NaN, infinity and a file's own blank value always are. {remark}",
    )
    missing.add_argument(
        "--missing-value",
        dest="missing_values",
        action="append",
        default=[],
        type=_numbers,
        metavar="VALUE",
        help="pixels of this value, such as 0, -9999 or the colour 255,0,255; "
        "may be repeated",
    )
    missing.add_argument(
        "--mask-hdu",
        metavar="HDU",
        help="the name or number of the plane of a FITS input that flags its bad "
        "pixels, such as DQ",
    )
    missing.add_argument(
        "--mask-bits",
        type=_flags,
        metavar="FLAGS",
        help="the values of the flags that count, such as 4,8 (default: all)",
    )
    return missing


def _add_command(
    commands: "argparse._SubParsersAction[_Parser]", name: str, job: str, example: str
) -> argparse.ArgumentParser:
    parser = commands.add_parser(
        name,
        help=job,
        description=job,
        usage="%(prog)s IMAGE [IMAGE ...] -o OUT [options]",
        epilog=f"example: {PROGRAM} {name} {example}",
        allow_abbrev=False,
    )
    parser.add_argument(
        "images",
        nargs="+",
        type=Path,
        metavar="IMAGE",
        help=f"files ({', '.join(f.name for f in FORMATS)}) or folders of them",
    )
    return parser


def _add_shared_options(parser: argparse.ArgumentParser) -> None:
    output = parser.add_argument_group("output")
    output.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="OUT",
        help="a file, whose extension gives the format, or a folder",
    )
    output.add_argument(
        "--format",
        type=lambda text: text.lower().lstrip("."),
        choices=[name[1:] for f in FORMATS if f.writable for name in f.extensions],
        metavar="EXTENSION",
        help="the format of the files in an output folder, such as png or tif "
        "(default: that of each input)",
    )
    output.add_argument(
        "--float",
        dest="floats",
        action="store_true",
        help="write floats, so that nothing is rounded or clipped",
    )
    output.add_argument(
        "--preview",
        type=Path,
        metavar="FILE",
        help="also draw before, after and their difference, to a .png, .pdf or .svg",
    )
    existing = output.add_mutually_exclusive_group()
    existing.add_argument(
        "-f", "--force", action="store_true", help="replace outputs that exist"
    )
    existing.add_argument(
        "--skip-existing",
        action="store_true",
        help="leave outputs that exist, and count them as done",
    )
    output.add_argument(
        "-q", "--quiet", action="store_true", help="print only warnings and errors"
    )

    effort = parser.add_argument_group("effort")
    effort.add_argument(
        "--quality",
        choices=["fast", "balanced", "best"],
        default="balanced",
        help="better is slower (default: %(default)s)",
    )
    effort.add_argument(
        "-j",
        "--jobs",
        type=_jobs,
        default=-1,
        metavar="N",
        help="threads; -2 is all cores but one (default: -1, all cores)",
    )

    reading = parser.add_argument_group("reading")
    reading.add_argument(
        "--stack",
        choices=["auto", "volume", "channels", "pages"],
        default="auto",
        help="how the pages of a file belong together: as depth or time, as channels, "
        "or not at all (default: auto, by the file's axes, or else by whether "
        "neighbouring pages show the same scene)",
    )
    reading.add_argument(
        "--channel-axis",
        type=_channel_axis,
        metavar="AXIS",
        help="the axis of a NumPy or FITS array that holds channels, or 'none' "
        "(default: the last of three or more, if it has up to 4 entries)",
    )
    reading.add_argument(
        "--hdu",
        dest="hdus",
        action="append",
        default=[],
        metavar="HDU",
        help="the name or number of a FITS HDU to restore; may be repeated "
        "(default: the science images)",
    )
    reading.add_argument(
        "--max-pixels",
        type=_max_pixels,
        default=MAX_PIXELS,
        metavar="N",
        help=f"refuse a file with more pixels in all (default: {MAX_PIXELS:,})",
    )


def _expected(wanted: str, text: str) -> argparse.ArgumentTypeError:
    return argparse.ArgumentTypeError(f"expected {wanted}; got {text!r}")


def _numbers(text: str) -> tuple[float, ...]:
    try:
        # Whole numbers stay so: a float cannot hold every 64-bit integer.
        return tuple(
            int(part) if re.fullmatch(r"-?\d{1,20}", part) else float(part)
            for part in text.split(",")
        )
    except ValueError:
        raise _expected("a number, or numbers joined by commas", text) from None


def _noise_std(text: str) -> tuple[float, ...] | None:
    if text == "auto":
        return None
    stds = _numbers(text)
    if not all(0 <= std < math.inf for std in stds):
        raise _expected("'auto' or finite numbers >= 0", text)
    return stds


def _strength(text: str) -> float:
    factors = _numbers(text)
    if len(factors) > 1 or not 0 <= factors[0] < math.inf:
        raise _expected("a finite number >= 0, such as 1.3", text)
    return factors[0]


def _threshold(text: str) -> float | str:
    if text == "auto":
        return text
    thresholds = _numbers(text)
    if len(thresholds) > 1 or not 0 < thresholds[0] < math.inf:
        raise _expected("'auto' or a finite number > 0, such as 8", text)
    return thresholds[0]


def _flags(text: str) -> int:
    """Return the flags as the bits of one number."""
    bits = 0
    for part in text.split(","):
        if not re.fullmatch(r"\d{1,20}", part) or not 0 < int(part) < 2**64:
            raise _expected("the values of flags, such as 4,8", text)
        bits |= int(part)
    return bits


def _distance(text: str) -> int:
    if not re.fullmatch(r"\d{1,6}", text):
        raise _expected("a whole number of pixels, such as 2", text)
    return int(text)


def _width(text: str) -> int:
    if not re.fullmatch(r"[1-9]\d{0,17}", text):
        raise _expected("a whole number of pixels above 0, such as 16", text)
    return int(text)


def _jobs(text: str) -> int:
    if not re.fullmatch(r"-?[1-9]\d*", text):
        raise _expected("a whole number other than 0", text)
    return int(text)


def _channel_axis(text: str) -> int | str:
    if not re.fullmatch(r"-?\d+|none", text.lower()):
        raise _expected("a whole number or 'none'", text)
    return "none" if text.lower() == "none" else int(text)


def _max_pixels(text: str) -> int:
    (limit,) = _numbers(text.replace(",", ""))
    if not 1 <= limit < math.inf:
        raise _expected("a number >= 1, such as 2e9", text)
    return int(limit)
