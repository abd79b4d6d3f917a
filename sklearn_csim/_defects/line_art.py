"""Recognise print and line art, whose strokes are as sharp as any defect.

A sample lies on a stroke if it touches another that stands out in the same way, and
many edges as steep as its own lie around it. Some defects pass that test by chance.
Defects simulated at random places measure that false-positive rate, and the test is
used only on an image in which it spares more strokes than defects.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._utils.jit import kernel
from .grid import Grid


class _EdgeDensity(NamedTuple):
    """At least so many edges, within this distance."""

    n_edges: int
    radius: int


# A word has more edges than any straight track that is too short to count as a line.
_WORD = _EdgeDensity(72, 12)
_LETTER = _EdgeDensity(24, 12)
# On a page, a letter at this distance is enough, so that punctuation is spared.
_NEAR_PRINT = _EdgeDensity(24, 24)
_JOINED = _EdgeDensity(0, 0)
# A neighbour continues a stroke if it has this share of the sample's height.
_JOINED_HEIGHT = 0.15
# An edge is a step between adjacent samples of this share of the sample's height.
_EDGE_HEIGHT = 0.4
# It also makes up this share of the rise over three steps. On a slope that is a third.
_ABRUPT = 0.4
# The test is used if it spares this many times as many detections as chance would.
_LEAST_ODDS = 2
# It is also used if it would spare less than this share of the defects.
_NEGLIGIBLE_LOSS = 0.005
_N_SIMULATED = 4096
# A simulated defect's background matches that of the detection which it copies, to
# within this share of the image's range.
_SIMILAR_BACKGROUND = 0.05
# Detections on a smaller share of the samples do not show what kind of image it is.
_LEAST_SHARE = 1e-3
# A dot is print if it occurs in its neighbourhood pattern this many times as often as
# random specks would.
_DOT_EXCESS = 20


@dataclass(frozen=True)
class LineArt:
    """What the strokes and the dots of one image look like.

    Unless it ``is_page``, strokes are merely allowed for, as in a caption. ``dots``
    holds the neighbourhoods of recurring single pixels, such as the dot of a small i,
    as bit patterns of the samples above ``midtone``.
    """

    is_page: bool = False
    midtone: float = 0.0
    dots: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))

    def covers(
        self, values: np.ndarray, medians: np.ndarray, places: np.ndarray, grid: Grid
    ) -> np.ndarray:
        """Return which places lie on strokes or dots."""
        heights = values[places] - medians[places]
        density = _NEAR_PRINT if self.is_page else _WORD
        covered = _on_strokes(values, medians, places, heights, grid, density)
        if self.is_page:
            # A stroke may continue beyond the border, or in a gap.
            touching = grid.offsets(grid.radii.touching)
            covered |= np.isnan(values[places[:, None] + touching]).any(axis=1)
            patterns = _bit_patterns(values > self.midtone, places, grid)
            covered |= np.isin(patterns, self.dots)
        return covered


def learn_line_art(
    values: np.ndarray, medians: np.ndarray, marked: np.ndarray, grid: Grid
) -> LineArt | None:
    """Return the line art among the samples ``marked`` by a search that spared none.

    It is None if the detections are better explained as impulses or as cosmic rays.
    """
    marks, known = np.flatnonzero(marked), np.flatnonzero(~np.isnan(values - medians))
    if not len(marks):
        return LineArt()
    heights = values[marks] - medians[marks]
    joined, in_letters, in_words = (
        _on_strokes(values, medians, marks, heights, grid, density)
        for density in (_JOINED, _LETTER, _WORD)
    )
    simulated = _simulate_defects(values, medians, marks, known)
    chance = _on_strokes(values, medians, *simulated, grid, _LETTER).mean()
    n_in, n_out = np.count_nonzero(in_letters), np.count_nonzero(~in_letters)
    if (n_in + 1) * (1 - chance) < _LEAST_ODDS * n_out * chance:
        # The sample may have missed a few words, so allow for them if cheap.
        loss = _on_strokes(values, medians, *simulated, grid, _WORD).mean()
        return LineArt() if loss < _NEGLIGIBLE_LOSS else None

    # Small letters are detected whole, and form words. Of large ones only the tips are,
    # so their edges survive the repair. A cosmic ray is isolated and leaves none.
    repaired = np.where(marked, medians, values)
    in_print = in_words | _have_dense_edges(repaired, marks, heights, grid, _LETTER)
    excess = (np.sum(joined & in_print) - np.sum(joined & ~in_print)) / len(known)
    if excess < _LEAST_SHARE:
        return LineArt() if excess > -_LEAST_SHARE else None

    extremes = np.quantile(values[known], [_LEAST_SHARE, 1 - _LEAST_SHARE])
    midtone = float(extremes.mean())
    is_bright = values > midtone
    dots = marks[~joined & (is_bright[marks] != (medians[marks] > midtone))]
    return LineArt(True, midtone, _recurring_dots(is_bright, dots, known, grid))


def _simulate_defects(
    values: np.ndarray, medians: np.ndarray, marks: np.ndarray, known: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return random places, and the heights of detections to simulate there.

    Each has a similar background, since dark areas get mostly bright impulses.
    """
    random = np.random.default_rng(0)
    known = known[np.argsort(medians[known], kind="stable")]
    marks = random.choice(marks, _N_SIMULATED)
    first = np.searchsorted(medians[known], medians[marks] - _SIMILAR_BACKGROUND)
    last = np.searchsorted(
        medians[known], medians[marks] + _SIMILAR_BACKGROUND, side="right"
    )
    return known[random.integers(first, last)], values[marks] - medians[marks]


def _recurring_dots(
    is_bright: np.ndarray, dots: np.ndarray, known: np.ndarray, grid: Grid
) -> np.ndarray:
    """Return the bit patterns of those dots that their context predicts."""
    patterns = _bit_patterns(is_bright, dots, grid)
    patterns, counts = np.unique(patterns, return_counts=True)
    contexts = np.sort(_bit_patterns(is_bright, known, grid) >> 1)
    n_contexts = np.searchsorted(contexts, patterns >> 1, side="right")
    n_contexts -= np.searchsorted(contexts, patterns >> 1)
    expected = n_contexts * len(dots) / len(known)
    # The dot itself is no evidence that it recurs.
    return patterns[counts - 1 > _DOT_EXCESS * expected]


def _bit_patterns(flags: np.ndarray, places: np.ndarray, grid: Grid) -> np.ndarray:
    """Return each place's neighbourhood as an integer, with its own flag as bit 0."""
    patterns = np.zeros(len(places), np.int64)
    for offset in grid.offsets(grid.radii.scale):
        patterns = 2 * patterns + flags[places + offset]
    return patterns


def _on_strokes(
    values: np.ndarray,
    medians: np.ndarray,
    places: np.ndarray,
    heights: np.ndarray,
    grid: Grid,
    density: _EdgeDensity,
) -> np.ndarray:
    """Return where a sample of this height would join a neighbour, amid edges."""
    touching = grid.offsets(grid.radii.touching)[:-1]
    rises = values[places[:, None] + touching] - medians[places, None]
    rises *= np.sign(heights)[:, None]
    flags = (rises >= _JOINED_HEIGHT * np.abs(heights)[:, None]).any(axis=1)
    flags[flags] = _have_dense_edges(
        values, places[flags], heights[flags], grid, density
    )
    return flags


def _have_dense_edges(
    values: np.ndarray,
    places: np.ndarray,
    heights: np.ndarray,
    grid: Grid,
    density: _EdgeDensity,
) -> np.ndarray:
    windows = values.reshape(-1, *grid.padded_shape)
    return _have_edges(windows, places, _EDGE_HEIGHT * np.abs(heights), *density)


@kernel
def _have_edges(
    windows: np.ndarray,
    places: np.ndarray,
    least_steps: np.ndarray,
    n_edges: int,
    radius: int,
) -> np.ndarray:
    _, n_rows, n_columns = windows.shape
    flags = np.zeros(len(places), np.bool_)
    for n, place in enumerate(places):
        window = windows[place // (n_rows * n_columns)]
        row, column = place // n_columns % n_rows, place % n_columns
        left, right = max(column - radius, 0), column + radius + 1
        count = 0
        for r in range(max(row - radius, 0), min(row + radius, n_rows - 1)):
            for c in range(left, min(right, n_columns) - 1):
                count += _is_edge(window[r], c, least_steps[n])
                count += _is_edge(window[:, c], r, least_steps[n])
            if count >= n_edges:
                break
        flags[n] = count >= n_edges
    return flags


@kernel
def _is_edge(line: np.ndarray, at: int, least_step: float) -> bool:
    """Tell whether a step is high, and no mere part of a slope such as a star's."""
    step = abs(line[at + 1] - line[at])
    rise = abs(line[min(at + 2, len(line) - 1)] - line[max(at - 1, 0)])
    return step >= least_step and not step < _ABRUPT * rise
