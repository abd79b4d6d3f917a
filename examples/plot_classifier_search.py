"""
A search over a Pipeline that ends in a classifier
==================================================

These digits have lost half their pixels. ``PatchInpainter`` sees many small samples of
one shape, so it learns from the set what digits look like. The Pipeline also passes
it the labels, which it ignores. A search compares it with mean imputation by the
classifier's accuracy.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_digits
from sklearn.impute import SimpleImputer
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import Pipeline
from sklearn.svm import SVC

from sklearn_csim import PatchInpainter

clean, labels = load_digits(return_X_y=True)
damaged = np.where(np.random.default_rng(0).random(clean.shape) < 0.5, np.nan, clean)
train, test, train_labels, test_labels, _, truth = train_test_split(
    damaged, labels, clean, train_size=900, random_state=0
)

pipeline = Pipeline([("fill", "passthrough"), ("classify", SVC(C=5))])
grid = {"fill": [SimpleImputer(), PatchInpainter(image_shape=(8, 8))]}
search = GridSearchCV(pipeline, grid, cv=2).fit(train, train_labels)
for step, accuracy in zip(
    grid["fill"], search.cv_results_["mean_test_score"], strict=True
):
    print(f"{type(step).__name__}: {accuracy:.3f}")
print(f"The best, on unseen digits: {search.score(test, test_labels):.3f}")

# %%
rows = {
    "Damaged": test[:10],
    "Filled": search.best_estimator_["fill"].transform(test[:10]),
    "Clean": truth[:10],
}
colours = plt.get_cmap("gray_r").with_extremes(bad="lightblue")
figure, axes = plt.subplots(3, figsize=(9, 3.2), layout="constrained")
for ax, (name, digits) in zip(axes, rows.items(), strict=True):
    ax.imshow(np.hstack(digits.reshape(-1, 8, 8)), cmap=colours, vmin=0, vmax=16)
    ax.set(ylabel=name, xticks=[], yticks=[])
plt.show()
