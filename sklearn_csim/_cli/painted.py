"""Tell paint from background in a mask that was made in an image editor."""

import numpy as np
from scipy import ndimage

from .messages import Refusal, warn
from .picture import Page

_FIX = "paint the missing pixels white on black and save that as PNG"
_MAX_LABEL = 32  # Levels up to this are numbers, not shades that anyone painted.


def find_paint(page: Page, *, lossy: bool, invert: bool) -> np.ndarray:
    """Return where the mask marks pixels, of shape (rows, columns)."""
    colours, alpha, white = page.colours, page.alpha, page.full_scale
    if page.model == "CMYK":
        colours = (white - colours[..., :3]).clip(max=white - colours[..., 3:])
    if alpha is not None and alpha.min() < alpha.max():
        if not alpha.min():
            _check_layer(colours, alpha, white)
            return _mark(alpha, invert)
        if (colours == colours[0, 0]).all():
            return _mark(alpha - alpha.min(), invert)
    if alpha is not None and not alpha.max() and (colours == colours[0, 0]).all():
        return _mark(alpha, invert)  # an empty layer

    shade = _shade(colours, white)
    if shade.dtype == bool:
        return _mark(shade, invert)
    low, top = int(shade.min()), int(shade.max())
    if low == top:
        return _mark(shade, invert)
    if low > top / 4:
        raise Refusal(
            f"it is ambiguous, as its levels run from {low} to {top} and none is "
            f"a black background; {_FIX}"
        )
    if lossy or _has_ringing(shade, top):
        return _threshold(shade, top, lossy) != invert
    _check_flat(shade, low, top)
    return _mark(shade - low, invert)


def _shade(colours: np.ndarray, white: int) -> np.ndarray:
    """Return how far each pixel is from black, or from a white ground under colour."""
    shade = colours.max(axis=2)
    if colours.shape[2] == 1:
        return shade
    from_white = white - colours.min(axis=2)
    has_vivid = (shade - colours.min(axis=2) > white // 4).any()
    white_share = np.mean(from_white <= white // 8)
    has_black = shade.min() <= white // 4
    if has_vivid and white_share > (0.5 if has_black else 0):
        return from_white
    return shade


def _mark(shade: np.ndarray, invert: bool) -> np.ndarray:
    """Count the soft edge of a brush as missing, whichever side the paint is on."""
    if not invert:
        return shade > 0
    return shade < shade.max() if shade.max() > _MAX_LABEL else shade == 0


def _check_layer(colours: np.ndarray, alpha: np.ndarray, white: int) -> None:
    if np.count_nonzero(alpha) <= alpha.size / 2:
        return
    solid = colours[alpha == alpha.max()]
    if solid.dtype == bool:
        solid = solid.astype(np.uint8)
    if np.ptp(solid, axis=0).max() > white / 4:
        raise Refusal(
            "it is ambiguous, as either its transparency or its colours could be the "
            f"marks; {_FIX}, or use --fill-transparent on an image with erased parts"
        )


def _has_ringing(shade: np.ndarray, top: int) -> bool:
    """Recognise a mask that was once a JPEG, by its faint specks of many levels."""
    is_faint = (shade > 0) & (shade <= top // 8)
    n_middling = np.count_nonzero((shade > top // 4) & (shade < top - top // 4))
    if top <= _MAX_LABEL or np.count_nonzero(is_faint) <= n_middling:
        return False
    is_speck = is_faint & (shade == ndimage.maximum_filter(shade, 3))
    is_speck &= ndimage.minimum_filter(shade, 3) == 0
    return len(np.unique(shade[is_speck])) >= 3


def _threshold(shade: np.ndarray, top: int, lossy: bool) -> np.ndarray:
    """Threshold at half the top level, above JPEG ringing and below the paint."""
    if top <= _MAX_LABEL:
        raise Refusal(
            f"it is ambiguous, as its marks (up to {top}) are as faint as the "
            f"artefacts of lossy compression; {_FIX}"
        )
    is_ambiguous = (shade > top // 4) & (shade <= top * 0.55)
    if (
        np.count_nonzero(is_ambiguous) > shade.size / 5
        or ndimage.minimum_filter(is_ambiguous, 5, mode="constant").any()
    ):
        raise Refusal(
            "it is ambiguous, as it has grey areas that could be paint or "
            f"background; {_FIX}"
        )
    if not lossy:
        warn(
            "the mask has the specks of a JPEG; only its brighter half of levels counts"
        )
    return shade > top / 2


def _check_flat(shade: np.ndarray, low: int, top: int) -> None:
    """Refuse a photograph, in which nearly every pixel would count as marked."""
    between = shade[(shade > low) & (shade < top)]
    if (
        between.size > shade.size / 2
        and len(np.unique(between[:: between.size // 2**16 + 1])) > 16
    ):
        raise Refusal(
            "it is ambiguous, as it has the many shades of a photograph; "
            f"{_FIX}, or use --missing-value for paint on the image itself"
        )
