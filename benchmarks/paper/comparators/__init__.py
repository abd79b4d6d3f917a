"""The eight sparse recovery methods that the paper compares itself with.

Each is a function ``(atoms, rows, n_iter, **parameters) -> codes``, with atoms as
rows and NaN in the gaps. FISTA is SPAMS's. The others are written here from their
published descriptions, and are not their authors' programs.
"""

from .dalm import dalm
from .fista import fista
from .gomp import gomp
from .imatcs import imatcs
from .l1_ls import l1_ls
from .sl0 import sl0
from .ssim_mp import ssim_mp
from .tv import tv

__all__ = ["dalm", "fista", "gomp", "imatcs", "l1_ls", "sl0", "ssim_mp", "tv"]
