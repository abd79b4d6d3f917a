"""Denoise the pages of a picture in place, through the library's public functions."""

from argparse import Namespace
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

import sklearn_csim
from sklearn_csim._utils.findings import recording

from .messages import Refusal
from .picture import Picture
from .restoring import Outcome, by_page, channel_axis, masked_sample, store
from .stacks import Stack

_MOST_LISTED_STDS = 8
# A change of this share of the image's standard deviation, or 40 dB, does not show.
_NEXT_TO_NOTHING = 0.01
_COMPARED_SAMPLES = 2**16


def denoise_stacks(
    picture: Picture,
    stacks: Iterable[Stack],
    options: Namespace,
    run_options: dict[str, Any],
) -> Outcome:
    """Denoise all but the unknown samples of some stacks, each by its own noise."""
    picture.denoised = True
    noises, changes = [], []
    for stack in stacks:
        unknown = [gaps.unknown for gaps in stack.gaps]
        sample = masked_sample(stack, unknown)
        with recording() as found:
            result = sklearn_csim.denoise(
                sample,
                noise_model=options.noise_model,
                noise_std=_noise_std(stack, options.noise_std),
                strength=options.strength,
                quality=options.quality,
                channel_axis=channel_axis(stack),
                **run_options,
            )
        noises += found[:1]
        changes.append(_relative_change(sample, result))
        results = by_page(stack, result)
        for page, restored, mask in zip(stack.pages, results, unknown, strict=True):
            store(page, restored, ~mask)
    outcome = _outcome(noises, options) if noises else Outcome()
    if options.strength and max(changes) < _NEXT_TO_NOTHING:
        outcome.findings.append(
            f"changed next to nothing ({max(changes):.2%} of its contrast); if noise "
            "is left, raise --strength, or give --noise-model or --noise-std"
        )
    return outcome


def _relative_change(before: np.ndarray, after: np.ndarray) -> float:
    """Return the RMS change of some samples, over their standard deviation."""
    places = np.random.default_rng(0).integers(before.size, size=_COMPARED_SAMPLES)
    index = np.unravel_index(places[: before.size], before.shape)
    is_known = ~np.ma.getmaskarray(before[index])
    old, new = (np.asarray(a[index][is_known], float) for a in (before, after))
    with np.errstate(all="ignore"):
        change = np.sqrt(np.mean((new - old) ** 2)) if old.size else 0
        return float(change and change / old.std())


def _noise_std(stack: Stack, given: tuple[float, ...] | None) -> Any:
    """Return the library's argument. Numbers for one page's channels serve all."""
    if given is None:
        return "auto"
    if len(given) not in (1, stack.pages[0].colours.shape[-1], stack.n_channels):
        raise Refusal(
            f"--noise-std has {len(given)} numbers for {stack.n_channels} channel(s)"
        )
    if len(given) == 1:
        return float(given[0])
    return np.resize(np.array(given, float), stack.n_channels)


def _outcome(noises: list[Any], options: Namespace) -> Outcome:
    """Say what noise the library has found, of which there is one for each stack."""
    is_blind = options.noise_model == "auto" and options.noise_std is None
    verb = "found" if is_blind else "took it for"
    stds = np.concatenate([np.ravel(noise.std) for noise in noises])
    if len(noises) == 1 and len(stds) <= _MOST_LISTED_STDS:
        figures = ",".join(f"{std:.4g}" for std in stds)
    else:
        stds = stds[stds > 0] if stds.any() else stds  # An empty band has no noise.
        figures = f"{stds.min():.4g} to {stds.max():.4g}"
    counts = Counter(noise.name for noise in noises)
    firsts = {noise.name: noise for noise in reversed(noises)}
    findings = [
        f"{verb} {firsts[name].describe()}"
        + f" in one image, and that kind in {n - 1} more" * (n > 1)
        for name, n in counts.items()
    ]
    return Outcome(findings, f"noise std {figures}, ")
