Sparse coding
-------------

``python -m benchmarks.coding``, with SPAMS 2.6.14 and scikit-learn 1.9.1.
The rows are 20,000 mean-free 8 x 8 float32 patches
from seven of scikit-image's photographs in [0, 1]. Dictionaries are given as arrays,
``tol`` and ``max_iter`` are the defaults, and ``k1 = 64 / 63`` makes the problem the
peers' lasso. One thread runs unless stated; the methods take turns and the best time
counts. Ratios carry over to other machines better than rates do.

**Half the samples missing, beside SPAMS** ``lassoMask``. SPAMS scales ``alpha`` by each
row's observed share, which is undone outside the timing. "Objective" is our summed
objective over SPAMS's, less 1.

==========  =====  =============  ============  =====  =========  =======
Dictionary  alpha  SPAMS, rows/s  Ours, rows/s  Ratio  Objective  Of peak
==========  =====  =============  ============  =====  =========  =======
DCT 64      0.01   67,400         299,000       4.4    +3e-11     15 %
DCT 64      0.03   131,000        669,000       5.1    +3e-13     18 %
DCT 64      0.1    279,000        1,910,000     6.8    +4e-13     18 %
DCT 256     0.01   23,200         114,000       4.9    -6e-05     25 %
DCT 256     0.03   41,400         285,000       6.9    -1e-04     36 %
DCT 256     0.1    90,600         914,000       10.1   +2e-11     41 %
learnt 128  0.01   43,500         243,000       5.6    -5e-06     23 %
learnt 128  0.03   84,300         561,000       6.7    -1e-12     29 %
learnt 128  0.1    161,000        1,300,000     8.1    +3e-12     27 %
==========  =====  =============  ============  =====  =========  =======

"Of peak" is the share of the 114 GFLOP/s at which one core multiplied float32 matrices
in the same run. It is a lower bound, counting one product of the dictionary with the
observed samples for each atom in the code and one more. The solver is fast because the
active-set method needs few operations, and not because it runs them at the peak.
With plain loops in place of its explicit SIMD, it takes 1.6 to 2.6 times as long:
``python -m benchmarks.simd``.

**Matching pursuit, beside SPAMS** ``ompMask``; ``--only pursuit``. Each row has half its
samples missing and gets 6 of 256 atoms, at the default ``k1``. The cells give our
root-mean-square error over SPAMS's; ours is 6.4 to 6.6 times as fast. With gaps, SPAMS's
codes are smaller than the least-squares ones. That fits the observed samples less closely,
and helps in the gaps.

==========  ================  ========  ====  ==========
Dictionary  ``atom_weights``  Observed  Gaps  Whole rows
==========  ================  ========  ====  ==========
DCT 256     equal (default)   0.57      1.06  0.93
DCT 256     ``"frequency"``   0.80      0.88  0.86
learnt 256  equal (default)   0.63      1.05  0.95
learnt 256  ``"frequency"``   0.81      0.95  0.91
==========  ================  ========  ====  ==========

**Complete rows, beside scikit-learn's** ``lasso_cd``: 5,000 rows at ``alpha=0.03``.

==========  ================  ============  =====  =========
Dictionary  lasso_cd, rows/s  Ours, rows/s  Ratio  Objective
==========  ================  ============  =====  =========
DCT 64      9,700             280,000       29     -7e-13
DCT 256     1,560             67,600        43     -1e-05
learnt 128  2,560             217,000       85     -3e-07
==========  ================  ============  =====  =========

**More rows and more threads**, at ``alpha=0.03`` and the default ``k1``. The codes from
two threads equal those from one, bit for bit. Working memory is the peak that
``tracemalloc`` sees, less the output. The gains vary by about 0.3 from run to run on this
virtual machine.

==========  =======  =======  ===================  ==================
Dictionary  Rows     Seconds  Gain from 2 threads  Working memory, MB
==========  =======  =======  ===================  ==================
DCT 64      20,000   0.030    1.73                 0.9
DCT 64      200,000  0.299    1.92                 1.0
DCT 256     20,000   0.070    1.88                 0.9
DCT 256     200,000  0.684    1.94                 1.0
learnt 128  20,000   0.035    1.84                 0.9
learnt 128  200,000  0.350    1.94                 0.9
==========  =======  =======  ===================  ==================

**The two solvers**, in milliseconds a row: the named DCT at ``alpha=0.02``, half the
samples missing. ``solver="auto"`` takes the faster in each line.

=======  ==========  =====
Patch    active_set  admm
=======  ==========  =====
8 x 8    0.003       0.035
16 x 16  0.097       0.128
24 x 24  1.16        0.544
32 x 32  10.6        1.74
=======  ==========  =====

Dictionary learning
-------------------

``python -m benchmarks.learning``. The peer is
``MiniBatchDictionaryLearning``. Settings that are not named are the defaults.

**Planted atoms.** 8,000 rows of 32 features each mix 3 of 50 random atoms, and 30 % of
the entries are missing; ``alpha=0.1``. An atom is found if a learnt one correlates with
it above 0.97. The peer takes no gaps, so it gets the rows after mean imputation.

==================  =========================  ============
Learner             Atoms found, seeds 0 to 4  Seconds
==================  =========================  ============
Ours                50, 50, 50, 50, 50         0.15 to 0.19
Peer (cd), imputed  0, 2, 1, 1, 1              0.71 to 0.76
==================  =========================  ============

**Complete rows.** Both learn from 20,000 patches like those above, with
``k1 = 64 / 63``. The cells give the mean lasso objective on 5,000 other patches, lower
being better, and the seconds to fit.

=====  =====  ==============  ==============  ========================
Atoms  alpha  Ours            Peer (cd)       Peer (lars, its default)
=====  =====  ==============  ==============  ========================
64     0.1    0.06719 (0.36)  0.06874 (3.49)  0.06873 (4.40)
256    0.1    0.06007 (1.70)  0.06073 (11.9)  not run
64     1      0.18761 (0.17)  0.18763 (0.85)  0.18763 (0.62)
=====  =====  ==============  ==============  ========================

**A stream**; ``--only stream``. Both learners get the same batches of such patches through
``partial_fit``, the peer with ``fit_algorithm="cd"``. The cells give our objective on 3,000
other patches over the peer's, for three seeds.

=====  =====  ==========  =====  =====
Atoms  alpha  Batches     Mean   Worst
=====  =====  ==========  =====  =====
256    0.1    16 of 256   0.991  0.994
64     0.1    60 of 256   0.996  1.001
100    0.5    16 of 256   1.005  1.010
100    0.1    100 of 16   0.984  0.985
=====  =====  ==========  =====  =====

**Learning from the damaged image.** ``PatchInpainter`` at ``refine=0``, with half the
pixels missing at random; ``--only inpainting --images DIR``, with four images of Set12
in ``DIR``. The cells give the PSNR in dB and the seconds to fit and fill. Barbara is
512 x 512 and the others 256 x 256.

=======  =================  ===========  ===========  =============  =============
Patch    Dictionary         Barbara      Cameraman    House          Peppers
=======  =================  ===========  ===========  =============  =============
8 x 8    DCT                30.32 (<.1)  28.84 (<.1)  37.08 (<.1)    31.61 (<.1)
8 x 8    learnt, 64 atoms   32.65 (1.4)  29.28 (0.7)  38.23 (0.7)    31.40 (0.8)
8 x 8    learnt, 256 atoms  33.76 (3.0)  29.84 (1.6)  38.89 (1.6)    31.88 (1.7)
16 x 16  DCT                32.76 (<.1)  29.16 (<.1)  38.04 (<.1)    32.47 (<.1)
16 x 16  learnt, 256 atoms  33.63 (11)   29.35 (7.9)  38.26 (6.2)    31.39 (7.8)
=======  =================  ===========  ===========  =============  =============
