Inpainting
----------

``python -m benchmarks.inpainting --images SET12 --only standard best``. Times here are
processor seconds. The peers are
scikit-image's ``inpaint_biharmonic``, and the fast profile of OpenCV's frequency-selective
reconstruction, ``INPAINT_FSR_FAST``. The masks are those of ``benchmarks/damage.py``: 50
and 80 % at random, text, scratches, and isolated squares of 8 and 16 pixels. All
the images on this page had some part in the choice of the default settings.

Set12, 01 to 07 (256 x 256), on which the defaults were mainly tuned. The last column is
from a run of its own, in which all else took a fifth less time.

.. csv-table::
   :header: Mask, Biharmonic, FSR fast, fast, balanced, best

   random50, 30.51 (0.15), 30.72 (2.3), 31.28 (0.009), 33.51 (0.075), 33.76 (1.6)
   random80, 25.15 (0.64), 25.68 (2.2), 25.80 (0.032), 27.54 (0.089), 27.81 (1.7)
   text, 31.43 (0.039), 32.12 (1.5), 31.79 (0.014), 34.34 (0.061), 34.56 (1.3)
   scratches, 33.36 (0.013), 34.60 (0.49), 33.73 (0.013), 36.14 (0.031), 36.51 (0.45)
   blocks8, 31.37 (0.023), 32.21 (0.29), 32.41 (0.037), 34.49 (0.068), 34.76 (0.62)
   blocks16, 29.30 (0.016), 30.90 (0.22), 30.05 (0.023), 31.92 (0.035), 32.19 (0.32)

Set12, 08 to 12 (512 x 512):

.. csv-table::
   :header: Mask, Biharmonic, FSR fast, fast, balanced

   random50, 32.03 (1.1), 34.34 (9.7), 33.55 (0.029), 36.18 (0.35)
   random80, 27.22 (7.7), 29.03 (9.5), 28.36 (0.14), 30.51 (0.42)
   text, 32.31 (0.16), 35.28 (5), 34.02 (0.04), 36.83 (0.25)
   scratches, 35.61 (0.072), 37.91 (2.3), 36.84 (0.034), 39.03 (0.12)
   blocks8, 33.96 (0.049), 37.29 (0.92), 36.47 (0.12), 38.78 (0.16)
   blocks16, 30.93 (0.096), 33.24 (1.1), 32.73 (0.16), 34.69 (0.3)

scikit-image's photographs, with ``--only standard other_masks`` and no ``--images``:

.. csv-table::
   :header: Mask, Biharmonic, FSR fast, balanced

   random50, 31.51, 32.03, 34.12
   random80, 26.58, 27.23, 28.92
   text, 32.22, 33.31, 34.99
   scratches, 35.50, 36.61, 37.99
   blocks8, 33.04, 34.69, 36.87
   blocks16, 31.32, 33.11, 34.53
   random20, 37.32, 37.29, 39.95
   random90, 24.17, 24.63, 25.97
   blocks32, 26.21, 28.60, 29.86
   strokes, 32.04, 33.25, 34.50
   lines, 36.51, 36.93, 38.58
   discs, 31.48, 33.38, 34.75

On the two parts of Set12 the default leads the better peer by 1.9 and 1.5 dB on average, and
by 1.0 on the worst mask. Summed over the masks it takes 0.052 and 0.056 of FSR fast's time.
On holes, ``"fast"`` takes up to 2.3 times as long as biharmonic, and its SSIM is at times a
little lower.

**Ratios of times**: ``--only ratios``. The methods take turns, and the best of three runs
counts. A cell is the ratio of the summed times, with the worst image in brackets. "Holes" are
text, scratches and ``blocks16`` together. Set5 was not used for tuning.

.. csv-table::
   :header: Ratio, "Set12, 01 to 07", 08 to 12, scikit-image's, Set5

   "Holes: the default over biharmonic", 1.8 (1.9), 1.9 (2.1), 1.8 (2.0), 1.7 to 1.9
   "random50: biharmonic over ``fast``", 15 (14), 28 (28), 16 (15), 16 to 30
   "random50: colour over grey", , , 1.7 (2.0), 1.7 (2.0)

**Which step earns the lead**, on 01 to 07: ``--only steps``. It is the non-local
refinement, after which the first fill makes no difference.

.. csv-table::
   :header: Method, random50, text

   "The paper's solver on 8 x 8 patches, ``refine=0``", 28.76, 29.66
   "Our first fill, ``refine=0``", 31.47, 31.92
   "The paper's solver, refined", 33.52, 34.34
   "Our first fill, refined: the default", 33.51, 34.34

Refinement's busiest loop takes 0.3 of the time on ``random50``, at 0.8 of the rate at which
one core multiplies float32 matrices: ``--only hot_loop``.

**Beside** ``INPAINT_FSR_BEST``, which takes 18 to 31 times as long as FSR fast. So only
the central 64 x 64 of images 01 and 02 is damaged and scored: ``--only fsr_best``.

.. csv-table::
   :header: Mask, FSR fast, FSR best, balanced, best

   random50, 31.12, 31.69, 34.46, 34.80
   text, 30.82, 31.36, 33.52, 34.21
   blocks16, 37.69, 38.53, 45.60, 46.49

**Beside Deep Image Prior**, with half the pixels missing. Its figures are those
published by Ulyanov, Vedaldi and Lempitsky (arXiv 1711.10925, Table 1), with their own
mask and copies of the images, so the comparison is not exact. Cameraman, House and
Peppers are among our tuning images.

.. csv-table::
   :header: , Cameraman, House, Peppers, Lena, Barbara, Boat, Man, Couple, Mean

   Published, 29.80, 39.16, 33.05, 36.16, 32.22, 33.06, 32.20, 32.52, 33.52
   best, 31.27, 41.00, 34.83, 38.54, 38.29, 35.45, 34.93, 34.74, 36.13

**Smooth data**: ``--only smooth``. The terrain is Matplotlib's elevation model of the
Jacksboro fault.

.. csv-table::
   :header: "Mask; RMS error in metres", Biharmonic, Ours

   discs, 31.9, 29.0
   strokes, 21.6, 21.1
   blocks16, 32.6, 31.3
   random80, 9.9, 9.3

The biharmonic blend takes 3.4 to 3.9 times as long: ``--images SET12 --only soft_edges``.
The default tries it on 11 of 12 random surfaces, where it gains 1.2 dB on average and 0.4 at
least; the other would have gained 0.9. It skips it on 11 of 13 soft or blurred photographs,
where it would lose 0.1 dB on average, and gain 0.3 at most.

**Colour**, at the default: ``--images SET5 --only colour``.

.. csv-table::
   :header: Mask, Each channel alone, Joint

   Half of each channel at random, 36.08, 40.80
   Bayer mosaic, 33.68, 39.50
   "random50, one for all channels", 36.01, 36.02
   "text, one for all channels", 36.86, 36.94

**With noise of 20**, on all of Set12: ``--only noisy``.

.. csv-table::
   :header: Mask, Biharmonic, Filled, "Then denoised, auto", "Then denoised, at 20"

   random50, 22.55, 23.91, 28.68, 28.80
   text, 22.10, 22.95, 29.14, 29.28

**Volumes and signals**: ``--only synthetic``. A 48 x 48 x 48 volume with half its voxels
missing comes to 40.64 dB, against 33.56 slice by slice. On three tones with runs of 40
samples dropped, the RMS error is 2e-13, against a cubic spline's 5.8; with noise of 0.1
it is 0.039 against 5.5.
