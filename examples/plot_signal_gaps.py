"""
A signal with gaps
==================

Interpolation bridges a gap with a line or a curve, and so loses any oscillation
inside it. :func:`~sklearn_csim.inpaint` continues the oscillation from both sides.
"""

# %%
# A sum of three tones loses a fifth of its samples at random, and three longer runs.
import matplotlib.pyplot as plt
import numpy as np
from scipy.interpolate import CubicSpline

from sklearn_csim import inpaint

time = np.arange(2000) / 1000
clean = (
    np.sin(2 * np.pi * (31 * time + 2 * time**2))
    + 0.6 * np.sin(2 * np.pi * 73 * time) * np.exp(-time / 2)
    + 0.3 * np.sin(2 * np.pi * 118 * time + 1)
)
lost = np.random.default_rng(0).random(time.shape) < 0.2
lost[400:425] = lost[950:990] = lost[1500:1530] = True
damaged = np.where(lost, np.nan, clean)

# %%
# Choose a patch several times as long as the longest gap.
results = {
    "inpaint": inpaint(damaged, patch_size=256),
    "cubic spline": CubicSpline(time[~lost], clean[~lost])(time),
}

span = slice(880, 1060)
figure, axes = plt.subplots(2, sharex=True, figsize=(9, 5), layout="constrained")
for ax, (name, restored) in zip(axes, results.items(), strict=True):
    error = np.sqrt(np.mean((restored - clean)[lost] ** 2))
    ax.plot(time[span], clean[span], color="0.8", linewidth=4, label="true")
    ax.plot(time[span], restored[span], color="tab:red", label="restored")
    ax.plot(time[span], damaged[span], "k.", markersize=4, label="known")
    ax.set_title(f"{name}: RMS error {error:.3f} over all lost samples")
axes[1].set_xlabel("time (s)")
figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center")
plt.show()
