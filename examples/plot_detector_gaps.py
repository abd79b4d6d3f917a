"""
Dead pixels and detector gaps
=============================

A tiled detector records nothing between its modules, and some of its pixels and
columns are dead. Such frames often mark the lost pixels with a value that no count
can take. Pass that value as ``missing_values``, and no mask is needed.
"""

# %%
# Make a frame of 12-bit counts from a picture of the Moon, with -1 at the lost pixels.
import matplotlib.pyplot as plt
import numpy as np
from skimage import data

from sklearn_csim import PatchInpainter
from sklearn_csim.plotting import RestorationDisplay

clean = 16 * data.moon()[:256, :256].astype(np.int16)

rng = np.random.default_rng(0)
frame = clean.copy()
frame[rng.random(frame.shape) < 0.05] = -1  # dead pixels
frame[:, [37, 101, 102, 215]] = -1  # dead columns
frame[83:88] = frame[168:173] = frame[:, 126:131] = -1  # gaps between modules

# %%
inpainter = PatchInpainter(missing_values=-1).fit(frame)

RestorationDisplay.from_estimator(inpainter, frame, clean)
plt.show()

# %%
# The result is in the frame's own units, and the measured counts are kept exactly.
# The filled ones are estimates: keep the mask if you go on to measure the image.
restored = inpainter.transform(frame)
lost = frame == -1
print(f"Lost: {lost.mean():.0%} of the pixels")
print(f"Mean error there: {np.abs(restored - clean)[lost].mean():.0f} counts")
print(f"Others unchanged: {np.array_equal(restored[~lost], frame[~lost])}")
