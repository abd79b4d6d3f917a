"""Denoising by FIR filters that minimise CSIM."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._denoise.bands import BandDenoisePlan
from ._denoise.mixing import ExampleDenoiser
from ._denoise.models import MODELS, NoiseModel
from ._denoise.models.base import MOST_NOISE
from ._denoise.models.white import estimate_noise
from ._denoise.plan import DenoisePlan
from ._denoise.small_samples import denoise_samples, fit_sample_denoiser
from ._images.base import Sides, read_sides
from ._images.forms import as_real_array
from ._images.image import Image
from ._images.learner import LearningImageEstimator
from ._images.restoring import restore_whole
from ._images.survey import Survey
from ._images.tiles import Restorer
from ._utils.checks import check_choice, check_number, is_auto
from .scoring import ScoredImageEstimator

METHODS = ("auto", "causal", "local", "grouped")
# An image with fewer samples is too small to estimate its own noise from.
_FEWEST_SAMPLES = 256
_MOST_POOLED = 4096


class CSIMFIRDenoiser(ScoredImageEstimator, LearningImageEstimator):
    """Remove noise from images, volumes and signals.

    By default it finds the kind of noise and its size in each image: white noise,
    photon noise, or correlated noise as in a camera's file or a recording. NaN and
    masked samples stay missing.

    Parameters
    ----------
    k1 : float, default=0.25
        CSIM's weight on the squared mean of the error.
    k2 : float, default=1.0
        CSIM's weight on the variance of the error.
    noise_std : float, array-like or "auto", default="auto"
        Standard deviation of the noise, in the image's units: a number, one for
        each channel, or a map with one for each pixel. Where it is 0 the input is
        kept. A map may be NaN or infinite where the image is missing. ``"auto"``
        estimates it in each channel of each image.
    noise_model : {"auto", "white", "poisson", "correlated", "rician"}, default="auto"
        The kind of noise. ``"poisson"`` grows with the brightness, as in photon
        counts of any gain, offset and read noise. ``"correlated"`` is shared by
        neighbours or channels, or varies with the brightness or the place, as in a
        camera's file, a scan or a recording. ``"rician"`` is that of magnitude MRI.
        ``"auto"`` chooses among the first three for each image, removes less where
        the noise might be detail, and means ``"white"`` if ``noise_std`` is given.
    strength : float, default=1.0
        A factor on the noise, found or given. Above 1 smooths more, and 0 returns
        the input.
    quality : {"fast", "balanced", "best"}, default="balanced"
        Settles the parameters that are left at ``"auto"``, and the number of passes.
    method : {"auto", "grouped", "local", "causal"}, default="auto"
        ``"grouped"`` filters whole patches with the statistics of similar patches.
        ``"local"`` filters each pixel's neighbourhood with the statistics of the
        patch around it. ``"causal"`` is the paper's filter, along each flattened
        patch. ``"auto"`` is ``"grouped"``, the best, or ``"local"`` if ``order``
        is given.
    order : int or "auto", default="auto"
        Length of the filter: its taps for ``"causal"``, the side of its
        neighbourhood for ``"local"``. The taps of ``"grouped"`` are the patch.
    patch_size : int, tuple of int or "auto", default="auto"
        Size of the patches. Three numbers mean that samples are volumes.
    stride : int, tuple of int or "auto", default="auto"
        Distance between patches. Smaller is better and slower.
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
    n_jobs : int, default=None
        Number of threads; None is one and -1 is all. The result does not depend
        on it.
    verbose : bool, default=False
        Whether to show a progress bar.

    Attributes
    ----------
    noise_model_ : str or list of str
        The kind of noise in the image seen in `fit`; a list if there were several.
    noise_description_ : str or list of str
        The same in plain words, with the figures that were found.
    noise_std_ : float or ndarray
        The noise's standard deviation in the images of `fit`, given or estimated;
        where it varies with the brightness, its root mean square. An estimate has
        a first axis if there were several images, and a last axis if they have
        channels. `transform` estimates each image's noise in the same way, except
        in images of under 256 pixels.
    pooled_noise_std_ : ndarray of shape (n_channels,) or None
        The estimate over all images seen in `fit`, which serves those small images.
    n_features_in_ : int
        Number of features seen in `fit`, if ``X`` was a matrix.
    feature_names_in_ : ndarray of shape (n_features,)
        Names of those features, if ``X`` had string column names.

    See Also
    --------
    denoise : The same for one image, as a function.

    Notes
    -----
    The noise model maps the image to one whose noise is white, and the result back.
    Between the two, every method applies the Wiener filter with CSIM's correction
    [1]_. For taps with covariance :math:`C` and mean :math:`m`, and a sample with
    mean :math:`m_0` and clean covariance :math:`c` with the taps, that is

    .. math:: h = (C + \\rho m m^T)^{-1} (c + \\rho m m_0), \\qquad \\rho = k_1 / k_2.

    A ratio of 1 gives the ordinary Wiener filter. The methods differ in where the
    statistics come from: ``"grouped"`` takes them from similar patches, as in [2]_
    and [3]_.

    References
    ----------
    .. [1] Javaheri, Zayyani and Marvasti, "A Convex Similarity Index for Sparse
       Recovery of Missing Image Samples", Signal Processing 152, 2018.
    .. [2] Dabov, Foi, Katkovnik and Egiazarian, "Image Denoising by Sparse 3-D
       Transform-Domain Collaborative Filtering", IEEE Transactions on Image
       Processing 16, 2007.
    .. [3] Lebrun, Buades and Morel, "Implementation of the Non-Local Bayes Image
       Denoising Algorithm", Image Processing On Line 3, 2013.

    Examples
    --------
    >>> import numpy as np
    >>> from skimage import data
    >>> from sklearn_csim import CSIMFIRDenoiser
    >>> image = data.camera()[100:228, 200:328]
    >>> noisy = image + np.random.default_rng(0).normal(0, 20, image.shape)
    >>> denoiser = CSIMFIRDenoiser().fit(noisy)
    >>> round(denoiser.noise_std_, -1)
    20.0
    >>> bool(np.std(denoiser.transform(noisy) - image) < 9)
    True
    """

    _job = "denoise"
    pooled_noise_std_: Any

    def __init__(
        self,
        *,
        k1: float = 0.25,
        k2: float = 1.0,
        noise_std: ArrayLike | str = "auto",
        noise_model: str = "auto",
        strength: float = 1.0,
        quality: str = "balanced",
        method: str = "auto",
        order: int | str = "auto",
        patch_size: Sides = "auto",
        stride: Sides = "auto",
        learn: bool | str = "auto",
        channel_axis: int | None = None,
        image_shape: Sequence[int] | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.k1 = k1
        self.k2 = k2
        self.noise_std = noise_std
        self.noise_model = noise_model
        self.strength = strength
        self.quality = quality
        self.method = method
        self.order = order
        self.patch_size = patch_size
        self.stride = stride
        self.learn = learn
        self.channel_axis = channel_axis
        self.image_shape = image_shape
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, X: Any, y: Any = None) -> "CSIMFIRDenoiser":
        """Estimate the noise if ``noise_std="auto"``, and learn from the images.

        Parameters
        ----------
        X : array-like or list of arrays
            One image, a stack or a list of images, or with ``image_shape`` one
            flattened sample a row.
        y : array-like or list of arrays, default=None
            The clean versions of the images, to learn from. Labels are ignored.

        Returns
        -------
        CSIMFIRDenoiser
            This estimator.
        """
        images = self._read(X, reset=True)[0]
        self._fit_images(images)
        self._learn(images, y)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Fit, and denoise the same images without estimating their noise again.

        Parameters
        ----------
        X : array-like or list of arrays
            As in `fit`.
        y : array-like or list of arrays, default=None
            The clean versions of the images, to learn from. Labels are ignored.

        Returns
        -------
        ndarray or list of ndarray
            As from `transform`.
        """
        images, join = self._read(X, reset=True)
        layout = self._layout()
        self._check_output(layout.matrix_shape(X, layout.split(X)[0]))
        noises = self._fit_images(images)
        self._learn(images, y)
        return join(
            self._restore(images, lambda i, survey: self._restorer(survey, noises[i]))
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "noise_model" not in state:  # Version 0.1.0 knew only white noise.
            state = {**state, "noise_model": "white", "strength": 1.0}
            if "noise_std_" in state:
                state.update(noise_model_="white", noise_description_="white noise")
        super().__setstate__({"learn": False, **state})

    def _fit(
        self, shapes: list[tuple[int, ...]], survey: Callable[[int], Survey]
    ) -> list[NoiseModel]:
        plan = plan_denoising(self)
        for shape in set(shapes):
            plan.halo(shape)
        self.pooled_noise_std_ = None
        found: dict[int, NoiseModel] = {}
        if is_auto(self.noise_std):
            if len({shape[0] for shape in shapes}) > 1:
                raise ValueError(
                    "The images differ in their number of channels. Use one denoiser "
                    "for each kind of image."
                )
            stds = np.empty((len(shapes), shapes[0][0]))
            small: dict[tuple[int, ...], list[int]] = {}
            for index, shape in enumerate(shapes):
                if _is_small(shape):
                    small.setdefault(shape, []).append(index)
                else:
                    found[index] = plan.find_noise(survey(index))
                    stds[index] = found[index].std.ravel()
            for alike in small.values():
                pooled = [survey(index).windows[0] for index in alike[:_MOST_POOLED]]
                stds[alike] = estimate_noise(pooled)
            self.pooled_noise_std_ = np.median(stds, axis=0)
        noises = [
            found.get(index) or self._find_noise(plan, survey(index))
            for index in range(len(shapes))
        ]
        self._set_noise_attributes(noises)
        return noises

    def _set_noise_attributes(self, noises: list[NoiseModel]) -> None:
        """Set the fitted attributes that describe the noise."""

        def one_or_all(values: Any) -> Any:
            return values if len(noises) > 1 else values[0]

        self.noise_model_ = one_or_all([noise.name for noise in noises])
        self.noise_description_ = one_or_all([noise.describe() for noise in noises])
        if is_auto(self.noise_std):
            stds = np.array([noise.std.ravel() for noise in noises])
            std = one_or_all(stds if self.channel_axis is not None else stds[:, 0])
        else:
            std = np.asarray(self.noise_std)
        self.noise_std_ = std if std.ndim else float(std)

    def _find_noise(self, plan: DenoisePlan, survey: Survey) -> NoiseModel:
        pooled = self.pooled_noise_std_
        fits = np.shape(pooled) == survey.shape[:1]
        if plan.noise_std is None and fits and _is_small(survey.shape):
            plan = replace(plan, noise_std=pooled if len(pooled) > 1 else pooled[0])
        return plan.find_noise(survey)

    def _restorer(self, survey: Survey, noise: NoiseModel | None = None) -> Restorer:
        plan = plan_denoising(self)
        noise = noise or self._find_noise(plan, survey)
        if (examples := self._learnt_examples()) is None:
            return plan.restorer(survey, noise)
        return ExampleDenoiser.of(plan, survey, noise, examples)

    def _example_restorer(self, survey: Survey) -> Restorer:
        # The noise that the user has given may be that of later images alone.
        blind = CSIMFIRDenoiser(quality=self.quality)
        return plan_denoising(blind).restorer(survey)

    def _may_learn(self) -> bool:
        # With learn="auto", a filter that the user has named is applied as it is.
        is_named = self.method in ("local", "causal") or not is_auto(self.order)
        return not (is_auto(self.learn) and is_named)

    def _fit_samples(
        self, shape: tuple[int, ...], rows: np.ndarray, clean: np.ndarray | None
    ) -> dict[str, Any] | None:
        is_white = np.mean(np.equal(self.noise_model_, "white")) > 0.5
        if not is_white or np.ndim(self.noise_std):
            return None
        plan = replace(plan_denoising(self), noise_model="white", strength=1.0)

        def denoise_alone(row: np.ndarray, std: float) -> np.ndarray:
            with_std = replace(plan, noise_std=np.asarray(std))
            return restore_whole(with_std.restorer, row.reshape(shape)).ravel()

        std, is_given = float(np.median(self.noise_std_)), not is_auto(self.noise_std)
        model = fit_sample_denoiser(shape, rows, clean, std, is_given, denoise_alone)
        if model["share"] and not is_given:
            self.noise_std_ = np.full_like(self.noise_std_, model["noise_std"])
        return model

    def _restore_samples(
        self, model: dict[str, Any], images: list[Image], rows: np.ndarray
    ) -> np.ndarray:
        given = plan_denoising(self).noise_std
        std = None if given is None else float(np.median(given))
        return denoise_samples(model, rows, std, min(self.strength, MOST_NOISE))

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_number("k1", self.k1, above=0)
        check_number("k2", self.k2, above=0)
        check_choice("noise_model", self.noise_model, ("auto", *MODELS))
        if self.noise_model == "rician" and self.learn and not is_auto(self.learn):
            raise ValueError(
                "learn=True does not apply to noise_model='rician', whose bias would "
                "mislead the validation of what was learnt. Leave learn at 'auto'."
            )
        check_number("strength", self.strength, at_least=0)
        check_choice("method", self.method, METHODS)
        check_number("order", self.order, at_least=1, integer=True, also=["auto"])
        if self.method == "grouped" and not is_auto(self.order):
            raise ValueError(
                f"order={self.order} does not apply to method='grouped', whose taps "
                "are a whole patch. Set patch_size instead."
            )
        if np.isscalar(self.noise_std) or self.noise_std is None:
            check_number("noise_std", self.noise_std, at_least=0, also=["auto"])
            return
        values = as_real_array(self.noise_std, "noise_std")
        if np.any(values < 0) or not np.isfinite(values).any():
            raise ValueError("noise_std must be finite and not negative.")


def plan_denoising(denoiser: CSIMFIRDenoiser) -> DenoisePlan:
    """Check a denoiser's parameters, and return them as a plan that keeps them."""
    denoiser._check_parameters()

    method = denoiser.method
    if is_auto(method):
        method = "grouped" if is_auto(denoiser.order) else "local"
    std = denoiser.noise_std
    return BandDenoisePlan(
        mean_weight=denoiser.k1 / denoiser.k2,
        noise_model=None if is_auto(denoiser.noise_model) else denoiser.noise_model,
        noise_std=None if is_auto(std) else np.asarray(std),
        strength=float(denoiser.strength),
        quality=denoiser.quality,
        method=method,
        order=None if is_auto(denoiser.order) else int(denoiser.order),
        patch_size=read_sides(denoiser.patch_size),
        stride=read_sides(denoiser.stride),
        layout=denoiser._layout(),
    )


def _is_small(shape: tuple[int, ...]) -> bool:
    return math.prod(shape[1:]) < _FEWEST_SAMPLES
