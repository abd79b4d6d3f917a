"""
A dictionary learnt from a damaged image
========================================

:class:`~sklearn_csim.CSIMDictionaryLearning` learns from patches with gaps, so the
damaged image can be its own training set. Here a brick wall has lost 70 % of its
pixels.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
from skimage import data
from skimage.metrics import peak_signal_noise_ratio

from sklearn_csim import CSIMDictionaryLearning, CSIMSparseCoder, PatchInpainter
from sklearn_csim.plotting import DictionaryDisplay, RestorationDisplay

clean = data.brick()[:192, :192].astype(float)
lost = np.random.default_rng(0).random(clean.shape) < 0.7
damaged = np.where(lost, np.nan, clean)

# %%
# The inpainter fits its estimator on patches of the image. ``refine=0`` turns the
# non-local refinement off, which leaves the dictionary's own result.
settings = {"patch_size": 12, "refine": 0}
learner = CSIMDictionaryLearning(64, random_state=0)
learnt = PatchInpainter(learner, **settings).fit(damaged)

RestorationDisplay.from_estimator(learnt, damaged, clean)
plt.show()

# %%
# The atoms start as cosines, and come to resemble the wall's mortar joints.
cosines = PatchInpainter(CSIMSparseCoder("dct"), **settings).fit(damaged)

figure, axes = plt.subplots(1, 2, figsize=(9, 4.8), layout="constrained")
inpainters = {"Cosines": cosines, "Learnt": learnt}
for ax, (name, inpainter) in zip(axes, inpainters.items(), strict=True):
    psnr = peak_signal_noise_ratio(clean, inpainter.transform(damaged), data_range=255)
    DictionaryDisplay.from_estimator(inpainter, ax=ax)
    ax.set_title(f"{name}: restored to {psnr:.1f} dB")
plt.show()
