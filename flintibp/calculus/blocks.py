"""The block structure of a system of differential equations, and its picture."""

from collections.abc import Sequence
from html import escape

import numpy as np

from ..runtime.arrays import Array

_SIDE, _LARGEST_CELL = 480, 18
_COUPLED, _BELOW, _FRAME = "#1f5fa8", "#9dbfe3", "#888888"


def find_blocks(nonzero: Array) -> list[list[int]]:
    """The sets of rows that are coupled, each after all that it depends on."""
    reach = nonzero | np.eye(len(nonzero), dtype=bool)
    for middle in range(len(reach)):
        reach[reach[:, middle]] |= reach[middle]
    blocks: list[list[int]] = []
    done = np.zeros(len(reach), bool)
    for row in range(len(reach)):
        needed = np.flatnonzero(reach[row] & ~done).tolist()
        for member in sorted(needed, key=lambda other: int(reach[other].sum())):
            if not done[member]:
                blocks.append(np.flatnonzero(reach[member] & reach[:, member]).tolist())
                done[blocks[-1]] = True
    return blocks


def picture(nonzero: Array, labels: Sequence[str]) -> str:
    """SVG of the nonzero entries, in the order of the blocks. Pointing at an entry shows its row and column."""
    blocks = find_blocks(nonzero)
    order = [(row, number) for number, block in enumerate(blocks) for row in block]
    size, shapes = len(order), []
    for y, (row, row_block) in enumerate(order):
        for x, (column, column_block) in enumerate(order):
            if nonzero[row, column]:
                title = escape(f"{labels[row]} needs {labels[column]}")
                fill = _COUPLED if row_block == column_block else _BELOW
                shapes.append(f'<rect x="{x}" y="{y}" width="1" height="1" fill="{fill}"><title>{title}</title></rect>')
    corners = np.cumsum([0, *map(len, blocks)]).tolist()
    for corner, side in [*zip(corners, map(len, blocks)), (0, size)]:
        shapes.append(
            f'<rect x="{corner}" y="{corner}" width="{side}" height="{side}" fill="none" stroke="{_FRAME}" '
            'vector-effect="non-scaling-stroke"/>'
        )
    pixels = min(_SIDE, _LARGEST_CELL * size)
    frame = f'xmlns="http://www.w3.org/2000/svg" width="{pixels}" height="{pixels}" viewBox="0 0 {size} {size}"'
    return f"<svg {frame}>{''.join(shapes)}</svg>"
