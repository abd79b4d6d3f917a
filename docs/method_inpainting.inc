Inpainting
----------

The default fill is non-local low-rank inpainting, also known as group-based sparse
representation [GSR]_. Let the rows of :math:`Y_g` be the similar patches of group
:math:`g`, with their mean patch subtracted. Each round reduces, over the missing pixels,

.. math::

   \sum_g w_g \operatorname{tr}\bigl(Y_g^\top Q_g\, Y_g\bigr),
   \qquad Q_g \approx \Bigl(\frac{C_g}{\operatorname{tr} C_g} + \lambda I\Bigr)^{-1},

where :math:`C_g` is the covariance between those rows after the previous round. The weight
:math:`w_g` rises with the fraction of the group's pixels that are known, and is inversely
proportional to the standard deviation within the group. This is iteratively reweighted
least squares for a penalty on the rank of each group. Like weighted nuclear norm
minimisation [WNNM]_, it penalises small singular values more than large ones, but it needs
no singular value decomposition.

The steps are these; :doc:`benchmarks` compares the results of steps 2 and 3.

1. **Wide holes.** A hole that is more than half a patch wide is initialised from a
   downsampled copy of the image, which is inpainted by the same method.
2. **The first fill** is sparse coding of single patches, as in the paper. Patches that
   overlap a gap are restored by the estimator, and the results are averaged under a
   Gaussian window. A patch has more weight if more of it is known, and if its code has a
   small :math:`\ell_1` norm. Patches are 16 x 16, and also 24 or 32 pixels wide where
   less than 15 % of a pixel's neighbourhood is known.

   The default coder uses the discrete cosine transform (DCT), and weights the penalty on an
   atom of frequency :math:`f` by :math:`(f + 0.5)^{1.3}`. The threshold decreases at every
   iteration, which is known as continuation. It starts at one to two times the patch's
   largest correlation with an atom, where the paper starts at a tenth, so that the low
   frequencies are fitted across a gap before the high ones. Frequency-selective
   reconstruction [FSR]_ is a related method.
3. **Refinement.** In each round, patches that overlap a gap are grouped with their nearest
   neighbours by block matching, in groups of 16 to 40. A few preconditioned conjugate
   gradient steps then reduce the objective, and the update is over-relaxed. From round to
   round the patches become smaller, :math:`\lambda` decreases, and a growing multiple of
   :math:`Q_g^2` is added to :math:`Q_g`. The early rounds match patches and estimate
   :math:`C_g` in a slightly blurred copy of the image.

   The default quality makes six rounds, and ``"best"`` twelve. Unless there is a wide hole,
   the default adds momentum, and forms only a half or a quarter of the groups where the
   previous rounds changed little.
4. **Smooth surfaces**, such as terrain, get a weighted mean of the result of step 3 and of
   biharmonic (thin-plate) inpainting. The weight is fitted by hold-out validation, on 12 %
   of the known pixels, hidden in the shapes of the real gaps. That takes three to four
   times as long, so it is tried only on data whose second differences grow faster with
   the lag than those of a sharp photograph. Soft photographs skip it too. They are
   recognised by heavy-tailed second differences, which grow slowly at longer lags.
5. **Signals** get autoregressive interpolation [Janssen]_ in place of step 4. The missing
   samples minimise the squared error of a linear predictor of order up to 128, which is
   exact for sums of sinusoids. It is applied only where that predictor is clearly better
   than repeating the previous sample.

``refine=0`` stops after step 2, and so does ``quality="fast"`` in images and volumes.

**Colour.** The channels are rotated to their principal components. If the channels have
different gaps, components of low variance are penalised more in steps 2 and 3, so that the
known channels predict the missing ones. If they have the same gaps, those components, such
as a photograph's chrominance, get less work. Before refinement they are only interpolated,
from an image pyramid, except where little is known. The default quality refines them in
every second round, and in thin gaps only in the fourth and the sixth.

**Other estimators.** The default coder applies the DCT one axis at a time, and is
refitted for each patch size and for each image's channels. Any other estimator is applied
as it was fitted, at one patch size. Its fill is not refined, but is combined with the
default one as in :ref:`learning from examples <method_learning>`.

.. [FSR] Genser, Meyer, Seiler and Kaup, "Inpainting of Image and Video Data Using Rapid
   Frequency Selective Reconstruction", the authors' note on OpenCV's implementation.
.. [GSR] Zhang, Zhao and Gao, "Group-based Sparse Representation for Image Restoration",
   *IEEE Transactions on Image Processing* (2014), https://doi.org/10.1109/TIP.2014.2323127
.. [WNNM] Gu, Zhang, Zuo and Feng, "Weighted Nuclear Norm Minimization with Application
   to Image Denoising", CVPR 2014, https://doi.org/10.1109/CVPR.2014.366
.. [Janssen] Janssen, Veldhuis and Vries, "Adaptive Interpolation of Discrete-Time Signals
   That Can Be Modeled as Autoregressive Processes", *IEEE Transactions on Acoustics,
   Speech, and Signal Processing* 34 (1986), https://doi.org/10.1109/TASSP.1986.1164824
