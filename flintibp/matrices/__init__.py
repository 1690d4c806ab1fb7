"""Linear algebra on matrices of rational functions, also over number fields, without SymPy.

`inputs` has the public calls, which pass plain numbers on to `flintibp.sparse`. `calls` has the operations on a
`matrix` of functions. `choice` picks the method, and `tally` tells the caller which ran:

- `modular` is the paper's method on python-flint's types, and `kronecker` a short cut. Both take one variable.
- `operations` hands the whole matrix to the general solver.
- `blocks` solves each diagonal block of the `structure` by `minors`, `split_primes`, `pencils` or the solver.

`basis` finds the pivots at a point. `check` tests a result at a point, `proof` proves it, and `sizes` guesses its
length beforehand.
"""

from ..sparse.matrix import SparseMatrix
from ..sparse.reduced import ReducedRows
from .calls import rref_on
from .inputs import (
    adjugate,
    characteristic_polynomial,
    determinant,
    determinant_factors,
    nullspace,
    pivot_columns,
    rank,
    rref,
    singular_factors,
)
from .matrix import Matrix
from .proof import find_flaw
from .tally import statistics

__all__ = [
    "Matrix",
    "ReducedRows",
    "SparseMatrix",
    "adjugate",
    "characteristic_polynomial",
    "determinant",
    "determinant_factors",
    "find_flaw",
    "nullspace",
    "pivot_columns",
    "rank",
    "rref",
    "rref_on",
    "singular_factors",
    "statistics",
]
