"""Image files: each module reads and writes one format."""

from .arrays import to_pages
from .conversion import check_conversion, convert
from .fits import require_astropy
from .registry import FORMATS, Format, format_for_name, read

__all__ = [
    "FORMATS",
    "Format",
    "check_conversion",
    "convert",
    "format_for_name",
    "read",
    "require_astropy",
    "to_pages",
]
