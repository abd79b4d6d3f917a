"""PNG files, written and read back by PyPNG and Pillow; the command uses libpng."""

import numpy as np
import png
import pytest
from PIL import Image, PngImagePlugin

from tests.cli.support import HOLE, PROFILE, assert_filled, damage, scene


def write(name, pixels, **options):
    height, width = pixels.shape[:2]
    with open(name, "wb") as file:
        png.Writer(width, height, **options).write(
            file, pixels.reshape(height, -1).tolist()
        )


def read(name):
    with open(name, "rb") as file:
        width, height, rows, info = png.Reader(file=file).read()
        pixels = np.array(list(rows), "uint16" if info["bitdepth"] > 8 else "uint8")
    return pixels.reshape(height, width, -1).squeeze(), info


@pytest.mark.parametrize("interlace", [False, True])
@pytest.mark.parametrize("depth", [8, 16])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_depth_and_alpha_are_kept(fill, channels, depth, interlace):
    clean = scene(f"uint{depth}", channels).squeeze()
    damaged, alpha = damage(clean), channels % 2 == 0
    if alpha:
        damaged[..., -1] = clean[..., -1]
    options = {"greyscale": channels < 3, "alpha": alpha, "bitdepth": depth}
    write("in.png", damaged, interlace=interlace, **options)
    assert fill("in.png", "out.png").err == ""
    result, info = read("out.png")
    assert_filled(result, clean)
    assert options.items() <= info.items()
    if alpha:
        np.testing.assert_array_equal(result[..., -1], clean[..., -1])


@pytest.mark.parametrize("depth", [1, 2, 4])
def test_low_depths_are_kept_and_stretched_for_other_formats(fill, depth):
    top = 2**depth - 1
    clean = scene(top=top)
    write("in.png", damage(clean), greyscale=True, bitdepth=depth)
    fill("in.png", "out.png")
    result, info = read("out.png")
    assert info["bitdepth"] == depth
    np.testing.assert_array_equal(result[~HOLE], clean[~HOLE])
    assert np.abs(result[HOLE] - clean[HOLE].astype(int)).mean() < 0.5
    fill("in.png", "out.bmp")
    shown = np.array(Image.open("out.bmp").convert("L"))
    np.testing.assert_array_equal(shown, result * (255 // top))


@pytest.mark.parametrize("extension", ["png", "bmp", "tif", "gif"])
@pytest.mark.parametrize("n_colours", [16, 200])
def test_palette_is_filled_in_colour_not_by_index(fill, extension, n_colours):
    indexed = Image.fromarray(scene(channels=3)).quantize(n_colours)
    order = np.random.default_rng(0).permutation(n_colours)
    indexed = indexed.remap_palette(order.tolist())
    indexed.save(f"in.{extension}")
    output = "out.png" if extension == "gif" else f"out.{extension}"
    fill(f"in.{extension}", output)
    result, clean = np.array(Image.open(output)), np.array(indexed.convert("RGB"))
    assert_filled(result, clean)
    assert set(map(tuple, result[HOLE])) - set(map(tuple, clean.reshape(-1, 3)))


def test_palette_transparency_becomes_alpha(fill):
    table = [(200, 0, 0, 0), (0, 90, 0, 128), (0, 0, 50), (9, 9, 9)]
    indices = scene(top=3)
    write("in.png", indices, palette=table, bitdepth=2)
    fill("in.png", "out.png")
    expected = np.array([(*colour, 255)[:4] for colour in table])[indices]
    result, _ = read("out.png")
    np.testing.assert_array_equal(result[~HOLE], expected[~HOLE])
    np.testing.assert_array_equal(result[..., 3], expected[..., 3])


@pytest.mark.parametrize(("depth", "key"), [(8, (100,)), (16, (700, 800, 900))])
def test_colour_key_is_kept_and_no_filled_pixel_turns_transparent(fill, depth, key):
    # The hole lies between values just above and just below the key.
    steps = np.where(np.indices(HOLE.shape).sum(axis=0) % 2, 1, -1)
    image = damage((np.array(key) + steps[..., None]).squeeze())
    image[20:, :5] = key if len(key) > 1 else key[0]
    write("in.png", image, greyscale=len(key) == 1, bitdepth=depth, transparent=key)
    fill("in.png", "out.png")
    result, info = read("out.png")
    assert info["transparent"] == key
    np.testing.assert_array_equal(result[~HOLE], image[~HOLE])
    assert (np.atleast_3d(result) == key).all(axis=2).sum() == 20


def test_a_filled_pixel_steps_aside_from_the_colour_key(fill):
    image = 82 + np.indices(HOLE.shape)[1]
    hole = (image == 100) * np.uint8(255)
    image[image == 100] = 0
    Image.fromarray(hole).save("mask.png")
    write("keyed.png", image, greyscale=True, transparent=100)
    write("plain.png", image, greyscale=True)
    fill("keyed.png", "a.png")
    fill("plain.png", "b.png")
    assert (read("b.png")[0] == 100).any()
    assert not (read("a.png")[0] == 100).any()


def test_metadata_is_kept_however_long(fill):
    text = PngImagePlugin.PngInfo()
    text.add_text("Title", "Größe")
    text.add_text("History", "x" * 2_000_000, zip=True)
    text.add(b"gAMA", (45455).to_bytes(4, "big"))
    Image.fromarray(scene(channels=3)).save(
        "in.png", pnginfo=text, dpi=(300, 150), icc_profile=PROFILE
    )
    fill("in.png", "out.png")

    def metadata(name):
        with open(name, "rb") as file:
            return [c for c in png.Reader(file=file).chunks() if c[0] != b"IDAT"]

    assert metadata("out.png") == metadata("in.png")


def test_colours_under_transparency_neither_spread_nor_change(fill):
    clean = np.dstack([scene(channels=3), np.full(HOLE.shape, 255, np.uint8)])
    clean[7:12] = (255, 0, 255, 0)
    Image.fromarray(clean).save("in.png")
    fill("in.png", "out.png")
    assert_filled(read("out.png")[0], clean)


def test_fill_transparent(run):
    clean = np.dstack([scene(channels=3), np.full(HOLE.shape, 255, np.uint8)])
    Image.fromarray(damage(clean)).save("in.png")
    assert "--fill-transparent" in run("inpaint in.png -m mask.png -o hidden.png").err
    run("inpaint in.png --fill-transparent -o out.png")
    result, _ = read("out.png")
    assert_filled(result, clean)
    assert result[..., 3].min() == 255
