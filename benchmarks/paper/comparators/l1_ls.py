"""L1-LS: the lasso by a logarithmic barrier on ``-bounds < codes < bounds``.

After Kim, Koh, Lustig, Boyd and Gorinevsky, "An interior-point method for
large-scale l1-regularized least squares" (2007). The systems are small, so Newton's
direction is exact where theirs comes from conjugate gradients.
"""

import numpy as np

from .systems import adjoint, forward, largest, observed_systems

_TOLERANCE = 1e-3


def l1_ls(
    atoms: np.ndarray, rows: np.ndarray, n_iter: int, *, alpha: float = 1e-3
) -> np.ndarray:
    """Solve each row's lasso at ``alpha`` times its largest correlation.

    A row stops early once its duality gap is a thousandth of its objective.
    """
    matrices, data = observed_systems(atoms, rows)
    peak = largest(adjoint(matrices, data))
    data = data / peak
    result = np.zeros((len(rows), len(atoms)))
    active = np.arange(len(rows))
    codes, bounds = np.zeros_like(result), np.ones_like(result)
    sharpness, steps = np.full(len(rows), 1 / alpha), np.zeros(len(rows))
    for _ in range(n_iter):
        gap, objective = _duality_gap(matrices, data, codes, alpha)
        going = gap > _TOLERANCE * objective
        if not going.any():
            break
        active, matrices, data, codes, bounds, sharpness, steps, gap = (
            values[going]
            for values in (active, matrices, data, codes, bounds, sharpness, steps, gap)
        )
        raised = 2 * np.minimum(2 * len(atoms) / gap, sharpness)
        sharpness = np.where(steps >= 0.5, np.maximum(raised, sharpness), sharpness)
        codes, bounds, steps = _newton(matrices, data, codes, bounds, alpha, sharpness)
        result[active] = codes
    return result * peak


def _duality_gap(
    matrices: np.ndarray, data: np.ndarray, codes: np.ndarray, alpha: float
) -> tuple[np.ndarray, np.ndarray]:
    residual = data - forward(matrices, codes)
    feasible = residual * np.minimum(alpha / largest(adjoint(matrices, residual)), 1)
    primal = np.sum(residual**2, axis=1) / 2 + alpha * np.abs(codes).sum(axis=1)
    return primal - np.sum(feasible * (data - feasible / 2), axis=1), primal


def _newton(
    matrices: np.ndarray,
    data: np.ndarray,
    codes: np.ndarray,
    bounds: np.ndarray,
    alpha: float,
    sharpness: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the codes and bounds after one damped step, and the step's length."""
    softness = 1 / sharpness[:, None]

    def barrier(codes: np.ndarray, bounds: np.ndarray) -> np.ndarray:
        slack = np.minimum(bounds - codes, bounds + codes)
        logs = np.log(np.maximum(bounds**2 - codes**2, 1e-300))
        value = np.sum((forward(matrices, codes) - data) ** 2, axis=1) / 2
        value += np.sum(alpha * bounds - softness * logs, axis=1)
        return np.where(slack.min(axis=1) > 0, value, np.inf)

    lower, upper = 1 / (bounds + codes), 1 / (bounds - codes)
    code_slope = adjoint(matrices, forward(matrices, codes) - data)
    code_slope += softness * (upper - lower)
    bound_slope = alpha - softness * (lower + upper)
    own, cross = softness * (lower**2 + upper**2), softness * (lower**2 - upper**2)

    # Eliminate the bounds; Woodbury's identity leaves a system in the samples.
    spread = (bounds**2 + codes**2) / (2 * softness)
    target = spread * (cross / own * bound_slope - code_slope)
    inner = (matrices * spread[:, None]) @ matrices.transpose(0, 2, 1)
    inner += np.eye(data.shape[1])
    weights = np.linalg.solve(inner, forward(matrices, target)[..., None])[..., 0]
    code_move = target - spread * adjoint(matrices, weights)
    bound_move = -(bound_slope + cross * code_move) / own

    start = barrier(codes, bounds)
    descent = np.sum(code_slope * code_move + bound_slope * bound_move, axis=1)
    steps = np.ones(len(codes))
    for _ in range(50):
        moved = codes + steps[:, None] * code_move, bounds + steps[:, None] * bound_move
        too_long = barrier(*moved) > start + 0.01 * steps * descent
        if not too_long.any():
            break
        steps[too_long] /= 2
    return *moved, steps
