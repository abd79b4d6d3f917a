"""
Filling the gaps of a table
===========================

:class:`~sklearn_csim.CSIMImputer` can replace ``KNNImputer``. Here half of the
wine table is missing, and a classifier has to tell the three cultivars apart.
"""

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_wine
from sklearn.exceptions import ConvergenceWarning
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer, SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_csim import CSIMImputer

warnings.simplefilter("ignore", ConvergenceWarning)  # IterativeImputer's.

complete, cultivars = load_wine(return_X_y=True)
complete = StandardScaler().fit_transform(complete)  # Only CSIMImputer can do without.
lost = np.random.default_rng(0).random(complete.shape) < 0.5
X = np.where(lost, np.nan, complete)

imputers = {
    "SimpleImputer": SimpleImputer(),
    "KNNImputer": KNNImputer(),
    "IterativeImputer": IterativeImputer(),
    "CSIMImputer": CSIMImputer(),
}

# %%
# Each panel plots the imputed values against the true ones. Its title gives their
# root-mean-square error, and the classifier's accuracy in cross-validation.
# There the imputer is fitted to the training rows alone.
figure, axes = plt.subplots(
    1, 4, figsize=(11, 3.4), sharex=True, sharey=True, layout="constrained"
)
for ax, (name, imputer) in zip(axes, imputers.items(), strict=True):
    fills = imputer.fit_transform(X)[lost]
    error = np.sqrt(np.mean((fills - complete[lost]) ** 2))
    model = make_pipeline(imputer, LogisticRegression())
    accuracy = cross_val_score(model, X, cultivars, cv=3).mean()

    ax.axline((0, 0), slope=1, color="0.7", linewidth=1)
    ax.plot(complete[lost], fills, ".", markersize=3, alpha=0.5)
    ax.set_title(f"{name}\nerror {error:.2f}, {accuracy:.1%} correct")
    ax.set_xlabel("Lost value, standardised")
axes[0].set_ylabel("Fill")
plt.show()

# %%
# A lower imputation error does not always give a better classifier. With 178 wines, a
# difference of two percentage points in accuracy is within chance.
