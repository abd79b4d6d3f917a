Denoising real noise
--------------------

``python -m benchmarks.real_noise --images DIR --only blind``, where ``DIR`` holds noisy images,
each with the mean of many shots as its clean one. No argument is given. The least gain is that
of the default on a single file.

.. csv-table::
   :header: Images, Files, Noisy, fast, balanced, best, Least gain

   "JPEG files (Xu and others' PolyU set)", 13, 36.11, 37.80, 37.96, 38.00, 0.4
   "Cameras at high ISO (Nam and others, CVPR 2016)", 15, 33.41, 37.62, 38.00, 38.06, 0.1
   "Phones (Abdelhamed, Lin and Brown, CVPR 2018)", 12, 24.14, 35.63, 36.08, 36.15, 7.3
   "Confocal microscopy (Zhang and others, CVPR 2019)", 2, 25.74, 33.02, 33.04, 33.06, 5.0
   "Widefield microscopy (the same)", 2, 25.22, 33.90, 34.48, 34.48, 7.7
   "Retinal OCT (Fang and others, IEEE TMI 32, 2013)", 2, 18.18, 28.00, 28.14, 28.15, 9.1

The networks were fitted to simulations alone. But these files guided the design of the
simulations and a few constants of the filter, so expect somewhat less from another device. On
the 15 high-ISO crops, the ``bm3d`` package 4.0 gets 37.95 dB at each crop's best sigma:
``--only peer``. On one crop the default takes the noise for detail, and warns of that.

**Random trials**: ``python -m benchmarks.trials``. Each family is 150 simulated jobs from three
seeds that nothing was tuned on, one of them with Set12 as its scenes. The reference is the best
of four blurs and of our white filter at four levels, chosen with the truth at hand. A job passes
if it is within 1.5 dB of that, and does harm if it ends 0.5 dB under its input. The gain over the
input and the lead over the reference are averages in dB, with the worst job in brackets.

.. csv-table::
   :header: Family, Pass, Harm, Gain, Lead

   ``white``, 98 %, 0.7 %, 8.1 (-2.8), 0.1 (-5.1)
   ``camera``, 100 %, 0.0 %, 4.0 (0.5), 0.2 (-1.2)
   ``compressed``, 100 %, 0.0 %, 3.7 (0.2), 0.2 (-1.2)
   ``photons``, 97 %, 0.0 %, 8.0 (0.8), 0.3 (-2.3)
   ``speckle``, 99 %, 0.0 %, 12.3 (5.3), 0.5 (-1.7)
   ``body_in_air``, 99 %, 0.0 %, 10.3 (3.5), 0.5 (-2.2)
   ``framed``, 96 %, 0.0 %, 7.8 (2.8), -0.2 (-2.0)
   ``printed``, 100 %, 0.0 %, 2.0 (0.0), 0.0 (-0.6)
   ``fine_detail``, 100 %, 0.0 %, 0.4 (-0.1), -0.1 (-0.8)
   ``sound``, 99 %, 0.0 %, 9.2 (5.2), 2.6 (-4.6)
   ``volume``, 100 %, 0.0 %, 9.3 (2.3), 1.2 (-1.4)

On a fourth seed, with other photographs, 3 of 50 ``white`` jobs did harm, by up to 4.2 dB.

**A search without clean images** on the high-ISO crops, over five values of ``strength`` from
0.5 to 2, ends 0.3 dB under the best of them on average, and 1.3 dB at worst: ``--only blind_search``.

**Clean photographs** come back at a PSNR of 48 dB on average, where any value above 50 counts
as 50. The worst has 38.4. They are Set12, Set5 and scikit-image's:
``python -m benchmarks.denoising --only clean_photographs``.

Denoising white noise
---------------------

**Time**, at noise 25: ``python -m benchmarks.denoising --images SET12 --only fastest_peer``,
on Python 3.12 or later. "AVX2 BM3D" is the VapourSynth plug-in ``bm3dcpu``, given 1.4 times
the noise, which suits it best. Quick is ``block_step=4, bm_range=9``, and thorough is 2
and 20.

.. image:: _static/psnr_against_time.png
   :alt: PSNR against time, for three qualities and two builds of BM3D

.. csv-table::
   :header: Method, "Set12, 01 to 07", 08 to 12

   "AVX2 BM3D, quick", 29.24 (0.016), 30.09 (0.071)
   "AVX2 BM3D, thorough", 29.49 (0.15), 30.30 (0.69)
   ``bm3d`` package, 29.73 (2.2), 30.42 (9.1)
   fast, 29.39 (0.013), 30.30 (0.046)
   balanced, 29.88 (0.067), 30.39 (0.27)
   best, 30.03 (1.3), 30.59 (5.2)

``"fast"`` takes 0.78 and 0.64 of the quick peer's time, and 0.87 on the worst image. The
default takes 0.44 and 0.38 of the thorough one's, and 0.46 at worst. Each is ahead of its
peer in PSNR on every image, by 0.05 and 0.02 dB at least. The default's search for patches
runs at 60 GFLOP/s and its filter at 43, where one core multiplies float32 matrices at 117:
``--only hot_loops``.

**PSNR by the noise's standard deviation**: ``--only standard other_levels``. The other peers are
SciPy's 5 x 5 ``wiener``, and scikit-image's non-local means (patch 5, or 7 from noise 50
on; distance 6; ``h`` 0.6 of the noise). All but the first and the last are given the noise.

.. csv-table::
   :header: Images, Noise, Wiener, Non-local means, ``bm3d``, fast, balanced, best, "balanced, auto"

   "Set12, 01 to 07", 15, 28.43, 31.04, 32.17, 32.18, 32.39, 32.48, 32.38
   , 25, 26.53, 28.56, 29.73, 29.39, 29.88, 30.03, 29.86
   , 50, 23.03, 24.93, 26.46, 26.22, 26.59, 26.83, 26.59
   08 to 12, 15, 29.05, 31.31, 32.73, 32.39, 32.79, 32.89, 32.78
   , 25, 27.17, 28.84, 30.42, 30.30, 30.39, 30.59, 30.38
   , 50, 23.58, 25.62, 27.23, 27.13, 27.19, 27.38, 27.18
   scikit-image's, 5, 30.22, 37.61, 38.60, 38.75, 38.85, 38.85, 38.83
   , 10, 29.23, 33.40, 34.64, 34.59, 34.85, 34.92, 34.83
   , 35, 24.90, 26.63, 28.22, 28.01, 28.32, 28.53, 28.30
   , 75, 20.67, 22.85, 24.58, 24.51, 24.70, 24.97, 24.69

In SSIM the default is within 0.005 of ``bm3d`` on two of the three sets. On 08 to 12 it is
0.006 behind on average, and 0.008 at worst.

**Colour and volumes**, at noise 25: ``--images SET5 --only colour``. Joint colour comes
to 31.84 dB, against 30.43 for each channel alone. The volume comes to 30.31 dB, against
28.03 slice by slice. Summed over Set5, colour takes 1.5 times as long as grey, and 1.6 times
if the noise is not given: ``--only colour_over_grey``. On scikit-image's four colour
photographs the ratios are 1.6 and 1.8. A picture with much detail in its chrominance takes
up to 2.4 times as long.

**The estimate** of a standard deviation of 5, beside scikit-image's ``estimate_sigma``:
``--only estimates``.

.. csv-table::
   :header: , astronaut, brick, chelsea, coffee, coins, grass, gravel, rocket

   Wavelet, 6.1, 5.2, 6.3, 5.9, 7.2, 12.0, 7.5, 5.3
   Ours, 5.1, 5.0, 5.6, 5.0, 5.5, 5.4, 5.0, 5.1

**A search without clean images** over nine values of ``noise_std``, at noise 20, picks the
best on seven of the eight images, and loses 0.19 dB on the brick: ``--only blind_search``.
