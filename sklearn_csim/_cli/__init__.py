"""The ``sklearn-csim`` command: arguments and image files around the public API."""

from .command import main

__all__ = ["main"]
