"""
Voids in terrain, and a saturated star
======================================

Smooth data needs no special setting. The inpainter blends in a biharmonic (thin-plate)
fill, with a weight fitted by hold-out validation. The result stays within the range of
the known pixels. To rebuild the top of a saturated star, pass ``method="peak"``.
"""

# %%
# Cut round voids from an elevation model that comes with Matplotlib.
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.cbook import get_sample_data

from sklearn_csim import inpaint

with get_sample_data("jacksboro_fault_dem.npz") as file:
    terrain = file["elevation"][:200, :200].astype(float)

rng = np.random.default_rng(0)
rows, columns = np.indices(terrain.shape)
voids = np.zeros(terrain.shape, bool)
for row, column in rng.integers(15, 185, (12, 2)):
    voids |= np.hypot(rows - row, columns - column) < 8

damaged = np.where(voids, np.nan, terrain)
filled = inpaint(damaged)
print(f"Error in the voids: {np.mean((filled - terrain)[voids] ** 2) ** 0.5:.0f} m")

_, axes = plt.subplots(1, 3, figsize=(10, 3.6), layout="constrained")
panels = {"With voids": damaged, "Filled": filled, "True": terrain}
for ax, (title, heights) in zip(axes, panels.items(), strict=True):
    ax.imshow(heights, cmap="gist_earth", vmin=terrain.min(), vmax=terrain.max())
    ax.set_title(title)
    ax.set_axis_off()
plt.show()

# %%
# Mask a star's saturated core. A profile is fitted to the pixels around it, and the
# peak is extrapolated as far as those pixels determine it.
squares = np.square(np.indices((65, 65)) - 32).sum(axis=0)
stars = {"Gaussian": np.exp(-squares / 18), "Wide wings": (1 + squares / 36) ** -2.5}

_, axes = plt.subplots(1, 2, figsize=(10, 3.6), sharey=True, layout="constrained")
for ax, (title, profile) in zip(axes, stars.items(), strict=True):
    counts = rng.poisson(200 + 250_000 * profile).astype(float)
    frame = counts.clip(max=60_000)
    ax.plot(counts[32], "k:", label="true")
    ax.plot(inpaint(frame, frame == 60_000, method="peak")[32], label="filled")
    ax.plot(frame[32], label="saturated")
    ax.set(title=title, xlabel="column", xlim=(12, 52))
axes[0].set_ylabel("counts")
axes[0].legend()
plt.show()
