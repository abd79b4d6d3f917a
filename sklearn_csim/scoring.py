"""A scikit-learn scorer for restorations, with or without clean images."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from ._denoise.gaps import fill_gaps
from ._denoise.models import choose_model
from ._images.base import BaseImageEstimator
from ._images.forms import Layout, as_real_array
from ._images.holdout import hide_like_damage, hide_scattered
from ._images.image import Image
from ._images.survey import Survey
from ._images.targets import read_clean_images
from ._impute.columns import ColumnScaling
from ._impute.scoring import has_labels_or_dates, mixed_errors
from ._inpaint.patch_rows import round_trip, steps_of
from ._utils.checks import check_choice, check_number, is_auto
from ._utils.missing import float_dtype
from .metrics import csim

# The perturbation of the Monte Carlo SURE estimate, in units of the noise: large enough
# to even out the jumps that a search for similar patches makes.
_PROBE = 0.1
# A column with this many times the median standard deviation would dominate the score.
# Small columns do no such harm, so the smallest is not compared.
_LARGEST_OVER_MEDIAN_STD = 4.0


def make_csim_scorer(
    *,
    k1: float = 0.25,
    k2: float = 1.0,
    patch_size: int | Sequence[int] | None = 8,
    holdout: float = 0.1,
    standardize: bool | str = "auto",
    random_state: int | np.random.RandomState | None = 0,
) -> Callable[..., float]:
    """Make a ``scorer(estimator, X, y=None)`` that returns minus the mean `csim`.

    With clean images as ``y``, the restored ``X`` is compared with them. Without,
    an estimator that fills gaps is scored on known pixels that are hidden from it,
    in the shape of the real damage; a denoiser is scored by Stein's unbiased
    estimate of its CSIM, under the noise that the scorer finds in each image, be
    it white, photon noise or a camera's. Rows given to a coder or an imputer are
    compared row by row.

    The weights are the scorer's own, never the candidate's: else a search would
    just pick the smallest.

    Parameters
    ----------
    k1 : float, default=0.25
        Weight of the squared mean of the error.
    k2 : float, default=1.0
        Weight of the variance of the error.
    patch_size : int, tuple of int or None, default=8
        Size of the sliding windows on images; None takes each image whole.
    holdout : float, default=0.1
        The share of known pixels to hide when there is no ``y``.
    standardize : bool or "auto", default="auto"
        Whether errors in rows count in each column's standard deviations, as mixed
        units need. ``"auto"`` does so if that of one column is more than four
        times the median one. Images are never standardised. A table with labels or
        dates always is, and a wrong label counts as 1.
    random_state : int, RandomState or None, default=0
        Seeds what is hidden, which is the same for every candidate.

    Returns
    -------
    callable
        A picklable scorer; greater is better. ``csim_scorer`` is the default one.

    Examples
    --------
    >>> import numpy as np
    >>> from skimage import data
    >>> from sklearn_csim import CSIMFIRDenoiser, make_csim_scorer
    >>> noise = np.random.default_rng(0).normal(0, 20, (96, 96))
    >>> noisy = data.camera()[100:196, 200:296] + noise
    >>> scorer = make_csim_scorer(patch_size=16)
    >>> right, weak = (CSIMFIRDenoiser(noise_std=s).fit(noisy) for s in (20, 5))
    >>> scorer(right, noisy) > scorer(weak, noisy)
    True
    """
    check_number("k1", k1, at_least=0)
    check_number("k2", k2, at_least=0)
    check_number("holdout", holdout, above=0, below=1)
    check_choice("standardize", standardize, ["auto", True, False])
    for side in np.ravel(np.array(patch_size, dtype=object)):
        check_number("patch_size", side, at_least=1, integer=True, also=[None])
    seed = int(check_random_state(random_state).randint(2**31 - 1))
    return CSIMScorer(k1, k2, patch_size, holdout, seed, standardize)


@dataclass(frozen=True)
class CSIMScorer:
    """The scorer that `make_csim_scorer` returns."""

    k1: float
    k2: float
    patch_size: int | Sequence[int] | None
    holdout: float
    seed: int
    standardize: bool | str = "auto"

    def __call__(self, estimator: Any, X: Any, y: Any = None) -> float:
        """Return minus the mean CSIM of the fitted estimator's restoration of ``X``."""
        random = np.random.default_rng(self.seed)
        if has_labels_or_dates(steps := steps_of(estimator)):
            errors = mixed_errors(steps[0], X, y, self.holdout, random)
            return -self._csim(errors, None, np.isnan(errors))
        task = _Task(estimator, X)
        if y is not None:
            losses = self._against_truth(task, y)
        elif task.fills_gaps:
            losses = self._on_hidden(task, random)
        else:
            losses = self._by_stein(task, random)
        if not losses:
            raise ValueError("There is no known sample to score on.")
        return -float(np.mean(losses))

    def _against_truth(self, task: "_Task", y: Any) -> list[float]:
        truths = task.read(y)
        if [truth.shape for truth in truths] != [x.shape for x in task.values]:
            raise ValueError(
                "y must hold the clean samples, in the same number and shapes as X. "
                "Leave y out to score without them."
            )
        return [
            self._index(task, restored - truth, np.isnan(truth))
            for restored, truth in zip(task.restore(), truths, strict=True)
        ]

    def _on_hidden(self, task: "_Task", random: np.random.Generator) -> list[float]:
        hide = hide_scattered if task.is_rows else hide_like_damage
        hidden = [hide(np.isnan(x), self.holdout, random) for x in task.values]
        pairs = list(zip(task.values, hidden, strict=True))
        results = task.restore([np.where(flags, np.nan, x) for x, flags in pairs])
        # No fill should match a defect, and a single one would dominate the score.
        pairs = [(x, flags & ~task.defects_of(x)) for x, flags in pairs]
        return [
            self._index(task, restored - x, ~flags)
            for restored, (x, flags) in zip(results, pairs, strict=True)
            if flags.any()
        ]

    def _by_stein(self, task: "_Task", random: np.random.Generator) -> list[float]:
        """Estimate ``E e'We`` as ``r'Wr - tr WS + 2 tr WJS``, by one probe.

        The probe has the noise's covariance ``S``.
        """
        probes = []
        for x in task.values:
            survey = Survey.of(Image(x)).on_data
            noise = choose_model(survey.windows, survey.corners)
            signs = random.choice([-1.0, 1.0], x.shape)
            probes.append(noise.noise_like(fill_gaps(x), signs))
        probed = [x + _PROBE * p for x, p in zip(task.values, probes, strict=True)]
        losses = []
        for x, probe, restored, moved in zip(
            task.values, probes, task.restore(), task.restore(probed), strict=True
        ):
            response = (moved - restored) / _PROBE
            # The residual is the probed one, to match the response: else the
            # estimate favours too much smoothing. With the probe p and response q,
            # 2 p'Wq - p'Wp is q'Wq - (p - q)'W(p - q).
            errors = moved - x, response, probe - response
            residual, passed, removed = (
                self._index(task, e, np.isnan(x)) for e in errors
            )
            losses.append(residual + passed - removed)
        return losses

    def _index(self, task: "_Task", errors: np.ndarray, mask: Any = None) -> float:
        patch: Any = None
        if task.is_rows and self.standardize:
            errors = errors / _column_stds(task.values[0], is_auto(self.standardize))
        if not task.is_rows and self.patch_size is not None:
            if np.size(self.patch_size) not in (1, errors.ndim - 1):
                raise ValueError(
                    f"The scorer's patch_size={self.patch_size!r} does not match "
                    f"images of {errors.ndim - 1} spatial axes."
                )
            patch = np.minimum(self.patch_size, errors.shape[1:]).tolist()
        return self._csim(errors, patch, mask)

    def _csim(self, errors: np.ndarray, patch: Any, mask: Any) -> float:
        return csim(
            np.zeros(errors.shape),
            errors,
            k1=self.k1,
            k2=self.k2,
            patch_size=patch,
            mask=mask,
            channel_axis=0,
        )


def _column_stds(rows: np.ndarray, only_if_one_dominates: bool) -> np.ndarray:
    """Return what the errors in each column are divided by."""
    units, divisors = ColumnScaling.of(rows), np.ones(rows.shape[1])
    if len(stds := units.deviations * units.peaks):
        typical = np.median(stds)
        if not only_if_one_dominates or stds.max() > _LARGEST_OVER_MEDIAN_STD * typical:
            divisors[:] = typical  # For constant columns.
            divisors[units.varying] = stds
    return divisors


def _with_dropped_columns(estimator: Any, rows: np.ndarray, width: int) -> np.ndarray:
    """Put back, as zeros, the columns that an imputer dropped for being empty."""
    steps = steps_of(estimator)
    if len(steps) != 1 or not hasattr(steps[0], "keep_empty_features"):
        return rows
    names = getattr(steps[0], "feature_names_in_", np.arange(width).astype(str))
    whole = np.zeros((len(rows), width))
    whole[:, np.isin(names, steps[0].get_feature_names_out(names))] = rows
    return whole


class _Task:
    """An estimator and its input, as float64 images with NaN in the gaps.

    A matrix of rows counts as one image, with a channel for each row.
    """

    def __init__(self, estimator: Any, X: Any) -> None:
        self._estimator, self._X = estimator, X
        steps = steps_of(estimator)
        markers = [s.missing_values for s in steps if hasattr(s, "missing_values")]
        self._marker: Any = (
            markers[0] if markers and isinstance(markers[0], Real) else math.nan
        )
        image_steps = [s for s in steps if isinstance(s, BaseImageEstimator)]
        self.is_rows = not image_steps
        self._layout = image_steps[0]._layout() if image_steps else Layout(0)

        samples, self._join = self._split(X)
        self._dtypes = [float_dtype(sample) for sample in samples]
        self.values = self.read(X, self._marker)
        only_denoises = all(step._job == "denoise" for step in image_steps)
        self._ends_in_gaps = bool(image_steps) and image_steps[-1]._job == "mask"
        self._maskers = [step for step in image_steps if step._job == "mask"]
        self.fills_gaps = (
            self.is_rows
            or bool(markers)
            or (not only_denoises and any(np.isnan(x).any() for x in self.values))
        )

    def read(self, X: Any, marker: Any = math.nan) -> list[np.ndarray]:
        """Return the images in something of the form of ``X``."""
        images = (self._layout.image(sample) for sample in self._split(X)[0])
        return [Image(image.data, image.mask, marker).read() for image in images]

    def defects_of(self, image: np.ndarray) -> np.ndarray:
        """Return what a default masker marks, if the estimator has any masker."""
        if not self._maskers:
            return np.zeros(image.shape, bool)
        masker = type(self._maskers[0])(channel_axis=0)
        return np.isnan(masker.fit_transform([image])[0])

    def restore(self, values: list[np.ndarray] | None = None) -> list[np.ndarray]:
        """Return what the estimator makes of ``X``, or of other values in its form."""
        X = self._X
        if values is not None:
            marked = (np.where(np.isnan(x), self._marker, x) for x in values)
            samples = map(self._layout.like_sample, marked)
            X = self._join(
                [x.astype(t) for x, t in zip(samples, self._dtypes, strict=True)]
            )
            if hasattr(self._X, "columns"):
                X = type(self._X)(dict(zip(self._X.columns, X.T, strict=True)))
        restored = self.read(round_trip(self._estimator, X)[0])
        if self._ends_in_gaps:  # A mask is scored through a plain fill of its gaps.
            restored = [fill_gaps(image) for image in restored]
        if self.is_rows and restored[0].shape[1] < (width := self.values[0].shape[1]):
            restored = [_with_dropped_columns(self._estimator, restored[0], width)]
        if [x.shape for x in restored] != [x.shape for x in self.values]:
            raise ValueError(
                "The estimator does not give X back in its own shape, from transform "
                "or from inverse_transform, so there is no restoration to score."
            )
        return restored

    def _split(self, X: Any) -> tuple[list[np.ndarray], Callable[[list], Any]]:
        if not self.is_rows:
            return self._layout.split(X)
        rows = as_real_array(X)
        return [rows.reshape(len(rows), -1)], lambda parts: parts[0].reshape(rows.shape)


csim_scorer = make_csim_scorer()


class ScoredImageEstimator(BaseImageEstimator):
    """An estimator of images that a search can rank without a ``scoring``."""

    def score(self, X: Any, y: Any = None) -> float:
        """Return what `csim_scorer` gives: minus the CSIM of the restoration.

        Parameters
        ----------
        X : array-like or list of arrays
            Damaged images, as for `transform`, that `fit` has not learnt from.
        y : array-like or list of arrays, default=None
            Their clean versions. Without them, the score is estimated from ``X``
            alone. Labels are ignored.

        Returns
        -------
        float
            At most about 0; greater is better.
        """
        check_is_fitted(self)
        images = self._read(X, reset=False)[0]
        is_clean = read_clean_images(y, images, self._layout()) is not None
        return csim_scorer(self, X, y if is_clean else None)
