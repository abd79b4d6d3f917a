"""Fit the model of a channel's good samples and of its defects, to the image itself."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .grid import Grid
from .line_art import LineArt, learn_line_art
from .mixture import ErrorMixture
from .prediction import learn_precision
from .search import CandidateSearch, ErrorModel
from .values import ValueRange

# The model is learnt from this many samples, in crops of this side by number of axes.
_MOST_SAMPLES = 2**16
_CROP_SIDES = {1: 4096, 2: 64, 3: 20}
# Defects come in tracks if the isolated ones are this much rarer than by chance.
_ISOLATION_OF_TRACKS = 0.7


def learn_model(windows: Sequence[np.ndarray], whole: Sequence[int]) -> ErrorModel:
    """Learn from windows, of one shape, of a channel of the shape ``whole``."""
    crops = _crops(windows)
    grid = Grid(crops[0].shape, whole)
    values = grid.flatten(crops)
    value_range = ValueRange.measure(values)
    search = _learn(values, grid, value_range, None)
    if grid.n_axes == 1:
        return search.model
    line_art = None
    if grid.n_axes == 2:
        marks = search.candidates & ~search.stuck
        line_art = learn_line_art(search.values, search.medians, marks, grid)
    if line_art is not None and line_art.is_page:
        # The first search counted the strokes among the defects.
        search = _learn(values, grid, value_range, line_art)
    has_tracks = _isolation_ratio(search) < _ISOLATION_OF_TRACKS
    return replace(search.model, line_art=line_art, has_tracks=has_tracks)


def _crops(windows: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Return a bounded sample of the windows, from where much is known."""
    shape = windows[0].shape
    if len(windows) * windows[0].size <= _MOST_SAMPLES:
        return list(windows)
    spans = []
    for size in shape:
        side = size // max(size // _CROP_SIDES[len(shape)], 1)
        spans.append([slice(at, at + side) for at in range(0, size - side + 1, side)])
    crops = [window[box] for window in windows for box in itertools.product(*spans)]
    counts = np.array([np.count_nonzero(crop == crop) for crop in crops])
    order = np.random.default_rng(0).permutation(len(crops))
    order = order[2 * counts[order] >= counts.max()]
    return [crops[i] for i in order[: max(_MOST_SAMPLES // crops[0].size, 1)]]


def _learn(
    values: np.ndarray, grid: Grid, value_range: ValueRange, line_art: LineArt | None
) -> CandidateSearch:
    """Search the values, and refit the model to them as the candidates change."""
    model = ErrorModel(value_range, np.empty(0), ErrorMixture(), line_art)
    search = CandidateSearch(values, grid, model)
    _refit_precision(search, search.medians)
    for index, margin in enumerate(search.rounds()):
        search.measure()
        if margin is None:
            _refit_mixture(search)
        search.update(None, margin)
        if margin is None and index % 2:
            _refit_precision(search, search.values - search.errors)
    return search


def _refit_precision(search: CandidateSearch, guesses: np.ndarray) -> None:
    values = np.where(search.candidates, guesses, search.values)
    places = np.flatnonzero(search.known & ~search.candidates)
    precision = learn_precision(values, places, search.grid)
    search.model = replace(search.model, precision=precision)


def _refit_mixture(search: CandidateSearch) -> None:
    usable = search.known & ~search.stuck & np.isfinite(search.scales)
    scales = search.scales[usable] * search.inflations[usable]
    mixture = search.model.mixture.refit(search.errors[usable], scales)
    search.model = replace(search.model, mixture=mixture)


def _isolation_ratio(search: CandidateSearch) -> float:
    """Return the number of isolated detections, over the number expected by chance."""
    places, grid = np.flatnonzero(search.candidates), search.grid
    touching = grid.offsets(grid.radii.touching)[:-1]
    n_alone = np.count_nonzero(
        ~search.candidates[places[:, None] + touching].any(axis=1)
    )
    share = len(places) / max(int(np.count_nonzero(search.known)), 1)
    expected_alone = len(places) * (1 - share) ** len(touching)
    return float(n_alone / expected_alone) if n_alone else 0.0
