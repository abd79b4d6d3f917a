"""Synthesise texture in an image's wide holes, and fill its narrow gaps smoothly."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import ndimage

from ..._images.image import Box, Image
from ..._images.pyramid import enlarge_at, overview_factor
from ..._images.survey import Survey
from ..._images.tiles import Restorer, grow, restore_tiles, shift
from ..._utils.threads import map_threads
from .scales import extend_harmonically
from .synthesis import synthesise
from .tuning import PASSES, SIZES

# Patches are taken from this many times a hole's width around it, beyond the least.
_MARGIN_WIDTHS = 1
# The halo, in widths of the widest hole. A hole that lies whole in two tiles' windows,
# with its margin, is filled identically in both.
_HALO_WIDTHS = 4
# A hole includes the gaps this close to it, such as the tips of an ellipse.
_RIM = 2


def texture_halo(smooth_halo: Sequence[int]) -> tuple[int, ...]:
    """Return the halo of an image whose holes have not been measured."""
    least = SIZES[len(smooth_halo)].least_halo
    return tuple(max(least, reach) for reach in smooth_halo)


class TextureFiller:
    """Fills the windows of one image. ``smooth_for`` makes the smooth fill of any."""

    def __init__(
        self,
        smooth_for: Callable[[Survey], Restorer],
        survey: Survey,
        quality: str,
        max_gap: int | None,
    ) -> None:
        self._smooth, self._space = smooth_for(survey), survey.shape[1:]
        self._passes, self._sizes = PASSES[quality], SIZES[len(self._space)]
        self._factor = overview_factor(survey.shape)
        # Only the shading of the smooth fill is kept, and the overview's will do.
        overview = Image(survey.overview())
        self._guide, gaps = overview.data.copy(), overview.gaps()
        width = 0
        if gaps.any():
            restore_tiles(overview, smooth_for(Survey.of(overview)), self._guide, None)
            width = self._factor * _width(np.asarray(gaps.any(axis=0)))
        reach = min(_HALO_WIDTHS * min(width, max_gap or width), self._sizes.most_halo)
        self._least_halo = texture_halo(self._smooth.halo)
        self.halo = tuple(max(reach, least) for least in self._least_halo)

    def targets(self, image: Image, box: Box) -> np.ndarray:
        """Return the gaps: all else is kept."""
        return image.gaps(box)

    def restore(self, window: np.ndarray, box: Box, n_jobs: int) -> np.ndarray:
        """Return the window, which is overwritten, with no NaN inside its halo."""
        origin = tuple(span.start for span in box)
        core = tuple(
            slice(reach * (s.start > 0), s.stop - s.start - reach * (s.stop < size))
            for s, reach, size in zip(box, self._least_halo, self._space, strict=True)
        )
        holes = _holes(np.isnan(window), self._sizes.narrowest)
        sites = [site for site in self._sites(holes) if _overlap(site, core)]
        self._fill_smoothly(
            window, origin, _bounding_box([core, *sites]), holes, n_jobs
        )

        def fill(site: Box) -> None:
            index = (slice(None), *site)
            self._fill_site(window[index], holes[index], shift(site, origin))

        list(map_threads(fill, sites, n_jobs))
        # What is left had too few known patches around it.
        self._fill_smoothly(window, origin, core, None, n_jobs)
        return window

    def _fill_smoothly(
        self,
        window: np.ndarray,
        origin: tuple[int, ...],
        region: Box,
        exclude: np.ndarray | None,
        n_jobs: int,
    ) -> None:
        gaps = np.isnan(window) if exclude is None else np.isnan(window) & ~exclude
        if gaps[(slice(None), *region)].any():
            image = Image(window.copy(), origin=origin, exclude=exclude)
            restore_tiles(image, self._smooth, window, n_jobs, region=region)

    def _sites(self, holes: np.ndarray) -> list[Box]:
        """Return boxes that do not overlap, each of some holes with their margins."""
        labels, _ = ndimage.label(holes.any(axis=0))
        sizes, space = self._sizes, labels.shape
        sites: list[Box] = []
        for tight in ndimage.find_objects(labels):
            width = _width(labels[grow(tight, [1] * len(space), space)] > 0)
            margin = min(sizes.least_margin + _MARGIN_WIDTHS * width, sizes.most_margin)
            site = grow(tight, [margin] * len(space), space)
            while met := [other for other in sites if _overlap(site, other)]:
                sites = [other for other in sites if other not in met]
                site = _bounding_box([site, *met])
            sites.append(site)
        return sites

    def _fill_site(self, values: np.ndarray, holes: np.ndarray, box: Box) -> None:
        """Fill the holes in place, unless too little is known around them."""
        if holes.any(axis=0).all():
            return
        guide = enlarge_at(self._guide, self._factor, box, np.ones_like(holes))
        guide = guide.reshape(values.shape)
        smooth = np.where(holes, guide, values)
        space = tuple(range(1, values.ndim))
        low, high = smooth.min(space, keepdims=True), smooth.max(space, keepdims=True)
        centre, unit = np.median(smooth, space, keepdims=True), high - low
        unit[unit == 0] = 1

        guide, smooth = (((a - centre) / unit).astype("f4") for a in (guide, smooth))
        smooth = guide + extend_harmonically(smooth - guide, ~holes)
        textured = synthesise(smooth, holes, self._passes)
        if textured is not None:
            np.copyto(values, np.clip(centre + unit * textured, low, high), where=holes)


def _holes(gaps: np.ndarray, narrowest: int) -> np.ndarray:
    """Return the gaps that a cube of side ``narrowest`` fits in, with their rims."""
    holes = np.zeros_like(gaps)
    space = gaps.shape[1:]
    for tight in ndimage.find_objects(gaps.any(axis=0).view(np.int8)):
        box = (slice(None), *grow(tight, [1] * len(space), space))
        side = np.array([0, *[1] * len(space)])
        cube = 1 + side * (narrowest - 1)
        centres = ndimage.minimum_filter(gaps[box], cube, mode="constant")
        holes[box] = ndimage.maximum_filter(centres, cube + side * 2 * _RIM)
    return holes & gaps


def _width(flags: np.ndarray) -> int:
    """Return about the side of the largest cube of True."""
    if flags.all():
        return max(flags.shape)
    return 2 * int(ndimage.distance_transform_cdt(flags).max())


def _overlap(one: Box, other: Box) -> bool:
    pairs = zip(one, other, strict=True)
    return all(a.start < b.stop and b.start < a.stop for a, b in pairs)


def _bounding_box(boxes: Sequence[Box]) -> Box:
    return tuple(
        slice(min(span.start for span in spans), max(span.stop for span in spans))
        for spans in zip(*boxes, strict=True)
    )
