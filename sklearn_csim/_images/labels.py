"""Replace integer labels that floats cannot hold, such as segment ids, by ranks."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .image import Image

# No depth or height is so large. Means of such labels lose their last digits.
_LARGEST_PLAIN = 2**24


def rank_large_labels(image: Image) -> tuple[Image, Callable[[np.ndarray], np.ndarray]]:
    """Return the image with ranks in place of large integers, and the inverse map."""
    data = image.data
    is_integer = data.dtype.kind in "iu"
    if not is_integer or max(int(data.max()), -int(data.min())) <= _LARGEST_PLAIN:
        return image, lambda result: result
    labels, ranks = np.unique(data, return_inverse=True)

    def unrank(result: np.ndarray) -> np.ndarray:
        np.asarray(result)[...] = labels[np.asarray(result)]  # This keeps its mask.
        return result

    ranked = replace(
        image,
        data=ranks.reshape(data.shape).astype(data.dtype),
        marked=replace(image, mask=None, exclude=None).gaps(),
        missing_value=np.nan,
    )
    return ranked, unrank
