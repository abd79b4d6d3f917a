"""Clean scenes, channels first, with values from about 0 to 255.

The photographs are those that ship inside scikit-image, scikit-learn, PyWavelets and
Matplotlib. Everything else is drawn at random.
"""

from functools import cache

import cv2
import matplotlib
import numpy as np
import pywt
from matplotlib import cbook
from PIL import Image, ImageDraw, ImageFont
from scipy import fft, signal
from skimage import data, io
from sklearn.datasets import load_sample_images

from sklearn_csim import denoise

_FONTS = [
    *("DejaVuSerif", "DejaVuSerif-Bold", "DejaVuSerif-Italic", "DejaVuSans"),
    *("DejaVuSans-Oblique", "DejaVuSansMono", "STIXGeneral", "STIXGeneralItalic"),
    *("cmr10", "cmss10", "cmtt10"),
]
_LETTERS = list("eeeetttaaooiinnsshrdlcumwfgypbvk      ,.0158TASM")


def log_uniform(rng, low, high, size=None):
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def pick(rng, weights):
    """Return a key of ``weights``, with a chance in proportion to its value."""
    chances = np.array(list(weights.values()), float)
    return list(weights)[rng.choice(len(chances), p=chances / chances.sum())]


def blur(planes, sigma):
    """Blur ``(channels, *space)`` with a Gaussian; ``sigma`` may differ by axis."""
    sigmas = np.broadcast_to(sigma, planes.ndim - 1)
    planes = planes.astype(np.float32)
    if planes.ndim == 3 and sigmas.max() < 8:
        down, across = np.maximum(sigmas, 1e-3)
        return np.array(
            [cv2.GaussianBlur(p, (0, 0), across, sigmaY=down) for p in planes]
        )
    exponent = sum(
        (s * f) ** 2 for s, f in zip(sigmas, frequencies(planes.shape[1:]), strict=True)
    )
    return shape_spectrum(planes, np.exp(-(np.pi**2) / 2 * exponent))


def frequencies(space):
    return np.ix_(*(np.arange(n, dtype=np.float32) / n for n in space))


def radial_frequency(space):
    return np.sqrt(sum(f**2 for f in frequencies(space)))


def shape_spectrum(planes, gains):
    axes = range(1, planes.ndim)
    return fft.idctn(fft.dctn(planes, axes=axes) * gains.astype("f4"), axes=axes)


def normal(rng, shape):
    return rng.standard_normal(shape, np.float32)


def standardised(values):
    return (values - values.mean()) / (values.std() + 1e-12)


def field(rng, space, width):
    """A smooth Gaussian field of deviation 1."""
    return standardised(blur(normal(rng, (1, *space)), width))[0]


def fractal(rng, space):
    """A Gaussian field with a power law, as terrain, clouds and random walks have."""
    exponent = rng.uniform(0.8, 2.2) if len(space) == 1 else rng.uniform(1.1, 2.6)
    gains = (radial_frequency(space) + 1 / max(space)) ** -exponent
    return standardised(shape_spectrum(normal(rng, (1, *space)), gains))[0]


@cache
def _photographs():
    """Return each picture as it is, and without the faint grain of its own.

    Whatever these hold is taught as detail. So a picture with visible noise, such as
    scikit-image's Hubble frame, must not be among them.
    """
    colour = [
        data.astronaut(),
        data.chelsea(),
        data.coffee(),
        data.rocket(),
        data.stereo_motorcycle()[0],
        data.immunohistochemistry(),
        *load_sample_images().images,
        io.imread(cbook.get_sample_data("grace_hopper.jpg", asfileobj=False)),
    ]
    others = [
        data.retina()[300:1100, 300:1100],
        *(data.brick(), data.camera(), data.coins(), data.grass(), data.gravel()),
        data.page(),
        pywt.data.aero(),
        pywt.data.ascent(),
    ]
    pairs = []
    for picture in colour + others:
        picture = np.atleast_3d(picture).astype(np.float32)
        pairs.append(
            (picture, denoise(picture, noise_std=4, quality="fast", channel_axis=-1))
        )
    return pairs[: len(colour)], pairs[len(colour) :]


def photograph(rng, space, zoom, n_channels=3):
    """A crop. Enlarged, it is as soft as a picture of many megapixels."""
    sources = _photographs()[int(rng.random() < (0.2 if n_channels > 1 else 0.5))]
    # Enlarged grain is what a camera's noise looks like, and must not count as clean.
    picture = sources[rng.integers(len(sources))][int(zoom > 1 and rng.random() < 0.85)]
    zoom = max(zoom, *np.divide(space, picture.shape[:2]))
    spans = [
        min(max(round(n / zoom), 1), m)
        for n, m in zip(space, picture.shape, strict=False)
    ]
    top, left = (rng.integers(picture.shape[i] - spans[i] + 1) for i in (0, 1))
    crop = picture[top : top + spans[0], left : left + spans[1]]
    method = cv2.INTER_CUBIC
    if zoom < 1:
        method = cv2.INTER_AREA if rng.random() < 0.8 else cv2.INTER_LINEAR
    crop = cv2.resize(crop, space[::-1], interpolation=method)
    planes = np.moveaxis(np.atleast_3d(crop), -1, 0)
    planes = planes[:, :: rng.choice([-1, 1]), :: rng.choice([-1, 1])]
    if rng.random() < 0.5:  # Another tone curve makes more of the few pictures.
        planes = 255 * (planes.clip(0) / 255) ** np.float32(log_uniform(rng, 0.6, 1.6))
        planes = planes * np.float32(rng.uniform(0.6, 1))
        planes = 255 - planes if rng.random() < 0.3 else planes
    if n_channels == 1:
        return planes.mean(axis=0, keepdims=True)
    if len(planes) == 1:
        tints = [field(rng, space, rng.uniform(4, 7)) for _ in range(3)]
        strength = log_uniform(rng, 0.003, 0.1)
        return planes * (rng.uniform(0.6, 1.1, (3, 1, 1)) + strength * np.array(tints))
    if rng.random() < 0.4:
        planes = planes[rng.permutation(3)]
        grey = planes.mean(axis=0)
        planes = grey + (planes - grey) * log_uniform(rng, 0.4, 2)
    return planes


def dead_leaves(rng, space, zoom):
    """Overlapping shapes of all sizes, whose statistics are close to a photograph's."""
    height, width = space
    labels, count = np.zeros((2 * height, 2 * width), np.uint8), rng.integers(8, 255)
    radii = np.sort(zoom * rng.uniform(3, 12) / rng.random(count) ** 0.7)[::-1]
    for label, radius in enumerate(np.minimum(radii, width), 1):
        centre = rng.random(2) * (2 * width, 2 * height)
        size = 2 * radius * np.array([1, log_uniform(rng, 0.05, 1)])
        box = (tuple(centre), tuple(size), rng.uniform(0, 180))
        if rng.random() < 0.5:
            cv2.ellipse(labels, box, label, -1)
        else:
            cv2.fillConvexPoly(labels, cv2.boxPoints(box).astype(np.int32), label)
    colours = rng.uniform(20, 235, (256, 1)) + rng.normal(
        0, rng.uniform(5, 40), (256, 3)
    )
    roughness = log_uniform(rng, 0.005, 0.3, (256, 1)) * (rng.random((256, 1)) < 0.6)
    table = np.hstack([colours.clip(5, 250), roughness]).astype(np.float32)
    small = cv2.resize(table[labels], (width, height), interpolation=cv2.INTER_AREA)
    planes = np.moveaxis(small, -1, 0)
    texture = blur(fractal(rng, space)[None], 0.4 * zoom)
    shaded = planes[:3] * (1 + planes[3] * texture + 0.1 * field(rng, space, 30))
    return blur(shaded, zoom * rng.uniform(0.1, 0.7))


def goods(rng, space, zoom):
    """Things that people make: even paint, strong edges, and lettering."""
    planes = rng.uniform(0, 1, (3, 1, 1)) * np.ones(space, np.float32)
    for _ in range(rng.integers(2, 9)):
        if rng.random() < 0.3:
            cover = 1 - print_page(rng, space, 16, 110)[0] / 255
            cover = cover * ellipsoid(rng, space, 0.4, 1.2)
        else:
            cover = ellipsoid(rng, space, 0.08, 1.5)
            if rng.random() < 0.4:
                cover = cover & ~np.roll(cover, rng.integers(2, 14, 2), (0, 1))
        paint = rng.random() + rng.normal(0, log_uniform(rng, 0.03, 0.4), (3, 1, 1))
        planes = planes + cover * (paint.clip(0, 1) - planes)
    shading = 1 + rng.uniform(0, 0.15) * field(rng, space, rng.uniform(10, 50))
    return blur((8 + 230 * planes) * shading, max(zoom, 1) * rng.uniform(0.2, 0.6))


def print_page(rng, space, smallest=8, largest=48):
    size = int(log_uniform(rng, smallest, largest))
    path = f"{matplotlib.get_data_path()}/fonts/ttf/{rng.choice(_FONTS)}.ttf"
    font, sheet = ImageFont.truetype(path, size), Image.new("L", space[::-1], 255)
    for top in range(2, space[0], int(size * rng.uniform(1.1, 2))):
        line = "".join(rng.choice(_LETTERS, 5 * space[1] // (2 * size)))
        ImageDraw.Draw(sheet).text((2, top), line, font=font, fill=0)
    page = np.asarray(sheet, np.float32)[None]
    if rng.random() < 0.25:
        page = np.float32(255) * (page > 140)
    if rng.random() < 0.3:
        page = 30 + 0.8 * blur(page, rng.uniform(0.3, 1.2))
    return page if rng.random() < 0.85 else 255 - page


def cells(rng, space):
    """Bright bodies or filaments with some structure, on a dark ground."""
    size = log_uniform(rng, 2, 12 if len(space) < 3 else 7)
    if len(space) == 1:
        size *= 6
    shapes = field(rng, space, size)
    if rng.random() < 0.3:
        bodies = np.exp(-np.square(shapes * size / rng.uniform(0.4, 2)))
        bodies *= field(rng, space, 2 * size).clip(0, 1)
    else:
        bodies = np.tanh(
            (shapes - rng.uniform(-0.3, 1.5)).clip(0) * log_uniform(rng, 1, 50)
        )
    inside = 1 + rng.uniform(0, 0.35) * field(rng, space, rng.uniform(1, 4))
    glow = rng.uniform(0, 0.2) * blur(bodies[None], 3 * size)
    return 180 * (blur((bodies * inside.clip(0))[None], rng.uniform(0.5, 2)) + glow)


def stars(rng, space):
    where = rng.random(space) < log_uniform(rng, 2e-4, 1e-2)
    points = where * (100 * (1 + rng.pareto(1.2, space))).clip(max=3e4)
    glow = rng.uniform(0, 10) * np.exp(fractal(rng, space) / 2)
    return 10 + glow + blur(points[None], rng.uniform(0.8, 2.5))


def ellipsoid(rng, space, least, most):
    axes = np.ix_(*(np.linspace(-1, 1, n) for n in space))
    radii = rng.uniform(least, most, len(space))
    centres = rng.uniform(-1, 1, len(space)) * (1 - radii).clip(0)
    terms = zip(axes, centres, radii, strict=True)
    return sum(np.square((x - c) / r) for x, c, r in terms) < 1


def phantom(rng, space):
    """Organs of even density, or with a slight texture."""
    body = rng.uniform(60, 160) * ellipsoid(rng, space, 0.7, 1.6)
    for _ in range(rng.integers(2, 12)):
        body = body + ellipsoid(rng, space, 0.04, 0.5) * rng.laplace(0, 30)
    body = body * (1 + log_uniform(rng, 0.002, 0.1) * fractal(rng, space))
    return blur(body[None], rng.uniform(0.3, 1.3))


def waves(rng, space):
    """A ramp and a few sinusoids."""
    axes = np.ix_(*map(np.arange, space))
    total = sum(x * rng.normal(0, 60 / x.size) for x in axes) * rng.integers(2)
    for _ in range(rng.integers(1, 5)):
        phase = sum(x * rng.choice([-1, 1]) * log_uniform(rng, 0.02, 2.2) for x in axes)
        total = total + log_uniform(rng, 5, 50) * np.sin(phase + rng.uniform(0, 7))
    return 128 + total[None]


def image(rng, space, n_channels, zoom):
    """Any scene of two axes. Some have a second one behind, which is out of focus."""
    scene = _subject(rng, space, n_channels, zoom)
    if rng.random() < 0.75:
        return scene
    behind = blur(photograph(rng, space, 4, n_channels), rng.uniform(2, 7))
    outline = field(rng, space, max(space) * rng.uniform(0.05, 0.25))
    cover = blur(outline[None] > rng.uniform(-0.8, 0.8), rng.uniform(0.4, 1.5))
    return cover * scene + (1 - cover) * behind * log_uniform(rng, 0.15, 1)


def _subject(rng, space, n_channels, zoom):
    weights = {"photograph": 12, "leaves": 3, "goods": 3 if n_channels > 1 else 1.5}
    weights |= {"print": 0.6, "cells": 0.5, "waves": 0.2}
    if n_channels == 1:
        weights |= {"print": 2.5, "cells": 3, "phantom": 2, "terrain": 1, "stars": 1}
        weights |= {"waves": 0.7}
    kind = pick(rng, weights)
    if kind == "photograph":
        return photograph(rng, space, zoom, n_channels)
    if kind == "leaves":
        return dead_leaves(rng, space, max(zoom, 0.6))[:n_channels]
    if kind == "goods":
        return goods(rng, space, zoom)[:n_channels]
    if kind == "print":
        tints = rng.uniform(0.8, 1, (n_channels, 1, 1)) ** rng.integers(2)
        return print_page(rng, space) * tints
    if kind == "terrain":
        return 128 + 35 * fractal(rng, space)[None]
    draw = {"cells": cells, "phantom": phantom, "stars": stars, "waves": waves}[kind]
    return np.vstack([draw(rng, space) for _ in range(n_channels)])


def volume(rng, space):
    """Any scene of three axes."""
    weights = {"cells": 4, "phantom": 3, "video": 3, "fractal": 1, "waves": 1}
    kind = pick(rng, weights | {"anatomy": 2})
    if kind == "video":
        speeds = rng.integers(0, 3, 2) * (rng.random() < 0.7)
        wide = tuple(
            int(n + v * space[0]) for n, v in zip(space[1:], speeds, strict=True)
        )
        scene = image(rng, wide, 1, log_uniform(rng, 0.3, 2))[0]
        starts = np.arange(space[0])[:, None] * speeds
        return np.array(
            [[scene[y : y + space[1], x : x + space[2]] for y, x in starts]]
        )
    if kind == "fractal":
        return 128 + 35 * fractal(rng, space)[None]
    if kind == "anatomy":  # Folds of tissue, a few samples thick.
        folds = field(rng, space, rng.uniform(0.8, 3) * rng.uniform(0.4, 1, 3))
        tissue = np.tanh(folds * rng.uniform(1, 4)) + fractal(rng, space) / 2
        return (ellipsoid(rng, space, 0.7, 1.5) * (128 + 35 * tissue))[None]
    return {"cells": cells, "phantom": phantom, "waves": waves}[kind](rng, space)


def sound(rng, length):
    """Syllables with pauses between them, or notes that may leave none."""
    rate = rng.choice([8000, 16000, 22050, 44100])
    is_speech, brightness = rng.random() < 0.7, rng.uniform(0.5, 2)
    base, pause = log_uniform(rng, 80, 300), rng.uniform(0.1, 1)
    total, start = np.zeros(length + 2 * rate), 0
    while start < length:
        t = np.arange(int(rate * rng.uniform(0.08, 0.5))) / rate
        pitch = base * 2 ** rng.normal(0, 0.15 if is_speech else 0.8)
        glide = 1 + is_speech * rng.normal(0, 0.3) * t
        phase = (2 * np.pi * pitch / rate * np.cumsum(glide)).astype(np.float32)
        partials = np.arange(1, min(rate / 2.4 / pitch, rng.uniform(4, 26)) + 1)
        formants = np.exp(np.sin(partials * rng.uniform(0.3, 1) + rng.uniform(0, 7)))
        tone = (formants / partials**brightness) @ np.sin(
            np.outer(partials.astype(np.float32), phase)
        )
        envelope = np.sin(np.pi * t / t[-1]).clip(0) ** rng.uniform(0.3, 2)
        if not is_speech:
            envelope = np.exp(-t * rng.uniform(0, 15)) * envelope**0.1
        elif rng.random() < 0.15:  # A fricative.
            band = signal.butter(2, np.sort(rng.uniform(0.1, 0.95, 2)), "bandpass")
            tone = 0.4 * signal.lfilter(*band, normal(rng, len(t)))
        total[start : start + len(t)] += log_uniform(rng, 0.3, 1) * envelope * tone
        rest = pause * rng.exponential(0.7) if is_speech else rng.uniform(-0.7, 0.1)
        start += int(len(t) * (1 + rest))
    return 30 * standardised(total[:length])[None]


def series(rng, length):
    """Any signal that is not sound."""
    weights = {"cells": 3, "fractal": 3, "waves": 3, "demo": 2, "heart": 1, "line": 2}
    kind = pick(rng, weights)
    if kind == "fractal":
        return 128 + 35 * fractal(rng, (length,))[None]
    if kind == "demo":
        name = rng.choice(["Blocks", "Bumps", "HeaviSine", "Doppler", "LinChirp"])
        values = pywt.data.demo_signal(name, 2 ** length.bit_length())[:length]
        return 128 + 35 * standardised(values)[None]
    if kind == "heart":
        beats = np.resize(pywt.data.ecg().astype(float), length)
        return 128 + 30 * standardised(blur(beats[None], rng.uniform(1, 2)))
    if kind == "line":
        space = (length // 256 + 4, 256)
        return photograph(rng, space, log_uniform(rng, 0.6, 3), 1).reshape(1, -1)[
            :, :length
        ]
    return {"cells": cells, "waves": waves}[kind](rng, (length,))
