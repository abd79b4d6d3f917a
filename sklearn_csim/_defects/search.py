"""Find one channel's sharp defects: mask candidates, and keep the badly predicted."""

from dataclasses import dataclass, replace

import numpy as np

from .blur import are_blurred
from .grid import Grid
from .line_art import LineArt
from .mixture import LEAST_THRESHOLD, ErrorMixture
from .prediction import local_scales, marginal_precision, predict
from .ranks import around, first_candidates, rank_ordered_difference
from .ridges import trace_ridges
from .values import ValueRange

# A defect that is not yet masked inflates the scale around it. So a sample becomes a
# candidate at this share of the threshold, within these bounds, and is tested once it
# is masked.
_CANDIDATE_SHARE = 0.35
_CANDIDATE_BOUNDS = (2.0, 3.5)
# Clicks last several samples, so this many on either side are masked with a candidate.
_CLICK_MARGIN = 3
# Corners, steps and onsets are predicted badly. To spare them, an error is capped at a
# multiple of the rank-ordered difference or, in a signal, of the one-sided error.
_RANK_ORDERED_CAP = 8.0
_ONE_SIDED_CAP = 3.0
# The prior probability of a defect beside one that lies on a track: two neighbours
# of eight. Its error must also reach this share of the height of the track.
_SHARE_ON_TRACKS = 0.25
_LEAST_TRACK_HEIGHT = 0.4


@dataclass(frozen=True)
class ErrorModel:
    """The model of a channel's prediction errors, against which samples are tested.

    With ``has_tracks``, its defects are known to come in chains, as cosmic rays do.
    """

    value_range: ValueRange
    precision: np.ndarray
    mixture: ErrorMixture
    line_art: LineArt | None = None
    has_tracks: bool = False


class CandidateSearch:
    """The defect candidates in flat ``values``, and the prediction errors without them.

    An error's expected size is its local ``scales`` times its ``inflations``, which
    is above 1 where the prediction had to do without some neighbours.
    """

    def __init__(self, values: np.ndarray, grid: Grid, model: ErrorModel) -> None:
        self.grid, self.model = grid, model
        self.values = model.value_range.scale(values)
        self.known = ~np.isnan(values)
        self.stuck = np.isin(values, model.value_range.stuck)
        self.candidates, self.medians = first_candidates(
            np.where(self.stuck, np.nan, self.values),
            grid,
            model.value_range.floor,
            model.has_tracks,
        )
        self.candidates[self._scene_detail(np.flatnonzero(self.candidates))] = False
        self.candidates |= self.stuck
        self.errors, self.inflations = np.zeros(len(values)), np.ones(len(values))
        self.scales = self._sizes = np.zeros(len(values), np.float32)
        self._heights = self.values - self.medians
        self._on_lines = np.zeros(len(values), bool)
        self._touching = grid.offsets(grid.radii.touching)[:-1]
        self._measured: tuple[np.ndarray, np.ndarray] | None = None

    def run(self, threshold: float | None) -> np.ndarray:
        """Return the defects. With no ``threshold``, the mixture model gives it."""
        for margin in self.rounds():
            self.measure()
            self.update(threshold, margin)
        if self.model.has_tracks:
            self._complete_tracks(threshold)
        return self.candidates

    def rounds(self) -> list[int | None]:
        """Return the margin that each round masks around its new candidates.

        It is None for a round that adds no candidates, and only drops old ones.
        """
        is_signal = self.grid.n_axes == 1
        margins = [_CLICK_MARGIN, _CLICK_MARGIN, 0, 0] if is_signal else [0, 0, 0]
        return [None, None, *(r for margin in margins for r in (margin, None)), None]

    def measure(self) -> None:
        """Predict every sample from the trusted ones, and find the local scales."""
        grid, precision = self.grid, self.model.precision
        offsets = grid.offsets(grid.radii.predictor)
        trusted, stale = self.known & ~self.candidates, self.known
        if self._measured is not None and self._measured[0] is precision:
            changed = np.flatnonzero(trusted != self._measured[1])
            stale = stale & around(changed, offsets, len(stale))
        self._measured = precision, trusted
        places = np.flatnonzero(stale)
        results = self.errors, self.inflations
        predict(self.values, trusted, places, offsets, precision, *results)
        self._sizes = (np.abs(self.errors) / self.inflations).astype(np.float32)
        self._sizes *= trusted
        floor = self.model.value_range.floor
        self.scales = local_scales(self._sizes, trusted, grid, floor)

    def update(self, threshold: float | None, margin: int | None) -> None:
        """Drop the well-predicted candidates; with a ``margin``, add new ones."""
        places = np.flatnonzero(self.candidates)
        scales = self.scales[places] * self.inflations[places]
        limits = np.asarray(threshold)
        if threshold is None:
            limits = self.model.mixture.thresholds(scales)
            limits[self.stuck[places]] = LEAST_THRESHOLD
        places = places[self._capped_errors(places) > limits * scales]
        if self.grid.n_axes > 1:
            self._on_lines[places] = trace_ridges(self._heights, places, self.grid)[0]
            places = places[~self._on_lines[places]]
        self.candidates = np.zeros_like(self.candidates)
        if margin is not None:
            new = self._new_candidates(threshold)
            if margin:
                offsets = self.grid.offsets(margin)
                flags = around(np.r_[new, places], offsets, len(self.known))
                new = np.flatnonzero(flags & self.known)
            self.candidates[new] = True
            self.candidates[self._scene_detail(new)] = False
        self.candidates[places] = True

    def _complete_tracks(self, threshold: float | None) -> None:
        """Extend the defects along their ridges, by hysteresis.

        The samples of a track predict each other, so they are masked all at once.
        """
        seeds = np.flatnonzero(self.candidates & ~self.stuck)
        seed_heights = trace_ridges(self._heights, seeds, self.grid)[1]
        places = np.flatnonzero((seed_heights != 0) & ~self.candidates)
        places = np.setdiff1d(places, self._scene_detail(places))
        self.candidates[places] = True
        mixture = replace(self.model.mixture, share=_SHARE_ON_TRACKS)
        while len(places):
            self.measure()
            errors = self.errors[places]
            scales = self.scales[places] * self.inflations[places]
            limits = mixture.thresholds(scales) if threshold is None else threshold
            holds = np.abs(errors) > limits * scales
            holds &= errors / seed_heights[places] > _LEAST_TRACK_HEIGHT
            if holds.all():
                break
            self.candidates[places[~holds]] = False
            places = places[holds]

    def _capped_errors(self, places: np.ndarray) -> np.ndarray:
        """Return the absolute errors, reduced where an edge accounts for them."""
        errors, trusted = np.abs(self.errors[places]), self.known & ~self.candidates
        if self.grid.n_axes > 1:
            differences = rank_ordered_difference(
                self.values, trusted, places, self._touching
            )
            return np.minimum(errors, _RANK_ORDERED_CAP * differences)
        offsets = self.grid.offsets(self.grid.radii.predictor)
        for side in (offsets <= 0, offsets >= 0):
            precision = marginal_precision(self.model.precision, side)
            found = np.zeros((2, len(trusted)))
            predict(self.values, trusted, places, offsets[side], precision, *found)
            has_side = trusted[places[:, None] + offsets[side]].any(axis=1)
            lesser = np.minimum(errors, _ONE_SIDED_CAP * np.abs(found[0, places]))
            errors = np.where(has_side, lesser, errors)
        return errors

    def _new_candidates(self, threshold: float | None) -> np.ndarray:
        """Return the trusted samples whose error is large, and a local maximum."""
        if threshold is None:
            mixture = self.model.mixture
            threshold = float(mixture.thresholds(np.array(mixture.typical_scale)))
        least_error = min(
            np.clip(_CANDIDATE_SHARE * threshold, *_CANDIDATE_BOUNDS), threshold
        )
        is_large = self._sizes > least_error * self.scales
        places = np.flatnonzero(is_large & ~self._on_lines)
        neighbours = self._sizes[places[:, None] + self._touching].max(
            axis=1, initial=0
        )
        return places[self._sizes[places] >= neighbours]

    def _scene_detail(self, places: np.ndarray) -> np.ndarray:
        """Return those of the places that lie on stars, highlights or line art."""
        noise, line_art = self.model.mixture.typical_scale, self.model.line_art
        is_detail = are_blurred(self.values, places, self.grid, noise)
        if line_art is not None:
            is_detail |= line_art.covers(self.values, self.medians, places, self.grid)
        return places[is_detail]
