"""Restore four pictures, and write them before and after.

python examples/quickstart.py [PICTURE.png]
"""

import argparse

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from skimage import data
from skimage.metrics import peak_signal_noise_ratio

from sklearn_csim import denoise, inpaint

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("picture", nargs="?", default="quickstart.png")
picture = parser.parse_args().picture
random = np.random.default_rng(0)
print("The first run takes longer, because it also compiles.")


def report(job, truth, before, after):
    scores = (peak_signal_noise_ratio(truth, x, data_range=1) for x in (before, after))
    print("{}: PSNR from {:.1f} to {:.1f} dB".format(job, *scores))


def telescope():
    """Remove the real noise of a corner of the Hubble eXtreme Deep Field."""
    frame = data.hubble_deep_field()[300:428, 420:548] / 255
    pair = frame, denoise(frame, channel_axis=-1, noise_model="correlated")
    return [ndimage.zoom(2.5 * x, (2, 2, 1), order=0) for x in pair]


def depth_map():
    """Fill the real holes of a stereo disparity map, without blending its surfaces."""
    disparity = data.stereo_motorcycle()[2][60:316, 360:616]
    holes = ~np.isfinite(disparity)
    filled = inpaint(disparity, holes, method="discrete")
    return [np.dstack([x / filled.max()] * 3) for x in (filled * ~holes, filled)]


def dim_exposure():
    """Count few photons behind a Bayer filter, develop them, and remove the noise."""
    light = (data.astronaut()[20:276, 100:356] / 255) ** 2.2
    sites = (np.indices((256, 256)) % 2).sum(axis=0)[..., None] == np.arange(3)
    tent = np.outer([1.0, 2, 1], [1, 2, 1])[..., None]

    def develop(raw):
        means = ndimage.convolve(raw * sites, tent) / ndimage.convolve(
            1.0 * sites, tent
        )
        return np.where(sites, raw, means).clip(0, 1) ** (1 / 2.2)

    photo = develop(random.poisson(60 * light) / 60)
    restored = denoise(photo, channel_axis=-1)
    report("Camera noise", develop(light), photo, restored)
    return photo, restored


def dead_pixels():
    """Take away a caption, and a third of the pixels."""
    photo = data.chelsea()[20:276, 110:366] / 255
    caption = Image.new("1", (256, 256))
    ImageDraw.Draw(caption).multiline_text(
        (6, 4), "a caption lies across\n" * 6, 1, ImageFont.load_default(26), spacing=18
    )
    mask = np.asarray(caption) | (random.random((256, 256)) < 1 / 3)
    damaged = photo * ~mask[..., None]
    restored = inpaint(damaged, mask, channel_axis=-1)
    report("Missing pixels", photo, damaged, restored)
    return damaged, restored


pairs = [job() for job in (telescope, depth_map, dim_exposure, dead_pixels)]
sheet = np.hstack([np.vstack(pair) for pair in pairs])
Image.fromarray(np.uint8(255 * sheet.clip(0, 1) + 0.5)).save(picture)
print(f"Wrote {picture}: the inputs above, and the results below.")
