"""Damage a photograph, restore it through a Pipeline, and write a before/after picture.

python examples/quickstart.py [PICTURE.png]
"""

import argparse

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from skimage import data
from skimage.metrics import peak_signal_noise_ratio
from skimage.restoration import inpaint_biharmonic
from sklearn.pipeline import Pipeline

from sklearn_csim import CSIMFIRDenoiser, CSIMSparseCoder, PatchInpainter

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("picture", nargs="?", default="quickstart.png")
picture = parser.parse_args().picture

# Noise, dead pixels and a caption.
photo = data.astronaut()[20:276, 100:356]
random = np.random.default_rng(0)
caption = Image.new("1", photo.shape[1::-1])
ImageDraw.Draw(caption).multiline_text(
    (6, 4), "not for reproduction\n" * 6, 1, ImageFont.load_default(26), spacing=18
)
mask = np.asarray(caption) | (random.random(photo.shape[:2]) < 0.3)
damaged = random.normal(photo, 8)
damaged[mask] = np.nan

pipeline = Pipeline(
    [
        ("fill", PatchInpainter(CSIMSparseCoder(), channel_axis=-1)),
        ("clean", CSIMFIRDenoiser(channel_axis=-1)),
    ]
)
print(f"Restoring a noisy photograph with {mask.mean():.0%} of its pixels missing.")
print("The first run also compiles, for some seconds.")
before = np.nan_to_num(damaged)
results = {
    "damaged": before,
    "scikit-image biharmonic": inpaint_biharmonic(before, mask, channel_axis=-1),
    "sklearn-csim, filled": pipeline.fit(damaged)[:1].transform(damaged),
    "sklearn-csim, filled and denoised": pipeline.transform(damaged),
}
for name, image in results.items():
    results[name] = image.clip(0, 255).round().astype(np.uint8)
    print(f"{name:<36}PSNR {peak_signal_noise_ratio(photo, results[name]):5.2f} dB")

del results["sklearn-csim, filled"]
Image.fromarray(np.hstack(list(results.values()))).save(picture)
print(f"Wrote {picture}: damaged, biharmonic and restored, from left to right.")
