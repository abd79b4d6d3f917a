The command
-----------

``python -m benchmarks.command``. The best of 20 runs in turn, with bytecode cached:
``sklearn-csim --help`` takes 50 ms, and ``python -c "import numpy"`` 70 ms. No
numerical library is loaded before there is a file to read.

**The first run compiles.** These are the median seconds of five attempts, each with an empty
cache, on a colour photograph of 512 x 512 and one thread.

.. csv-table::
   :header: Job, First run, Second run, Ratio, Worst ratio

   ``denoise``, 7.9, 3.8, 2.1, 3.0
   "``inpaint``, scratches", 6.5, 2.8, 2.3, 2.5
