"""Finding hot and dead pixels, impulses, clicks, cosmic rays, dust and scratches."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Tags

from ._defects.finder import DefectPlan
from ._images.arguments import find_channel_axis, in_unit
from ._images.forms import Layout
from ._images.sample import Sample
from ._images.survey import Survey
from ._images.tiles import Restorer
from ._utils.checks import check_n_jobs, check_number, check_verbose, is_auto
from ._utils.missing import check_missing_value
from .scoring import ScoredImageEstimator


def find_defects(
    image: ArrayLike,
    *,
    threshold: float | str = "auto",
    size: int | None = None,
    channel_axis: int | str | None = None,
    missing_values: float = np.nan,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> Any:
    """Return a mask of the defects of one image, volume or signal.

    It marks hot, dead and stuck pixels, salt and pepper, impulses of random value,
    clicks and cosmic rays. It leaves stars, highlights, thin lines, print, noise and
    the pattern of a raw Bayer frame alone. With ``size``, it marks dust and scratches.

    Parameters
    ----------
    image : array-like of 1 to 3 axes, and one more with ``channel_axis``
        NaN and the gaps that the array declares are neither read nor marked. A Dask
        array gives a lazy result.
    threshold : float or "auto", default="auto"
        How far a defect lies from its prediction, in units of the local error. Lower
        misses fewer defects, and higher marks fewer good pixels. ``"auto"`` fits it
        to the image: about 4 where defects abound, and 6 to 20 where they are rare.
    size : int, default=None
        Also mark soft spots, and lines of any length, up to this many samples wide:
        dust, hairs, scratches and dead columns. Stars and isolated highlights of that
        width are then marked too. None marks only what is sharper than the optics.
    channel_axis : int or str, default=None
        The axis that holds the channels; None for a grey image. In an xarray it may
        be a name, and an axis called ``"band"`` or ``"channel"`` is found by itself.
    missing_values : float, default=np.nan
        A further value that marks gaps.
    n_jobs : int, default=None
        Number of threads; None is one and -1 is all.
    verbose : bool, default=False
        Whether to show a progress bar.

    Returns
    -------
    ndarray or dask.array.Array of bool
        Of the image's shape, and True at the defects. Each channel has its own, but
        the spots that ``size`` finds are marked in all channels.

    See Also
    --------
    DefectMasker : The same as a transformer, with a description of the method.
    inpaint : Fills what was found.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_csim import find_defects
    >>> frame = np.random.default_rng(0).normal(100, 3, (64, 64))
    >>> frame[10, 20], frame[40, 50] = 900, 0
    >>> np.argwhere(find_defects(frame)).tolist()
    [[10, 20], [40, 50]]
    """
    # The result is no image, so it need not keep clear of the image's no-data value.
    sample = replace(Sample.read(image, keep_metadata=False), markers=())
    masker = DefectMasker(
        threshold=threshold,
        size=size,
        channel_axis=find_channel_axis(image, channel_axis, "auto"),
        missing_values=in_unit(missing_values, sample.unit, "missing_values"),
        n_jobs=n_jobs,
        verbose=verbose,
    )
    masker._check_parameters()
    marks = sample.restore(
        masker._plan(hides=False),
        masker._layout(),
        leaves_gaps=False,
        n_jobs=n_jobs,
        bar_name="find_defects" if verbose else None,
    )
    return marks.astype(bool)


class DefectMasker(ScoredImageEstimator):
    """Turn the defects of images, volumes and signals into NaN.

    Put it before a `PatchInpainter`, which fills them. Gaps that are already declared
    become NaN too, and all other samples are kept bit for bit. Each image is tested
    against its own statistics, so `fit` learns nothing.

    Parameters
    ----------
    threshold : float or "auto", default="auto"
        How far a defect lies from its prediction, in units of the local error. Lower
        misses fewer defects, and higher marks fewer good pixels. ``"auto"`` fits it
        to each image: about 4 where defects abound, and 6 to 20 where they are rare.
    size : int, default=None
        Also mark soft spots, and lines of any length, up to this many samples wide:
        dust, hairs, scratches and dead columns. Stars and isolated highlights of that
        width are then marked too. None marks only what is sharper than the optics.
    channel_axis : int, default=None
        The axis of one image that holds its channels; None for grey images.
    image_shape : tuple of int, default=None
        If given, each row of ``X`` is one flattened sample of this shape:
        ``(-1,)`` for signals. Without it, an array of three axes is a stack of
        grey images; pass volumes as a list.
    missing_values : float, default=np.nan
        A value that marks gaps. NaN and masked entries always do.
    n_jobs : int, default=None
        Number of threads; None is one and -1 is all. The result does not depend
        on it.
    verbose : bool, default=False
        Whether to show a progress bar.

    Attributes
    ----------
    n_features_in_ : int
        Number of features seen in `fit`, if ``X`` was a matrix.
    feature_names_in_ : ndarray of shape (n_features,)
        Names of those features, if ``X`` had string column names.

    See Also
    --------
    find_defects : The mask of one image, from a function.

    Notes
    -----
    A sample :math:`y` is a defect if :math:`|y - \\hat y| > t\\,s`. The prediction
    :math:`\\hat y` is its conditional mean given the neighbours that are not themselves
    candidates, with a covariance learnt from the image. The local scale :math:`s` is
    the mean absolute error of those neighbours, inflated for those left out. With
    ``threshold="auto"``, :math:`t` is where a defect becomes the likelier cause, in a
    mixture of Student's t and a uniform distribution, fitted to the errors.

    A spot that is blurred in every direction is taken for a star or a highlight,
    after [1]_, and a ridge of 24 pixels or more for a line. ``size`` adds a search
    in the morphological top-hat of the image, which marks both.

    References
    ----------
    .. [1] P. G. van Dokkum, "Cosmic-Ray Rejection by Laplacian Edge Detection",
       PASP 113 (2001).

    Examples
    --------
    >>> import numpy as np
    >>> from skimage import data
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn_csim import DefectMasker, PatchInpainter
    >>> image = data.camera()[100:164, 200:264]
    >>> salt = np.random.default_rng(0).random(image.shape) < 0.05
    >>> repair = make_pipeline(DefectMasker(), PatchInpainter())
    >>> restored = repair.fit_transform(np.where(salt, 255, image))
    >>> bool(np.abs(restored - image).mean() < 0.5)
    True
    """

    _job = "mask"

    def __init__(
        self,
        *,
        threshold: float | str = "auto",
        size: int | None = None,
        channel_axis: int | None = None,
        image_shape: Sequence[int] | None = None,
        missing_values: float = np.nan,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.threshold = threshold
        self.size = size
        self.channel_axis = channel_axis
        self.image_shape = image_shape
        self.missing_values = missing_values
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, X: Any, y: Any = None) -> "DefectMasker":
        """Check the parameters and the images.

        Parameters
        ----------
        X : array-like or list of arrays
            One image, a stack or a list of images, or with ``image_shape`` one
            flattened sample a row. It may have gaps.
        y : None
            Not used; present for the scikit-learn API.

        Returns
        -------
        DefectMasker
            This estimator.
        """
        self._read(X, reset=True)
        return self

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Release 0.2.0 had no size.
        super().__setstate__({"size": None, **state})

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags

    def _plan(self, *, hides: bool) -> DefectPlan:
        threshold = None if is_auto(self.threshold) else float(self.threshold)
        return DefectPlan(threshold, self.size and int(self.size), hides)

    def _restorer(self, survey: Survey) -> Restorer:
        return self._plan(hides=True).restorer(survey)

    def _layout(self) -> Layout:
        missing_value = check_missing_value(self.missing_values)
        return Layout(self.channel_axis, self.image_shape, None, missing_value)

    def _check_parameters(self) -> None:
        check_number("threshold", self.threshold, above=0, also=["auto"])
        check_number("size", self.size, at_least=1, integer=True, also=[None])
        check_number("channel_axis", self.channel_axis, integer=True, also=[None])
        check_n_jobs(self.n_jobs)
        check_verbose(self.verbose)
