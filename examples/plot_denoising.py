"""
Denoising
=========

:class:`~sklearn_csim.CSIMFIRDenoiser` estimates the noise, here white and Gaussian,
and removes it. :func:`~sklearn_csim.denoise` does the same in one call.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
from skimage import data
from skimage.metrics import peak_signal_noise_ratio

from sklearn_csim import CSIMFIRDenoiser, denoise
from sklearn_csim.plotting import RestorationDisplay

clean = data.camera()[60:316, 140:396].astype(float)
noisy = clean + np.random.default_rng(0).normal(0, 25, clean.shape)

denoiser = CSIMFIRDenoiser().fit(noisy)
print(f"Estimated noise: {denoiser.noise_std_:.1f} grey levels, of a true 25")

RestorationDisplay.from_estimator(denoiser, noisy, clean)
plt.show()

# %%
# The three methods apply the same filter formula to different statistics.
# ``"causal"``, the paper's, estimates them from one flattened patch; ``"local"`` from a
# pixel's surroundings; and ``"grouped"``, the default, from similar patches.
figure, axes = plt.subplots(1, 3, figsize=(9, 3.3), layout="constrained")
for ax, method in zip(axes, ["causal", "local", "grouped"], strict=True):
    restored = denoise(noisy, method=method)
    psnr = peak_signal_noise_ratio(clean, restored, data_range=255)
    ax.imshow(restored[30:158, 60:188], cmap="gray", vmin=0, vmax=255)
    ax.set_title(f"{method}: {psnr:.1f} dB")
    ax.set_axis_off()
plt.show()
