"""Add detail from known patches to a smooth fill, from coarse to fine.

At each scale, patches are matched and blended in turns (Wexler and others, 2004). They
are compared by their grain, the local mean gradient magnitude, as well as by their
values, or the smoothest would always win (Newson and others, 2017).
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..._images.pyramid import halve
from .matching import SearchSettings, improve
from .neighbour_field import NeighbourField, depth_of
from .scales import blur, extend_harmonically
from .tuning import SIZES, Passes

# Widths of Gaussian blurs, in samples of the scale at hand; for the shading, that is
# the coarsest.
_SHADING_SIGMA = 2.5
_LOW_PASS_SIGMA = 1.5
_GRAIN_SIGMA = 1.5
_ANTIALIAS_SIGMA = 0.6
# Detail finer than this comes from one source, since a mean of several has no grain.
_SINGLE_SOURCE_SIGMA = 1.5
# But this close to the rim it turns into the mean, which meets the known samples best.
_RIM_DEPTH = 2

# Half the shading is kept where edges have this share of its contrast, and never less
# than the least.
_EDGE_CONTRAST = 0.07
_LEAST_SHADING = 0.6

# Weights in the comparison of patches, where a known value has 1.
_SYNTHESISED_WEIGHT = 0.3
_GRAIN_WEIGHT = 12.0
# At the coarsest scale the hole holds an initial guess, whose confidence falls with
# each step into it.
_CONFIDENCE_DECAY = 0.7
_LEAST_CONFIDENCE = 0.1
# Least squares favour sources smoother than asked for. So each scale asks for more
# grain than the last one found: as much as the rim has, within these factors.
_GRAIN_GROWTH = (1.03, 1.3)

# A source costs this share more for each patch that has it, which prevents repeats.
_REUSE_COST = 0.3
# A source that continues no neighbour's costs this factor more: pieces stay whole.
_JUMP_COST = 1.3
_SEARCH_RADIUS = 16
_N_ANYWHERE = 2
# A scale needs this many sources for each sample of the hole, and this many in all.
_SOURCES_PER_SAMPLE = 0.1
_FEWEST_SOURCES = 64

# Synthesised structure wider than this share of the hole's depth is wrong more often
# than right, so its contrast is reduced by _COARSE_FADING.
_COARSE_WIDTH = 0.1
_COARSE_FADING = 0.6


class PyramidLevel(NamedTuple):
    """Arrays ``(channels, *space)``; ``grain`` has one channel for each axis."""

    detail: np.ndarray
    shading: np.ndarray
    grain: np.ndarray
    holes: np.ndarray

    def halved(self) -> "PyramidLevel":
        """Return the next coarser scale."""
        detail = halve(blur(self.detail, _ANTIALIAS_SIGMA))
        holes = halve(self.holes.astype(np.float32)) > 0
        return PyramidLevel(detail, halve(self.shading), halve(self.grain), holes)


def synthesise(
    smooth: np.ndarray, holes: np.ndarray, passes: Passes
) -> np.ndarray | None:
    """Return a smooth fill with detail in its holes; None if too little is known."""
    hole = np.asarray(holes.any(axis=0))
    depths = depth_of(hole)
    fields = _fields(hole, depths.max())
    if not fields:
        return None
    shading = _shading(smooth, fields[0].touched, 2 ** (len(fields) - 1))
    scales = [PyramidLevel(smooth - shading, shading, _grain(smooth, hole), holes)]
    while len(scales) < len(fields):
        scales.append(scales[-1].halved())

    coarser = None
    for scale, field in zip(scales[::-1], fields[::-1], strict=True):
        if coarser is not None:
            field.inherit(coarser)
            scale = _pasted(scale, field)
        n_passes = passes.fine if field is fields[0] and coarser else passes.coarse
        n_anywhere = _N_ANYWHERE if coarser else passes.n_anywhere
        detail = _search(scale, field, n_passes, n_anywhere, is_guess=not coarser)
        coarser = field
    return shading + _finish(detail, scales[0], fields[0], depths)


def _fields(hole: np.ndarray, depth: float) -> list[NeighbourField]:
    """Return the scales that have enough sources, the finest first."""
    sizes = SIZES[hole.ndim]
    fields: list[NeighbourField] = []
    while True:
        is_last = depth <= sizes.coarsest_depth * 2 ** len(fields)
        radius = sizes.radius if fields else sizes.finest_radius
        field = NeighbourField(
            hole, sizes.coarsest_radius if is_last and fields else radius
        )
        wanted = _SOURCES_PER_SAMPLE * hole.sum() if fields else 0
        if len(field.sources) < max(wanted, _FEWEST_SOURCES):
            return fields
        fields.append(field)
        if is_last:
            return fields
        hole = halve(hole[None].astype(np.float32))[0] > 0


def _shading(smooth: np.ndarray, touched: np.ndarray, step: int) -> np.ndarray:
    """Return the part of the smooth fill that is kept as it is, and not copied.

    It is a slow gradient, as of a sky or of vignetting, which no known patch may match.
    An edge must be copied whole, so the more of those there are, the less is kept.
    """
    shading = blur(smooth, _SHADING_SIGMA * step)
    rest = blur(smooth - shading, step)
    edges = (rest - blur(rest, _SHADING_SIGMA * step))[:, touched]
    shading_energy = _EDGE_CONTRAST**2 * shading[:, touched].var(axis=1).sum()
    share = shading_energy / (shading_energy + edges.var(axis=1).sum() or 1)
    return max(share, _LEAST_SHADING) * shading


def _grain(values: np.ndarray, hole: np.ndarray) -> np.ndarray:
    """Return the local size of the steps along each axis, spread into the hole."""
    grain = np.empty((hole.ndim, *hole.shape), np.float32)
    for axis in range(hole.ndim):
        steps = ndimage.correlate1d(values, [-0.5, 0, 0.5], axis + 1)
        grain[axis] = np.sqrt(np.square(steps).mean(axis=0))
    known = ~ndimage.maximum_filter(hole, 3)[None]
    shares = blur(known.astype(np.float32), _GRAIN_SIGMA)
    means = blur(grain * known, _GRAIN_SIGMA) / np.where(known, shares, 1)
    return extend_harmonically(means, known)


def _pasted(scale: PyramidLevel, field: NeighbourField) -> PyramidLevel:
    """Return the scale with what its matches hold in the holes."""
    blend = field.unflatten(
        field.compose(field.flatten(scale.detail, scale.grain, mirror=True))
    )
    detail, grain = np.split(blend, [len(scale.detail)])
    grain = np.clip(scale.grain, *(factor * grain for factor in _GRAIN_GROWTH))
    return scale._replace(
        detail=np.where(scale.holes, detail, scale.detail),
        grain=np.where(scale.holes.any(axis=0), grain, scale.grain),
    )


def _search(
    scale: PyramidLevel,
    field: NeighbourField,
    n_passes: int,
    n_anywhere: int,
    *,
    is_guess: bool,
) -> np.ndarray:
    """Match every target, and return the flat detail that they were matched with."""
    holes, n_channels = scale.holes, len(scale.holes)
    # The low-pass image holds a patch to what the coarser scale chose. The fine detail
    # starts with no weight and grows from the rim inwards, so that a pattern stays in
    # phase.
    low_pass = blur(scale.detail, _LOW_PASS_SIGMA) + scale.shading
    features = field.flatten(scale.detail, scale.grain, low_pass, mirror=True)
    guessed = np.broadcast_to(holes.any(axis=0) & is_guess, scale.grain.shape)
    confidence = np.maximum(
        _CONFIDENCE_DECAY ** depth_of(guessed[0]), _LEAST_CONFIDENCE
    )
    grain_weight = n_channels * _GRAIN_WEIGHT
    weights = field.flatten(
        ~holes,
        grain_weight * np.where(guessed, _LEAST_CONFIDENCE, 1),
        np.where(holes, confidence, 1),
    )
    pending = _SYNTHESISED_WEIGHT * field.flatten(holes, grain_weight * guessed)
    canvas, is_synthesised = field.canvas(features, weights), pending > 0
    changing = np.s_[:, : pending.shape[1]]

    # Where sources are scarce, each must serve several times.
    reuse_cost = _REUSE_COST * min(len(field.sources) / len(field.targets), 1)
    for index in range(n_passes):
        if index:
            np.copyto(
                features[changing],
                field.compose(features)[changing],
                where=is_synthesised,
            )
        targets = field.targets[::-1].copy() if index % 2 else field.targets
        settings = SearchSettings(
            _SEARCH_RADIUS, n_anywhere, index + 1, reuse_cost, _JUMP_COST
        )
        improve(canvas, targets, field.matches, settings, pending)
        pending[:] = 0
    return np.ascontiguousarray(features[:, :n_channels])


def _finish(
    detail: np.ndarray, scale: PyramidLevel, field: NeighbourField, depths: np.ndarray
) -> np.ndarray:
    """Put the matches together, with no seam between them or at the rim."""
    box = (slice(None), *ndimage.find_objects(field.touched.view(np.int8))[0])
    copy, mean = (field.unflatten(f(detail))[box] for f in (field.copy, field.blend))
    known, holes = scale.detail[box], scale.holes[box]
    depths, misfit = depths[box[1:]], field.touched[box[1:]] * (mean - copy)
    texture = copy + blur(misfit, _SINGLE_SOURCE_SIGMA)
    texture += np.maximum(1 - depths / _RIM_DEPTH, 0) * (copy + misfit - texture)

    width = _COARSE_WIDTH * float(depths.max())
    coarse = blur(np.where(holes, texture - known, 0), width)
    texture -= _COARSE_FADING * np.minimum(depths / width, 1) * coarse
    result = scale.detail.copy()
    result[box] = texture + extend_harmonically(known - texture, ~holes)
    return result
