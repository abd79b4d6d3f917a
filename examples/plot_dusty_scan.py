"""
Repair a dusty scan
===================

Dust and hairs are blurred, like the details of the scene, so by default
:func:`~sklearn_csim.find_defects` leaves them alone. With ``size`` it also marks spots
and lines up to that many pixels wide.
"""

# %%
# Enlarge a photograph to the softness of a scan. Add grain, dust, a hair, and a dead
# column in the scanner's green channel.
import matplotlib.pyplot as plt
import numpy as np
from scipy import ndimage
from skimage import data

from sklearn_csim import find_defects, inpaint

rng = np.random.default_rng(0)
photo = ndimage.zoom(data.astronaut()[50:170, 165:285].astype(float), (2, 2, 1))
clean = rng.normal(0.8 * photo + 10, 2)

rows, columns = np.indices(clean.shape[:2])
dust = abs(rows - 170 - 25 * np.sin(columns / 35)) < 1
for row, column in rng.uniform(0, 240, (45, 2)):
    dust |= np.hypot(rows - row, columns - column) < rng.uniform(1, 3)
cover = ndimage.gaussian_filter(1.0 * dust, 0.7)[..., None]
scan = clean + cover * (255 - clean)
scan[:, 60, 1] = 0

# %%
# Give the width of the widest speck, and no more: a larger ``size`` also marks more of
# the scene's own highlights. Inspect the mask before you use it.
defects = find_defects(scan, size=7, channel_axis=-1)
repaired = inpaint(scan, defects, channel_axis=-1)

for name, image in {"Scan": scan, "Repaired": repaired}.items():
    print(f"{name}: {10 * np.log10(255**2 / np.mean((image - clean) ** 2)):.1f} dB")

panels = {"Scan": scan, "Found": 255 * defects, "Repaired": repaired}
_, axes = plt.subplots(1, 3, figsize=(11, 4), layout="constrained")
for ax, (title, image) in zip(axes, panels.items(), strict=True):
    ax.imshow(image.clip(0, 255).astype(np.uint8))
    ax.set(title=title, xticks=[], yticks=[])
plt.show()
