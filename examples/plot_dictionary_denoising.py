"""
Denoising with a learnt dictionary
==================================

Image patches are sparse in a suitable dictionary, and noise is not. So add atoms to the
code of each noisy patch only until its residual reaches the noise level, and average
the overlapping patches. This is the method of Elad and Aharon (2006,
https://doi.org/10.1109/TIP.2006.881969). No clean picture is needed.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
from skimage import data
from skimage.metrics import peak_signal_noise_ratio
from sklearn.feature_extraction.image import (
    extract_patches_2d,
    reconstruct_from_patches_2d,
)

from sklearn_csim import CSIMDictionaryLearning, CSIMSparseCoder, denoise
from sklearn_csim.plotting import DictionaryDisplay

noise_std = 20
clean = data.brick()[:160, :160].astype(float)
noisy = np.random.default_rng(0).normal(clean, noise_std)
patches = extract_patches_2d(noisy, (10, 10))

# %%
# Learn from the noisy patches. With ``alpha`` at three standard deviations of the
# noise, few coefficients are due to noise alone. The atoms start as cosines, and come
# to resemble the wall's mortar joints.
learner = CSIMDictionaryLearning(64, alpha=3 * noise_std, tol=0.05, random_state=0)
learner.fit(patches)

DictionaryDisplay.from_estimator(learner)
plt.show()

# %%
# Orthogonal matching pursuit adds atoms to a patch until its error is down to
# ``max_residual``. A flat patch gets one atom, and a corner several. The margin over
# the noise allows for patches whose noise is stronger than the average.
results = {"Noisy": noisy}
for name, dictionary in {"Cosines": "dct", "Learnt atoms": learner}.items():
    coder = CSIMSparseCoder(
        dictionary, solver="omp", max_residual=1.1 * noise_std, sparse_output=True
    )
    codes = coder.fit_transform(patches)
    title = f"{name}, {codes.nnz / len(patches):.1f} a patch"
    results[title] = reconstruct_from_patches_2d(
        coder.inverse_transform(codes), noisy.shape
    )

# %%
# The learnt atoms give a better picture from fewer codes. If only the picture is
# wanted, and not its codes, :func:`~sklearn_csim.denoise` is the shorter way.
results["denoise"] = denoise(noisy)

figure, axes = plt.subplots(1, 4, figsize=(11, 3.4), layout="constrained")
for ax, (title, image) in zip(axes, results.items(), strict=True):
    psnr = peak_signal_noise_ratio(clean, image, data_range=255)
    ax.imshow(image, cmap="gray", vmin=clean.min(), vmax=clean.max())
    ax.set(title=f"{title}\n{psnr:.1f} dB", xticks=[], yticks=[])
plt.show()
