Finding defects
---------------

This is outlier detection by leave-one-out kriging. Followed by inpainting, it is a
two-phase, or switching, filter for impulse noise. A sample :math:`y_i` is a defect if

.. math::

   |y_i - \hat y_i| > t \, s_i, \qquad \hat y_i = \operatorname{E}[y_i \mid y_N],

where :math:`N` is the set of its neighbours that are not themselves candidate defects. The
expectation is that of a Gaussian model of 5 x 5 patches, whose covariance is estimated from
the image. The local scale :math:`s_i` is a weighted mean of the neighbours' absolute
prediction errors, enlarged if some neighbours had to be left out.

The standardised errors are modelled as a mixture of Student's t distribution, for good
samples, and a uniform distribution, for defects. The mixture is fitted by expectation
maximisation, and the automatic threshold :math:`t` is the point at which both components
are equally probable.

1. The first candidates are the samples that differ strongly from the local median. Spots
   that are blurred in every direction are rejected, because a star cannot be sharper than
   the point spread function. L.A.Cosmic [LACosmic]_ rests on the same observation.
2. Each sample is predicted from the neighbours that are not candidates. Corners and edges
   are predicted poorly, so the error is capped at a multiple of the sample's rank-ordered
   difference from the adjacent samples.
3. Candidates that are predicted well, or that lie on a long ridge, are rejected, and new
   ones are added. Steps 2 and 3 are repeated a few times.
4. If the defects are adjacent more often than chance explains, they are taken to be tracks,
   such as those of cosmic rays. Each is then extended by hysteresis thresholding.

In a signal, clicks of several samples are found first, as the intervals in which both
forward and backward linear prediction fail.

**Print and line art.** A candidate is taken for part of a stroke if an adjacent pixel
differs from the background in the same direction, and many steep edges lie around it.
Some true defects pass this test too. Their fraction is estimated by moving candidates to
random positions. The test is used only if the odds of passing it are at least twice as
high at the real positions as at the random ones, or if it would miss less than 0.5 % of
the defects. On a page of text, an isolated dot is also kept if it recurs with the same
neighbourhood, as the dot of an i does.

**Raw frames.** A Bayer pattern is recognised if one of the four 2 x 2 sub-lattices is
consistently brighter than its neighbours, and another consistently darker. The local
offsets between the sub-lattices are then subtracted before the search.

**Dust, hairs and scratches** are sought only with ``size``. The mean of the channels is
smoothed, and morphological top-hat transforms extract the bright and the dark features that
are narrower than ``size``. Each peak or ridge point of height :math:`h` gets the score

.. math::

   z = h / \sqrt{m \, \max(q, m)},

where :math:`m` is the median absolute deviation of the image on an annulus around the
point, and :math:`q` is the 90th percentile of the top-hat on a wider annulus. So
:math:`m` measures the noise, and :math:`q` the fine detail nearby. A score above 7 marks
a spot, which hysteresis thresholding extends along a hair. The spots with high scores
show the polarity and the contrast of this image's dust. The threshold is lowered for
features of at least that contrast, and raised for those of the much rarer polarity, if
there is one.

**Bad columns and rows** are also sought only with ``size``. They lie between two abrupt
steps of opposite sign that remain after a running median of 63 samples along the column
or row.

.. [LACosmic] van Dokkum, "Cosmic-Ray Rejection by Laplacian Edge Detection", *Publications
   of the Astronomical Society of the Pacific* 113 (2001), https://doi.org/10.1086/323894
