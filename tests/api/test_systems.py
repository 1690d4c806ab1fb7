from fractions import Fraction

import pytest
from support.commands import SUNRISE

import flintibp
from flintibp import Combination, InputError, Integral, LinearSystem
from flintibp.algebra.expression import Parser

TADPOLES = LinearSystem.from_equations({f"T[{n + 1}]": f"2*{n}*m2", f"T[{n}]": f"2*{n}-d"} for n in range(1, 5))
T = {n: Integral("T", (n,)) for n in range(7)}
function = Parser(("d", "m2")).function


@pytest.fixture(scope="module")
def sunrise():
    return flintibp.read_system(SUNRISE)


def test_everything_is_reduced_by_default(method):
    result = flintibp.solve(TADPOLES)
    assert list(result) == [T[2], T[3], T[4], T[5]]
    assert result.masters == [T[1]]
    assert result["T[3]"] == {T[1]: function("(d-2)*(d-4)/(8*m2^2)")}
    assert result.statistics.method == method


def test_unneeded_equations_are_dropped_and_counted(sampled):
    counts = flintibp.solve(TADPOLES, "T[3]").statistics
    assert (counts.equations, counts.needed_equations) == (4, 2)
    assert counts.samples > 0 < counts.primes


def test_a_target_that_is_a_master_has_no_rule():
    result = flintibp.solve(TADPOLES, ["T[1]"])
    assert (dict(result), result.masters) == ({}, [T[1]])


def test_preferred_masters(method):
    assert flintibp.solve(TADPOLES, ["T[1]"], preferred=["T[2]", "T[3]"])[T[1]] == {T[2]: function("2*m2/(d-2)")}


def test_a_sum_as_a_preferred_master(method):
    basis = Combination("b", {"T[2]": "m2", "T[1]": 1})
    assert flintibp.solve(TADPOLES, ["T[1]"], preferred=[basis])[T[1]] == {"b": function("2/d")}


def test_only_the_sum_of_an_amplitude_is_returned(method):
    result = flintibp.solve(TADPOLES, [Combination("A", {"T[2]": "m2*x", "T[1]": "x"})])
    assert {name: {m: str(c) for m, c in rule.items()} for name, rule in result.items()} == {"A": {T[1]: "d*x/2"}}


@pytest.mark.parametrize("value", ["-1/3", Fraction(-1, 3)])
def test_setting_a_variable(value):
    result = flintibp.solve(TADPOLES, "T[2]", values={"m2": value})
    assert (result.variables, result[T[2]]) == (("d",), {T[1]: function("3-3*d/2")})


def test_a_point_modulo_a_prime_matches_the_reconstruction(sunrise):
    prime, point = 2**61 - 1, {"d": "17/3"}
    at_point = flintibp.solve(sunrise, values=point, prime=prime)
    assert dict(at_point) == flintibp.solve(sunrise).evaluate(point, prime)
    assert at_point.statistics.samples == 1


def test_a_singular_point_is_refused():
    with pytest.raises(InputError, match=r"coefficient of T\[1\] in T\[2\] has a pole at d = 3, m2 = 0"):
        flintibp.solve(TADPOLES, values={"d": 3, "m2": 0}, prime=101)


def test_the_largest_integer_is_eliminated_first():
    result = flintibp.solve(LinearSystem.from_equations([{2**64 - 2: 1, 3: "d", 10: 1}]))
    assert list(result) == [2**64 - 2]
    assert result.masters == [3, 10]


def test_modes_agree_on_a_real_system(sunrise):
    targets = ["sun[2,1,1,0,0]", "sun[1,1,1,-2,0]"]
    assert dict(flintibp.solve(sunrise, targets, mode="check")) == dict(flintibp.solve(sunrise, targets))


@pytest.mark.parametrize("ordering", range(1, 9))
def test_orderings_follow_kira(ordering):
    def key(a):
        lines, dots, s = sum(i > 0 for i in a), sum(i - 1 for i in a if i > 0), -sum(i for i in a if i < 0)
        sector = sum(1 << k for k, i in enumerate(a) if i > 0)
        counts = [(dots, s), (s, dots), (dots + s, dots), (dots + s, s)][(ordering - 1) % 4]
        return lines * (ordering > 4), sector, counts, [i for i in a if i <= 0], [i for i in a if i > 0]

    indices = [(a, b, c, e) for a in range(-2, 4) for b in range(-2, 4) for c in range(-1, 3) for e in (-1, 0, 1)]
    system = LinearSystem.from_equations([{Integral("F", a): 0 for a in indices}])
    assert [master.indices for master in flintibp.solve(system, ordering=ordering).masters] == sorted(indices, key=key)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"targets": ["T[9]"]}, r"T\[9\] is not in the system"),
        ({"targets": [Combination("A", {"T[9]": 1})]}, r"T\[9\] is not in the system"),
        ({"targets": ["T[1,2]"]}, "2 indices"),
        ({"ordering": 9}, "ordering"),
        ({"values": {"x": 1}}, "cannot set x"),
        ({"values": {"d": 0.5}}, "exact number"),
        ({"values": {"d": 1}, "prime": 7}, "missing: m2"),
        ({"values": {"d": 1, "m2": 1}, "prime": 9}, "prime"),
        ({"workers": 0}, "workers"),
        ({"mode": "quick"}, "mode"),
        ({"memory": "lots"}, "size"),
    ],
)
def test_bad_arguments(keywords, message):
    with pytest.raises(InputError, match=message):
        flintibp.solve(TADPOLES, **keywords)


def test_the_library_is_silent(capfd, sunrise):
    flintibp.solve(sunrise)
    assert capfd.readouterr() == ("", "")
