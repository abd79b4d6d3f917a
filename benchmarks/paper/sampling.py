"""Random patches, planted sparse codes and random gaps."""

import math
from collections.abc import Iterable

import numpy as np
from sklearn.feature_extraction.image import extract_patches_2d

PATCH_SHAPE = (8, 8)
N_FEATURES = math.prod(PATCH_SHAPE)


def draw_patches(
    images: Iterable[np.ndarray], count: int, rng: np.random.Generator
) -> np.ndarray:
    """Return ``count`` patches as rows, from anywhere in the images."""
    pools = [
        extract_patches_2d(
            image, PATCH_SHAPE, max_patches=count, random_state=rng.integers(2**31)
        )
        for image in images
    ]
    return rng.choice(np.concatenate(pools), count, replace=False).reshape(count, -1)


def draw_codes(n_atoms: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return codes of which a tenth, rounded up, are standard normal and the rest 0."""
    used = np.tile(np.arange(n_atoms) < math.ceil(n_atoms / 10), (count, 1))
    return rng.permuted(used, axis=1) * rng.normal(size=used.shape)


def sample(rows: np.ndarray, rate: float, rng: np.random.Generator) -> np.ndarray:
    """Keep the share ``rate`` of each row, and put NaN elsewhere."""
    kept = np.arange(rows.shape[1]) < round(rate * rows.shape[1])
    return np.where(rng.permuted(np.tile(kept, (len(rows), 1)), axis=1), rows, np.nan)
