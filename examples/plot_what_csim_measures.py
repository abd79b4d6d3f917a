"""
What CSIM measures
==================

:func:`~sklearn_csim.csim` splits an error into its mean and its variance, and weighs
them by ``k1`` and ``k2``. By default a change of brightness costs a quarter as much
as noise of the same energy.
"""

# %%
# Four distortions, scaled to the same mean squared error. Lower is better for MSE and
# CSIM, and higher for SSIM.
import matplotlib.pyplot as plt
import numpy as np
from scipy.ndimage import gaussian_filter
from skimage import data
from skimage.metrics import mean_squared_error, structural_similarity

from sklearn_csim import csim

clean = data.camera()[60:252, 160:352].astype(float)
errors = {
    "brighter": np.ones_like(clean),
    "less contrast": clean.mean() - clean,
    "blur": gaussian_filter(clean, 2.5) - clean,
    "noise": np.random.default_rng(0).normal(size=clean.shape),
}
errors = {name: error / np.sqrt(np.mean(error**2)) for name, error in errors.items()}

figure, axes = plt.subplots(1, 4, figsize=(10, 3.4), layout="constrained")
for ax, (name, error) in zip(axes, errors.items(), strict=True):
    image = clean + 20 * error
    ax.imshow(image, cmap="gray", vmin=0, vmax=255)
    ax.set(title=name, xticks=[], yticks=[])
    ax.set_xlabel(
        f"MSE {mean_squared_error(clean, image):.0f}\n"
        f"CSIM {csim(clean, image, patch_size=8):.0f}\n"
        f"SSIM {structural_similarity(clean, image, data_range=255):.2f}"
    )
plt.show()

# %%
# Like SSIM, CSIM gives little weight to errors that are nearly constant within a
# window. Unlike SSIM, it depends on the error alone, so it does not model the masking
# of noise by texture. In return it is a convex quadratic, which a solver can minimise
# exactly, whereas ``1 - SSIM`` saturates as the error grows.
sizes = np.linspace(-80, 80, 81)
figure, axes = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
for name in ("brighter", "noise"):
    images = [clean + size * errors[name] for size in sizes]
    ssim = np.array([structural_similarity(clean, x, data_range=255) for x in images])
    axes[0].plot(sizes, [csim(clean, x, patch_size=8) for x in images], label=name)
    axes[1].plot(sizes, 1 - ssim)
for ax, title in zip(axes, ["CSIM", "1 - SSIM"], strict=True):
    ax.set(title=title, xlabel="size of the error, in grey levels")
axes[0].legend()
plt.show()
