"""Map each ``method`` of the inpainter to its restorer and its halo."""

from collections.abc import Callable, Sequence
from functools import partial

from .._images.survey import Survey
from .._images.tiles import Restorer
from .discrete import DiscreteFiller, discrete_halo
from .peak_extrapolation import PeakFiller, peak_halo
from .rims import RimGuard
from .texture.filler import TextureFiller, texture_halo

METHODS = ("smooth", "texture", "discrete", "peak")


def halo_for(method: str, smooth_halo: Sequence[int]) -> tuple[int, ...]:
    """Return the halo of `restorer_for`, given that of the smooth fill."""
    if method == "discrete":
        return discrete_halo(len(smooth_halo))
    if method == "texture":
        return texture_halo(smooth_halo)
    if method == "peak":
        return peak_halo(tuple(smooth_halo))
    return tuple(smooth_halo)


def restorer_for(
    method: str,
    smooth_for: Callable[[Survey], Restorer],
    survey: Survey,
    quality: str,
    max_gap: int | None,
) -> Restorer:
    """Return the restorer for the surveyed image; ``smooth_for`` makes smooth ones."""
    if method == "peak":  # It is fitted to the rim, so no rim is ignored.
        return PeakFiller(smooth_for(survey))
    filler_for = smooth_for
    if method == "discrete":
        filler_for = partial(DiscreteFiller, quality=quality)
    elif method == "texture":
        filler_for = partial(
            TextureFiller, smooth_for, quality=quality, max_gap=max_gap
        )
    # A gap in a signal has only two ends, which cannot show a rim.
    is_signal = len(survey.shape) == 2
    return filler_for(survey) if is_signal else RimGuard(filler_for, survey)
