"""
Class maps and depth maps
=========================

Interpolating between two classes gives a meaningless label, and interpolating between a
near and a far surface gives a point on neither. ``method="discrete"`` assigns each
missing pixel to one side of an edge.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy import ndimage
from skimage import data

from sklearn_csim import inpaint

noise = np.random.default_rng(0).normal(size=(5, 160, 160))
cover = ndimage.gaussian_filter(noise, (0, 9, 9)).argmax(axis=0).astype(float)
disparity = data.stereo_motorcycle()[2][60:220, 400:560]
# Remove diagonal stripes. The disparity map also has gaps of its own.
stripes = np.indices(cover.shape).sum(axis=0) % 40 < 12

_, axes = plt.subplots(2, 4, figsize=(11, 5.8), layout="constrained")
for row, truth in zip(axes, (cover, np.ma.masked_invalid(disparity)), strict=True):
    holed = np.where(stripes | ~np.isfinite(np.asarray(truth)), np.nan, truth)
    panels = {
        "With gaps": holed,
        '"smooth"': inpaint(holed),
        '"discrete"': inpaint(holed, method="discrete"),
        "Original": truth,
    }
    for ax, (title, image) in zip(row, panels.items(), strict=True):
        ax.imshow(image, cmap="turbo", vmin=truth.min(), vmax=truth.max())
        ax.set(title=title, xticks=[], yticks=[])
plt.show()
