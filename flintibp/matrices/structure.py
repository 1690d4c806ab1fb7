"""The block-triangular form of a square matrix, from the places of its entries alone."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple


class Block(NamedTuple):
    """Row rows[i] has an entry in column columns[i]."""

    rows: list[int]
    columns: list[int]


def triangular_blocks(pattern: Sequence[Collection[int]]) -> list[Block] | None:
    """The smallest diagonal blocks. The rows of each hold only its own columns and those of earlier blocks.

    Columns past the last row's number are a right side, and are passed over. None if the places alone make the
    matrix singular.

    >>> triangular_blocks([{0, 1, 2}, {2}, {0, 1}])
    [Block(rows=[1], columns=[2]), Block(rows=[0, 2], columns=[0, 1])]
    """
    size = len(pattern)
    square = [[column for column in row if column < size] for row in pattern]
    row_of = _matching(square)
    if row_of is None:
        return None
    components = _strong_components([square[row_of[column]] for column in range(size)])
    return [Block([row_of[column] for column in columns], columns) for columns in map(sorted, components)]


def sign_of(blocks: Sequence[Block]) -> int:
    """The determinant is this times the product of the blocks' determinants."""
    column_of = {row: column for block in blocks for row, column in zip(*block)}
    swaps = 0
    while column_of:
        _, place = column_of.popitem()
        while place in column_of:
            place, swaps = column_of.pop(place), swaps + 1
    return -1 if swaps % 2 else 1


def _matching(pattern: Sequence[Sequence[int]]) -> dict[int, int] | None:
    """A row for each column. Each new row looks, breadth first, for a chain of rows that can make room."""
    row_of: dict[int, int] = {}
    column_of: dict[int, int] = {}
    for start in range(len(pattern)):
        reached_from: dict[int, int] = {}
        queue, free = [start], None
        for row in queue:
            new = [column for column in pattern[row] if column not in reached_from]
            reached_from.update(dict.fromkeys(new, row))
            if (free := next((column for column in new if column not in row_of), None)) is not None:
                break
            queue += [row_of[column] for column in new]
        if free is None:
            return None
        while free is not None:
            row = row_of[free] = reached_from[free]
            column_of[row], free = free, column_of.get(row)
    return row_of


def _strong_components(successors: Sequence[Sequence[int]]) -> Iterator[list[int]]:
    """Tarjan's algorithm, without recursion. A component comes after all that it reaches."""
    closed = len(successors)
    lowest: dict[int, int] = {}  # the earliest place on the stack that a node reaches
    stack: list[int] = []
    path: list[tuple[int, int, Iterator[int]]] = []

    def enter(node: int) -> None:
        lowest[node] = len(stack)
        path.append((node, len(stack), iter(successors[node])))
        stack.append(node)

    for root in range(len(successors)):
        if root not in lowest:
            enter(root)
        while path:
            node, place, ahead = path[-1]
            if (new := next((other for other in ahead if other not in lowest), None)) is not None:
                enter(new)
                continue
            path.pop()
            lowest[node] = min([place, *(lowest[other] for other in successors[node])])
            if lowest[node] == place:
                yield stack[place:]
                lowest.update(dict.fromkeys(stack[place:], closed))
                del stack[place:]
