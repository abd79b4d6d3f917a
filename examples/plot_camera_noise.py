"""
Camera noise
============

A camera measures one colour at each pixel and interpolates the others, so its noise
is spatially correlated, forms blotches of colour, and varies with the brightness.
:func:`~sklearn_csim.denoise` estimates such noise from the photograph alone.
"""

# %%
# Simulate a low-light exposure: photon counts behind a Bayer filter, then demosaicing
# and gamma correction.
import matplotlib.pyplot as plt
import numpy as np
from scipy import ndimage
from skimage import data
from skimage.metrics import peak_signal_noise_ratio

from sklearn_csim import CSIMFIRDenoiser, denoise

light = (data.astronaut()[20:276, 100:356] / 255) ** 2.2
sites = (np.indices(light.shape[:2]) % 2).sum(axis=0)[..., None] == np.arange(3)


def develop(raw):
    tent = np.outer([1.0, 2, 1], [1, 2, 1])[..., None]
    means = ndimage.convolve(raw * sites, tent) / ndimage.convolve(1.0 * sites, tent)
    return np.where(sites, raw, means).clip(0, 1) ** (1 / 2.2)


clean = develop(light)
photo = develop(np.random.default_rng(0).poisson(100 * light) / 100)

denoiser = CSIMFIRDenoiser(channel_axis=-1).fit(photo)
print(denoiser.noise_description_)

# %%
# A white-noise model removes little of this noise. ``strength`` scales the assumed
# noise level: below 1, more grain and more fine detail are kept.
results = {
    "The photograph": photo,
    'noise_model="white"': denoise(photo, channel_axis=-1, noise_model="white"),
    "strength=0.6": denoise(photo, channel_axis=-1, strength=0.6),
    "The default": denoiser.transform(photo),
}
figure, axes = plt.subplots(2, 2, figsize=(7, 7.4), layout="constrained")
for ax, (title, image) in zip(axes.flat, results.items(), strict=True):
    ax.imshow(image.clip(0, 1))
    ax.set_title(f"{title}: {peak_signal_noise_ratio(clean, image):.1f} dB")
    ax.set_axis_off()
plt.show()
