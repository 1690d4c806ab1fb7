from fractions import Fraction

import mpmath
import pytest
from flint import acb, arb
from support.values import BUBBLE, SUNRISE, assert_agree, assert_is, assert_series_is, number

import flintibp
from flintibp import Family, InputError, PrecisionError

QUICK = {"workers": 1, "seed": 0}
MASTERS = ["B[1,0]", "B[0,1]", "B[1,1]"]
START = {"s": -1, "ma": 1, "mb": 4}
LOGARITHM = {"x": [[0, 0], ["1/(x-1)", 0]]}
# With s = -t - u, the box has thresholds at u = 0 and t = 0 that want opposite sides.
BOX = Family(
    "X",
    ["k"],
    ["k", "k+p1", "k+p1+p2", "k+p1+p2+p3"],
    external_momenta="p1 p2 p3",
    scalar_products={"p1^2": 0, "p2^2": 0, "p3^2": 0, "2*p1.p2": "-t-u", "2*p2.p3": "t", "2*p1.p3": "u"},
)


@pytest.fixture(scope="module")
def bubble():
    return flintibp.differential_equations(BUBBLE, MASTERS), flintibp.evaluate(BUBBLE, MASTERS, START, **QUICK)


def test_a_tour_through_thresholds_masses_and_the_complex_plane(bubble):
    """The third point is the threshold itself, and the path crosses s = 0 and the pseudo-threshold on its way."""
    points = [{"s": 5}, {"s": 20}, {"s": 9}, {"s": 2}, {"s": 12}, {"mb": 9}, {"mb": 2}, {"mb": "2-I/2"}]
    for found in flintibp.transport(*bubble, points, digits=20, **QUICK):
        assert_agree(found, flintibp.evaluate(BUBBLE, MASTERS, found.point, digits=20, **QUICK))


def test_a_result_starts_the_next_transport_and_i0_picks_the_sheet(bubble):
    system, known = bubble
    (above,), (below,) = (flintibp.transport(system, known, [{"s": 20}], i0={"s": x}, **QUICK) for x in (1, -1))
    assert complex(above["B[1,1]"][0]).imag > 1
    assert complex(below["B[1,1]"][0]) == pytest.approx(complex(above["B[1,1]"][0]).conjugate(), rel=1e-15)
    assert_agree(flintibp.transport(system, above, [{"s": -1}], **QUICK)[0], known)


def test_thresholds_that_want_opposite_sides():
    system = flintibp.differential_equations(BOX)
    known = flintibp.evaluate(BOX, system.basis, {"t": -1, "u": 3}, digits=4, **QUICK)
    with pytest.raises(PrecisionError, match=r"crosses t = -3; t = 0, and i0 must say"):
        flintibp.transport(system, known, [{"t": -4}, {"t": 2}], **QUICK)
    points = [{"t": -4}, {"t": 2}]
    moved = flintibp.transport(system, known, points, i0={"t": 1, "-t-u": 1}, **QUICK)
    scan = flintibp.evaluate_points(
        BOX, system.basis, [*points, {"t": 1}, {"t": -5}], values={"u": 3}, digits=4, **QUICK
    )
    for found in [*moved, *scan]:
        assert_agree(found, flintibp.evaluate(BOX, system.basis, found.point, digits=4, **QUICK))


def test_a_scan_of_a_two_loop_amplitude_evaluates_once_and_at_the_threshold(monkeypatch):
    from flintibp.api.evaluation import Targets

    plans, plan = [], Targets.plan
    monkeypatch.setattr(Targets, "plan", lambda *arguments: plans.append(arguments[2]["s"].real) or plan(*arguments))
    amplitude, masses = (
        flintibp.Combination("A", {"S[2,1,1,0,0]": "s", "S[1,1,1,-1,0]": "eps"}),
        dict.fromkeys(["ma", "mb", "mc"], 1),
    )
    scan = flintibp.evaluate_points(
        SUNRISE, [amplitude], [{"s": s} for s in (12, 9, -2, 7, 12, 30)], values=masses, **QUICK
    )
    assert plans == [-2, 9]
    assert [found.point["s"].real for found in scan] == [12, 9, -2, 7, 12, 30]
    assert_agree(scan[-1], flintibp.evaluate(SUNRISE, [amplitude], {"s": 30, **masses}, **QUICK))


def test_own_matrices_without_eps():
    points = [{"x": "1/2"}, {"x": 3}, {"x": "3+I"}]
    found = flintibp.transport(LOGARITHM, [1, 0], points, start={"x": 0}, i0={"1-x": -1}, digits=200, **QUICK)
    with mpmath.workdps(250):
        expected = [-mpmath.log(2), mpmath.log(2) - 1j * mpmath.pi, mpmath.log(-2 - 1j)]
        for values, logarithm in zip(found, expected):
            assert_is(values["f2"][0], logarithm, 1e-240)


def test_a_denominator_of_high_degree():
    """In a step of half the radius, it would let rounding errors grow by 140 bits. At x = 9, 380 bits cancel in it."""
    matrices, known = {"x": [[0, 0], ["1/(x-10)^90", 0]]}, [1, Fraction(1, 89 * 10**89)]
    (found,) = flintibp.transport(matrices, known, [{"x": 9}], start={"x": 0}, **QUICK)
    assert_is(found["f2"][0], mpmath.fdiv(1, 89, dps=60))


def test_a_checkpoint_tells_known_functions_apart(tmp_path):
    arguments = {"points": [{"x": 2}], "start": {"x": 1}, "checkpoint": tmp_path, **QUICK}
    for _ in range(2):
        assert complex(flintibp.transport({"x": [["1/x"]]}, [lambda eps: 1 + eps], **arguments)[0]["f1"]) == 2
    with pytest.raises(flintibp.CheckpointError):
        flintibp.transport({"x": [["1/x"]]}, [lambda eps: 2 + eps], **arguments)


def test_a_function_without_poles():
    (found,) = flintibp.transport({"x": [[0, 1], [-1, 0]]}, [0, 1], [{"x": 100}], start={"x": 0}, digits=30, **QUICK)
    with mpmath.workdps(60):
        assert_is(found["f1"][0], mpmath.sin(100))


@pytest.mark.parametrize(
    "known",
    [lambda eps: 1 / eps + 2, {-1: 1, 0: "2.000000000000000000000", 1: 0}, {"-1": ["1", "0"], "0": 2, "1": 0}],
    ids=["function", "series", "json"],
)
def test_own_values_in_eps(known):
    (found,) = flintibp.transport({"x": [["eps/x"]]}, [known], [{"x": 5}], start={"x": 2}, through=1, **QUICK)
    assert_series_is(found["f1"], lambda eps: (1 / eps + 2) * number("5/2") ** eps, -2)


@pytest.mark.parametrize(
    ("matrix", "known", "digits"),
    [
        ([["1/x"]], ["1.2345678"], 10),
        ([["1/x"]], [1.2345678], 16),
        ([[0, 0], ["1/(eps*x)", 0]], [{0: 1}, {0: 1}], 5),
    ],
    ids=["decimal", "float", "missing order"],
)
def test_values_that_do_not_determine_the_digits(matrix, known, digits):
    with pytest.raises(PrecisionError, match="too few digits or powers of eps"):
        flintibp.transport({"x": matrix}, known, [{"x": 2}], start={"x": 1}, digits=digits, **QUICK)


def test_each_kind_of_number(bubble):
    with mpmath.workdps(30):
        third, estimate = mpmath.mpf(1) / 3, bubble[1]["B[1,0]"][-1]
        known = [third, mpmath.mpc(0, third), 1j / 3, arb("0.33333333333333 +/- 1e-14"), acb(1) / 3, "1/3-I", estimate]
    matrix = [["1/x" if i == j else 0 for j in range(len(known))] for i in range(len(known))]
    (found,) = flintibp.transport({"x": matrix}, known, [{"x": 3}], start={"x": 1}, digits=10, **QUICK)
    assert list(map(complex, found.values())) == pytest.approx([1, 1j, 1j, 1, 1, 1 - 3j, 3], rel=1e-12)


@pytest.mark.parametrize("choices", [{"values": START | {"d": "7/2"}}, {"values": START, "around": 3}])
def test_a_basis_of_sums_in_new_variables_at_other_dimensions(choices):
    basis = [*MASTERS[:2], flintibp.Combination("sum", {"B[2,1]": "s*eps", "B[1,0]": 1})]
    system = flintibp.differential_equations(BUBBLE, basis).change_variables({"s": "-x^2"})
    known = flintibp.evaluate(BUBBLE, basis, digits=8, **choices, **QUICK)
    (found,) = flintibp.transport(system, known, [{"x": 3}], start={"x": 1, "ma": 1, "mb": 4}, **QUICK)
    moved = choices | {"values": choices["values"] | {"s": -9}}
    assert_agree(found, flintibp.evaluate(BUBBLE, basis, digits=8, **moved, **QUICK))


def test_the_error_of_a_known_value_is_carried_along():
    (found,) = flintibp.transport({"x": [["1/x"]]}, ["1.23456789012"], [{"x": 1000}], start={"x": 1}, digits=8, **QUICK)
    assert Fraction(5, 10**9) <= found["f1"][0].error < Fraction(5, 10**8)


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"points": [{"x": 1}]}, PrecisionError, "singularity"),
        ({"points": [{"x": 2}]}, PrecisionError, "crosses x = 1, and i0"),
        ({"points": [{"x": 1 - Fraction(1, 10**20)}]}, InputError, "too close"),
        ({"start": {"x": 1}}, InputError, "singular at x = 1"),
        ({"start": {}}, InputError, "give the value of x"),
        ({"points": {"x": 2}}, InputError, "a list of points"),
        ({"points": [{"y": 2}]}, InputError, "cannot set y"),
        ({"known": [1]}, InputError, "of 2 functions"),
        ({"known": [1, "one"]}, InputError, "known value of f2"),
        ({"i0": {"x": 2}}, InputError, "dictionary of signs"),
        ({"i0": {"y": 1}}, InputError, "i0 names y"),
        ({"system": {"x": [[0, 0]]}}, InputError, "square"),
        (
            {"system": {"x": [[0, 0], [0, "1/(x-1)^2"]]}, "points": [{"x": 1}]},
            InputError,
            "not sums of rational powers",
        ),
        (
            {"system": {"x": [[0, 0], [0, "a"]]}, "start": {"x": 0, "a": 1}, "points": [{"a": 2}]},
            InputError,
            "no matrix",
        ),
    ],
)
def test_errors(changes, error, message):
    arguments = {"system": LOGARITHM, "known": [1, 0], "points": [{"x": "1/2"}], "start": {"x": 0}} | changes
    with pytest.raises(error, match=message):
        flintibp.transport(**arguments, **QUICK)


def test_values_that_do_not_belong_to_the_system(bubble):
    system, known = bubble
    with pytest.raises(InputError, match=r"lack B\[2,1\]"):
        flintibp.transport(flintibp.differential_equations(BUBBLE, [*MASTERS[:2], "B[2,1]"]), known, [{"s": 1}])
    with pytest.raises(InputError, match="is for ma = 2"):
        flintibp.transport(flintibp.differential_equations(BUBBLE, MASTERS, values={"ma": 2}), known, [{"s": 1}])
    with pytest.raises(InputError, match="roots"):
        flintibp.transport(system.change_basis([1, 1, "sqrt(s)"]), known, [{"s": 1}])
