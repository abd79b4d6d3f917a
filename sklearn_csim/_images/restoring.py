"""Carry out a plan on an image that is in memory, or mapped to it."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Protocol

import numpy as np
from sklearn import config_context

from .._utils.rounding import ImageScale
from .._utils.threads import single_blas_thread
from .._utils.warnings import warn
from .channels import whole_box
from .forms import Layout
from .image import Image
from .screening import check_known, check_values
from .survey import Survey
from .tiles import Restorer, restore_tiles, tiles_of
from .wide_gaps import exclude_wide_gaps

Advance = Callable[[int], Any] | None


class Plan(Protocol):
    """An estimator's checked parameters: frozen, picklable, and free of it."""

    @property
    def needs_overview(self) -> bool:
        """Whether the restorer may ask the survey for the image's overview."""

    @property
    def max_gap(self) -> int | None:
        """The width of the widest gap that is to be filled; None fills all."""

    def halo(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """Return the margin, on each axis, that a window needs."""

    def restorer(self, survey: Survey) -> Restorer:
        """Return the restorer for the surveyed image."""


def check_image(image: Image) -> None:
    """Refuse an image that cannot be restored, and warn of a likely mistake in it."""
    tiles = tiles_of(image)
    warning = check_values(tiles)
    check_known(tiles)
    if warning:
        warn(warning)


def restore_image(
    image: Image,
    survey: Survey,
    restorer: Restorer,
    layout: Layout,
    dtype: np.dtype,
    *,
    max_gap: int | None,
    n_jobs: int | None,
    advance: Advance,
) -> np.ndarray:
    """Return the restored sample; it is masked if masked samples were not replaced."""
    result = np.empty(layout.like_sample(image.data).shape, dtype)
    still_masked = None if image.mask is None else np.zeros(result.shape, bool)
    rounding = restore_tiles(
        exclude_wide_gaps(image, max_gap),
        restorer,
        layout.channels_first(result),
        n_jobs,
        advance,
        bounds=survey.bounds(),
        still_masked=None
        if still_masked is None
        else layout.channels_first(still_masked),
    )
    if rounding.count and (image_scale := ImageScale.measure(survey.windows)):
        image_scale.warn_if_material(rounding, result.size, result.dtype)
    if still_masked is not None and still_masked.any():
        return np.ma.array(result, mask=still_masked)
    return result


def restore_whole(
    restorer_for: Callable[[Survey], Restorer], window: np.ndarray, n_jobs: int = 1
) -> np.ndarray:
    """Return a small window ``(channels, *space)``, restored as an image of its own."""
    restorer = restorer_for(Survey.of(Image(window)))
    return restorer.restore(window.copy(), whole_box(window), n_jobs)


@contextmanager
def working(config: dict[str, Any] | None = None) -> Iterator[None]:
    """Set up a thread for fitting and restoring, under scikit-learn's ``config``."""
    # Whatever the user wants to get back, an inner estimator must give us arrays.
    settings = {**(config or {}), "transform_output": "default"}
    with config_context(**settings), single_blas_thread():
        yield


@contextmanager
def progress(name: str | None, images: Sequence[Image]) -> Iterator[Advance]:
    """Show a bar if it has a name, and yield a callback for the pixels done."""
    if name is None:
        yield None
        return
    from tqdm.auto import tqdm

    total = sum(math.prod(image.space) for image in images)
    with tqdm(desc=name, total=total, unit="px", unit_scale=True) as bar:
        yield bar.update
