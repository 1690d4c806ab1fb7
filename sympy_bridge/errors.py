"""Errors that can be caught as flintibp's or as SymPy's."""

from sympy.matrices import exceptions as plain
from sympy.polys.matrices import exceptions as domain
from sympy.polys.solvers import PolyNonlinearError
from sympy.solvers.solveset import NonlinearError as SymPyNonlinearError

from flintibp.errors import InputError


class EntryError(InputError):
    """An entry is not a rational function, and cannot be handled soundly as if it were."""


class NonInvertibleError(InputError, plain.NonInvertibleMatrixError, domain.DMNonInvertibleMatrixError):
    """The matrix is singular, or the system has no unique solution."""


class ShapeError(InputError, plain.ShapeError, domain.DMShapeError):
    """The shapes do not fit."""


class NonSquareError(ShapeError, plain.NonSquareMatrixError, domain.DMNonSquareMatrixError):
    """The matrix must be square."""


class NonlinearError(InputError, SymPyNonlinearError, PolyNonlinearError):
    """An equation is not linear in the unknowns."""
