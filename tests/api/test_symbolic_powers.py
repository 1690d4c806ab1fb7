"""Lines whose power is the index plus a symbol."""

import pytest
import sympy
from support import families

import flintibp
from flintibp import Family, InputError, Range
from flintibp.errors import UnreducedWarning

SUNRISE = Family("S", ["k", "l"], [("k", 1), ("l", 1), ("k+l+p", 1), "k+p", "l+p"], **families.TWO_POINT)


def massless_bubble(first, second, dimension):
    """With the denominators k^2 and (k+p)^2 at p^2 = 1, up to a factor that the indices do not change."""
    half, gamma = dimension / 2, sympy.gamma
    above = gamma(half - first) * gamma(half - second) * gamma(first + second - half)
    return above / (gamma(first) * gamma(second) * gamma(dimension - first - second))


@pytest.mark.parametrize("powers", [{1: "a"}, {1: "a", 2: "b"}])
def test_the_bubble_agrees_with_its_gamma_functions(powers):
    point = {"a": sympy.Rational(2, 7), "b": sympy.Rational(3, 11) * (len(powers) - 1), "d": sympy.Rational(19, 5)}
    targets = ["B[1,1]", "B[3,2]", "B[-2,1]", "B[0,3]", "B[2,0]", "B[1,-1]"]
    table = flintibp.reduce(families.bubble(symbolic_powers=powers), targets, values={"s": 1})

    def value(integral):
        return massless_bubble(integral.indices[0] + point["a"], integral.indices[1] + point["b"], point["d"])

    assert (len(table.masters), len(table)) == (1, len(targets))
    for target, rule in table.items():
        total = sum(sympy.sympify(str(c)).subs(point) * value(master) for master, c in rule.items())
        assert abs((total - value(target)).evalf(30)) < 1e-20


def test_a_number_for_the_power():
    general = flintibp.reduce(families.bubble(symbolic_powers={1: "a"}), "B[2,1]")["B[2,1]"]
    half = flintibp.reduce(families.bubble(symbolic_powers={1: "a"}), "B[2,1]", values={"a": "1/2"})["B[2,1]"]
    assert half == {master: c.substitute({"a": sympy.Rational(1, 2)}) for master, c in general.items()}


def test_at_a_whole_power_the_rules_are_the_usual_ones():
    """With the power a = 1, each index of the first line is one higher."""
    family, targets = families.massive_bubble("m2", "n2"), ["B[2,1]", "B[1,2]", "B[3,0]", "B[1,-1]"]
    table = flintibp.reduce(family.replace(symbolic_powers={1: "a"}), targets, preferred=["B[0,1]", "B[1,1]", "B[0,0]"])
    for target, rule in table.items():
        terms = {name: c.substitute({"a": 1}) for name, c in rule.items()} | {target: -1}
        shifted = {family(name.indices[0] + 1, name.indices[1]): c for name, c in terms.items()}
        assert flintibp.reduce(family, flintibp.Combination("zero", shifted))["zero"] == {}


def test_only_symmetries_that_keep_the_line_in_its_place():
    family = SUNRISE.replace(symbolic_powers={1: "a"})
    targets = [family(1, 2, 1, 0, 0), family(1, 1, 2, 0, 0), family(2, 1, 1, 0, 0)]
    point = {"values": {"a": 12345, "d": 54321, "s": 777}, "prime": 2**31 - 1}
    table = flintibp.reduce(family, targets, **point)
    assert table[targets[0]] == table[targets[1]] != table[targets[2]]
    plain = flintibp.reduce(family, targets, symmetries=False, **point)
    assert len(plain.masters) > len(table.masters)


def test_seeds_that_are_too_few():
    with pytest.warns(UnreducedWarning):
        flintibp.masters(families.bubble(symbolic_powers={1: "a"}), "B[4,4]", seeds=Range(2, 0))


@pytest.mark.parametrize("changes", [{"symbolic_powers": {3: "a"}}, {"symbolic_powers": {1: "a"}, "cuts": [1]}])
def test_a_line_that_cannot_have_one(changes):
    with pytest.raises(InputError, match="symbolic powers on uncut lines"):
        families.bubble(**changes)
