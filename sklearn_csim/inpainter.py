"""Inpainting by any estimator of rows, patch by patch."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import MetaEstimatorMixin, clone

from ._images.base import Sides, read_sides
from ._images.examples import fingerprint
from ._images.forms import Layout
from ._images.image import Image
from ._images.learner import LearningImageEstimator
from ._images.restoring import restore_whole
from ._images.survey import Survey
from ._images.tiles import Restorer
from ._inpaint.bands import BandInpaintPlan
from ._inpaint.methods import METHODS
from ._inpaint.mixing import ExampleFiller
from ._inpaint.plan import InpaintPlan
from ._inpaint.small_samples import fill_samples, fit_sample_filler
from ._inpaint.smooth import Fitted, SmoothFill
from ._utils.checks import check_choice, check_number, is_auto
from ._utils.missing import check_missing_value
from .coder import CSIMSparseCoder
from .imputer import CSIMImputer
from .scoring import ScoredImageEstimator

# Nothing is gained after a few dozen rounds, so such a number is a mistake.
_TOO_MANY_ROUNDS = 10_000


class PatchInpainter(MetaEstimatorMixin, ScoredImageEstimator, LearningImageEstimator):
    """Fill the gaps of images, volumes and signals.

    Overlapping patches are restored by ``estimator`` and blended. Holes too wide for a
    patch are first filled at a coarser scale. Rounds of non-local refinement then make
    each filled patch agree with the patches most like it. On smooth data, biharmonic
    (thin-plate) interpolation is blended in if that lowers the error on held-out
    pixels. Known pixels are kept bit for bit.

    Parameters
    ----------
    estimator : transformer, default=None
        Restores rows that have NaN: a coder with ``inverse_transform``, an imputer, or
        a Pipeline of them. None is ``CSIMSparseCoder()``. A row is a patch, channel
        after channel, of the image scaled to mean 0 and variance 1, so a parameter such
        as ``alpha`` does not depend on the image's units. Refinement would erase what
        an estimator has learnt. So its fill is blended with the refined default one, by
        the weights that do best on held-out pixels.
    method : {"smooth", "texture", "discrete", "peak"}, default="smooth"
        ``"smooth"`` is the fill of least error. ``"texture"`` carries grain and pattern
        through wide holes; it invents them, and is not for measurement. ``"discrete"``
        never blends across an edge: class maps get only classes that occur, and depth
        maps no points between two surfaces. ``"peak"`` takes each gap for the clipped
        top of a peak, such as a saturated star, and rebuilds it from a profile fitted
        to the samples around it.
    grow : int, default=0
        Widen every gap by so many samples along each axis. To remove an object whose
        mask fits its outline, 2 takes its soft rim too.
    max_gap : int, default=None
        Fill a gap only where it is at most this many samples wide. A wider region
        stays missing as a whole, and keeps its marker; a narrow gap that runs into
        it is filled up to it. None fills everything.
    quality : {"fast", "balanced", "best"}, default="balanced"
        Settles the parameters that are left at ``"auto"``.
    patch_size : int, tuple of int or "auto", default="auto"
        Size of the estimator's patches. Three numbers mean that samples are
        volumes. ``"auto"`` is the size of the estimator's atoms if it has any. With
        the default coder it is 16, and also 24 or 32 where little is known; else 8.
    stride : int, tuple of int or "auto", default="auto"
        Distance between patches. Smaller is better and slower.
    refine : int or "auto", default="auto"
        Number of non-local rounds, below 10,000; 0 leaves the estimator's own result.
    learn : bool or "auto", default="auto"
        With True, `fit` learns what such images look like: from ``y`` if that holds
        their clean versions, else from ``X``. The learnt result is blended with the
        default one, by weights that are cross-validated on each image. With False, each
        image is restored from itself alone. ``"auto"`` learns only from many small
        samples of one shape, such as digits: at least 50, of up to 1,024 values each.
    channel_axis : int, default=None
        The axis of one image that holds its channels; None for grey images.
    image_shape : tuple of int, default=None
        If given, each row of ``X`` is one flattened sample of this shape:
        ``(8, 8)`` for digits, ``(-1,)`` for signals.
    missing_values : float, default=np.nan
        A value that marks gaps. NaN and masked entries always do.
    n_jobs : int, default=None
        Number of threads; None is one and -1 is all. The result does not depend
        on it.
    verbose : bool, default=False
        Whether to show a progress bar.

    Attributes
    ----------
    estimator_ : transformer
        The clone of ``estimator`` that was fitted on patches.
    patch_size_ : tuple of int
        Size of those patches.
    n_channels_ : int
        Number of channels of the images seen in `fit`.
    n_features_in_ : int
        Number of features seen in `fit`, if ``X`` was a matrix.
    feature_names_in_ : ndarray of shape (n_features,)
        Names of those features, if ``X`` had string column names.

    See Also
    --------
    inpaint : The same for one image, as a function.
    CSIMSparseCoder : The default estimator.

    Notes
    -----
    A round of refinement groups each patch near a gap with the patches most like it.
    With a group's members as the rows of ``Y``, it lowers, over the missing pixels::

        sum over groups of  weight * trace(Y.T @ Q @ Y),    Q ~ inv(C + ridge * I)

    where ``C`` is the covariance between the members, as the last round left them. This
    favours groups of low rank, as Gu and others' WNNM and Zhang and others' group-based
    sparse representation do, without a singular value decomposition. The result depends
    little on the estimator's first fill.

    In an image or a volume, only ``method="peak"`` leaves the range of the known
    samples. A signal's fill may leave it, so that clipped sound is rebuilt, but never
    passes a bound at which the signal saturates, such as zero rainfall.

    References
    ----------
    Javaheri, Zayyani and Marvasti, "A Convex Similarity Index for Sparse Recovery
    of Missing Image Samples", Signal Processing 152 (2018).

    Gu, Zhang, Zuo and Feng, "Weighted Nuclear Norm Minimization with Application to
    Image Denoising", CVPR 2014.

    Zhang, Zhao and Gao, "Group-based Sparse Representation for Image Restoration",
    IEEE Transactions on Image Processing (2014).

    Examples
    --------
    >>> import numpy as np
    >>> from skimage import data
    >>> from sklearn_csim import PatchInpainter
    >>> image = data.camera()[100:164, 200:264]
    >>> lost = np.random.default_rng(0).random(image.shape) < 0.5
    >>> restored = PatchInpainter().fit_transform(np.where(lost, np.nan, image))
    >>> bool(np.abs(restored - image).mean() < 3)
    True
    """

    _job = "fill"
    _fitted_on: tuple[int, ...] = ()

    def __init__(
        self,
        estimator: Any = None,
        *,
        method: str = "smooth",
        grow: int = 0,
        max_gap: int | None = None,
        quality: str = "balanced",
        patch_size: Sides = "auto",
        stride: Sides = "auto",
        refine: int | str = "auto",
        learn: bool | str = "auto",
        channel_axis: int | None = None,
        image_shape: Sequence[int] | None = None,
        missing_values: float = np.nan,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.estimator = estimator
        self.method = method
        self.grow = grow
        self.max_gap = max_gap
        self.quality = quality
        self.patch_size = patch_size
        self.stride = stride
        self.refine = refine
        self.learn = learn
        self.channel_axis = channel_axis
        self.image_shape = image_shape
        self.missing_values = missing_values
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, X: Any, y: Any = None) -> "PatchInpainter":
        """Fit a clone of the estimator on the images' patches, and learn from them.

        Parameters
        ----------
        X : array-like or list of arrays
            One image, a stack or a list of images, or with ``image_shape`` one
            flattened sample a row. It may have gaps.
        y : array-like or list of arrays, default=None
            The clean versions of the images, to learn from. Labels are ignored.

        Returns
        -------
        PatchInpainter
            This estimator.
        """
        images = self._read(X, reset=True)[0]
        self._fit_images(images)
        self._learn(images, y)
        return self

    def set_params(self, **params: Any) -> "PatchInpainter":
        """Set parameters; those of the default estimator can be set too.

        Parameters
        ----------
        **params : dict
            Parameters of this estimator, or as ``estimator__name`` of the inner one.

        Returns
        -------
        PatchInpainter
            This estimator.
        """
        is_nested = any(name.startswith("estimator__") for name in params)
        if is_nested and params.get("estimator", self.estimator) is None:
            params["estimator"] = CSIMSparseCoder()
        return super().set_params(**params)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Earlier releases lacked some of these parameters.
        added = {"method": "smooth", "grow": 0, "max_gap": None, "learn": False}
        super().__setstate__({**added, **state})

    def _fit(
        self, shapes: list[tuple[int, ...]], survey: Callable[[int], Survey]
    ) -> None:
        seen = []

        def noted(index: int) -> Survey:
            seen.append(fingerprint(result := survey(index)))
            return result

        fitted = plan_inpainting(self).smooth.fit(shapes, noted).fitted
        self._fitted_on = tuple(seen)
        assert fitted is not None
        self.estimator_, self.patch_size_, self.n_channels_ = fitted

    def _fitted_plan(self) -> InpaintPlan:
        """Return the plan of `transform`, which holds the estimator that `fit` made."""
        plan = plan_inpainting(self)
        fitted = Fitted(self.estimator_, self.patch_size_, self.n_channels_)
        smooth = replace(plan.smooth, fitted=fitted)
        return replace(plan, smooth=smooth, fitted_on=self._fitted_on)

    def _restorer(self, survey: Survey) -> Restorer:
        plan = self._fitted_plan()
        restorer = plan.restorer(survey)
        if (examples := self._learnt_examples()) is None:
            return restorer
        examples.check_alike(survey.shape)
        is_allowed = examples.allowed_for(survey)
        return ExampleFiller(restorer, plan.restorer, examples, is_allowed)

    def _example_restorer(self, survey: Survey) -> Restorer:
        return self._fitted_plan().restorer(survey)

    def _may_learn(self) -> bool:
        # refine=0 asks for the estimator's own result.
        asks_for_own = is_auto(self.learn) and self.refine == 0
        return self.method == "smooth" and not asks_for_own

    def _fit_samples(
        self, shape: tuple[int, ...], rows: np.ndarray, clean: np.ndarray | None
    ) -> dict[str, Any]:
        imputer = CSIMImputer(keep_empty_features=True, n_jobs=self.n_jobs)
        fill_alone = partial(restore_whole, self._fitted_plan().restorer)
        return fit_sample_filler(imputer, shape, rows, clean, fill_alone)

    def _restore_samples(
        self, model: dict[str, Any], images: list[Image], rows: np.ndarray
    ) -> np.ndarray:
        return fill_samples(model, images, rows, self.max_gap)

    def _template(self) -> Any:
        return CSIMSparseCoder() if self.estimator is None else self.estimator

    def _layout(self) -> Layout:
        missing_value = check_missing_value(self.missing_values)
        return replace(super()._layout(), missing_value=missing_value)

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_choice("method", self.method, METHODS)
        if self.method != "smooth" and self.learn and not is_auto(self.learn):
            raise ValueError(
                f"learn=True does not apply to method={self.method!r}. Leave learn at "
                "'auto', or use method='smooth'."
            )
        check_number("grow", self.grow, at_least=0, integer=True)
        check_number("max_gap", self.max_gap, at_least=1, integer=True, also=[None])
        check_number(
            "refine",
            self.refine,
            at_least=0,
            below=_TOO_MANY_ROUNDS,
            integer=True,
            also=["auto"],
        )
        if self.method == "discrete":
            self._check_no_patches()
        template = self._template()
        if isinstance(template, type) or not (
            hasattr(template, "fit") and hasattr(template, "transform")
        ):
            raise ValueError(
                "estimator must be None or a transformer of rows, such as "
                f"CSIMSparseCoder() or KNNImputer(); got {self.estimator!r}."
            )

    def _check_no_patches(self) -> None:
        """Refuse the parameters of patches, which a discrete fill would ignore."""
        # One or three sides are not ignored: they declare signals or volumes.
        declares_axes = np.ndim(self.patch_size) == 1 and np.size(self.patch_size) != 2
        is_set = {
            "estimator": self.estimator is not None,
            "patch_size": not (is_auto(self.patch_size) or declares_axes),
            "stride": not is_auto(self.stride),
            "refine": not is_auto(self.refine),
        }
        if names := [name for name in is_set if is_set[name]]:
            raise ValueError(
                f"method='discrete' uses no patches, so it would ignore "
                f"{' and '.join(names)}. Leave that unset, or choose another method."
            )


def plan_inpainting(inpainter: PatchInpainter) -> InpaintPlan:
    """Check an inpainter's parameters, and return a plan that stands on its own."""
    inpainter._check_parameters()
    smooth = SmoothFill(
        template=clone(inpainter._template()),
        quality=inpainter.quality,
        patch_size=read_sides(inpainter.patch_size),
        stride=read_sides(inpainter.stride),
        n_rounds=None if is_auto(inpainter.refine) else int(inpainter.refine),
    )
    max_gap = None if inpainter.max_gap is None else int(inpainter.max_gap)
    return BandInpaintPlan(smooth, inpainter.method, max_gap, CSIMSparseCoder())
