"""Get the images or atoms to draw from a fitted estimator, search or Pipeline."""

from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted


def restore_one_image(estimator: Any, X: Any, y: Any) -> dict[str, Any]:
    """Restore an image, and return the arguments of `RestorationDisplay`."""
    check_is_fitted(estimator)
    first = _step(estimator, 0)
    damaged, shape = np.asanyarray(X), getattr(first, "image_shape", None)
    if shape is None:
        restored = estimator.transform([damaged])[0]
    else:
        restored = np.reshape(estimator.transform(damaged.reshape(1, -1)), shape)
        damaged = damaged.reshape(shape)
        y = None if y is None else np.reshape(y, shape)
    return {
        "damaged": damaged,
        "restored": restored,
        "reference": y,
        "mask": np.asarray(damaged) == getattr(first, "missing_values", np.nan),
        "channel_axis": getattr(first, "channel_axis", None),
    }


def find_atoms(estimator: Any, patch_shape: Any) -> tuple[np.ndarray, Any]:
    """Return an estimator's atoms and, unless it is given, the shape of one."""
    check_is_fitted(estimator)
    inner = _step(estimator, -1)
    inner = _step(getattr(inner, "estimator_", inner), -1)
    if not hasattr(inner, "components_"):
        raise ValueError(
            f"{type(estimator).__name__} has no components_ to draw. Pass a "
            "fitted coder or dictionary learner."
        )
    if patch_shape is None:
        patch_shape = getattr(inner, "patch_shape", None)
    if patch_shape is None:
        patch_shape = getattr(inner, "sample_shape_", inner.components_.shape[1:])
    return inner.components_, patch_shape


def _step(estimator: Any, index: int) -> Any:
    """Look through searches and Pipelines, to their first or last step."""
    estimator = getattr(estimator, "best_estimator_", estimator)
    if not isinstance(estimator, Pipeline):
        return estimator
    steps = [step for _, step in estimator.steps if step not in (None, "passthrough")]
    return _step(steps[index], index)
