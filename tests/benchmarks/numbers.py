"""Sparse matrices of plain numbers: `flintibp rref` beside SparseRREF, and the bridge beside SymPy."""

import re

from sympy import ZZ
from sympy.polys.matrices import DomainMatrix

import flintibp
import sympy_bridge

from ..support import families
from ..support import sparse_matrices as examples
from .measure import require, time_call, time_command, time_process, typical

PRIME = 2**61 - 1
# A run that takes longer is not repeated.
_LONG_SECONDS = 3


def _double_box():
    seeds = flintibp.Range(7, 2)
    system = flintibp.generate(families.double_box(), ["db[1,1,1,1,1,1,1,-1,-1]"], seeds=seeds, symmetries=False)
    return examples.ibp_residues(system, PRIME)


# Each with its prime, and the flag that asks for our result.
FILES = {
    "chessboard 7 x 6, dimension 4": (lambda: examples.chessboard(7, 6, 4), PRIME, ()),
    "the same over Q": (lambda: examples.chessboard(7, 6, 4), None, ()),
    "the same shuffled, rank": (lambda: examples.shuffled(*examples.chessboard(7, 6, 4)), PRIME, ("--rank",)),
    "chessboard 7 x 7, dimension 4": (lambda: examples.chessboard(7, 7, 4), PRIME, ()),
    "chessboard 8 x 8, dimension 3": (lambda: examples.chessboard(8, 8, 3), PRIME, ()),
    "double box IBP system": (_double_box, PRIME, ()),
    "the same shuffled, null space": (lambda: examples.shuffled(*_double_box()), PRIME, ("--nullspace",)),
}
IN_SYMPY = {
    "random graph": lambda: examples.graph(100_000),
    "torus": lambda: examples.torus(70),
    "band (1, -2, 1)": lambda: examples.band(100_000),
    "band (2, 3, 5), with long results": lambda: examples.band(2_000, (2, 3, 5)),
    "Laplacian of a grid": lambda: examples.grid_laplacian(35),
}


def run(settings, report):
    report.table("matrix", "shape", "`flintibp rref`", "SparseRREF", "times faster", "memory over SparseRREF's")
    for name, (make, prime, flags) in FILES.items():
        rows, width = make()
        ours, theirs = _measure(examples.write_sms(settings.scratch / "m.sms", rows, width), prime, flags, settings)
        ratios = theirs and (f"{theirs.seconds / ours.seconds:.1f}", f"{ours.megabytes / theirs.megabytes:.2f}")
        report.row(name, f"{len(rows):,} x {width:,}", ours, *((theirs, *ratios) if theirs else "---"))
    report.table("matrix", "shape", "`sympy_bridge.rref`", "SymPy's `rref`", "times faster")
    for name, make in IN_SYMPY.items():
        rows, width = make()
        stored = {i: {j: ZZ(x) for j, x in row.items()} for i, row in enumerate(rows)}
        matrix = DomainMatrix(stored, (len(rows), width), ZZ)
        ours, found = time_call(lambda matrix=matrix: sympy_bridge.rref(matrix), 3)
        theirs, expected = time_call(matrix.rref, 3)
        require(found == (expected[0].to_field(), expected[1]), name)
        report.row(name, f"{len(rows):,} x {width:,}", f"{ours:.3f} s", f"{theirs:.3f} s", f"{theirs / ours:.1f}")


def _measure(path, prime, flags, settings):
    """Both read the file and write their result. For a rank, SparseRREF is spared its back substitution."""
    own = ["rref", path, *flags, "-o", path.with_name("ours.sms"), *(["--prime", prime] if prime else [])]
    ours = _repeated(lambda: time_command(*own), settings.repeats)
    if not settings.sparserref:
        return ours, None
    other = [settings.sparserref.resolve(), path, "-t", 2, "-o", path.with_name("theirs")]
    other += ["-F", "Zp", "-p", prime] * bool(prime) + ["-nb"] * ("--rank" in flags)
    theirs = _repeated(lambda: time_process(*other), settings.repeats)
    require(ours.output.split()[-1] == re.search(r"rank: (\d+)", theirs.output)[1], "the ranks differ")
    return ours, theirs


def _repeated(measure, repeats):
    first = measure()
    return typical([first, *(measure() for _ in range(repeats - 1) if first.seconds < _LONG_SECONDS)])
