"""What a group of similar patches says about each of its members."""

import numpy as np

from .inverse import invert_in_place

_FLAT_VARIANCE = 1e-6


def member_precisions(groups: np.ndarray, ridge: float, sharpen: float) -> np.ndarray:
    """Return, for each group, the quadratic form that its members should keep small.

    The samples at one position of all the members make a vector, and the positions
    give that vector's covariance. Its inverse is large in the directions in which
    similar patches do not differ. It is the size of the group, not of the patch,
    so patches can be large, in colour or volumes at little cost.

    Parameters
    ----------
    groups : float32 array of shape (n_groups, n_members, n_samples)
    ridge : float
        Added to each covariance's diagonal, as a share of its trace.
    sharpen : float
        Weight of the squared inverse, which favours the surest directions.

    Returns
    -------
    float32 array of shape (n_groups, n_members, n_members)
        Symmetric, and blind to whatever all members have in common.
    """
    n_members, n_samples = groups.shape[1:]
    centring = np.eye(n_members, dtype=np.float32) - np.float32(1 / n_members)
    deviations = centring @ groups
    scaled = deviations * np.float32(1 / (n_members * n_samples))
    matrices = scaled @ deviations.transpose(0, 2, 1)
    variances = np.einsum("gii->g", matrices) + np.float32(_FLAT_VARIANCE)
    matrices /= variances[:, None, None]
    invert_in_place(matrices, np.full(len(groups), ridge, np.float32))
    matrices = centring @ matrices @ centring
    if sharpen:
        matrices += np.float32(sharpen * ridge) * (matrices @ matrices)
    # Not the full 1 / variance: that would let flat groups overrule all others.
    return matrices / np.sqrt(variances)[:, None, None]
