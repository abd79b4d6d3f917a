"""
Photon counts
=============

In a fluorescence micrograph or a telescope frame, bright parts are noisier than dark
ones. :class:`~sklearn_csim.CSIMFIRDenoiser` estimates how the noise depends on the
brightness. Its Poisson model also estimates the gain, and conserves the flux. At very
low counts the default may choose the more general ``"correlated"`` model, so pass
``noise_model="poisson"`` if you know that the data are photon counts.
"""

# %%
# Two exposures of one cell, through a sensor with a gain of 4 and an offset of 100.
import matplotlib.pyplot as plt
import numpy as np
from skimage import data

from sklearn_csim import CSIMFIRDenoiser

cell = (data.cell()[250:506, 290:546] / 255) ** 2
random = np.random.default_rng(0)

figure, axes = plt.subplots(2, 3, figsize=(9, 6.4), layout="constrained")
for row, peak in zip(axes, [50, 2], strict=True):
    clean = 100 + 4 * peak * cell
    frame = (100 + 4 * random.poisson(peak * cell)).astype(np.uint16)

    denoiser = CSIMFIRDenoiser()
    restored = denoiser.fit_transform(frame)
    flux = (restored - 100).sum() / (frame - 100).sum()
    print(f"{denoiser.noise_description_}; flux kept: {flux:.3f}")

    titles = f"Up to {peak} photons a pixel", "Denoised", "Truth"
    for ax, title, image in zip(row, titles, [frame, restored, clean], strict=True):
        ax.imshow(image, cmap="magma", vmin=100, vmax=clean.max())
        ax.set_title(title)
        ax.set_axis_off()
plt.show()

# %%
# The estimator returns floats. :func:`~sklearn_csim.denoise` returns the input's
# type, so give it floats when counts are low: rounding would lose flux.
