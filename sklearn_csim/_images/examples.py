"""Example-based restoration: store example patches, and filter by the nearest ones."""

import hashlib
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._solvers.nearest_rows import nearest_cells, sort_into_cells
from .._utils.threads import map_threads
from .patches import Patches, grid_corners, patch_sums
from .statistics import Standardiser
from .survey import Survey

# A patch's side, by the number of axes. With many channels it shrinks, to hold about
# this many samples.
_SIDES = {1: 64, 2: 12, 3: 6}
_PATCH_SAMPLES = 512
# The number of patches that overlap each sample, along each axis.
_OVERLAPS = {1: 8, 2: 3, 3: 2}
_TAPER = 0.35
_MOST_PATCHES = 2**18
# Patches are sought by their first principal components, which are kept as int16.
_N_FEATURES = 32
_LARGEST_FEATURE = 30_000
_PATCHES_FOR_COMPONENTS = 8192
# The search reads _BEAM leaves of about _CELL_SIZE patches each. It passes the nearest
# _N_CANDIDATES to the filter, which compares them with the known samples.
_BEAM, _CELL_SIZE, _N_CANDIDATES = 5, 128, 32
_BATCH_SAMPLES = 2**15
# The weight of a filled sample, where a known one has 1.
_FILL_WEIGHT = 0.01
# Relative to the examples' variance: the least noise variance that is assumed, and the
# matching error below which all patches get about equal weight.
_LEAST_VARIANCE = 2e-5
_CLOSE_MATCH = 2e-3
# A matching error below this share of the noise variance cannot be detected.
_HIDDEN_IN_NOISE = 0.3
# In the examples' standard deviations. Larger squares would strain float32.
_FARTHEST = 1e4


def fingerprint(survey: Survey) -> int:
    """Return a positive number by which an image is recognised when it comes again."""
    digest = hashlib.blake2b(digest_size=7)
    for window in survey.windows:
        digest.update(np.nan_to_num(window, nan=np.pi).tobytes())
    return 1 + int.from_bytes(digest.digest(), "little")


class Examples(NamedTuple):
    """Example patches, sorted into the cells of a search tree.

    Attributes
    ----------
    canvas : ndarray of shape (channels, *space)
        The standardised example images, concatenated along the first spatial axis.
    corners, features, owners : ndarray
        For each patch: its place in the canvas, its product with ``axes``, and which
        of the ``fingerprints`` its image has.
    centres : ndarray
        The search tree, as `sort_into_cells` gives it.
    """

    mean: np.ndarray
    scale: np.ndarray
    canvas: np.ndarray
    patch: tuple[int, ...]
    corners: np.ndarray
    axes: np.ndarray
    features: np.ndarray
    centres: np.ndarray
    owners: np.ndarray
    fingerprints: np.ndarray

    @classmethod
    def of(
        cls, windows: Sequence[np.ndarray], fingerprints: Sequence[int]
    ) -> "Examples | None":
        """Collect the patches without NaN; None if the windows hold no such patch."""
        patch = _patch_for([window.shape for window in windows])
        places = [_complete_patches(window, patch) for window in windows]
        if not any(flags.any() for flags in places):
            return None
        units = Standardiser.measure(windows)
        canvas = _stacked([np.nan_to_num(units.standardise(w)) for w in windows])
        canvas = canvas.clip(-_FARTHEST, _FARTHEST)
        corners = np.flatnonzero(_stacked([flags[None] for flags in places]))
        axes, features = _principal_features(canvas, patch, corners)
        kept = _choose_patches(features)
        depth = max(round(math.log2(len(kept) / _CELL_SIZE)), 0)
        order, centres = sort_into_cells(features[kept].astype(np.float32), depth)
        kept = kept[order]
        ends = np.cumsum([window.shape[1] for window in windows]) * canvas[0, 0].size
        return cls(
            units.mean,
            units.scale,
            canvas,
            patch,
            corners[kept].astype(np.int32),
            axes,
            features[kept],
            centres,
            np.searchsorted(ends, corners[kept], "right").astype(np.int16),
            np.array(fingerprints, np.int64),
        )

    def check_alike(self, shape: Sequence[int]) -> None:
        """Refuse an image whose channels or axes are not those of the examples."""
        if (shape[0], len(shape) - 1) != (len(self.canvas), len(self.patch)):
            raise ValueError(
                f"The examples have {len(self.canvas)} channel(s) and "
                f"{len(self.patch)} spatial axes, but an image has {shape[0]} and "
                f"{len(shape) - 1}. Use one estimator for each kind of image."
            )

    def allowed_for(self, survey: Survey) -> np.ndarray:
        """Return True for the patches that an image may use: all but its own.

        Its own hold the errors of its own restoration, and would only confirm them.
        """
        return (self.fingerprints != fingerprint(survey))[self.owners]

    def restore(
        self,
        window: np.ndarray,
        pilot: np.ndarray,
        noise_std: np.ndarray | None,
        is_allowed: np.ndarray,
        turn: int,
        n_jobs: int,
        is_trial: bool = False,
    ) -> np.ndarray:
        """Return the window filtered with the examples nearest to the ``pilot``.

        The window may have NaN; the pilot, a first estimate, has none. Each ``turn``
        shifts the grid of patches. With ``is_trial`` the grid is coarser, to save time.
        """
        from .._solvers import example_filter  # It imports Numba.

        gaps = np.isnan(window)
        short = np.maximum(np.subtract(self.patch, window.shape[1:]), 0)

        def prepared(values: np.ndarray) -> np.ndarray:
            values = np.broadcast_to(values, window.shape).clip(-_FARTHEST, _FARTHEST)
            padding = [(0, 0), *((0, n) for n in short)]
            return np.pad(values.astype(np.float32), padding, "symmetric")

        with np.errstate(over="ignore"):
            guide = prepared((pilot - self.mean) / self.scale)
            known = prepared((np.where(gaps, pilot, window) - self.mean) / self.scale)
            variance = prepared((0 if noise_std is None else noise_std) / self.scale)
        variance = np.square(variance).mean(axis=0)
        weight = prepared(np.where(gaps, _FILL_WEIGHT, 1))
        variance = patch_sums(variance, self.patch).ravel() / math.prod(self.patch)

        space = guide.shape[1:]
        overlap = _OVERLAPS[len(space)]
        overlap = max(overlap - 1, 2) if is_trial else overlap
        stride = [max(side // overlap, 1) for side in self.patch]
        phase = [turn * (2 + axis * (turn > 1)) for axis in range(len(space))]
        corners = grid_corners(space, self.patch, stride, phase)
        if noise_std is None:  # Then only the gaps need restoring.
            has_gaps = patch_sums(np.asarray(weight.min(axis=0) < 1), self.patch)
            corners = corners[has_gaps.ravel()[corners]]
        patches = Patches(guide.shape, self.patch, _TAPER)
        stored = Patches(self.canvas.shape, self.patch)
        n_cells = (len(self.centres) + 1) // 2
        edges = np.arange(n_cells + 1) * len(self.corners) // n_cells

        def restore_batch(batch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            queries = patches.cut(guide, batch) @ self.axes
            cells = nearest_cells(self.centres, queries, _BEAM)
            found = np.empty((len(batch), _N_CANDIDATES), np.int64)
            example_filter.find_candidates(
                queries, cells, edges, self.features, is_allowed, found
            )
            found = np.where(found < 0, found[:, :1], found)
            rows, weights = patches.cut(known, batch), patches.cut(weight, batch)
            noise = np.maximum(variance[batch], np.float32(_LEAST_VARIANCE))
            mismatches = np.empty(len(batch), np.float32)
            example_filter.filter_patches(
                rows,
                weights,
                noise,
                stored.cut(self.canvas, self.corners[found].astype(np.int64)),
                len(window),
                mismatches,
            )
            errors = np.maximum(mismatches - noise, 0) + _HIDDEN_IN_NOISE * noise
            confidence = np.square(weights.mean(axis=1) / (errors + _CLOSE_MATCH))
            return rows, confidence * (found[:, 0] >= 0)

        size = max(_BATCH_SAMPLES // patches.size, 1)
        batches = [corners[i : i + size] for i in range(0, len(corners), size)]
        total = np.zeros((len(window) + 1, *space), np.float32)
        for batch, (rows, confidence) in zip(
            batches, map_threads(restore_batch, batches, n_jobs), strict=True
        ):
            patches.add(total[:-1], batch, rows, confidence)
            patches.add_weights(total[-1], batch, confidence)
        total = total[tuple(map(slice, (None, *window.shape[1:])))]
        with np.errstate(invalid="ignore", over="ignore"):
            result = total[:-1] / total[-1] * self.scale + self.mean
        return np.where(np.isfinite(result), result, pilot)


def _patch_for(shapes: list[tuple[int, ...]]) -> tuple[int, ...]:
    """Return the size of the patches, which fit the largest example."""
    n_channels, *space = max(shapes, key=math.prod)
    side = max(int((_PATCH_SAMPLES / n_channels) ** (1 / len(space))), 2)
    return tuple(min(side, _SIDES[len(space)], size) for size in space)


def _complete_patches(window: np.ndarray, patch: tuple[int, ...]) -> np.ndarray:
    """Return True at the corners of the patches that lie inside and have no NaN."""
    is_known = (~np.isnan(window).any(axis=0)).astype(np.int32)
    return patch_sums(is_known, patch) == math.prod(patch)


def _stacked(windows: list[np.ndarray]) -> np.ndarray:
    """Join windows along their first spatial axis, padded with zeros on the others."""
    widths = np.max([window.shape[2:] for window in windows], axis=0).astype(int)
    padded = [
        np.pad(w, [(0, 0), (0, 0), *((0, int(n)) for n in widths - w.shape[2:])])
        for w in windows
    ]
    return np.concatenate(padded, axis=1)


def _principal_features(
    canvas: np.ndarray, patch: tuple[int, ...], corners: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return axes that ignore each channel's mean, and the patches' int16 products."""
    patches, area = Patches(canvas.shape, patch), math.prod(patch)
    centring = np.kron(np.eye(len(canvas)), np.eye(area) - 1 / area)
    some = corners[:: len(corners) // _PATCHES_FOR_COMPONENTS | 1]
    rows = patches.cut(canvas, some) @ centring
    axes = centring @ np.linalg.eigh(rows.T @ rows)[1][:, : -_N_FEATURES - 1 : -1]
    # New patches may be larger than those of the sample.
    largest = max(2 * np.abs(rows @ axes).max(), 1)
    axes = (axes * _LARGEST_FEATURE / largest).astype(np.float32)
    features = np.empty((len(corners), axes.shape[1]), np.int16)
    for start in range(0, len(corners), _PATCHES_FOR_COMPONENTS):
        span = slice(start, start + _PATCHES_FOR_COMPONENTS)
        products = np.rint(patches.cut(canvas, corners[span]) @ axes)
        features[span] = products.clip(-_LARGEST_FEATURE, _LARGEST_FEATURE)
    return axes, features


def _choose_patches(features: np.ndarray) -> np.ndarray:
    """Return the distinct patches; if too many, a sample weighted by detail."""
    random = np.random.default_rng(0)
    keys = np.einsum(
        "ij,j->i", features, random.integers(2**40, size=features.shape[1])
    )
    kept = np.unique(keys, return_index=True)[1]
    if len(kept) > _MOST_PATCHES:
        detail = np.linalg.norm(features[kept].astype(np.float32), axis=1) + 1
        priorities = random.exponential(size=len(kept)) / detail
        kept = kept[np.argpartition(priorities, _MOST_PATCHES)[:_MOST_PATCHES]]
    return np.sort(kept)
