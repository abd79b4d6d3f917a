Texture
-------

``python -m benchmarks.fills --only texture size``, beside pypatchmatch 2.2 with
``patch_size=3``. An ellipse of 90 x 64 pixels is cut from four random places in each of
six of scikit-image's photographs; the defaults were tuned on other places in these and
other images. A cell is the mean PSNR in the hole, the grain, and the seconds. Grain is the
mean gradient in the hole's middle, over the original's.

.. csv-table::
   :header: Image, PatchMatch, texture, smooth

   grass, 13.78 / 1.02 (0.38), 14.07 / 1.00 (0.09), 16.35 / 0.04 (0.04)
   gravel, 14.39 / 0.99 (0.39), 14.91 / 0.94 (0.09), 16.80 / 0.08 (0.04)
   brick, 22.08 / 1.04 (0.35), 24.96 / 0.91 (0.07), 26.22 / 0.73 (0.04)
   chelsea, 19.75 / 1.14 (0.37), 21.33 / 0.94 (0.14), 22.81 / 0.27 (0.09)
   coffee, 19.91 / 0.63 (0.37), 20.72 / 0.72 (0.15), 22.25 / 0.45 (0.08)
   immunohistochemistry, 18.33 / 0.93 (0.38), 18.89 / 1.00 (0.15), 19.50 / 0.25 (0.10)
   mean, 18.04 / 0.96 (0.37), 19.14 / 0.92 (0.12), 20.66 / 0.30 (0.07)

``"texture"`` is ahead of PatchMatch in 19 of the 24 holes, and 1.33 dB behind at worst.
Its grain runs from 0.45 to 1.57, and PatchMatch's from 0.32 to 1.52. The holes in
"coffee" cut the outline of the cup, which neither restores. One hole takes 0.09 s in a
grey image of 512 x 512, and 0.19 s in one of 4096 x 4096.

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
