import shlex

import numpy as np
import pytest
from PIL import Image

from sklearn_csim._cli import main
from tests.cli.support import HOLE, Outcome


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command line in a folder that holds only ``mask.png``."""
    monkeypatch.chdir(tmp_path)
    Image.fromarray(HOLE * np.uint8(255)).save("mask.png")

    def run(line, code=0):
        words = shlex.split(line)
        if "--quality" not in words:
            words += ["--quality", "fast"]
        outcome = Outcome(main(words), *capsys.readouterr())
        assert outcome.code == code, outcome.err
        return outcome

    return run


@pytest.fixture
def fill(run):
    """Fill the standard hole."""
    return lambda image, output: run(f"inpaint {image} -m mask.png -o {output}")


@pytest.fixture
def refused(run, tmp_path):
    """Return the one line of error of a command, which must leave no file."""

    def refused(line, code=1):
        before = set(tmp_path.rglob("*"))
        outcome = run(line, code)
        assert set(tmp_path.rglob("*")) == before
        (error,) = [e for e in outcome.err.splitlines() if ": warning: " not in e]
        assert error.startswith("sklearn-csim: error: ")
        return error

    return refused
