"""Find the approximate nearest neighbours of rows with gaps, by a beam search.

Distance counts only the columns that the row has, which differ from row to row, so no
library's index can answer. Instead the table is split recursively along its principal
axis, into cells. A beam search walks down that tree, keeping at each depth the nodes
whose centres are nearest, and the row is compared with the rows of the cells reached.
"""

from typing import NamedTuple

import numpy as np

# Up to this many rows, the table is one cell and the search is exact.
_EXACT_ROWS = 4096
_CELL_ROWS = 256
# The width of the beam: how many nodes a row keeps at each depth.
_BEAM = 12
# A principal axis is estimated from this many rows, by this many power iterations.
_DIRECTION_ROWS = 512
_DIRECTION_STEPS = 8
# Rounding must not rank equal rows, or the fills would change with the columns' units.
# These are far above rounding and far below any real difference.
_TIE_DECIMALS = 8
_TIE_BREAK = 1e-10


class Donors(NamedTuple):
    """The completed, centred rows of a table, sorted into ``2 ** depth`` equal cells.

    ``centres`` holds the mean row of each node of the tree. The children of node ``i``
    are ``2 i + 1`` and ``2 i + 2``, and the last nodes are the cells.
    """

    rows: np.ndarray
    gaps: np.ndarray
    centres: np.ndarray

    @classmethod
    def of(cls, rows: np.ndarray, gaps: np.ndarray) -> "Donors":
        """Sort the rows into cells."""
        depth = 0
        if len(rows) > _EXACT_ROWS:
            depth = int(np.ceil(np.log2(len(rows) / _CELL_ROWS)))
        order, centres = sort_into_cells(rows, depth)
        return cls(rows[order], gaps[order], centres)

    @property
    def n_cells(self) -> int:
        """The number of leaves of the tree."""
        return (len(self.centres) + 1) // 2

    def near_cells(self, rows: np.ndarray) -> np.ndarray:
        """Return the cells to search for each centred row, nearest first."""
        return nearest_cells(self.centres, rows, _BEAM)

    def nearest(
        self, rows: np.ndarray, cells: np.ndarray, count: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the nearest donors of centred rows in their cells, nearest first.

        Also return their squared distances, and the share of the row's gaps that each
        knows. Donors that know none, as the row itself does, come last.
        """
        edges = np.arange(self.n_cells + 1) * len(self.rows) // self.n_cells
        distances, n_known = self._compare(rows, cells, edges)
        width = distances.shape[1] // cells.shape[1]

        count = min(count, distances.shape[1])
        each = np.arange(len(rows))[:, None]
        chosen = np.argpartition(distances, count - 1)[:, :count]
        chosen = chosen[each, np.argsort(distances[each, chosen])]
        donors = edges[cells[each, chosen // width]] + chosen % width
        shares = n_known[each, chosen] / np.isnan(rows).sum(axis=1, keepdims=True)
        return (
            np.minimum(donors, len(self.rows) - 1),
            np.maximum(distances[each, chosen], 0),
            shares,
        )

    def _compare(
        self, rows: np.ndarray, cells: np.ndarray, edges: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each candidate's squared distance, and how many gaps it knows."""
        gaps = np.isnan(rows)
        known, wanted = np.where(gaps, 0, rows), gaps.astype(np.float32)
        factors = np.hstack([-2 * known, ~gaps])
        # A cell that is one row short is padded with a donor that knows no gap.
        shape = cells.size, np.diff(edges).max()
        distances, n_known = np.zeros(shape), np.zeros(shape, np.float32)
        order = np.argsort(cells.ravel(), kind="stable")
        visited, starts = np.unique(cells.ravel()[order], return_index=True)
        for cell, visits in zip(visited, np.split(order, starts[1:]), strict=True):
            members, visitors = slice(*edges[cell : cell + 2]), visits // cells.shape[1]
            donors = self.rows[members]
            places = visits, slice(len(donors))
            distances[places] = factors[visitors] @ np.hstack([donors, donors**2]).T
            n_known[places] = wanted[visitors] @ ~self.gaps[members].T

        distances = distances.reshape(len(rows), -1)
        n_known = n_known.reshape(len(rows), -1)
        distances += np.square(known).sum(axis=1, keepdims=True)
        distances += _TIE_BREAK * np.arange(1, distances.shape[1] + 1)
        distances[n_known == 0] = np.inf
        return distances, n_known


def sort_into_cells(rows: np.ndarray, depth: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the order that puts rows in ``2 ** depth`` cells, and the nodes' centres.

    Cell ``i`` starts at ``i * len(rows) // 2 ** depth``.
    """
    order = np.arange(len(rows))
    centres = []
    for n_nodes in 2 ** np.arange(depth + 1):
        edges = np.arange(n_nodes + 1) * len(rows) // n_nodes
        for members in np.split(order, edges[1:-1]):
            node = rows[members]
            centres.append(node.mean(axis=0))
            if n_nodes < 2**depth:
                projections = np.round(node @ _principal_axis(node), _TIE_DECIMALS)
                members[:] = members[np.argsort(projections, kind="stable")]
    return order, np.array(centres)


def nearest_cells(centres: np.ndarray, rows: np.ndarray, beam: int) -> np.ndarray:
    """Return up to ``beam`` cells for each row, which may have NaN; nearest first."""
    gaps, n_cells = np.isnan(rows), (len(centres) + 1) // 2
    known, is_known = np.where(gaps, 0, rows), (~gaps).astype(centres.dtype)
    nodes = np.zeros((len(rows), 1), np.intp)
    for _ in range(n_cells.bit_length() - 1):
        nodes = np.hstack([2 * nodes + 1, 2 * nodes + 2])
        offsets = centres.take(nodes, axis=0)
        offsets -= known[:, None]
        distances = (np.square(offsets, out=offsets) @ is_known[..., None])[..., 0]
        ranks = np.argsort(np.round(distances, _TIE_DECIMALS), kind="stable")
        nodes = np.take_along_axis(nodes, ranks[:, :beam], axis=1)
    return nodes - (n_cells - 1)


def _principal_axis(rows: np.ndarray) -> np.ndarray:
    """Return roughly the direction of greatest variance, by power iteration."""
    rows = rows[:: max(1, len(rows) // _DIRECTION_ROWS)]
    centred = rows - rows.mean(axis=0)
    energies = np.round(np.square(centred).sum(axis=1), _TIE_DECIMALS)
    direction = centred[np.argmax(energies)]
    for _ in range(_DIRECTION_STEPS):
        direction = centred @ direction @ centred
        direction /= np.linalg.norm(direction) or 1
    return direction
