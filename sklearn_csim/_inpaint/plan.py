"""The inpainter's checked parameters, and the restorer that they give for an image."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

from .._images.examples import fingerprint
from .._images.survey import Survey
from .._images.tiles import Restorer
from .filling import Filler
from .methods import halo_for, restorer_for
from .mixing import EstimatorFiller
from .smooth import SmoothFill


@dataclass(frozen=True)
class InpaintPlan:
    """Checked parameters, which later changes to the inpainter do not affect.

    ``default_coder`` is unfitted. ``fitted_on`` holds the fingerprints of the images
    that a given estimator has seen.
    """

    smooth: SmoothFill
    method: str = "smooth"
    max_gap: int | None = None
    default_coder: Any = None
    fitted_on: tuple[int, ...] = ()
    needs_overview: ClassVar[bool] = True

    def halo(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """Return the halo for an image ``(channels, *space)``, before any fit."""
        halo = self.smooth.halo(shape)
        if self._mixes(shape):
            halo = tuple(map(max, halo, self._default().halo(shape)))
        return halo_for(self.method, halo)

    def restorer(self, survey: Survey) -> Restorer:
        """Return the restorer for the surveyed image.

        A plan that holds no fitted estimator fits one on this image.
        """
        smooth = self.smooth
        if smooth.fitted is None:
            smooth = smooth.fit([survey.shape], lambda _: survey)
        filler: Any = partial(Filler, smooth)
        if self._mixes(survey.shape):
            is_seen = not self.smooth.fitted or fingerprint(survey) in self.fitted_on
            # Of a larger image, the estimator has seen too few patches to matter.
            is_whole = survey.windows[0].shape == survey.shape
            filler = partial(self._mixed_filler, smooth, is_seen and is_whole)
        return restorer_for(self.method, filler, survey, smooth.quality, self.max_gap)

    def _mixes(self, shape: tuple[int, ...]) -> bool:
        """Tell whether a given estimator's fill is mixed with the refined default.

        Refining that fill itself would erase nearly all that the estimator knows.
        """
        return not self.smooth.is_cosine() and bool(self.smooth.rounds(shape[1:]))

    def _default(self) -> SmoothFill:
        settings = self.smooth
        return SmoothFill(
            self.default_coder, settings.quality, None, None, settings.n_rounds
        )

    def _mixed_filler(
        self, smooth: SmoothFill, is_seen: bool, survey: Survey
    ) -> Restorer:
        default = self._default().fit([survey.shape], lambda _: survey)
        own = replace(smooth, n_rounds=0)
        # An estimator that was fitted on this image has seen what the trial hides.
        own_for = partial(_refitted if is_seen else Filler, own)
        return EstimatorFiller(
            Filler(default, survey),
            partial(Filler, default),
            Filler(own, survey),
            own_for,
        )


def _refitted(smooth: SmoothFill, survey: Survey) -> Restorer:
    return Filler(smooth.fit([survey.shape], lambda _: survey), survey)
