"""Restore the channels of an image in groups, each by a restorer of its own."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .image import Box, Image
from .survey import Survey
from .tiles import Restorer, shift

# The cost of restoring channels jointly grows faster than their number.
MOST_JOINT_CHANNELS = 16


@dataclass(frozen=True)
class _MappedOverview:
    """An overview that is transformed when asked for. A closure would not pickle."""

    overview: Callable[[], np.ndarray]
    function: Callable[[np.ndarray], np.ndarray]

    def __call__(self) -> np.ndarray:
        return self.function(self.overview())


@dataclass(frozen=True)
class _Selection:
    channels: np.ndarray

    def __call__(self, window: np.ndarray) -> np.ndarray:
        return window[self.channels]


def map_survey(survey: Survey, function: Callable[[np.ndarray], np.ndarray]) -> Survey:
    """Return the survey of an image whose channels ``function`` has transformed."""
    windows = [function(window) for window in survey.windows]
    shape = (len(windows[0]), *survey.shape[1:])
    return Survey(shape, windows, _MappedOverview(survey.overview, function))


def select_channels(survey: Survey, channels: np.ndarray) -> Survey:
    """Return the survey of these channels alone."""
    return map_survey(survey, _Selection(channels))


@dataclass(frozen=True)
class ChannelGroups:
    """Restores each group of channels as if the image had no others.

    A group is its channels' indices and their restorer. A channel that is in no group
    is passed through.
    """

    groups: Sequence[tuple[np.ndarray, Restorer]]

    @property
    def halo(self) -> tuple[int, ...]:
        """The margin, on each axis, that a window needs around what it restores."""
        halos = [restorer.halo for _, restorer in self.groups]
        return tuple(map(int, np.max(halos, axis=0)))

    def targets(self, image: Image, box: Box) -> np.ndarray:
        """Return the targets of each group's restorer."""
        values = image.read(box)
        place = shift(box, image.origin) if image.origin else box
        origin = tuple(span.start for span in place)
        targets = np.zeros(values.shape, bool)
        for channels, restorer in self.groups:
            part = Image(values[channels], origin=origin)
            targets[channels] = restorer.targets(part, whole_box(values))
        return targets

    def restore(self, window: np.ndarray, box: Box, n_jobs: int) -> np.ndarray:
        """Return the window, which is overwritten, with each group restored."""
        for channels, restorer in self.groups:
            window[channels] = restorer.restore(window[channels], box, n_jobs)
        return window


def whole_box(window: np.ndarray) -> Box:
    """Return the box that covers a window ``(channels, *space)``."""
    return tuple(slice(0, size) for size in window.shape[1:])


def split_channels(channels: np.ndarray, most: int) -> list[np.ndarray]:
    """Split the channels into the fewest runs of similar length, at most ``most``."""
    count = math.ceil(len(channels) / most)
    return np.array_split(channels, count) if count else []
