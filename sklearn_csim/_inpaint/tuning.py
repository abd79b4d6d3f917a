"""The inpainter's settings for each ``quality``, in signals, images and volumes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

# The reach of all rounds over that of one, by the number of axes. With less, a seam
# shows where a wide hole in an image crosses from one tile to the next.
_REACH_IN_THIRDS = {1: 4, 2: 5, 3: 4}


@dataclass(frozen=True)
class Round:
    """The settings of one round of refinement.

    Groups are found and learnt in a guide: the image, after a diffusion step of
    size ``blur``. ``search`` is the window of `PatchSearch`;
    ``ridge`` and ``sharpen`` are those of `learn_forms`. The search reads one in
    ``search_step`` of a patch's samples, and the forms one in ``form_step``. Patches
    whose activity is under ``thinning`` times the mean get fewer groups.

    ``n_steps`` counts the steps of conjugate gradients. Only with ``corrects_weak`` do
    they change the weak components of the channels. ``momentum`` is the share of the
    previous round's change that is made again.
    """

    patch: tuple[int, ...]
    stride: tuple[int, ...]
    search: tuple[int, ...]
    group_size: int
    blur: float
    ridge: float
    sharpen: float
    search_step: int
    form_step: int
    thinning: float
    n_steps: int
    corrects_weak: bool
    corrects_weak_in_thin_gaps: bool
    momentum: float

    def for_wide_holes(self) -> "Round":
        """Return the round with none of the savings that suit narrow gaps.

        Thinning differs from tile to tile, which would leave a seam in a wide hole.
        Its centre is weakly constrained, and would drift with momentum or small groups.
        """
        if not self.thinning:
            return self
        return replace(self, thinning=0, momentum=0, group_size=self.group_size + 8)

    def for_thin_gaps(self) -> "Round":
        """Return the round for gaps across which weak components barely change."""
        return replace(self, corrects_weak=self.corrects_weak_in_thin_gaps)

    @property
    def reach(self) -> tuple[int, ...]:
        """The distance over which a few such rounds pass information on."""
        sides = zip(self.patch, self.search, strict=True)
        thirds = _REACH_IN_THIRDS[len(self.patch)]
        return tuple((patch + search // 2) * thirds // 3 for patch, search in sides)


class CosinePatch(NamedTuple):
    """A patch size of the first fill. ``overlap`` is the side over the stride.

    ``margin`` is that of `PatchScale`, and applies only if the fill is refined.
    """

    side: int
    overlap: float
    n_iter: int
    margin: int = 0


# The values of a setting at equal steps from the first round to the last. Between two
# of them it moves by a constant factor, or by a constant amount if one is 0.
Course = tuple[float, ...]


@dataclass(frozen=True)
class Tuning:
    """The two patch sizes of the first fill, and the schedule of the rounds.

    ``side`` is that of a patch's last axis, and of the others too unless ``height`` is
    given. Weak components of the channels are corrected in one of ``weak_every``
    rounds, the last among them; in thin gaps, only after the fraction ``weak_from`` of
    the rounds. The overview of small holes gets at most ``overview_rounds``. A smooth
    image has little noise, and takes ``smooth_ridge``.
    """

    small: CosinePatch
    large: CosinePatch
    n_rounds: int
    side: Course
    overlap: Course
    group_size: Course
    search: Course
    n_steps: Course
    height: Course | None = None
    blur: Course = (0,)
    ridge: Course = (0.0125, 0.0015)
    smooth_ridge: Course | None = None
    last_sharpen: float = 5.0
    search_step: Course = (1,)
    form_step: Course = (1,)
    thinning: float = 0.0
    momentum: float = 0.0
    weak_every: int = 1
    weak_from: float = 0.0
    overview_rounds: int | None = None

    def rounds(self, count: int, space: Sequence[int]) -> list[Round]:
        """Return ``count`` rounds, from large patches and a strong ridge downwards."""
        return [self._round(index, count, space) for index in range(count)]

    def _round(self, index: int, count: int, space: Sequence[int]) -> Round:
        progress = index / (count - 1) if count > 1 else 0.5

        def now(course: Course) -> float:
            before, share = divmod(progress * (len(course) - 1), 1)
            first, second = course[int(before)], course[int(before) + (share > 0)]
            if not (first and second):
                return float(first + (second - first) * share)
            return float(first * (second / first) ** share)

        sides = [self.height or self.side] * (len(space) - 1) + [self.side]
        patch = tuple(
            min(round(now(side)), (size + 1) // 2)
            for side, size in zip(sides, space, strict=True)
        )
        corrects_weak = (count - 1 - index) % self.weak_every == 0
        return Round(
            patch=patch,
            stride=strides(patch, now(self.overlap)),
            search=(round(now(self.search)),) * len(space),
            group_size=round(now(self.group_size)),
            blur=now(self.blur),
            ridge=now(self.ridge),
            sharpen=self.last_sharpen * progress**2,
            search_step=round(now(self.search_step)),
            form_step=round(now(self.form_step)),
            thinning=self.thinning,
            n_steps=round(now(self.n_steps)),
            corrects_weak=corrects_weak,
            corrects_weak_in_thin_gaps=corrects_weak and progress >= self.weak_from,
            momentum=self.momentum,
        )


def strides(patch: Sequence[int], overlap: float) -> tuple[int, ...]:
    """Return the stride that puts about ``overlap`` patches on a sample, per axis."""
    return tuple(max(1, round(side / overlap)) for side in patch)


_SIGNALS = Tuning(
    small=CosinePatch(side=256, overlap=8, n_iter=50),
    large=CosinePatch(side=512, overlap=8, n_iter=60),
    n_rounds=4,
    side=(128, 48),
    overlap=(4,),
    group_size=(24, 32),
    search=(1024,),
    n_steps=(6,),
)
# The kernels take eight samples at a time, so sides and searches of 8, 16 or 24 waste
# least, as do patches of just under a multiple of 32 samples. The first fill is brief,
# because the result of refinement depends little on its start.
_IMAGES = Tuning(
    small=CosinePatch(side=16, overlap=2, n_iter=12, margin=2),
    large=CosinePatch(side=24, overlap=2, n_iter=20, margin=6),
    n_rounds=6,
    side=(16, 12, 8, 8, 8, 6),
    height=(14, 10, 8, 8, 6, 5),
    overlap=(1.6, 1.6, 1.9, 1.6, 1.6, 1.6),
    group_size=(16, 16, 16, 20, 24, 24),
    search=(48, 40, 32, 32, 24, 24),
    n_steps=(4, 4, 4, 3, 2, 2),
    # A blurred guide hides noise from the forms, so the last rounds must see it all.
    blur=(0.15, 0.25, 0.3, 0.15, 0, 0),
    ridge=(0.01, 0.0045),
    smooth_ridge=(0.012, 0.006, 0.0006),
    last_sharpen=9.0,
    search_step=(5, 4, 3, 3, 3, 3),
    form_step=(2, 2, 2, 1, 1, 1),
    thinning=1.05,
    momentum=0.2,
    weak_every=2,
    weak_from=0.5,
    overview_rounds=4,
)
_VOLUMES = Tuning(
    small=CosinePatch(side=8, overlap=2, n_iter=16),
    large=CosinePatch(side=16, overlap=2, n_iter=24),
    n_rounds=4,
    side=(6, 4),
    overlap=(1.4,),
    group_size=(16, 24, 24),
    search=(8,),
    n_steps=(4,),
    search_step=(2,),
)

# By the number of spatial axes and the quality.
TUNINGS = {
    (1, "fast"): replace(
        _SIGNALS,
        small=CosinePatch(side=256, overlap=4, n_iter=30),
        large=CosinePatch(side=512, overlap=4, n_iter=40),
        n_rounds=1,
        n_steps=(4,),
    ),
    (1, "balanced"): _SIGNALS,
    (1, "best"): replace(
        _SIGNALS,
        small=CosinePatch(side=256, overlap=12, n_iter=80),
        large=CosinePatch(side=512, overlap=12, n_iter=80),
        n_rounds=8,
        overlap=(6,),
        group_size=(32, 40),
        search=(1536,),
        n_steps=(8,),
    ),
    (2, "fast"): replace(
        _IMAGES,
        small=CosinePatch(side=16, overlap=1.6, n_iter=8),
        large=CosinePatch(side=32, overlap=3, n_iter=20),
        n_rounds=0,
    ),
    (2, "balanced"): _IMAGES,
    (2, "best"): Tuning(
        small=CosinePatch(side=16, overlap=4, n_iter=24),
        large=CosinePatch(side=32, overlap=4, n_iter=40),
        n_rounds=12,
        side=(16, 12, 8, 7, 6),
        overlap=(2.6,),
        group_size=(20, 32, 40),
        search=(48, 40),
        n_steps=(5,),
        blur=(0.15, 0.3, 0.15, 0, 0),
        ridge=(0.0125, 0.003),
        last_sharpen=14.0,
        search_step=(3, 2, 2),
        form_step=(2, 1, 1),
    ),
    (3, "fast"): replace(
        _VOLUMES,
        small=CosinePatch(side=8, overlap=2, n_iter=12),
        large=CosinePatch(side=16, overlap=1.6, n_iter=14),
        n_rounds=0,
        n_steps=(3,),
    ),
    (3, "balanced"): _VOLUMES,
    (3, "best"): replace(
        _VOLUMES,
        small=CosinePatch(side=8, overlap=2.7, n_iter=24),
        large=CosinePatch(side=16, overlap=2.7, n_iter=30),
        n_rounds=8,
        side=(8, 4),
        overlap=(1.8,),
        group_size=(16, 32),
        search=(11,),
        search_step=(1,),
    ),
}
