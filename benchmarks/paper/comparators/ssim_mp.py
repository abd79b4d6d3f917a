"""Matching pursuit that maximises SSIM on the observed samples.

After the sparse coding step of Ogawa and Haseyama, "Image inpainting based on sparse
representations with a perceptual metric" (2013). With a constant atom at hand, the
best fit on a support has a closed form: the data's mean, plus the least-squares fit
of the rest with its contrast stretched. Its SSIM rises with the variance explained,
so each step takes the atom that explains most.
"""

import numpy as np

from ..ssim import CONTRAST_CONSTANT
from .systems import adjoint, forward, observed_systems


def ssim_mp(
    atoms: np.ndarray, rows: np.ndarray, n_iter: int, *, share: float = 0.5
) -> np.ndarray:
    """Choose atoms until they number ``share`` of the observed samples.

    The first atom must be constant, and the data are read as 8-bit grey levels.
    """
    if np.ptp(atoms[0]) > 1e-9:
        raise ValueError("The first atom must be constant.")
    matrices, data = observed_systems(atoms, rows)
    n_steps = min(n_iter, int(share * data.shape[1]))
    support = _choose_atoms(matrices, data, n_steps)
    chosen = np.take_along_axis(matrices, support[:, None], axis=2)
    grams = chosen.transpose(0, 2, 1) @ chosen + 1e-10 * np.eye(n_steps + 1)
    values = np.linalg.solve(grams, adjoint(chosen, data)[..., None])[..., 0]

    flat = np.zeros_like(values)
    flat[:, 0] = np.nanmean(rows, axis=1) / atoms[0, 0]
    counts = np.sum(~np.isnan(rows), axis=1)
    explained = np.square(forward(chosen, values - flat)).sum(axis=1) / counts
    total, constant = np.nanvar(rows, axis=1) + CONTRAST_CONSTANT, CONTRAST_CONSTANT
    stretch = 2 * total / (constant + np.sqrt(constant**2 + 4 * explained * total))

    codes = np.zeros((len(rows), len(atoms)))
    values = flat + stretch[:, None] * (values - flat)
    np.add.at(codes, (np.arange(len(rows))[:, None], support), values)
    return codes


def _choose_atoms(matrices: np.ndarray, data: np.ndarray, n_steps: int) -> np.ndarray:
    """Return the constant atom and ``n_steps`` more, by Gram-Schmidt."""
    everyone = np.arange(len(data))
    support = np.zeros((len(data), n_steps + 1), int)
    basis = np.zeros((*data.shape, n_steps))
    # Of each atom, what the support leaves: its energy and its product with the data.
    energies, products = np.square(matrices).sum(axis=1), adjoint(matrices, data)
    for step in range(n_steps):
        atom = matrices[everyone, :, support[:, step]]
        atom = atom - forward(basis, adjoint(basis, atom))
        atom /= np.maximum(np.linalg.norm(atom, axis=1, keepdims=True), 1e-9)
        basis[..., step] = atom
        overlaps = adjoint(matrices, atom)
        energies -= overlaps**2
        products -= overlaps * np.sum(atom * data, axis=1, keepdims=True)
        gains = products**2 / np.where(energies > 1e-6, energies, np.inf)
        # Atoms can coincide on the observed samples; a tie goes to the earlier one.
        gains *= 1 - 1e-9 * np.arange(gains.shape[1])
        support[:, step + 1] = gains.argmax(axis=1)
    return support
