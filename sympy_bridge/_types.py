"""Names for what the bridge takes and gives."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

from sympy import Expr, MatrixBase, MatrixExpr
from sympy.polys.matrices import DomainMatrix

from flintibp.api.options import MatrixOptions
from flintibp.runtime.arrays import Array

AnyMatrix: TypeAlias = MatrixBase | DomainMatrix
ExprLike: TypeAlias = Expr | int
# A matrix of scipy.sparse or python-flint, or flintibp's SparseMatrix.
ForeignMatrix: TypeAlias = Any
MatrixLike: TypeAlias = AnyMatrix | MatrixExpr | Array | Sequence[Sequence[ExprLike]] | ForeignMatrix
# An entry of either kind of matrix: an expression, or an element of a domain. Those share no base class.
Scalar: TypeAlias = Any
# An entry while flintibp works on it: a rational function, or one of FLINT's numbers.
Value: TypeAlias = Any
# Whatever the call of SymPy's that we stand in for returns.
Answer: TypeAlias = Any
ZeroTest: TypeAlias = Callable[[Expr], bool | None] | None
Simplify: TypeAlias = Callable[[Expr], Expr] | bool


class BridgeOptions(MatrixOptions, total=False):
    """docs/sympy-sessions.md describes each."""

    factor: bool
    rationalize: bool
    values: Mapping[Expr, ExprLike]
    max_terms: int
