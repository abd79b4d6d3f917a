"""Choose known samples to hide, so that a restoration can be scored on them."""

import math

import numpy as np
from scipy import ndimage

_MOST_SHIFTS = 16


def hide_like_damage(
    gaps: np.ndarray, share: float, random: np.random.Generator
) -> np.ndarray:
    """Return about ``share`` of the known samples of a ``(channels, *space)`` image.

    They are connected pieces of the gaps, shifted at random: scattered samples would
    not measure how well holes are filled.
    """
    if (gaps == gaps[:1]).all():
        return np.broadcast_to(_hide_in_channel(gaps[0], share, random), gaps.shape)
    return np.stack([_hide_in_channel(channel, share, random) for channel in gaps])


def hide_in_trials(
    gaps: np.ndarray, share: float, n_wanted: int, most: int
) -> list[np.ndarray]:
    """Repeat `hide_like_damage`, up to ``most`` times, to hide ``n_wanted`` in all."""
    random = np.random.default_rng(0)
    count = math.ceil(n_wanted / max(share * np.count_nonzero(~gaps), 1))
    return [hide_like_damage(gaps, share, random) for _ in range(min(count, most))]


def hide_scattered(
    gaps: np.ndarray, share: float, random: np.random.Generator
) -> np.ndarray:
    """Return ``share`` of the known samples, at random, but never all of them."""
    known = np.flatnonzero(~gaps)
    count = min(int(np.ceil(share * len(known))), max(len(known) - 1, 0))
    hidden = np.zeros(gaps.shape, bool)
    hidden.flat[random.choice(known, count, replace=False)] = True
    return hidden


def _hide_in_channel(
    gaps: np.ndarray, share: float, random: np.random.Generator
) -> np.ndarray:
    hidden = np.zeros(gaps.shape, bool)
    n_known = np.count_nonzero(~gaps)
    for _ in range(_MOST_SHIFTS if gaps.any() else 0):
        wanted = share * n_known - np.count_nonzero(hidden)
        if wanted <= 0:
            break
        moved = np.roll(gaps, random.integers(gaps.shape), range(gaps.ndim))
        labels, n_pieces = ndimage.label(moved & ~gaps & ~hidden)
        order = 1 + random.permutation(n_pieces)
        sizes = np.bincount(labels.ravel())[order]
        ends = np.cumsum(sizes)
        # Take whole pieces until there is enough, but keep some samples known.
        fits = (ends - sizes < wanted) & (ends < wanted + (1 - share) * n_known / 2)
        hidden |= np.isin(labels, order[fits])
    return hidden if hidden.any() else hide_scattered(gaps, share, random)
