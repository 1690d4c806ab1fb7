"""Evaluates SymPy matrices in floating point at 300 digits. It shares nothing with the exact code."""

from functools import cache
from math import prod

import sympy
from flint import acb, acb_mat, arb, ctx

_DIGITS, _TINY = 300, arb("1e-100")


def precise():
    return ctx.workdps(_DIGITS)


@cache
def _constant(number):
    value = number.eval_approx(_DIGITS) if isinstance(number, sympy.CRootOf) else number.evalf(_DIGITS)
    return acb(*(arb(str(part)) for part in value.as_real_imag()))


def value_at(matrix, point):
    """Arithmetic is done by FLINT, since SymPy is slow on long sums. The atoms' values are SymPy's."""

    @cache
    def value(x):
        if x.is_Rational:
            return acb(x.p) / x.q
        if x.is_Add or x.is_Mul:
            return (sum if x.is_Add else prod)(map(value, x.args))
        if x.is_Pow and x.exp.is_Integer:
            return value(x.base) ** int(x.exp)
        return _constant(x if x.is_number and not x.has(*point) else x.xreplace(point))

    return acb_mat(*matrix.shape, [value(entry) for entry in matrix])


def is_small(value):
    return all(abs(x) < _TINY for x in (value.entries() if isinstance(value, acb_mat) else [value]))


def numerical_pivots(matrix):
    rows, pivots = matrix.tolist(), []
    for column in range(matrix.ncols()):
        rows.sort(key=lambda row: abs(row[column]).mid())
        if rows and not is_small(rows[-1][column]):
            top = rows.pop()
            rows = [[x - row[column] / top[column] * y for x, y in zip(row, top)] for row in rows]
            pivots.append(column)
    return tuple(pivots)


def is_rref_of(matrix, reduced, pivots):
    """With independent pivot columns, only the RREF gives the matrix back from them."""
    rows, width = matrix.tolist(), reduced.nrows()
    columns = acb_mat([[row[pivot] for pivot in pivots] + [0] * (width - len(pivots)) for row in rows])
    return is_small(columns * reduced - matrix) and all(x == 0 for row in reduced.tolist()[len(pivots) :] for x in row)
