"""Give each block of a Dask array a halo, without holding its neighbours whole.

Dask's own ``overlap`` keeps a block until all its neighbours have been read, which on
the local scheduler came to half of a large image. Here only a block's border strips are
kept.
"""

import itertools
from collections.abc import Sequence
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph

Offset = tuple[int, ...]


def with_halos(blocks: da.Array, copy: da.Array, depth: Sequence[int]) -> da.Array:
    """Return the blocks, grown by ``depth`` towards each neighbour that they have.

    The halos are cut from ``copy``, which has the same values and chunks.
    """
    token = tokenize(blocks.name, copy.name, depth)
    borders, name = f"borders-{token}", f"with-halo-{token}"
    cut = _CutBorders(depth)
    tasks: dict[Any, Any] = {}
    for index in np.ndindex(*blocks.numblocks):
        steps = [
            [step for step in (-1, 0, 1) if 0 <= i + step < count]
            for i, count in zip(index, blocks.numblocks, strict=True)
        ]
        neighbours = [
            (borders, *np.add(index, offset).tolist())
            for offset in itertools.product(*steps)
            if any(offset)
        ]
        tasks[(borders, *index)] = (cut, (copy.name, *index))
        tasks[(name, *index)] = (_Join(steps), (blocks.name, *index), *neighbours)
    chunks = [
        tuple(n + d * ((i > 0) + (i < len(sizes) - 1)) for i, n in enumerate(sizes))
        for sizes, d in zip(blocks.chunks, depth, strict=True)
    ]
    sources: Any = [blocks, copy]
    graph = HighLevelGraph.from_collections(name, tasks, sources)
    return da.Array(graph, name, tuple(chunks), meta=blocks)


class _CutBorders:
    """Copies what each neighbour needs of a block, by the block's offset from it."""

    def __init__(self, depth: Sequence[int]) -> None:
        self.spans = [
            {-1: slice(-d, None), 0: slice(None), 1: slice(d)}
            if d
            else {0: slice(None)}
            for d in depth
        ]

    def __call__(self, block: np.ndarray) -> dict[Offset, np.ndarray]:
        return {
            offset: block[tuple(map(dict.__getitem__, self.spans, offset))].copy()
            for offset in itertools.product(*self.spans)
            if any(offset)
        }


class _Join:
    """Puts a block in the middle of its neighbours' border strips."""

    def __init__(self, steps: list[list[int]]) -> None:
        self.steps = steps

    def __call__(self, block: np.ndarray, *borders: dict[Offset, np.ndarray]) -> Any:
        offsets = [offset for offset in itertools.product(*self.steps) if any(offset)]
        pieces = {
            offset: border[offset]
            for offset, border in zip(offsets, borders, strict=True)
        }
        pieces[(0,) * block.ndim] = block
        module = np.ma if any(map(np.ma.isMaskedArray, pieces.values())) else np
        for axis in reversed(range(block.ndim)):
            pieces = {
                start: module.concatenate(
                    [pieces[(*start, step)] for step in self.steps[axis]], axis
                )
                for start in itertools.product(*self.steps[:axis])
            }
        return pieces[()]
