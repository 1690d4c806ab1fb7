"""The public Reduction, which can be written to a file."""

from ..results.table import Table
from .table_writer import write_table
from .text import PathLike


class Reduction(Table):
    __doc__ = Table.__doc__

    def write(self, path: PathLike, format: str | None = None, *, workers: int | None = None) -> None:
        """Write the table atomically. `format` is mathematica, form, kira or json; by default the suffix decides."""
        write_table(self.solution, self.names, self.variables, self.masters, path, format, workers)
