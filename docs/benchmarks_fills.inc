Texture
-------

``python -m benchmarks.fills --only texture size``, beside pypatchmatch 2.2 with
``patch_size=3``. An ellipse of 90 x 64 pixels is cut from four random places in each of
six of scikit-image's photographs; the defaults were tuned on other places in these and
other images. A cell is the mean PSNR in the hole, the grain, and the seconds. Grain is the
mean gradient in the hole's middle, over the original's.

.. csv-table::
   :header: Image, PatchMatch, texture, smooth

   grass, 13.78 / 1.02 (0.33), 14.02 / 1.01 (0.08), 16.34 / 0.04 (0.04)
   gravel, 14.39 / 0.99 (0.33), 15.02 / 0.94 (0.08), 16.80 / 0.08 (0.04)
   brick, 22.08 / 1.04 (0.31), 24.97 / 0.91 (0.07), 26.31 / 0.73 (0.04)
   chelsea, 19.75 / 1.14 (0.28), 21.44 / 0.95 (0.12), 22.77 / 0.28 (0.08)
   coffee, 19.91 / 0.63 (0.32), 20.52 / 0.75 (0.13), 22.21 / 0.44 (0.09)
   immunohistochemistry, 18.33 / 0.93 (0.32), 18.74 / 1.01 (0.13), 19.64 / 0.23 (0.09)
   mean, 18.04 / 0.96 (0.31), 19.12 / 0.93 (0.10), 20.68 / 0.30 (0.06)

``"texture"`` is ahead of PatchMatch in 19 of the 24 holes, and 1.47 dB behind at worst.
Its grain runs from 0.44 to 1.48, and PatchMatch's from 0.32 to 1.52. The holes in
"coffee" cut the outline of the cup, which neither restores. One hole takes 0.24 s in a
grey image of 512 x 512, and 0.60 s in one of 4096 x 4096.

Discrete fills
--------------

``python -m benchmarks.fills --only discrete``: the share of the missing pixels that get
the true class, or a disparity within one pixel, with seconds in brackets. The land cover
is synthetic; the phantom and the motorcycle's disparity map are scikit-image's. The peer is
the nearest known pixel, through SciPy's distance transform, which is far faster.

.. csv-table::
   :header: Map, Mask, Nearest pixel, discrete

   land cover, random80, 92.2 % (0.01), 94.6 % (0.42)
   land cover, strokes, 85.4 % (<0.01), 88.2 % (0.04)
   land cover, blocks16, 79.2 % (<0.01), 83.7 % (0.07)
   phantom, random80, 98.4 % (0.01), 99.3 % (0.41)
   phantom, strokes, 97.6 % (<0.01), 99.3 % (0.04)
   phantom, blocks16, 95.0 % (<0.01), 98.3 % (0.06)
   disparity, random80, 97.7 % (0.02), 97.9 % (1.66)
   disparity, strokes, 91.1 % (0.01), 92.2 % (0.33)
   disparity, blocks16, 90.4 % (0.01), 95.0 % (0.44)

Peaks
-----

``python -m benchmarks.fills --only peaks``: 30 simulated stars of each profile, with photon
noise, whose peaks are 1.5 to 20 times the level of saturation. A cell is the median flux
over the true one, and its range. The first three profiles are of the families that are fitted.

.. csv-table::
   :header: Profile, Clipped, peak

   Gaussian, 0.53 (0.20 to 0.85), 0.99 (0.95 to 1.01)
   Moffat, 0.57 (0.29 to 0.93), 0.99 (0.93 to 1.01)
   Airy, 0.62 (0.28 to 0.92), 1.00 (0.96 to 1.00)
   Core and halo, 0.56 (0.33 to 0.94), 1.00 (0.52 to 1.64)
   Defocused, 0.47 (0.12 to 0.88), 0.76 (0.29 to 0.96)
