"""How long the command takes to answer, and what compiling adds to its first run.

python -m benchmarks.command
"""

import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image
from skimage import data

from .common import race, show
from .damage import add_noise, make_mask

_REPEATS, _FIRST_RUNS = 20, 5


_run = partial(subprocess.run, check=True, capture_output=True)


def answers(command: str) -> None:
    """Print the best wall-clock time of each command line, run in turn."""
    lines = {
        "import numpy": [sys.executable, "-c", "import numpy"],
        "--help": [command, "--help"],
        "inpaint --help": [command, "inpaint", "--help"],
    }
    seconds, _ = race(
        *(partial(_run, line) for line in lines.values()), repeats=_REPEATS
    )
    show("", "ms", "ratio")
    for name, own in zip(lines, seconds, strict=True):
        show(name, f"{1000 * own:.0f}", f"{own / seconds[0]:.2f}")


def first_runs(command: str, folder: Path) -> None:
    """Print median seconds on a 512 x 512 photograph, with an empty cache and after."""
    photo = data.astronaut()
    noisy = add_noise(photo, 15).clip(0, 255).astype(np.uint8)
    files = {
        "photo": photo,
        "noisy": noisy,
        "mask": make_mask("scratches", photo.shape),
    }
    for name, pixels in files.items():
        Image.fromarray(pixels).save(folder / f"{name}.png")
    show("", "first, s", "second, s", "ratio", "worst ratio")
    for job, *inputs in (
        ["denoise", "noisy.png"],
        ["inpaint", "photo.png", "--mask", "mask.png"],
    ):
        rounds = []
        for attempt in range(_FIRST_RUNS):
            place = folder / f"{job}{attempt}"
            place.mkdir()
            variables = os.environ | {"NUMBA_CACHE_DIR": str(place)}
            lines = [
                [command, job, *inputs, "--jobs", "1", "-o", place / f"{turn}.png"]
                for turn in range(2)
            ]
            runs = (partial(_run, line, cwd=folder, env=variables) for line in lines)
            rounds.append(race(*runs, repeats=1)[0])
        first, second = np.median(rounds, axis=0)
        worst = max(np.divide(*np.transpose(rounds)))
        show(job, *(f"{x:.2f}" for x in (first, second, first / second, worst)))


def main() -> None:
    """Run both benchmarks on the installed command."""
    command = shutil.which("sklearn-csim")
    if command is None:
        raise SystemExit("sklearn-csim is not on the PATH; install the package.")
    answers(command)
    with tempfile.TemporaryDirectory() as folder:
        first_runs(command, Path(folder))


if __name__ == "__main__":
    main()
