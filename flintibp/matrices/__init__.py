"""Linear algebra on matrices of rational functions, without SymPy."""

from .matrix import Matrix
from .operations import determinant, pivot_columns, rref, singular_factors
from .proof import find_flaw

__all__ = ["Matrix", "determinant", "find_flaw", "pivot_columns", "rref", "singular_factors"]
