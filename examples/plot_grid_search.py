"""
Tuning a Pipeline without clean images
======================================

These images have both gaps and noise, so an inpainter is followed by a denoiser.
Given no clean images, ``csim_scorer`` hides some of the known pixels from each
candidate, and scores how well it restores them.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
from skimage import data
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

from sklearn_csim import CSIMFIRDenoiser, PatchInpainter, csim_scorer
from sklearn_csim.plotting import RestorationDisplay

clean = np.array(
    [
        data.camera()[90:186, 190:286],
        data.coins()[150:246, 170:266],
        data.brick()[:96, :96],
        data.text()[30:126, 100:196],
    ],
    dtype=float,
)
rng = np.random.default_rng(0)
damaged = clean + rng.normal(0, 15, clean.shape)
damaged[rng.random(clean.shape) < 0.3] = np.nan

# %%
# Filled pixels are less noisy than measured ones, so the best ``noise_std`` need not be
# the sensor's 15. Search for it, together with the inpainter's patch size. The search
# sees only ``damaged``.
pipeline = Pipeline(
    [("fill", PatchInpainter(quality="fast")), ("clean", CSIMFIRDenoiser())]
)
levels = [3, 8, 13, 20, 35]
grid = {"clean__noise_std": levels, "fill__patch_size": [4, 16]}
search = GridSearchCV(pipeline, grid, scoring=csim_scorer, cv=2).fit(damaged)
print(search.best_params_)

RestorationDisplay.from_estimator(search, damaged[0], clean[0])
plt.show()

# %%
# Here the clean images exist, so the choice can be checked by a search that sees them.
# The hidden pixels are noisy too, which adds about the noise variance to every score on
# the left. So those scores rank the candidates, but do not estimate their error. They
# also favour too large a ``noise_std``, because they are computed on filled pixels
# only, and miss the detail that smoothing removes from the measured ones.
check = GridSearchCV(pipeline, grid, scoring=csim_scorer, cv=2).fit(damaged, clean)
print(check.best_params_)

figure, axes = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
searches = {"Without clean images": search, "With clean images": check}
for ax, (title, fitted) in zip(axes, searches.items(), strict=True):
    errors = -fitted.cv_results_["mean_test_score"].reshape(len(levels), -1)
    labels = [f"patch_size={size}" for size in grid["fill__patch_size"]]
    ax.plot(levels, errors, "o-", label=labels)
    ax.set(title=title, xlabel="noise_std", ylabel="CSIM (lower is better)")
    ax.legend()
plt.show()
