"""Group the pages that are restored together, as a volume's depth or as channels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from .gathering import Gaps
from .likeness import Relation, relation
from .messages import Refusal, warn
from .picture import Page, PageSeries, Picture

# Axes by tifffile's letters, in the order in which one is chosen as the depth.
_DEPTH_AXES = "ZYXT"
_CHANNEL_AXES = "CSEH"  # channels, samples, wavelengths and lifetimes
_MOST_PAIRS = 16
_MEASURED_SIDE = 512


@dataclass(frozen=True)
class Stack:
    """Pages that the library gets as one array, ``([depth,] rows, columns, channels)``.

    A single page is a stack too.
    """

    numbers: np.ndarray  # of the pages in their picture, by depth and by channel
    pages: list[Page]  # in the order of ``numbers.flat``, as are the gaps
    gaps: list[Gaps]

    @property
    def n_channels(self) -> int:
        """The number of channels in all."""
        return int(self.numbers.shape[1] * self.pages[0].colours.shape[-1])

    def join(self, arrays: Sequence[np.ndarray]) -> np.ndarray:
        """Join arrays that broadcast to each page's colours. One is not copied."""
        *space, n_colours = self.pages[0].colours.shape
        depth, width = self.numbers.shape
        if width == 1:
            n_colours = max(array.shape[-1] for array in arrays)
        if len(arrays) == 1:
            return np.broadcast_to(arrays[0], (*space, n_colours))
        shape = (depth,) * (depth > 1) + (*space, width * n_colours)
        joined = np.empty(shape, arrays[0].dtype)
        for view, array in zip(self.split(joined), arrays, strict=True):
            view[...] = array
        return joined

    def split(self, joined: np.ndarray) -> list[np.ndarray]:
        """Return each page's view of a joined array."""
        depth, width = self.numbers.shape
        layers = joined if depth > 1 else [joined]
        return [view for layer in layers for view in np.split(layer, width, axis=-1)]

    def window(self, rows: slice, columns: slice) -> "Stack":
        """Return views of a rectangle of every page."""

        def cut(array: np.ndarray | None) -> np.ndarray | None:
            return None if array is None else array[..., rows, columns, :]

        pages = [page.window(rows, columns) for page in self.pages]
        gaps = [
            Gaps(g.missing[..., rows, columns, :], cut(g.excluded)) for g in self.gaps
        ]
        return replace(self, pages=pages, gaps=gaps)

    def layers(self) -> Iterator["Stack"]:
        """Yield the stack at each depth."""
        depth, width = self.numbers.shape
        for n in range(depth):
            span = slice(n * width, (n + 1) * width)
            yield Stack(self.numbers[n : n + 1], self.pages[span], self.gaps[span])

    def find_empty_channels(self) -> np.ndarray:
        """Return True for each channel without a known sample."""
        n_colours = self.pages[0].colours.shape[-1]
        is_empty = np.array(
            [
                np.broadcast_to(unknown.all(tuple(range(unknown.ndim - 1))), n_colours)
                for unknown in (gaps.unknown for gaps in self.gaps)
            ]
        )
        return np.asarray(is_empty.reshape(len(self.numbers), -1).all(axis=0))


def arrange(
    picture: Picture, gaps: list[Gaps], wanted: str
) -> tuple[list[Stack], list[str]]:
    """Return the stacks that ``--stack`` asks for, and the choice in words."""
    _check_choice(picture, wanted)
    stacks, choices = [], []
    for series in picture.series:
        series = series.squeezed()
        roles, reason = _find_roles(series, picture, gaps, wanted)
        grids = list(_grids(series.numbers, roles))
        for grid in grids:
            pages = [picture.pages[n] for n in grid.flat]
            if wanted != "auto" or any(map(_is_declared, series.axes)):
                pages = [replace(page, axes_guessed=False) for page in pages]
            stacks.append(Stack(grid, pages, [gaps[n] for n in grid.flat]))
        if series.axes:
            choices.append(f"{_in_words(len(grids), stacks[-1])}, {reason}")
    return stacks, list(dict.fromkeys(choices))


def _check_choice(picture: Picture, wanted: str) -> None:
    if wanted == "auto":
        return
    if len(picture.pages) == 1:
        page = picture.pages[0]
        if page.is_volume and wanted != "volume":
            warn(f"it is one volume, on which --stack {wanted} has no effect")
        elif wanted != "channels" and page.model == "multi-band":
            warn(f"its bands are one page, on which --stack {wanted} has no effect")
    elif wanted != "pages" and len(picture.series) == len(picture.pages):
        raise Refusal(
            f"--stack {wanted} needs pages of one size and type, and in FITS of one "
            "HDU; leave it out"
        )


def _is_declared(axis: str) -> bool:
    return axis in _DEPTH_AXES + _CHANNEL_AXES


def _find_roles(
    series: PageSeries, picture: Picture, gaps: list[Gaps], wanted: str
) -> tuple[list[Relation], str]:
    """Return what each axis of a series is taken for, and why."""
    axes, first = series.axes, picture.pages[series.numbers.flat[0]]
    roles: list[Relation]
    if wanted != "auto":
        reason = f"as --stack {wanted} asks"
        roles = ["pages" if wanted == "pages" else "channels"] * len(axes)
        deep = list(range(len(axes))) * (wanted == "volume")
    else:
        roles = [
            "volume"
            if axis in _DEPTH_AXES
            else "channels"
            if axis in _CHANNEL_AXES
            else _measure(series.numbers, n, picture, gaps)
            for n, axis in enumerate(axes)
        ]
        if all(map(_is_declared, axes)):
            reason = f"as the file declares ({axes})"
        elif set(roles) == {"pages"}:
            reason = "as neighbours were not found to show the same scene"
        else:
            reason = "as neighbouring pages show the same scene"
        reason += "; see --stack"
        deep = [n for n, role in enumerate(roles) if role == "volume"]
        # Maps of classes have no values in common that could fill each other.
        beside: Relation = "pages" if first.classes else "channels"
        roles = [role if role == "pages" else beside for role in roles]
    if deep and not first.is_volume:
        # The library takes three axes beside the channels, so only one is the depth.
        order = _DEPTH_AXES + "?" + _CHANNEL_AXES
        ranks = [order.index(axis if _is_declared(axis) else "?") for axis in axes]
        roles[min(deep, key=lambda n: (ranks[n], -series.numbers.shape[n]))] = "volume"
    return roles, reason


def _measure(
    numbers: np.ndarray, axis: int, picture: Picture, gaps: list[Gaps]
) -> Relation:
    """Compare the middles of some neighbours along an axis, past any empty page."""

    def middle(n: int) -> np.ndarray:
        colours = picture.pages[n].colours
        starts = [max(side - _MEASURED_SIDE, 0) // 2 for side in colours.shape[:2]]
        box = tuple(slice(start, start + _MEASURED_SIDE) for start in starts)
        with np.errstate(all="ignore"):
            grey = colours[box].mean(axis=-1, dtype=float)
        return np.where(gaps[n].unknown[box].any(axis=-1), np.nan, grey)

    pairs: list[tuple[int, int]] = []
    for line in np.moveaxis(numbers, axis, -1).reshape(-1, numbers.shape[axis]):
        seen = [n for n in line if not gaps[n].unknown.all()]
        pairs += pairwise(seen)
    chosen = np.linspace(0, len(pairs) - 1, min(len(pairs), _MOST_PAIRS)).astype(int)
    return relation([(middle(pairs[n][0]), middle(pairs[n][1])) for n in chosen])


def _grids(numbers: np.ndarray, roles: list[Relation]) -> Iterator[np.ndarray]:
    """Yield the numbers of each stack's pages, by depth and by channel."""
    groups = [
        [n for n, role in enumerate(roles) if role == kind]
        for kind in ("pages", "volume", "channels")
    ]
    shape = [int(np.prod([numbers.shape[n] for n in group])) for group in groups]
    yield from numbers.transpose([n for group in groups for n in group]).reshape(shape)


def _in_words(count: int, stack: Stack) -> str:
    depth, width = stack.numbers.shape
    noun = "volume" if stack.pages[0].is_volume else "page"
    if stack.numbers.size == 1:
        return f"restoring each {noun} alone"
    kind = "volume" if depth > 1 or stack.pages[0].is_volume else "image"
    whole = f"one {kind}" if count == 1 else f"{count} {kind}s"
    parts = [f"{depth} deep"] * (depth > 1)
    parts += [f"with {stack.n_channels} channels"] * (width > 1)
    return f"restoring the {noun}s as {whole} {' '.join(parts)}"
