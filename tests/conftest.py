import os

# scikit-learn skips its array API check without this; SciPy reads it on import.
os.environ.setdefault("SCIPY_ARRAY_API", "1")

import pytest
from skimage import data


def _frozen(image):
    """Read-only, so that any test fails if its input is changed."""
    image = image.copy()
    image.flags.writeable = False
    return image


@pytest.fixture(scope="session")
def grey():
    return _frozen(data.camera()[100:196, 190:302].astype(float))


@pytest.fixture(scope="session")
def colour():
    return _frozen(data.astronaut()[60:156, 170:266].astype(float))
