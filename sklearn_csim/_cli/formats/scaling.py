"""Convert between the stored samples of a FITS or NIfTI file and physical values."""

import numpy as np

from sklearn_csim._utils.rounding import warn_of_rounding


class Scaling:
    """A scale, a zero and a blank. The libraries' own do not undo them bit for bit."""

    def __init__(
        self, dtype: np.dtype, scale: float = 1, zero: float = 0, blank: object = None
    ) -> None:
        self.dtype, self.scale, self.zero = dtype, scale, zero
        self.blank = blank if dtype.kind != "f" and isinstance(blank, int) else None
        self.is_identity = self.scale == 1 and self.zero == 0
        # An offset of half the range is how FITS spells the other signedness.
        half = 2 ** (8 * dtype.itemsize - 1) * (-1 if dtype.kind == "u" else 1)
        self.flips_sign = dtype.kind != "f" and self.scale == 1 and self.zero == half

    @property
    def physical_blank(self) -> int | None:
        """The value of a blank sample, unless that is NaN."""
        if self.blank is None or not (self.is_identity or self.flips_sign):
            return None
        return self.blank + int(self.zero)

    def to_physical(self, stored: np.ndarray) -> np.ndarray:
        """Return the values: integers where they are exact, else float64."""
        if self.is_identity:
            return stored
        if self.flips_sign:
            return _flip_sign(stored)
        values = stored.astype(np.float64)
        values *= self.scale
        values += self.zero
        if self.blank is not None:
            values[stored == self.blank] = np.nan
        return values

    def store(self, values: np.ndarray, stored: np.ndarray) -> None:
        """Put the values that have changed back into ``stored``."""
        if self.is_identity:
            if values is not stored:
                stored[...] = values
            return
        if self.flips_sign:
            stored[...] = _flip_sign(values)
            return
        changed = (values != self.to_physical(stored)) & ~np.isnan(values)
        samples = (values[changed] - self.zero) / self.scale
        if self.dtype.kind != "f":
            limits = np.iinfo(self.dtype)
            exact, samples = samples, np.rint(samples).clip(limits.min, limits.max)
            known = stored if self.blank is None else stored[stored != self.blank]
            warn_of_rounding(samples.astype(self.dtype), exact, known, stored.size)
            if self.blank is not None:
                samples[samples == self.blank] += -1 if self.blank > 0 else 1
        stored[changed] = samples


def _flip_sign(samples: np.ndarray) -> np.ndarray:
    size = samples.itemsize
    bits = samples.astype(f"u{size}")
    bits ^= bits.dtype.type(1 << (8 * size - 1))
    return bits.view(f"i{size}") if samples.dtype.kind == "u" else bits
