Large images
------------

``python -m benchmarks.large --only SECTION``, on a mosaic of the photographs. Each figure
comes from a process of its own, and peak memory is that whole process's.

**Dask** (``streaming``). ``inpaint`` at the default quality, on the local scheduler with
two threads. The blocks are 1,024 pixels a side, have one dead pixel each, and are made
when they are asked for.

.. csv-table::
   :header: Type, "Peak MB, 9 megapixels", "Peak MB, 105 megapixels", Growth

   uint8, 365, 374, 9
   float32, 382, 458, 76

A float64 array of 2,048 MB goes through a process that may take 1,024 MB, with a peak of
574 MB (``beyond_memory``).

**26 megapixels** of uint8 on two threads (``grey_at_26``, ``colour_at_26``, ``fast_at_26``,
``everyday_at_26``). A cell is the seconds, and the peak MB. The camera's JPEG is simulated,
with correlated noise. The scratches are 325 lines, up to 5 pixels wide, across the picture.

.. csv-table::
   :header: Job, Grey, Colour

   "denoise, a camera's JPEG", , 41 (677)
   "denoise, white noise of 20", 17 (420), 28 (593)
   "the same, fast", 3.5 (417), 12 (598)
   "inpaint, scratches", , 15 (614)
   "inpaint, half the pixels missing", 16 (503), 23 (669)
   "the same, fast", 2.1 (465), 5.9 (581)
   "inpaint, 100 dead pixels", 0.4 (454),

**The time for a pixel** of ``inpaint``, with half the pixels missing, is 1.2 microseconds at
512 x 512, 1.4 at 2.4 megapixels and 1.1 at 26 (``per_pixel``).

**The gain from a second thread** (``threads``), which varies by 0.2 or more between runs.
In a short job, the survey of the image and of its noise, on one thread, takes a large part.

.. csv-table::
   :header: Megapixels, denoise, "denoise, fast", inpaint, "inpaint, fast"

   0.26, 1.76, 1.26, 1.43, 1.08
   2.4, 1.98, 1.61, 1.77, 1.48

**Volumes** (``volumes``). From a cube of 64 a side to one of 138, the time for each voxel
stays at 3.2 microseconds in ``denoise``, and goes from 1.4 to 1.6 in ``inpaint``.
