"""List a file's shapes and metadata, to compare an output with its input."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

# Names that all formats use for the same thing.
PROFILE, RESOLUTION = "colour profile", "resolution"
PALETTE, ROTATION, NO_DATA = "palette", "rotation", "mark of missing pixels"


@dataclass
class Inventory:
    """The shapes and axes of a file's images, and its metadata by kind and name."""

    shapes: list[tuple[int, ...]]  # with an axis of channels only in a bare array
    axes: list[str] = field(default_factory=list)  # where the file names them
    items: dict[tuple[str, str], list[Any]] = field(default_factory=dict)

    def add(self, kind: str, name: str = "", value: Any = None) -> None:
        """Note an item. Without a value, only its presence is compared.

        A tuple holds coordinates, which may differ by rounding.
        """
        self.items.setdefault((kind, name), []).append(value)

    def add_display(
        self, profile: bytes | None, dpi: Any, orientation: int = 1
    ) -> None:
        """Note what tells a viewer how to show the pixels."""
        if profile:
            self.add(PROFILE, value=bytes(profile))
        if dpi:
            self.add(RESOLUTION)
        if orientation != 1:
            self.add(ROTATION, value=orientation)

    def discard(self, kind: str) -> None:
        """Forget an item whose meaning has gone into the pixels."""
        self.items.pop((kind, ""), None)

    def lost_in(self, output: "Inventory") -> list[str]:
        """Name the items that the output lacks or has changed.

        A kind of which several items went, and none is left, is named as a whole.
        """
        lost: dict[str, list[str]] = {}
        for (kind, name), values in self.items.items():
            if not _are_among(values, output.items.get((kind, name), [])):
                lost.setdefault(kind, []).append(name)
        kept = {kind for kind, _ in output.items}
        return [
            f"{kind} {name}".strip()
            for kind, names in lost.items()
            for name in (names if kind in kept or len(names) == 1 else [""])
        ]


def squeezed(shape: Iterable[int]) -> tuple[int, ...]:
    """Return a shape without its axes of length 1."""
    return tuple(int(side) for side in shape if side != 1)


def _are_among(values: list[Any], others: list[Any]) -> bool:
    return all(
        any(_is_same(value, other) for other in set(others))
        for value in set(values) - set(others)
    )


def _is_same(first: Any, second: Any) -> bool:
    if isinstance(first, tuple) and isinstance(second, tuple):
        return len(first) == len(second) and np.allclose(
            first, second, rtol=1e-12, atol=1e-12, equal_nan=True
        )
    return bool(first == second)
