Learning from examples
----------------------

``python -m benchmarks.examples``. ``fit`` gets four examples of 256 x 256: pages in one of
six fonts that nothing was tuned on, or other photographs. The gain and the time of
``transform`` are against ``learn=False``. A cell is the average, with the worst case in brackets.

.. csv-table::
   :header: Examples, Image, Damage, "Gain, dB", Time ratio, Seconds to fit

   Print, Print, Noise of 30, 10.3 (5.5), 3.6 (3.9), 0.8 (0.9)
   Print, Print, 60 % missing, 11.5 (8.3), 4.1 (4.1), 0.4 (0.6)
   Print, Photograph, Noise of 30, 0.00 (0.00), 2.8 (3.4), 0.8 (1.1)
   Print, Photograph, 60 % missing, 0.01 (0.00), 3.9 (4.6), 0.4 (0.7)
   Photographs, Photograph, Noise of 30, 0.00 (0.00), 3.4 (4.5), 1.3 (1.4)
   Photographs, Photograph, 60 % missing, 0.02 (0.00), 4.2 (4.5), 0.8 (0.9)

**Digits** of 8 x 8 pixels. Each step is fitted on 1,200 damaged ones and restores 597 others,
which an SVC then classifies. These are the means of three draws.

.. csv-table::
   :header: Damage, Step, PSNR, Accuracy, Milliseconds an image

   Half missing, ``SimpleImputer``, 14.25, 0.802, 0.001
   , ``KNNImputer``, 16.36, 0.830, 0.19
   , ``CSIMImputer``, 18.02, 0.896, 0.08
   , ``PatchInpainter``, 17.98, 0.893, 0.11
   , The same with ``learn=False``, 12.78, 0.792, 3.2
   Noise of 4.8, PCA with 15 components, 14.38, 0.865, under 0.001
   , ``CSIMFIRDenoiser``, 15.94, 0.863, 0.05
   , The same with ``learn=False``, 12.81, 0.803, 0.76
