Tables
------

``CSIMImputer`` is locally weighted regression, shrunk towards a global regression. It
predicts a missing entry as :math:`h^\top x`, where :math:`x` consists of the row's
observed entries and a constant. The coefficients :math:`h` minimise

.. math::

   \frac{k_1}{k_2} \operatorname{mean}(e)^2 + \operatorname{var}(e)
   + \lambda (h - g)^\top S (h - g).

Here :math:`e` is the error of :math:`h` on the nearest rows, which are weighted by a
Gaussian kernel of their distance. :math:`g` is the regression under a multivariate
Gaussian fitted to the whole table, and :math:`S` is that Gaussian's covariance of the
observed columns. A related method is local least squares imputation [LLS]_, which
regresses a row on the neighbouring rows themselves, and has no global model.

1. **The Gaussian** is fitted to the standardised columns by expectation maximisation (EM)
   with a ridge penalty, accelerated by SQUAREM [SQUAREM]_. Its conditional means complete
   the table, so that any row can serve as a neighbour.
2. **The neighbours** of a row are the nearest rows in its observed columns, among those
   in which at least one of its missing columns is observed. The observed columns differ
   from row to row, so a standard nearest-neighbour index does not apply. A table of more
   than 4,096 rows is split recursively along its principal axes into cells of at most 256
   rows, and a beam search of width 12 descends that tree.
3. **The regression** minimises the objective. A large :math:`\lambda` gives the Gaussian's
   conditional mean, and a small one adapts to nonlinear relations and clusters.
4. **Extrapolation is limited**, so that one outlier does not spoil the other fills of its
   row. The part of a fill outside the range of the neighbours' values is multiplied by
   :math:`(R^2)^4`, where :math:`R^2` is the fraction of the column's variance that the
   row explains under the Gaussian. A fill never passes a minimum or maximum that many
   known values share. If all known values have one sign, a fill has that sign, and at
   least half their smallest magnitude.

The ridge penalty, and one of five pairs of a neighbour count and a :math:`\lambda`, are
chosen by hold-out validation under a pseudo-Huber loss. It hides a tenth of the known
entries in up to 2,048 rows, and is repeated up to five times in a small table.

**Skewed columns** may be transformed to :math:`\log |x - c|`. The origin :math:`c` is
zero if that reduces the skewness, because products and ratios of columns then become
sums. Otherwise it lies just beyond the end of the shorter tail. Two roughly fitted
Gaussians, with and without the logarithms, are compared on the held-out entries. The
logarithms are used if they lower the loss by 2.5 standard errors, or in a table with
labels by any amount. A column whose own loss rises by 2.5 standard errors stays
untransformed. A fill with mean :math:`m` and conditional variance :math:`s^2` is
transformed back by the log-normal mean, :math:`\exp(m + s^2 / 2)`.

**Labels**, or categorical columns, with up to 24 categories are one-hot encoded. Those
with more get a target encoding [TargetEncoding]_: the means of the other columns in each
category, shrunk by empirical Bayes, cross-fitted, and reduced to 8 principal components.

In a table with labels, each column is also predicted by a forest of 20 to 48 extremely
randomised trees [ExtraTrees]_. For a label, every second tree uses optimal thresholds in
place of random ones. The trees' inputs are the other columns, completed by the Gaussian
without the target column, and the ranks of the numeric ones. So one pass suffices, where
missForest [missForest]_ iterates. The regression and the forest are combined by stacking:
their weights are fitted to the held-out entries by least squares, and shrunk towards one
half. A missing label gets the category with the highest combined probability.

**Wide tables** are transposed: the columns are treated as samples of one Gaussian over
the rows, whose conditional means are the fills. A new row is filled by ridge regression
on the completed rows, over its observed columns.

.. [LLS] Kim, Golub and Park (2005), https://doi.org/10.1093/bioinformatics/bth499
.. [SQUAREM] Varadhan and Roland, "Simple and Globally Convergent Methods for Accelerating
   the Convergence of Any EM Algorithm", *Scandinavian Journal of Statistics* 35 (2008),
   https://doi.org/10.1111/j.1467-9469.2007.00585.x
.. [TargetEncoding] Micci-Barreca, "A Preprocessing Scheme for High-Cardinality Categorical
   Attributes in Classification and Prediction Problems", *SIGKDD Explorations* 3 (2001),
   https://doi.org/10.1145/507533.507538
.. [ExtraTrees] Geurts, Ernst and Wehenkel (2006), https://doi.org/10.1007/s10994-006-6226-1
.. [missForest] Stekhoven and Bühlmann (2012), https://doi.org/10.1093/bioinformatics/btr597
