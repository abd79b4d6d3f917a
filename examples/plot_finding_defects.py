"""
Repair without a mask
=====================

Impulses, hot pixels and cosmic rays come with no mask.
:func:`~sklearn_csim.find_defects` makes one, and only those pixels are filled. A median
filter changes all the others too.
"""

# %%
# Give a tenth of a photograph's pixels a random value.
import matplotlib.pyplot as plt
import numpy as np
from scipy import ndimage
from skimage import data, draw

from sklearn_csim import find_defects, inpaint


def show(panels, **options):
    _, axes = plt.subplots(1, len(panels), figsize=(11, 3.1), layout="constrained")
    for ax, (title, image) in zip(axes, panels.items(), strict=True):
        ax.imshow(image, cmap="gray", **({} if image.dtype == bool else options))
        ax.set(title=title, xticks=[], yticks=[])
    plt.show()


rng = np.random.default_rng(0)
clean = data.camera()[70:230, 180:340].astype(float)
hit = rng.random(clean.shape) < 0.1
photo = np.where(hit, rng.uniform(0, 255, clean.shape), clean)

defects = find_defects(photo)
repairs = {
    "3 x 3 median": ndimage.median_filter(photo, 3),
    "Repaired": inpaint(photo, defects),
}
for name, image in repairs.items():
    print(f"{name}: {10 * np.log10(255**2 / np.mean((image - clean) ** 2)):.1f} dB")
show({"Damaged": photo, "Found": defects, **repairs}, vmin=0, vmax=255)

# %%
# The same call finds cosmic rays in a star field. A star may be as bright as a cosmic
# ray, but the optics have blurred it in every direction.
stars = np.zeros((160, 160))
stars[tuple(rng.integers(160, size=(2, 60)))] = np.geomspace(300, 30_000, 60)
sky = rng.poisson(100 + ndimage.gaussian_filter(stars, 1.2)).astype(float)
frame = sky.copy()
for start in rng.integers(5, 155, (40, 2)):
    frame[draw.line(*start, *start + rng.integers(-4, 5, 2))] += rng.uniform(200, 2000)

rays = find_defects(frame)
print(f"Found {rays[frame != sky].mean():.0%} of the hits")
print(f"Good pixels marked: {rays[frame == sky].sum()}")
panels = {"With rays": frame, "Found": rays, "Repaired": inpaint(frame, rays)}
show({**panels, "Without rays": sky}, vmin=60, vmax=400)
