"""Errors that can be caught as flintibp's or as SymPy's."""

from itertools import islice

from sympy import Basic, preorder_traversal
from sympy.matrices import exceptions as plain
from sympy.polys.matrices import exceptions as domain
from sympy.polys.solvers import PolyNonlinearError
from sympy.solvers.solveset import NonlinearError as SymPyNonlinearError

from flintibp.errors import InputError


class EntryError(InputError):
    """An entry is not an exact scalar, or a result depends on it in a way that cannot be decided."""


class NonInvertibleError(InputError, plain.NonInvertibleMatrixError, domain.DMNonInvertibleMatrixError):
    """The matrix is singular, or the system has no unique solution."""


class InconsistentError(InputError):
    """The system has no solution. SymPy raises a plain ValueError."""


class ShapeError(InputError, plain.ShapeError, domain.DMShapeError):
    """The shapes do not fit."""


class NonSquareError(ShapeError, plain.NonSquareMatrixError, domain.DMNonSquareMatrixError):
    """The matrix must be square."""


class NonlinearError(InputError, SymPyNonlinearError, PolyNonlinearError):
    """An equation is not linear in the unknowns."""


def entry_error(place: object, entry: object, reason: object) -> EntryError:
    if isinstance(reason, RecursionError):
        return EntryError(f"entry {place} is nested too deeply")
    # Printing a long entry would take longer than the call.
    if isinstance(entry, Basic) and any(True for _ in islice(preorder_traversal(entry), 60, None)):
        return EntryError(f"entry {place}: {reason}")
    shown = str(entry)
    return EntryError(f"entry {place}, {shown[:80]}{'...' * (len(shown) > 80)}: {reason}")
