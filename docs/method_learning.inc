.. _method_learning:

Learning from examples
----------------------

This is example-based, or external, restoration: the Wiener filter of non-local Bayes
[NLBayes]_, with a prior that is estimated from other images. Let :math:`m` and :math:`C`
be the weighted mean and covariance of the example patches nearest to a damaged patch
:math:`y`. The estimate is

.. math::

   \hat x = \arg\min_x \; \frac{(y - x)^\top W (y - x)}{\sigma^2} + (x - m)^\top C^{+} (x - m),

where :math:`x - m` is confined to the range of :math:`C`, and :math:`C^{+}` is the
pseudoinverse. The diagonal matrix :math:`W` is 1 at known samples. It is 0.01 in the
gaps, where :math:`y` contains the previous fill. :math:`\sigma^2` is the noise variance,
or 0.3 times the mean squared distance to the nearest example if that is larger. Each
example is first shifted to the mean brightness of the patch.

Patches are 12 x 12. An approximate search, in the same kind of tree as the imputer's,
finds 32 candidates by the leading principal components of the previous estimate. Of
these, the 16 that are nearest on the known samples are used. Overlapping patches are
averaged, with more weight for those that have a close match.

**Combining the estimates.** Let :math:`a` be the default estimate, :math:`b` the
example-based one, and :math:`z` validation data that neither has used. The result is
:math:`a + s (b - a)`. The weight :math:`s` is the least-squares one, reduced by one
standard error:

.. math::

   s = \hat s - \operatorname{SE}(\hat s), \qquad
   \hat s = \frac{\sum (b - a)(z - a)}{\sum (b - a)^2}.

It is clipped to the interval from 0 to 1. The sums run over a sliding window of about
160 x 160 pixels, or a larger one where validation data is sparse.

- In inpainting, :math:`z` consists of known samples that were hidden in the shapes of the
  real gaps.
- In denoising, new noise :math:`n` is drawn with the covariance of the image's own. To
  fit :math:`s`, both estimates are computed from :math:`y + n / 2`, and
  :math:`z = y - 2 n`. The noise in these two images is uncorrelated, as in
  Recorrupted-to-Recorrupted [R2R]_.

**Sets of small samples**, such as digits, are treated as the rows of a table.
``CSIMImputer`` fills their gaps. Noise is removed by a Wiener filter on their principal
components, whose variances are estimated by cross-validation. A second Wiener filter then
takes its statistics from each sample's 40 nearest neighbours, shrunk towards those of the
whole set. The smallest of the components' variances is an upper bound on the estimated
noise variance.

.. [R2R] Pang, Zheng, Quan and Ji, "Recorrupted-to-Recorrupted: Unsupervised Deep Learning
   for Image Denoising", CVPR 2021, https://doi.org/10.1109/CVPR46437.2021.00208
