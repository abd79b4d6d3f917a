Denoising
---------

The denoiser is a linear filter whose coefficients, or taps, :math:`h` minimise the expected
CSIM of the error. For noisy samples :math:`y` and a clean sample :math:`x`, with
:math:`\rho = k_1 / k_2`,

.. math::

   \min_h \; \operatorname{Var}(h^\top y - x) + \rho \, \mathrm{E}[h^\top y - x]^2
   \quad \Longrightarrow \quad
   h = (C + \rho \, m m^\top)^{-1} (c + \rho \, m \, m_0).

Here :math:`C` and :math:`m` are the covariance and the mean of :math:`y`, :math:`m_0` is
the mean of :math:`x`, and :math:`c` is the covariance of :math:`y` with :math:`x`. With
:math:`\rho = 1` this is the Wiener filter, or linear minimum mean square error estimator.
Applied to groups of similar patches, it is known as collaborative filtering [BM3D]_, or
as non-local Bayes [NLBayes]_. The methods differ in how they estimate the statistics:

``"causal"``
   The paper's filter, on ``order`` consecutive samples of each flattened patch. We use the
   biased autocovariance estimate, and raise any eigenvalue below the noise variance to that
   variance, which keeps the filter's gain bounded.
``"local"``
   :math:`y` is a pixel's neighbourhood, and the statistics are estimated over the patch
   around it. Except at ``quality="fast"``, a second pass estimates them from the first
   result.
``"grouped"``, the default
   :math:`y` is a whole patch, with one filter for each of its pixels. The statistics are
   estimated from a group of similar patches, found by block matching, after the group's
   mean grey level is subtracted. Overlapping estimates are averaged, with more weight for
   groups that leave less noise. Later passes take their groups and statistics from the
   previous result, the pilot estimate.

When a covariance is estimated from noisy patches, its eigenvalues below the
Marchenko-Pastur edge, the largest that noise alone would produce, are treated as noise. A
matrix inverse and a few matrix products approximate this thresholding without an
eigendecomposition.

In images, some passes work on 8 x 8 DCT coefficients. Only the coefficients that vary most
within a group get a full covariance, which spans up to three channels. The others are
filtered one by one, so flat areas take little time.

**Passes.** For an image with white noise, ``"fast"`` makes two passes, ``"balanced"``
three and ``"best"`` nine. Four of those nine filter the previous result with a fifth of
the removed noise added back, which is known as iterative regularisation. Under strong
noise, the lowest frequencies are taken from a denoised copy of half the size. For
spatially correlated noise, all passes work in the DCT: one at each scale for ``"fast"``,
and otherwise two.

**Colour.** The channels are scaled to equal noise variance and rotated to their principal
components, which share the same groups. At the default quality, components with little
signal above the noise, such as chrominance, are filtered only in the DCT.

Estimating the noise
--------------------

This is blind estimation of a noise level function, which is the variance as a function of
the brightness, and of a noise power spectrum. In the most general model, the DCT
coefficient of frequency :math:`k` at position :math:`p` has the noise variance

.. math:: \sigma^2(k, p) = S(k) \; f(\text{brightness}(p)) \; g(\text{activity}(p)) \; r(p),

where :math:`S` is the power spectrum, the activity is the local variance of the image, and
:math:`r` varies slowly with the position.

**Features.** Blocks of 64 samples are taken at three scales, and the power of their DCT
coefficients is pooled into 11 frequency bands. Blocks that are constant, missing or
saturated, or that contain an impulse, are left out. The others are binned by brightness,
by activity and by region. The features of a bin are quantiles of its blocks' power in
each band, the mean power of its flattest blocks, and the blocks' kurtosis, skewness and
anisotropy. Colour images are analysed as luminance and chrominance. A large image is
sampled in 64 windows, which are moved onto the data if most of them are blank or missing.

**Estimation.** Noise adds power to every block, whereas detail adds power only to some.
Small multilayer perceptrons are trained to separate the two. They receive only the
features above, and take no part in the filtering.

1. One network estimates the noise power in each band from a single bin. A second refines
   that estimate, given those of all bins.
2. A classifier gives the probability of each kind of noise, of no noise, and of impulses.
3. A regressor predicts how many decibels each candidate, a noise model at some strength,
   would lose against the best one. Any loss against the noisy input counts threefold, so
   less is removed where the noise might be detail. The candidate with the least predicted
   loss is chosen, with a preference for the more probable kind of noise, and for the usual
   strength.
4. A last network corrects the estimate of white noise for the bias that texture causes.

**Training.** ``python -m calibration`` fits the networks with scikit-learn, to 26,000
simulated images, 6,000 signals and 6,000 volumes. For step 3 it denoises 14,500 further
inputs with every candidate. The scenes are the photographs that ship with scikit-image,
scikit-learn, PyWavelets and Matplotlib, and synthetic shapes, print, cells, stars and
speech. The simulated noise is that of cameras, including their own noise reduction and
JPEG compression, and of photon detectors, scanners, speckle and background sound. About a
fifth of the inputs are clean. Only simulated noise is labelled as noise; the photographs' own faint
grain counts as detail. The networks' weights
ship with the package as plain arrays.

**The noise models** are fitted to those estimates. Each transforms the image into one with
white noise, and transforms the filtered result back.

White
   One standard deviation for each channel, estimated from the highest frequencies of the
   flattest blocks and corrected as in step 4.
Poisson
   A straight line is fitted to the variance as a function of the mean, and the generalised
   Anscombe transform stabilises the variance. The inverse is the unbiased one of
   [Anscombe]_. A low-pass filtered residual is added back, to conserve the flux.
Correlated
   The general model above. The image's DCT is divided by :math:`\sqrt{S}`, with a limit
   on the amplification, and the filter takes the product of the other three factors as a
   variance map. The shape of :math:`S` within a band, such as an orientation or a hum, is
   measured in the flattest blocks. The noise is removed at up to three scales, as in the
   Noise Clinic [NoiseClinic]_. For a long signal, except at ``"fast"``, the result is
   then averaged with that of a short-time Wiener filter on frames of 2,048 samples. If
   :math:`S` is flat, only the variance map is used.
Rician
   The standard deviation is chosen so that the mean and the variance in each brightness
   bin agree with a Rice distribution. The filter assumes the variance of the magnitude,
   which is lower where the signal is weak. Its result estimates the mean of the
   magnitude, from which the Rician bias is then subtracted.

.. [BM3D] Dabov, Foi, Katkovnik and Egiazarian, "Image Denoising by Sparse 3-D
   Transform-Domain Collaborative Filtering", *IEEE Transactions on Image Processing* 16
   (2007), https://doi.org/10.1109/TIP.2007.901238
.. [NLBayes] Lebrun, Buades and Morel, "Implementation of the 'Non-Local Bayes' (NL-Bayes)
   Image Denoising Algorithm", *Image Processing On Line* 3 (2013),
   https://doi.org/10.5201/ipol.2013.16
.. [Anscombe] Mäkitalo and Foi, "Optimal Inversion of the Generalized Anscombe
   Transformation for Poisson-Gaussian Noise", *IEEE Transactions on Image Processing* 22
   (2013), https://doi.org/10.1109/TIP.2012.2202675
.. [NoiseClinic] Lebrun, Colom and Morel, "The Noise Clinic: a Blind Image Denoising
   Algorithm", *Image Processing On Line* 5 (2015), https://doi.org/10.5201/ipol.2015.125
