"""The ``learn`` parameter, which the inpainter and the denoiser share.

There are two ways. Many small samples of one shape are modelled whole, as the rows of
a table. Any other images give example patches.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._utils.checks import check_choice, is_auto
from .._utils.missing import float_dtype
from .._utils.threads import map_threads
from .base import BaseImageEstimator
from .examples import Examples, fingerprint
from .image import Box, Image
from .patches import grid_corners
from .restoring import progress, working
from .survey import Survey
from .targets import read_clean_images
from .tiles import Restorer

# "Many small samples" means at least this number, with at most this many values each.
_MANY_SAMPLES, _SMALL_SAMPLE = 50, 1024
_MOST_SAMPLES = 8192
# Examples are crops of this side, by the number of axes. Their total number of values
# and their number are bounded.
_PIECE_SIDES = {1: 2**14, 2: 256, 3: 40}
_MOST_VALUES, _MOST_PIECES = 2**20, 256


class LearningImageEstimator(BaseImageEstimator):
    """An estimator of images with a ``learn`` parameter."""

    learn: bool | str
    # As dictionaries of plain values, so that pickles name no private class.
    _examples: dict[str, Any] | None = None
    _sample_model: dict[str, Any] | None = None

    def _fit_samples(
        self, shape: tuple[int, ...], rows: np.ndarray, clean: np.ndarray | None
    ) -> dict[str, Any] | None:
        """Return a model of small samples, with its blending weight as ``"share"``."""
        raise NotImplementedError

    def _restore_samples(
        self, model: dict[str, Any], images: list[Image], rows: np.ndarray
    ) -> np.ndarray:
        """Return the rows as the model restores them, with NaN in what is left."""
        raise NotImplementedError

    def _example_restorer(self, survey: Survey) -> Restorer:
        """Return the restorer that cleans an image before it serves as an example."""
        raise NotImplementedError

    def _may_learn(self) -> bool:
        """Tell whether the other parameters allow learning."""
        raise NotImplementedError

    def _learn(self, images: list[Image], y: Any) -> None:
        are_small = _are_many_and_small(images)
        is_wanted = are_small if is_auto(self.learn) else self.learn
        if not (is_wanted and self._may_learn()):
            return
        try:
            clean = read_clean_images(y, images, self._layout())
            with working():
                if are_small:
                    self._learn_samples(images, clean)
                if not is_auto(self.learn):
                    examples = self._collect_examples(clean or images, clean is None)
                    self._examples = examples and examples._asdict()
        except BaseException:
            self._forget_fit()
            raise

    def _learn_samples(self, images: list[Image], clean: list[Image] | None) -> None:
        chosen = np.random.default_rng(0).permutation(len(images))[:_MOST_SAMPLES]
        shape = images[0].data.shape
        model = self._fit_samples(
            shape,
            _as_rows([images[i] for i in chosen]),
            None if clean is None else _as_rows([clean[i] for i in chosen]),
        )
        if model and model["share"]:
            self._sample_model = {**model, "shape": shape}

    def _collect_examples(
        self, images: list[Image], are_damaged: bool
    ) -> Examples | None:
        if len({(image.n_channels, len(image.space)) for image in images}) > 1:
            raise ValueError(
                "The examples differ in their number of channels or axes. Use one "
                "estimator for each kind of image."
            )

        def read(job: tuple[int, list[Box]]) -> tuple[list[np.ndarray], int]:
            image, boxes = images[job[0]], job[1]
            windows = [image.read(box) for box in boxes]
            if not are_damaged:
                return windows, 0
            survey = Survey.of(image)
            restorer = self._example_restorer(survey)
            for window, box in zip(windows, boxes, strict=True):
                if (targets := restorer.targets(image, box)).any():
                    restored = restorer.restore(window.copy(), box, 1)
                    np.copyto(window, restored, where=targets)
            return windows, fingerprint(survey)

        jobs = _choose_pieces(images).items()
        results = list(map_threads(read, jobs, self.n_jobs))
        return Examples.of(
            [window for windows, _ in results for window in windows],
            [mark for windows, mark in results for _ in windows],
        )

    def _learnt_examples(self) -> Examples | None:
        return Examples(**self._examples) if self.learn and self._examples else None

    def _restore(
        self, images: list[Image], make_restorer: Callable[[int, Survey], Restorer]
    ) -> list[np.ndarray]:
        model = self._sample_model if self.learn else None
        shapes = [image.data.shape for image in images]
        if model is None or model["shape"] not in shapes:
            return super()._restore(images, make_restorer)
        share, layout = model["share"], self._layout()
        alike = [i for i, shape in enumerate(shapes) if shape == model["shape"]]
        separate = [i for i, s in enumerate(shapes) if share < 1 or s != model["shape"]]
        results: dict[int, np.ndarray] = {}
        if separate:
            restored = super()._restore(
                [images[i] for i in separate],
                lambda index, survey: make_restorer(separate[index], survey),
            )
            results.update(zip(separate, restored, strict=True))
        bar_name = type(self).__name__ if self.verbose else None
        with working(), progress(bar_name, [images[i] for i in alike]) as advance:
            for start in range(0, len(alike), _MOST_SAMPLES):
                indices = alike[start : start + _MOST_SAMPLES]
                batch = [images[i] for i in indices]
                rows = self._restore_samples(model, batch, _as_rows(batch))
                for index, image, row in zip(indices, batch, rows, strict=True):
                    values = row.reshape(model["shape"])
                    if share < 1:
                        alone = layout.channels_first(np.ma.getdata(results[index]))
                        values = alone + share * (values - alone)
                    results[index] = layout.like_sample(_as_result(image, values))
                if advance:
                    advance(len(batch) * math.prod(model["shape"][1:]))
        return [results[index] for index in range(len(images))]

    def _forget_fit(self) -> None:
        super()._forget_fit()
        for name in ("_examples", "_sample_model"):
            self.__dict__.pop(name, None)

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_choice("learn", self.learn, ("auto", True, False))


def _are_many_and_small(images: list[Image]) -> bool:
    return (
        len(images) >= _MANY_SAMPLES
        and images[0].data.size <= _SMALL_SAMPLE
        and len({image.data.shape for image in images}) == 1
    )


def _as_rows(images: list[Image]) -> np.ndarray:
    return np.array([image.read().ravel() for image in images])


def _as_result(image: Image, values: np.ndarray) -> np.ndarray:
    """Return restored values, with the image's own wherever they are NaN."""
    is_left, dtype = np.isnan(values), float_dtype(image.data)
    largest = np.finfo(dtype).max
    result = np.where(is_left, image.data, values.clip(-largest, largest)).astype(dtype)
    if image.mask is not None and (still_masked := is_left & image.mask).any():
        return np.ma.array(result, mask=still_masked)
    return result


def _choose_pieces(images: list[Image]) -> dict[int, list[Box]]:
    """Return boxes of some images, drawn at random until there are enough values."""
    pieces = []
    for index, image in enumerate(images):
        sides = np.minimum(image.space, _PIECE_SIDES[len(image.space)]).tolist()
        corners = grid_corners(image.space, sides, sides)
        starts = np.transpose(np.unravel_index(corners, image.space)).tolist()
        pieces += [(index, start, sides) for start in starts]
    chosen: dict[int, list[Box]] = {}
    count = length = 0
    widths = np.zeros(len(images[0].space) - 1, int)
    for turn in np.random.default_rng(0).permutation(len(pieces)):
        index, start, sides = pieces[turn]
        box = tuple(slice(at, at + side) for at, side in zip(start, sides, strict=True))
        if images[index].gaps(box).all():
            continue
        # The pieces are stored one under the other, at the width of the widest.
        length, widths = length + sides[0], np.maximum(widths, sides[1:])
        n_values = images[index].n_channels * length * widths.prod()
        if count and (count == _MOST_PIECES or n_values > _MOST_VALUES):
            break
        chosen.setdefault(index, []).append(box)
        count += 1
    return chosen
