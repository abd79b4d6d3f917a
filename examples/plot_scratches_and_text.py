"""
Scratches and text on a colour photograph
=========================================

Give :func:`~sklearn_csim.inpaint` a photograph and a mask of its damage. It returns
an image of the same dtype, with every other pixel untouched.
"""

# %%
# Scratch the photograph and write over it. For your own, paint the mask in an editor:
# any non-zero pixel counts as damage.
import matplotlib.pyplot as plt
import numpy as np
from PIL import Image, ImageDraw
from skimage import data
from skimage.metrics import peak_signal_noise_ratio
from skimage.restoration import inpaint_biharmonic

from sklearn_csim import inpaint
from sklearn_csim.plotting import RestorationDisplay

clean = data.astronaut()[20:276, 100:356]

canvas = Image.new("1", (256, 256))
pen = ImageDraw.Draw(canvas)
pen.line([(10, 30), (120, 95), (245, 120)], fill=1, width=3)
pen.line([(190, 5), (140, 140), (120, 250)], fill=1, width=2)
pen.arc((-120, 60, 90, 330), start=270, end=20, fill=1, width=3)
pen.text((14, 155), "Greetings\nfrom Houston", fill=1, font_size=36)
mask = np.array(canvas)

damaged = clean.copy()
damaged[mask] = 255

# %%
# The channels are restored together, so that edges stay in one place in all three.
restored = inpaint(damaged, mask, channel_axis=-1)

RestorationDisplay.from_images(damaged, restored, reference=clean, channel_axis=-1)
plt.show()

# %%
# scikit-image's biharmonic inpainting takes the same arguments, for comparison.
smooth = 255 * inpaint_biharmonic(damaged, mask, channel_axis=-1)
for name, image in [("inpaint", restored), ("biharmonic", smooth)]:
    psnr = peak_signal_noise_ratio(clean.astype(float), image, data_range=255)
    print(f"{name:>10}: {psnr:.1f} dB")
