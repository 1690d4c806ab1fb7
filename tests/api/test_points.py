"""Values at points, against the reconstructed table, which takes another way from the recording on."""

from dataclasses import replace
from fractions import Fraction
from itertools import product
from math import prod
from random import Random

import numpy as np
import pytest
from support import families
from support.commands import SUNRISE

import flintibp
from flintibp import CheckError, Combination, InputError, LinearSystem, PoleWarning, reduce_points, solve_points
from flintibp.solving.points import blocks, evaluation, solver, surfaces

BUBBLE, TARGETS = families.massive_bubble("a", "b"), ["B[3,2]", "B[2,-2]", "B[1,1]", "B[0,0]"]
NAMES = ["a", "b", "d", "s"]
# The pivots x - y and x - 2 y cancel: 3 = (1 + x y) * 1, and 2 = 1 / (x - 2 y) * 1.
CANCELLING = LinearSystem.from_equations(
    [{4: "(x-y)^3", 1: "x^2-7"}, {4: "(x-y)^4", 3: "x-y", 1: "(x-y)*(x^2-8-x*y)"}, {2: "x-2*y", 1: -1}]
)


@pytest.fixture(scope="module")
def table():
    return flintibp.reduce(BUBBLE, TARGETS)


def expected_at(table, point, prime=None):
    """None at a pole, and where the numerator vanishes too."""

    def value(function):
        numbers = [point[name] for name in function.variables]
        above, below = (
            sum(int(c) * prod(x ** int(e) for x, e in zip(numbers, m)) for m, c in part.terms())
            for part in (function.numerator, function.denominator)
        )
        if prime:
            return above * pow(below, -1, prime) % prime if below % prime else None
        return Fraction(above) / below if below else None

    return {target: {master: value(function) for master, function in rule.items()} for target, rule in table.items()}


@pytest.mark.parametrize("prime", [65521, 2**31 - 1, 2**31 + 11, 2**50 - 27, 2**51 - 129, 2**61 - 1, 2**63 - 25])
def test_any_prime(prime, table, instruction_set, monkeypatch):
    monkeypatch.setattr(blocks, "_instruction_level", lambda: {"portable": 0, "avx2": 1}.get(instruction_set, 2))
    points = np.random.default_rng(1).integers(0, prime, (35, 4), np.uint64)
    found = reduce_points(BUBBLE, TARGETS, points, variables=NAMES, prime=prime, workers=2, seed=0)
    # A wrong kernel could hide behind the way for special points.
    assert prime < 2**20 or "_limits" not in vars(found.at.__self__.solver._evaluation)
    assert (found.values.dtype, found.values.shape) == (np.uint64, (35, len(found.entries)))
    assert (found.masters, found.poles) == (table.masters, [])
    for place, point in enumerate(points.tolist()):
        assert found[place] == expected_at(table, dict(zip(NAMES, point)), prime)


@pytest.mark.filterwarnings("ignore::flintibp.errors.PoleWarning")
@pytest.mark.parametrize("prime", [3, 7, 101])
def test_small_primes_where_most_points_are_special(prime, table):
    random = Random(prime)
    points = [[random.randrange(prime) for _ in NAMES] for _ in range(12)]
    found, counts = reduce_points(BUBBLE, TARGETS, points, variables=NAMES, prime=prime, seed=0), 0
    for place, point in enumerate(points):
        for target, rule in expected_at(table, dict(zip(NAMES, point)), prime).items():
            regular = {master: value for master, value in rule.items() if value is not None}
            assert {master: found[place][target][master] for master in regular} == regular
            counts += len(regular)
    assert counts


def test_rational_points_are_exact(table):
    points = {"d": ["7/2", Fraction(10**30 + 1, 3**40), -5], "a": 2, "b": [3, "1/7", 10**12]}
    found = reduce_points(BUBBLE, TARGETS, points, values={"s": "-1/3"})
    assert found.variables == ("d", "a", "b")
    for place, point in enumerate(found.points):
        assert found[place] == expected_at(table, dict(zip("dabs", [*point, Fraction(-1, 3)])))
    more = found.at({"d": 9, "a": 1, "b": 5}, 101)
    assert more[0] == expected_at(table, {"d": 9, "a": 1, "b": 5, "s": -pow(3, -1, 101)}, 101)


@pytest.mark.parametrize("prime", [None, 101, 2**31 - 1, 2**63 - 25])
def test_a_vanishing_pivot_gives_the_value_and_a_pole_is_named(prime):
    with pytest.warns(PoleWarning, match="coefficient of 1 in 2 has a pole at x = 6, y = 3"):
        found = solve_points(CANCELLING, [2, 3], {"x": [5, 6, 4], "y": [5, 3, 1]}, prime=prime)
    inverse = (lambda x: pow(x, -1, prime)) if prime else (lambda x: Fraction(1, x))
    assert found.values.tolist() == [[inverse(-5), 26], [None, 19], [inverse(2), 5]]
    assert found.poles == [(1, 2, 1)]


def test_one_point_where_a_pivot_vanishes():
    assert dict(flintibp.solve(CANCELLING, [3], values={"x": 5, "y": 5}, prime=101)) == {3: {1: 26}}
    with pytest.raises(InputError, match="coefficient of 1 in 2 has a pole at x = 6, y = 3"):
        flintibp.solve(CANCELLING, [2, 3], values={"x": 6, "y": 3}, prime=101)


@pytest.mark.filterwarnings("ignore::flintibp.errors.PoleWarning")
@pytest.mark.parametrize("seed", range(8))
def test_every_point_of_a_small_grid(seed):
    """Small integers make pivots and the inputs' denominators vanish to many orders."""
    random, factors = Random(seed), ["x", "y", "(x-y)", "(x-1)^2", "(x*y-1)", "1/x", "2", "(x+y)", "1/(y+1)"]
    rows = [{n: "*".join(random.choices(factors, k=2)) for n in random.sample(range(7), 4)} for _ in range(5)]
    system, points = LinearSystem.from_equations(rows), list(product(range(-1, 2), repeat=2))
    table, found = flintibp.solve(system), solve_points(system, None, points, variables=["x", "y"], seed=seed)
    for place, (x, y) in enumerate(points):
        for target, rule in expected_at(table, {"x": x, "y": y}).items():
            for master, value in rule.items():
                if value is not None or table[target][master].numerator.subs({"x": x, "y": y}) != 0:
                    assert found[place][target][master] == value


@pytest.fixture
def taken_alone(monkeypatch):
    """The special points whose limits were not taken in the lanes."""
    points, alone = [], evaluation.Evaluation._at_special_point
    monkeypatch.setattr(evaluation.Evaluation, "_at_special_point", lambda *own: points.append(own[2]) or alone(*own))
    return points


@pytest.mark.filterwarnings("ignore::flintibp.errors.PoleWarning")
@pytest.mark.parametrize("prime", [None, 2**31 - 1, 2**63 - 25])
def test_points_on_surfaces_run_in_the_lanes(prime, taken_alone):
    xs = range(1, 81)
    points = [*((x, x) for x in xs), *((2 * x, x) for x in xs), *((x, 3 * x) for x in xs)]
    found = solve_points(CANCELLING, [2, 3], points, variables=["x", "y"], prime=prime)
    inverse = (lambda x: pow(x, -1, prime)) if prime else (lambda x: Fraction(1, x))
    assert found.values.tolist() == [[None if x == 2 * y else inverse(x - 2 * y), 1 + x * y] for x, y in points]
    assert not taken_alone


@pytest.mark.filterwarnings("ignore::flintibp.errors.PoleWarning")
@pytest.mark.parametrize("seed", range(30))
def test_the_lanes_give_the_limits_of_single_points_on_crossing_surfaces(seed, taken_alone, monkeypatch):
    """Most points lie on another surface than the one that is tried, or on several, and only the guards can tell."""
    random, factors = Random(seed), ["x", "z", "(x-y)", "(x-1)^2", "(x*y-z)", "1/x", "2", "(y+z)", "1/(y+1)"]
    rows = [{n: "*".join(random.choices(factors, k=2)) for n in random.sample(range(7), 4)} for _ in range(5)]
    system, points = LinearSystem.from_equations(rows), random.sample(list(product(range(-2, 4), repeat=3)), 200)

    def values():
        return solve_points(system, None, points, variables=["x", "y", "z"], prime=2**61 - 1, seed=seed).values.tolist()

    monkeypatch.setattr(surfaces, "_POINTS_WORTH_A_TRY", 1)
    in_lanes, count = values(), len(taken_alone)
    monkeypatch.setattr(evaluation, "LEAST_PRIME", 2**64)
    assert in_lanes == values()
    assert count < len(taken_alone) - count


def test_a_limit_that_depends_on_the_direction_is_no_value():
    with pytest.warns(PoleWarning):
        assert solve_points(LinearSystem.from_equations([{2: "x", 1: "y"}]), None, {"x": 0, "y": 0})[0] == {
            2: {1: None}
        }


def test_a_deep_cancellation():
    system = LinearSystem.from_equations([{3: "d", 2: "d+1", 1: 1}, {3: "d", 2: "d+1+(d-4)^90", 1: "1+d*(d-4)^90"}])
    assert solve_points(system, [2], {"d": [4]})[0] == {2: {1: -4}}


def test_a_prime_that_divides_a_pivot():
    system = LinearSystem.from_equations([{3: "x/101", 1: "1/101"}, {2: "101*x", 3: 202}])
    assert solve_points(system, [2], {"x": [1, 2]}, prime=101).values.tolist() == [[2], [51]]
    assert solve_points(CANCELLING, [3], {"x": [0, 1], "y": 1}, prime=2).values.tolist() == [[1], [0]]


def test_a_fixed_symbol_among_the_coordinates(table):
    unit = BUBBLE.replace(invariants=dict.fromkeys("abs", 2), values={"a": 1})
    amplitude = Combination("sum", {"B[3,2]": "a"})
    for masses in ([1, 1], [1, 3]):
        found = reduce_points(unit, [amplitude], {"a": masses, "b": 5, "d": 7, "s": 2})
        rule = expected_at(table, {"a": masses[1], "b": 5, "d": 7, "s": 2})[BUBBLE(3, 2)]
        assert found[1] == {"sum": {master: masses[1] * value for master, value in rule.items()}}
    with pytest.raises(InputError, match="a is set to 1"):
        reduce_points(unit, "B[2,1]", {"b": 5, "d": 7, "s": 2}).at({"a": 2, "b": 5, "d": 7, "s": 2})


def test_nothing_to_evaluate():
    assert reduce_points(BUBBLE, ["B[0,0]", "B[1,0]"], dict.fromkeys(NAMES, 3))[0] == {BUBBLE(0, 0): {}}
    assert solve_points(SUNRISE, None, {"d": []}, prime=101).values.shape[0] == 0
    assert len(solve_points(SUNRISE, None, {"d": []})) == 0


@pytest.mark.parametrize(
    ("points", "keywords", "message"),
    [
        ({"x": [1]}, {}, "missing: y"),
        ({"x": [1, 2], "y": [1, 2, 3]}, {}, "expected 3 values of x"),
        ({"x": np.array([0.5]), "y": 1}, {}, "a value of x: expected an exact number"),
        ([[1, 2]], {}, "with their `variables`"),
        ([[1, 2], [3]], {"variables": "xy"}, "a value for each of x, y"),
        ({"x": "1/7", "y": 1}, {"prime": 7}, "no residue"),
        ({"x": 1, "y": 1}, {"prime": 91}, "prime"),
        ({"x": 1, "y": 1}, {"prime": 2**64 - 59}, "below 2\\^63"),
        ({"x": 1, "y": 3}, {"values": {"y": 2}}, "y is set to 2"),
    ],
)
def test_bad_points(points, keywords, message):
    with pytest.raises(InputError, match=message):
        solve_points(CANCELLING, None, points, **keywords)


def test_a_wrong_recording_is_not_returned(monkeypatch):
    right = solver.prepare

    def wrong(problem):
        return replace(problem, coefficients=[coefficient + 1 for coefficient in problem.coefficients])

    monkeypatch.setattr(solver, "prepare", lambda problem, *rest, **keywords: right(wrong(problem), *rest, **keywords))
    with pytest.raises(CheckError, match="checking point"):
        solve_points(CANCELLING, None, {"x": 1, "y": 7})


@pytest.mark.parametrize("prime", [None, 101])
def test_the_check_mode_sees_a_wrong_limit(prime, monkeypatch):
    point, right = {"x": 5, "y": 5}, evaluation.Evaluation._at_special_point
    assert solve_points(CANCELLING, [3], point, prime=prime, mode="check")[0] == {3: {1: 26}}
    monkeypatch.setattr(
        evaluation.Evaluation, "_at_special_point", lambda *a: (x := right(*a))._replace(values=x[0] + 1)
    )
    with pytest.raises(CheckError, match="reference differ"):
        solve_points(CANCELLING, [3], point, prime=prime, mode="check")
