"""The texture fill's settings, for each ``quality`` and each number of axes."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Passes:
    """Passes of search at the coarser scales and at the finest.

    At the coarsest, where the layout is settled, a patch also tries ``n_anywhere``
    sources at random in each pass.
    """

    coarse: int
    fine: int
    n_anywhere: int


@dataclass(frozen=True)
class Sizes:
    """Lengths in samples.

    A gap is a hole if a cube of side ``narrowest`` fits in it. Patches are taken from
    ``least_margin`` to ``most_margin`` around it. They reach ``coarsest_radius``,
    ``radius`` and ``finest_radius`` from their centres, from scale to scale, and the
    coarsest scale is the first in which no hole is deeper than ``coarsest_depth``.
    """

    narrowest: int
    least_margin: int
    most_margin: int
    least_halo: int
    most_halo: int
    coarsest_depth: int
    coarsest_radius: int
    radius: int
    finest_radius: int


PASSES = {
    "fast": Passes(coarse=2, fine=1, n_anywhere=24),
    "balanced": Passes(coarse=4, fine=2, n_anywhere=60),
    "best": Passes(coarse=8, fine=4, n_anywhere=240),
}

# By the number of spatial axes.
SIZES = {
    1: Sizes(
        narrowest=9,
        least_margin=1024,
        most_margin=2**16,
        least_halo=8192,
        most_halo=2**19,
        coarsest_depth=32,
        coarsest_radius=24,
        radius=16,
        finest_radius=16,
    ),
    2: Sizes(
        narrowest=5,
        least_margin=32,
        most_margin=384,
        least_halo=256,
        most_halo=2048,
        coarsest_depth=9,
        coarsest_radius=5,
        radius=4,
        finest_radius=3,
    ),
    3: Sizes(
        narrowest=5,
        least_margin=12,
        most_margin=32,
        least_halo=48,
        most_halo=96,
        coarsest_depth=5,
        coarsest_radius=2,
        radius=2,
        finest_radius=2,
    ),
}
