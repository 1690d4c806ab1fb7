"""Each kind of input, against SymPy's own result."""

from fractions import Fraction
from random import Random

import numpy as np
import pytest
import sympy
from support.matrices import d
from sympy import GF, QQ, QQ_I, ZZ, ZZ_I, BlockMatrix, I, Matrix, sqrt
from sympy.polys.agca.extensions import FiniteExtension
from sympy.polys.matrices import DM, DomainMatrix

import sympy_bridge as sb
from flintibp import InputError

FIELD, NOT_MONIC = QQ.algebraic_field(sqrt(2), sqrt(3)), QQ.algebraic_field(sympy.cos(sympy.pi / 7))
EXTENSION = FiniteExtension(sympy.Poly(sympy.Symbol("l") ** 2 - d, sympy.Symbol("l"), domain=QQ.frac_field(d)))
DOMAINS = {
    ZZ: [],
    QQ: [sympy.Rational(1, 3)],
    GF(7): [],
    GF(2**127 - 1): [],
    ZZ_I: [I],
    QQ_I: [I / 2],
    ZZ_I[d]: [I, d],
    QQ_I.frac_field(d): [I, 1 / d],
    FIELD: [sqrt(2), sqrt(3)],
    NOT_MONIC: [sympy.cos(sympy.pi / 7)],
    QQ.algebraic_field(sqrt(2))[d]: [sqrt(2), d],
    EXTENSION: [EXTENSION.symbol, d],
}


def is_same(left, right):
    return (left.domain, left.rep.fmt) == (right.domain, right.rep.fmt) and not any((left - right).to_list_flat())


@pytest.mark.parametrize("domain", DOMAINS, ids=lambda domain: str(domain)[:24])
def test_domains(domain):
    random, parts = Random(1), [domain.one, *map(domain.from_sympy, DOMAINS[domain])]
    size = 3 if domain.is_Composite or domain is EXTENSION else 4

    def entry():
        return random.choice(parts) * domain.convert(random.randint(1, 5)) + domain.convert(random.randint(-3, 3))

    wide = DomainMatrix([[entry() for _ in range(size + 1)] for _ in range(size)], (size, size + 1), domain)
    square, singular = wide[:, :size], wide[1:, :size].vstack(wide[1:2, :size].scalarmul(parts[-1]))
    field = wide if domain.is_Field else wide.to_field()
    assert sb.rref(wide)[1] == field.rref()[1] and is_same(sb.rref(wide)[0], field.rref()[0])
    assert is_same(sb.inv(square), field[:, :size].inv())
    assert is_same(sb.solve(square, wide[:, size:]), field.rref()[0][:, size:])
    scaled, denominator, _ = sb.rref_den(wide)
    assert is_same(square * scaled, wide.scalarmul(denominator))
    assert not any(a - b for a, b in zip(sb.charpoly(square), square.charpoly_berk(), strict=True))
    assert not sb.det(square) - square.charpoly_berk()[-1] * domain.convert((-1) ** size)
    assert sb.rank(singular) == sb.columnspace(singular).shape[1] == size - 1
    assert not any((singular * sb.nullspace(singular).transpose()).to_list_flat())
    for matrix in (square, singular):
        assert is_same(sb.adjugate(matrix), matrix.adjugate())


def test_a_rank_is_that_of_the_domain():
    assert (sb.rank(DM([[1, 2], [3, 1]], GF(5))), sb.rank(DM([[1, 2], [3, 1]], ZZ))) == (1, 2)
    for domain in (GF(6), GF(5)[d]):
        with pytest.raises(InputError, match="prime") as caught:
            sb.rank(DomainMatrix.eye(2, domain))
        assert "to_Matrix" not in str(caught.value)


def test_arrays():
    assert sb.det(np.array([[2**62, 1], [1, 2**62]])) == 2**124 - 1
    assert sb.inv(np.array([[d, Fraction(1, 2)], [np.int8(0), 1]], object)) == Matrix([[d, sympy.S.Half], [0, 1]]).inv()
    assert sb.solve(np.array([[2, 0], [0, 4]], np.uint8), np.array([d, 1])) == Matrix([d / 2, sympy.Rational(1, 4)])
    assert sb.linsolve((np.array([[2]]), np.array([d]))) == {(d / 2,)}
    assert sb.nullspace(np.empty((0, 1), int)) == [Matrix([1])]
    for array, message in [
        (np.array([[0.5]]), "float"),
        (np.array([["d"]]), "expressions"),
        (np.ones((1,) * 3), "axes"),
    ]:
        with pytest.raises(InputError, match=message):
            sb.rank(array)


def test_block_matrices():
    part, unknown = Matrix([[d, 1], [2, d]]), sympy.MatrixSymbol("A", 2, 2)
    blocks = BlockMatrix([[part, unknown], [sympy.ZeroMatrix(2, 2), sympy.Identity(2)]])
    assert sb.det(blocks) == d**2 - 2
    assert (sb.inv(blocks) * blocks.as_explicit()).applyfunc(sympy.cancel) == sympy.eye(4)
    with pytest.raises(InputError, match="known shape"):
        sb.rank(sympy.MatrixSymbol("B", d, d))
