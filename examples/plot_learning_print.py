"""
Restoring print from examples
=============================

With ``learn=True``, ``fit`` keeps the patches of clean examples, and each damaged patch
is restored with the statistics of those most like it. Letters repeat, so a few clean
pages in the same font raise the PSNR by several decibels.
"""

# %%
import matplotlib
import matplotlib.pyplot as plt
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from sklearn_csim import CSIMFIRDenoiser, PatchInpainter

font = ImageFont.truetype(f"{matplotlib.get_data_path()}/fonts/ttf/cmr10.ttf", 17)
rng = np.random.default_rng(0)


def typeset(lines, width):
    sheet = Image.new("L", (width, 22 * len(lines) + 6), 255)
    for number, line in enumerate(lines):
        ImageDraw.Draw(sheet).text((5, 3 + 22 * number), line, font=font, fill=0)
    return np.asarray(sheet, float)


letters = list("abcdefghijklmnopqrstuvwxyz     ")
examples = [
    typeset(["".join(rng.choice(letters, 40)) for _ in range(11)], 256)
    for _ in range(4)
]
page = typeset(
    ["no word of this page", "is in the examples", "but every letter is"], 160
)

# %%
# The examples hold random letters. The page to restore is not among them.
jobs = {
    CSIMFIRDenoiser: rng.normal(page, 50),
    PatchInpainter: np.where(rng.random(page.shape) < 0.6, np.nan, page),
}
colours = plt.get_cmap("gray").with_extremes(bad="lightblue")
figure, rows = plt.subplots(2, 3, figsize=(10, 3.8), layout="constrained")
for axes, (Estimator, damaged) in zip(rows, jobs.items(), strict=True):
    panels = {"Damaged": damaged}
    for learn in (False, True):
        restored = Estimator(learn=learn).fit(examples).transform(damaged)
        psnr = 10 * np.log10(255**2 / np.mean((restored - page) ** 2))
        panels[f"learn={learn}: {psnr:.1f} dB"] = restored
    for ax, (title, image) in zip(axes, panels.items(), strict=True):
        ax.imshow(image, cmap=colours, vmin=0, vmax=255, interpolation="nearest")
        ax.set(title=title, xticks=[], yticks=[])
plt.show()
