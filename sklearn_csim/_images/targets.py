"""Decide whether ``y`` holds the clean versions of the images, or labels."""

from typing import Any

import numpy as np

from .forms import Layout
from .image import Image

# A clean image is closer to its damaged copy than that copy's own mean is. This factor
# on the squared distance allows for sampling error, where the image is nothing but
# noise.
_CHANCE = 1.25


def read_clean_images(
    y: Any, images: list[Image], layout: Layout
) -> list[Image] | None:
    """Return the clean versions of ``images``, or None if ``y`` holds labels."""
    if y is None:
        return None
    try:
        clean = [layout.image(sample) for sample in layout.split(y)[0]]
    except (TypeError, ValueError):
        return None
    # In a clean image, the value that marks the gaps of X is a value like any other.
    clean = [Image(image.data, image.mask) for image in clean]
    if [c.data.shape for c in clean] == [image.data.shape for image in images]:
        return clean if _show_same_scene(images, clean) else None
    is_matrix = len(clean) == 1 and np.shape(y)[0] in (len(images), images[0].space[0])
    if is_matrix or layout.image_shape is not None:
        return None  # Several labels for each sample.
    raise ValueError(
        "y must hold the clean images, in the same number and shapes as X. Leave y "
        "out to do without them."
    )


def _show_same_scene(images: list[Image], others: list[Image]) -> bool:
    """Tell clean images from maps of labels, which have the same shape."""
    step = max(len(images) // 16, 1)
    first, second = (
        np.concatenate([_subsample(image) for image in some[::step]])
        for some in (images, others)
    )
    both = ~np.isnan(first + second)
    if not both.any():
        return True
    unit = np.abs([first[both], second[both]]).max() or 1
    first, second = first[both] / unit, second[both] / unit
    return bool(np.mean((first - second) ** 2) <= _CHANCE * first.var())


def _subsample(image: Image) -> np.ndarray:
    """Return evenly spaced samples of an image, the same for any of its shape."""
    step = int((image.data.size / 2**16) ** (1 / len(image.space))) | 1
    return image.read((slice(None, None, step),) * len(image.space)).ravel()
