"""What restoring a tile needs to know of the whole image, in bounded memory."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .image import Image
from .pyramid import overview_factor, reduce_image
from .tiles import survey_boxes, tile_boxes


@dataclass(frozen=True)
class Survey:
    """Windows spread over an image, and a way to get its reduced overview.

    Both are float64, with NaN in the gaps. A small image is its own single window.
    """

    shape: tuple[int, ...]
    windows: Sequence[np.ndarray]
    overview: Callable[[], np.ndarray]

    @classmethod
    def of(cls, image: Image) -> "Survey":
        """Survey an image that is in memory, or mapped to it."""
        shape = image.data.shape
        windows = [image.read(box) for box in survey_boxes(shape)]
        return cls(shape, windows, lambda: reduce_image(image, overview_factor(shape)))

    def known_windows(self) -> Sequence[np.ndarray]:
        """Return windows in which every channel has a known sample."""
        if np.any([_seen(np.isnan(window)) for window in self.windows], 0).all():
            return self.windows
        overview = self.overview()
        _check_seen(_seen(np.isnan(overview)))
        return [overview]


def check_finite(image: Image, *, allow_gaps: bool) -> None:
    """Raise a ValueError for an infinite known sample, or a gap that is not allowed."""
    is_float = image.data.dtype.kind == "f"
    if not is_float and (allow_gaps or image.mask is None):
        return
    for box in tile_boxes(image.data.shape):
        if not allow_gaps and image.gaps(box).any():
            raise ValueError(
                "The image contains NaN or masked pixels, which a denoiser cannot "
                "take. Fill them first, with PatchInpainter or inpaint."
            )
        infinite = np.isinf(image.data[(slice(None), *box)])
        if infinite.any() and (infinite & ~image.gaps(box)).any():
            raise ValueError(
                "The image contains infinity among its known pixels. Mark such "
                "pixels as missing, with NaN or a mask, and inpaint them."
            )


def check_known(image: Image) -> None:
    """Raise a ValueError unless every channel has a known sample."""
    seen = np.zeros(image.n_channels, bool)
    for box in tile_boxes(image.data.shape):
        seen |= _seen(image.gaps(box))
        if seen.all():
            return
    _check_seen(seen)


def _seen(gaps: np.ndarray) -> np.ndarray:
    return np.array([not channel.all() for channel in gaps])


def _check_seen(seen: np.ndarray) -> None:
    if not seen.any():
        raise ValueError(
            "The image has no known pixel: everything is marked as missing. Check "
            "missing_values and the mask, which is non-zero where pixels are missing."
        )
    if not seen.all():
        raise ValueError(
            f"Channel {int(np.argmin(seen))} has no known pixel, so nothing tells "
            "what it holds. Drop that channel, or correct its mask."
        )
