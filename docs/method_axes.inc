Many bands
----------

The spectrum :math:`y_j` of pixel :math:`j` is assumed to lie near a low-dimensional
subspace, with noise that is independent between bands:

.. math:: y_j = \mu + W z_j + e_j, \qquad e_j \sim N(0, \operatorname{diag}(\sigma^2)).

This is factor analysis, or the linear mixing model of hyperspectral imaging. The images
of the coefficients :math:`z`, also known as eigenimages, are restored in place of the
bands.

**The noise** of a band is estimated from the residual of its regression on the other
bands, as in HySime [HySime]_. That residual also contains noise from the regressors, so
its variance is multiplied by one minus the band's leverage. If the squared residuals
increase with the predicted value, the noise is taken to be photon noise, whose variance
is linear in the value. A residual that is autocorrelated at lags of two to four pixels
contains signal that the other bands do not predict. Such a band is denoised like a colour
channel, with the residual as an upper bound on its noise.

**Denoising** follows FastHyDe [FastHyDe]_. In each tile the bands are scaled to unit
noise variance. The principal components whose variance exceeds the Marchenko-Pastur edge
:math:`(1 + \sqrt{p / n})^2`, for :math:`p` bands and :math:`n` pixels, are denoised as
images, and the others are discarded. Two further steps keep signal that this truncation
would lose:

- The analysis is repeated after 4 x 4 binning, which reveals faint but smooth components.
- Where a pixel's discarded part is far stronger than the noise, as for a rare material,
  that part is kept, multiplied by its Wiener gain.

**Inpainting** fits up to 16 factors to the incomplete pixels by expectation maximisation.
A band is included if the other bands predict it better than spatial interpolation does.
Where a pixel lacks some bands, its factors minimise

.. math::

   \sum_j \sum_{i \text{ known}} \frac{(y_{ij} - \mu_i - w_i^\top z_j)^2}{\sigma_i^2}
   + \sum_{j \sim k} (z_j - z_k)^\top \Lambda (z_j - z_k),

where :math:`j \sim k` are adjacent pixels, and :math:`\Lambda` is estimated from the
differences between their factors. The second term is a Gaussian Markov random field
prior. Where a pixel lacks all bands, the images of the factors are inpainted by the
default method.

.. [HySime] Bioucas-Dias and Nascimento, "Hyperspectral Subspace Identification", *IEEE
   Transactions on Geoscience and Remote Sensing* 46 (2008),
   https://doi.org/10.1109/TGRS.2008.918089
.. [FastHyDe] Zhuang and Bioucas-Dias, "Fast Hyperspectral Image Denoising and Inpainting
   Based on Low-Rank and Sparse Representations", *IEEE Journal of Selected Topics in
   Applied Earth Observations and Remote Sensing* 11 (2018),
   https://doi.org/10.1109/JSTARS.2018.2796570

Time series
-----------

Each column is modelled as the sum of a seasonal component :math:`s`, a regression on the
other columns :math:`r`, a Gaussian process :math:`g` and white noise :math:`e`:

.. math:: x(t) = s(t) + \beta^\top r(t) + g(t) + e(t).

The conditional mean under this model is known as regression kriging, or Gaussian process
regression.

- :math:`s` has up to four harmonics each of the day, the week and the year. :math:`r`
  consists of the 16 most correlated other columns, with their own seasonal components
  subtracted. Both are fitted by ridge regression, not to the values but to the errors of
  linear interpolation over intervals as long as the column's gaps. Offsets and slow
  drifts therefore do not affect the fit. Each term is dropped unless it lowers the
  cross-validated error.
- The covariance of :math:`g` is a sum of squared-exponential kernels at eight length
  scales and one exponential kernel, whose weights are fitted by maximum likelihood. Each
  prediction uses 48 known samples around it.

This model does not suit every signal. So each column is first filled by a convex
combination of kriging without :math:`r`, linear interpolation and, if the times lie on a
regular grid, the default fill for signals. The weights are fitted by hold-out validation,
on runs of samples like the real gaps. The result is then combined in the same way with
kriging that includes :math:`r`, wherever the other columns are known.

Denoising at uneven times takes the conditional mean of :math:`g` alone. Evenly spaced
columns are denoised like spectral bands if at least eight of them predict each other, and
otherwise one by one.
