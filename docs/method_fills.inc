Texture
-------

``method="texture"`` is exemplar-based inpainting, also known as patch-based image
completion. Let :math:`W_p u` be the patch of the image :math:`u` at :math:`p`, and
:math:`\phi` a nearest-neighbour field from the hole to the known patches. The energy

.. math::

   \sum_{p \in \text{hole}} \lVert W_p\, u - W_{\phi(p)}\, u \rVert^2

is reduced alternately over :math:`\phi` and over the missing pixels [Wexler]_, from
coarse to fine scales, with the PatchMatch search [PatchMatch]_. As in [Newson]_, patches
are compared by their local gradient magnitude as well as by their values, and the hole is
initialised from its boundary inwards.

The method adds these steps:

- The low frequencies come mostly from the smooth fill of a downsampled image.
- The cost of a source patch rises each time it is used, which discourages repetition.
- The highest frequencies of each pixel are copied from a single source, because averaging
  several sources would blur the texture.
- Synthesised structures that are wide compared with the hole are attenuated, since they are
  unlikely to match the original.
- The remaining mismatch at the boundary is extended harmonically into the hole, as in
  Poisson image editing [Poisson]_.

.. [Wexler] Wexler, Shechtman and Irani, "Space-Time Completion of Video", *IEEE
   Transactions on Pattern Analysis and Machine Intelligence* 29 (2007),
   https://doi.org/10.1109/TPAMI.2007.60
.. [PatchMatch] Barnes, Shechtman, Finkelstein and Goldman, "PatchMatch: A Randomized
   Correspondence Algorithm for Structural Image Editing", *ACM Transactions on Graphics* 28
   (2009), https://doi.org/10.1145/1531326.1531330
.. [Newson] Newson, Almansa, Gousseau and Pérez, "Non-Local Patch-Based Image Inpainting",
   *Image Processing On Line* 7 (2017), https://doi.org/10.5201/ipol.2017.189
.. [Poisson] Pérez, Gangnet and Blake, "Poisson Image Editing", *ACM Transactions on
   Graphics* 22 (2003), https://doi.org/10.1145/882262.882269

Discrete fills
--------------

``method="discrete"`` is inverse-distance-weighted voting, or a weighted mode filter, over
neighbours that are found by ray casting. From each missing pixel :math:`p`, rays in
evenly spaced directions end at the first known pixels :math:`q`. The pixel is assigned to
the class, or in a depth map to the locally planar surface, :math:`c` that maximises

.. math::

   \sum_{q \in c} \frac{1}{\lVert p - q \rVert}
   + \sum_{\text{opposite } q, q' \in c} \frac{32}{\lVert q - q' \rVert}.

The second sum is over opposite rays that both end in :math:`c`. It continues a straight
boundary across a gap. If the pixel just behind :math:`q` belongs to another class, that
class ends there and is unlikely to reach :math:`p`. So the weight
:math:`\lVert p - q \rVert^{-1/2}` moves from it to the class of :math:`q`.
In a depth map, the value at
:math:`p` is an inverse-distance-weighted mean of the tangent planes of the chosen surface
alone.

Peaks
-----

``method="peak"`` is profile fitting, as in the photometry of saturated stars. An
elliptical profile :math:`f` is fitted to the known samples :math:`y_i` around the gap, by
least squares with weights for photon noise:

.. math::

   \min_{b, A, s, c, M} \sum_i
   \frac{\bigl(b + A\, f_s(\lVert M (x_i - c) \rVert) - y_i\bigr)^2}{y_i + 0.02}.

Here :math:`b` is the background, :math:`A` the amplitude, :math:`s` a shape parameter and
:math:`c` the centre, and the matrix :math:`M` gives the widths and the orientation. The
samples lie within one gap radius of the gap, or 4 pixels if that is more. They are scaled
so that the lowest is 0, and the highest one next to the gap, taken as the saturation
level, is 1.

Three families are fitted: Moffat, Sérsic and, in images, the Airy pattern of an obstructed
pupil. The estimate is deliberately conservative:

- The part of each profile above the saturation level is multiplied by :math:`e^{-\sigma}`,
  where :math:`\sigma` is the standard error of the logarithm of that part's volume.
  Autocorrelated residuals, which indicate a wrong profile, increase :math:`\sigma`.
- Among the fits whose residual sum of squares is at most twice the smallest, the one with
  the least flux is used.

Masks that are too tight
------------------------

A mask that follows an object's outline leaves a rim of known pixels that are mixed with
the object's colour. Two sign tests detect such a rim. Along each row and column that
leaves a gap, the two second differences nearest to the gap are compared with the fourth.
Within a neighbourhood of 96 x 96 pixels, one test counts how often they are larger, and
the other how consistently they differ in the same direction. Where either count exceeds
what a mask unrelated to the image would give, the gap is filled as if it were dilated by
2 or 3 pixels. The pixels of the rim keep their values.
