"""Interpret the samples of a TIFF page as colours, alpha or palette indices."""

from dataclasses import replace
from typing import Any

import numpy as np
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from ..picture import ColourModel, Page, ReadOptions
from . import foreign, palette, tiff_geo, tiff_tags

JPEG = {6, 7, 33007, 34892}  # compression codes
_MODELS: dict[tuple[int, int], ColourModel] = {
    (PHOTOMETRIC.MINISWHITE, 1): "grey",
    (PHOTOMETRIC.MINISBLACK, 1): "grey",
    (PHOTOMETRIC.PALETTE, 1): "grey",
    (PHOTOMETRIC.RGB, 3): "RGB",
    (PHOTOMETRIC.SEPARATED, 4): "CMYK",
}
_PLAIN = {photometric for photometric, _ in _MODELS}


def to_pages(
    samples: np.ndarray, tags: Any, layout: dict[str, Any], options: ReadOptions
) -> tuple[np.ndarray, list[Page]]:
    """Return the samples to restore and views of them, and keep ``layout`` in step."""
    photometric = layout["photometric"]
    if photometric in (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW):
        foreign.refuse_raw()
    lookup, classes, is_numbered = None, False, "GDAL_NODATA" in tags.tags
    if photometric == PHOTOMETRIC.PALETTE:
        table = _palette_table(tags.colormap)
        is_ramp = palette.is_ramp(table) and not layout["bitspersample"]
        # An OME header states the type of the indices, so they stay what is stored.
        is_kept = tags.parent.pages[0].is_ome and samples.dtype != bool
        is_numbered |= tags.is_geotiff
        if samples.dtype != bool and not is_ramp:
            classes = (is_numbered and options.classes is not False) or (
                palette.is_class_palette(samples[0, 0, ..., 0], table, options)
            )
        if samples.shape[-1] == 1 and (is_ramp or classes or is_kept):
            layout["colormap"], lookup = tags.colormap, table
        else:
            if "GDAL_NODATA" in tags.tags:
                tiff_geo.refuse("a palette with a no-data index")
            samples = _expand(samples, table, layout, tags)
    if photometric == PHOTOMETRIC.CIELAB:
        samples = _shift_chroma(samples)

    n_channels = samples.shape[-1]
    if photometric == PHOTOMETRIC.RGB and n_channels == 4 and not tags.extrasamples:
        layout["extrasamples"] = (EXTRASAMPLE.UNASSALPHA,)
    extras = list(layout["extrasamples"] or ())
    while extras and extras[0] == EXTRASAMPLE.UNSPECIFIED:
        del extras[0]  # a further band, such as infrared
    n_colours = n_channels - len(extras)
    template = Page(
        samples[0, 0],
        _MODELS.get((layout["photometric"], n_colours), "multi-band"),
        has_alpha=bool(extras),
        n_after_alpha=len(extras[1:]),
        premultiplied=extras[:1] == [EXTRASAMPLE.ASSOCALPHA],
        bits=layout["bitspersample"],
        min_is_white=photometric == PHOTOMETRIC.MINISWHITE,
        coded_colours=layout["photometric"] not in _PLAIN,
        lookup=lookup,
        classes=classes,
        painted=classes and lookup is not None and not is_numbered,
        orientation=tiff_tags.orientation(tags),
        dpi=tiff_tags.dpi(tags),
        icc_profile=tags.tags.valueof("InterColorProfile"),
    )
    indices = np.ndindex(samples.shape[:2])
    pages = [replace(template, stored=samples[index]) for index in indices]
    tiff_geo.read_no_data(tags, pages)
    return samples, pages


def to_stored(samples: np.ndarray, layout: dict[str, Any]) -> np.ndarray:
    """Undo what `to_pages` did only for the sake of restoring."""
    is_lab = layout["photometric"] == PHOTOMETRIC.CIELAB
    return _shift_chroma(samples) if is_lab else samples


def _shift_chroma(samples: np.ndarray) -> np.ndarray:
    """Offset the signed a* and b*, which as unsigned would leap from 0 to the top."""
    if samples.dtype.kind == "u":
        samples = samples.copy()
        samples[..., 1:3] ^= 1 << (8 * samples.itemsize - 1)
    return samples


def _palette_table(colormap: np.ndarray) -> np.ndarray:
    """Return rows of RGB, in 8 bits if they were widened from that."""
    table = colormap.T
    if table.max() < 256:
        return table.astype(np.uint8)
    if not (table % 256).any() or not (table % 257).any():
        return (table >> 8).astype(np.uint8)
    return table


def _expand(
    samples: np.ndarray, table: np.ndarray, layout: dict[str, Any], tags: Any
) -> np.ndarray:
    indices = samples[..., 0]
    indices = indices.astype(np.uint8) if indices.dtype == bool else indices
    profile = tags.tags.valueof("InterColorProfile")
    shown = palette.expand(indices, table, profile).stored
    is_grey = shown.shape[-1] == 1
    layout["photometric"] = PHOTOMETRIC.MINISBLACK if is_grey else PHOTOMETRIC.RGB
    layout.update(bitspersample=None, predictor=False)
    if samples.shape[-1] == 1:
        return shown
    widening = np.iinfo(shown.dtype).max // np.iinfo(samples.dtype).max
    return np.concatenate([shown, samples[..., 1:] * shown.dtype.type(widening)], -1)
