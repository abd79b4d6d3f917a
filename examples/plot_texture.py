"""
Texture through a wide hole
===========================

The default fill minimises the error, and so leaves a blurred region in a textured
photograph. ``method="texture"`` copies detail from around the hole. That detail is
plausible but synthetic, so do not use it for measurement.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
from skimage import data, draw

from sklearn_csim import inpaint

photos = data.gravel()[150:350, 150:350], data.coffee()[200:400, 400:600]
hole = np.zeros((200, 200), bool)
hole[draw.ellipse(100, 115, 32, 45)] = True

_, axes = plt.subplots(2, 4, figsize=(11, 5.8), layout="constrained")
for row, photo in zip(axes, photos, strict=True):
    axis = -1 if photo.ndim == 3 else None
    damaged = photo.copy()
    damaged[hole] = 0
    panels = {"Hole": damaged}
    for method in ("smooth", "texture"):
        panels[f'"{method}"'] = inpaint(damaged, hole, method=method, channel_axis=axis)
    panels["Original"] = photo
    for ax, (title, image) in zip(row, panels.items(), strict=True):
        ax.imshow(image, cmap="gray", vmin=0, vmax=255)
        ax.set(title=title, xticks=[], yticks=[])
plt.show()
