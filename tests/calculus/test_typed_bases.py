"""Bases as papers print them, and letters that only the residues find."""

import json
from fractions import Fraction

import pytest
import sympy
from support import families
from support.commands import run

import flintibp
import sympy_bridge
from flintibp import Combination, DifferentialEquations, Family, InputError, differential_equations, to_integrals
from flintibp.algebra.expression import Parser
from flintibp.calculus import functions, letters
from sympy_bridge.calculus import Equations
from sympy_bridge.integrals import Names

BUBBLE, PLAIN = families.massive_bubble(), ["B[2,0]", "B[2,1]"]
ROOT = "sqrt(s*(s-4*m2))"
s, m2, d, x, y, z = sympy.symbols("s m2 d x y z")


def assert_changed(found, before, change, point):
    """By SymPy, at a point."""
    change = sympy.Matrix(sympy.sympify(change, {"eps": 2 - d / 2}))
    after = sympy_bridge.to_matrices(found)
    for symbol, matrix in sympy_bridge.to_matrices(before).items():
        at_point = [part.subs(point).evalf(40) for part in (change.diff(symbol), change, matrix)]
        expected = (at_point[0] + at_point[1] * at_point[2]) * at_point[1].inv()
        assert (after[symbol].subs(point).evalf(40) - expected).norm() < 1e-25


@pytest.fixture(scope="module")
def plain():
    return differential_equations(BUBBLE, PLAIN)


@pytest.mark.parametrize(
    ("basis", "change"),
    [
        (["eps*B[2,0]", "eps*s*B[2,1]"], [["eps", 0], [0, "eps*s"]]),
        (
            ["eps m2^eps B[2, 0]", r"\[Epsilon] Sqrt[s (s - 4 m2)] G[1, {2, 1}]"],
            [["eps*m2**eps", 0], [0, f"eps*{ROOT}"]],
        ),
        (["B[2,0]", Combination("f", {"B[2,1]": f"2/{ROOT}"})], [[1, 0], [0, f"2/{ROOT}"]]),
        (["B[2,0] + sqrt(s) j[B,2,1]", "B[2,0] - sqrt(s)(B[2,1])"], [[1, "sqrt(s)"], [1, "-sqrt(s)"]]),
        (
            ["(sqrt(m2) + s) B[2,0]", f"(B[2,0] + 2s B[2,1])/(s + {ROOT})"],
            [["sqrt(m2)+s", 0], [f"1/(s+{ROOT})", f"2*s/(s+{ROOT})"]],
        ),
        (["1/(k^2-m2)^2", "sqrt(Gram(p)) (k^2-m2) B[3,1]"], [[1, 0], [0, "sqrt(s)"]]),
    ],
    ids=range(6),
)
@pytest.mark.parametrize("values", [{}, {"s": 7, "eps": "1/5"}], ids=["general", "at values"])
def test_elements_as_texts(plain, basis, change, values):
    found = differential_equations(BUBBLE, basis, values=values)
    assert_changed(found, plain, change, {s: 7, m2: sympy.Rational(1, 3), d: sympy.Rational(18, 5)})


def test_a_canonical_basis_is_completed_and_written(tmp_path):
    system = differential_equations(BUBBLE, [f"eps*{ROOT}*B[2,1]"], complete=True)
    assert system.labels == [f"eps*{ROOT}*B[2,1]", "B[1,0]"]
    system.write(tmp_path / "a.m")
    assert "^(1/2)" in (tmp_path / "a.m").read_text().splitlines()[1]


def test_elements_of_several_families():
    box = families.box()
    found = differential_equations(box, ["box[1,0,1,0] + s*boxx12[0,1,0,1]", "box[1,0,1,0]"])
    assert found.basis[0].terms == {
        box(1, 0, 1, 0): 1,
        flintibp.Integral("boxx12", (0, 1, 0, 1)): Parser("s").function("s"),
    }


@pytest.mark.parametrize(
    "text",
    ["basis = {eps B[2,0], (* the bubble *)\n eps Sqrt[s (s - 4 m2)] B[2,1]};", f"eps*B[2,0]\nB[2,1]*(eps*{ROOT})\n"],
)
def test_derive_reads_them(tmp_path, text):
    (tmp_path / "B.m").write_text("Internal={k};External={p};Propagators={k^2-m2,(k+p)^2-m2};Replacements={p^2->s};")
    (tmp_path / "basis").write_text(text)
    run("derive", "B.m", "--basis", "basis", "--set", "eps=1/7", "-o", "a.json", cwd=tmp_path)
    expected = differential_equations(BUBBLE, PLAIN, values={"d": "26/7"}).change_basis(["eps", f"eps*{ROOT}"])
    assert json.loads((tmp_path / "a.json").read_text())["matrices"]["s"] == [
        list(map(str, row)) for row in expected.matrices["s"]
    ]


def test_a_value_for_eps():
    at_eps, at_d = (flintibp.dimension_recurrence(BUBBLE, PLAIN, values=x) for x in ({"eps": "1/7"}, {"d": "26/7"}))
    assert at_eps.matrix == at_d.matrix
    assert Combination("", {"B[1,1]": "s"}).substitute({"s": "1/3", "t": 1}).terms == {"B[1,1]": Fraction(1, 3)}


def test_gram_determinants():
    box = families.box()

    def value(text):
        return to_integrals(box, f"({text})*box[1,1,1,1]").terms

    assert value("Gram(p1, p2, p3)") == value("-s*t*(s+t)/4")
    assert value("Gram[{k, p1}, {p2, p3 - k}]") == value("k.p2*p1.(p3-k) - k.(p3-k)*p1.p2")
    assert value("mu(k, k + p2)") == value("-gram(k, p1, p2, p3)/Gram(p1, p2, p3)")
    # In the box this numerator raises the dimension.
    assert value("mu(k,k)*2/(d-3)") == flintibp.shift_dimension(box, "box[1,1,1,1]", 2).terms


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: to_integrals(BUBBLE, "k.e1*B[1,1]"), "e1 stands in a scalar product"),
        (lambda: to_integrals(BUBBLE, "e1.(k+p)*B[1,1]"), "e1 stands"),
        (lambda: to_integrals(BUBBLE, "k*e1*B[1,1]"), "If e1 is a vector"),
        (lambda: flintibp.partial_fractions("k.e2/k^2", "k"), "e2 stands"),
        (lambda: Family("F", "k", ["2*k.v"]), "v stands"),
        (lambda: to_integrals(BUBBLE, "Gram(k, e1)"), "e1"),
        (lambda: to_integrals(BUBBLE, "Gram({k}, {k, p})"), "equally long"),
        (lambda: differential_equations(BUBBLE, ["sqrt(k^2)*B[1,1]"]), "cannot hold an integral or a loop momentum"),
        (lambda: differential_equations(BUBBLE, ["sqrt(1+sqrt(s))*B[1,1]"]), "nested"),
        (lambda: differential_equations(BUBBLE, ["log(s)*B[1,1]"]), r"the element log\(s\)"),
        (lambda: differential_equations(BUBBLE, ["s*C[1,1]"]), "in none of the families"),
        (lambda: differential_equations(BUBBLE, ["B[2,0]+sqrt(s)*B[2,1]", "sqrt(s)*B[2,0]+s*B[2,1]"]), "singular"),
        (lambda: differential_equations(BUBBLE, values={"eps": 1, "d": 3}), "contradict"),
        (lambda: flintibp.shift_dimension(BUBBLE, "sqrt(s)*B[1,1]", 2), "only differential_equations"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("largest_inverted", [0, 3])
def test_the_inverse_of_a_change_of_basis(monkeypatch, largest_inverted):
    monkeypatch.setattr(functions, "_LARGEST_INVERTED_BLOCK", largest_inverted)
    parser, places = Parser(["d", "x", "y", "z"]), range(2)
    matrices = {v: [[parser.function(f"{i - 2 * j + 1}*(4-d)/{v}") for j in places] for i in places] for v in "xyz"}
    system = DifferentialEquations(list(places), matrices, ("d", "x", "y", "z"))
    change = [[f"{'xyz'[(i + j) % 3]} + {i**j}" + "*sqrt(x+1)" * (i == j == 0) for j in places] for i in places]
    old = system.change_basis(change)
    assert_changed(old, system, change, {d: sympy.Rational(1, 3), x: 2, y: 5, z: 11})
    assert old.change_basis(change, inverse=True).matrices == matrices
    with pytest.raises(InputError, match="singular"):
        system.change_basis([change[1], *change[1:]], inverse=True)


@pytest.mark.parametrize(
    ("square", "pairs", "moving"),
    [
        ("x^2+x*y+3*y*z+z^2", [("x^2+5*y*z", "x-y"), ("3*x+y", "7")], "xyz"),
        ("x^3+y*x+1", [("x^2+y", "3"), ("1+x*y", "1")], "xy"),
        ("x*(x-4*y)", [("x", "1"), ("3*x+y", "1")], "xy"),
        ("x^2-1", [("x", "1")], "x"),
        ("x^2+y^3", [("x*y+1", "y")], "x"),
        ("2", [("x+3*y", "y")], "xy"),
    ],
    ids=["with a factor", "odd degree", "at a branch", "at infinity", "with a parameter", "a number"],
)
def test_letters_from_residues_alone(monkeypatch, square, pairs, moving):
    monkeypatch.setattr(letters, "_partners", lambda *_: ())
    root, symbols = sympy.sqrt(sympy.sympify(square)), list(map(sympy.Symbol, moving))
    logarithms = [sympy.log((q - p * root) / (q + p * root)) for q, p in sympy.sympify(pairs)]
    sums = [logarithms[0] * 3 + logarithms[-1] / 2, logarithms[-1]]
    zero = Parser(["eps", "x", "y", "z"]).function("0")
    blank = DifferentialEquations([0, 1], {v: [[zero] * 2] * 2 for v in moving}, zero.variables)
    field, flat = blank._read([str(sympy.Symbol("eps") * f.diff(v)) for v in symbols for f in sums], zero.variables)
    entries, zero = iter(map(field.normal, flat)), zero.in_variables(field.variables)
    matrices = {v: [[next(entries), next(entries)], [zero, zero]] for v in moving}
    system = DifferentialEquations([0, 1], matrices, field.symbols, radicals=field.definitions)
    found = Equations(system, [], Names(d)).letters()
    for v in symbols:
        for column, total in enumerate(sums):
            rebuilt = sum(matrix[0, column] * letter.diff(v) / letter for letter, matrix in found.items())
            assert abs((rebuilt - total.diff(v)).subs({x: 17, y: 2, z: 5}).evalf(30)) < 1e-20
