from random import Random

import pytest
from support.functions import Box

from flintibp import CheckError, FlintIBPError, InputError, LimitError, reconstruct
from flintibp.algebra.expression import Parser


def parsed(variables, texts):
    return [Parser(variables).function(text) for text in texts]


@pytest.mark.parametrize(
    ("variables", "texts"),
    [
        ("x", ["0", "1", "-7/3", "x", "1/x^9", "(x^200+1)/(x^3-2)", "10^300*x/(7^200*x+1)"]),
        ("xy", ["0", "x/y", "1/(x*y+x^2)", "(x+y)^9/(x-y)^3", "(x^2+y^3+1)/(x^3*y+5*x+y)^2"]),
        ("xy", ["(x^3+y^3)/(x*y-y^2)", "y/x^2", "1/(x+y)"]),
        ("xy", ["(10^80*x+y)/(3^170*x*y+7^90)", "x"]),
        ("xy", ["1/((x+y)*(x-y)*(x+1))", "1/((x+y)*(x-y)*(y+2))"]),
        ("dst", ["(d-4)*s/((d*s+t)*(s-t))", "(d^2*s^2+t^2)/((2*d-7)*s)", "1/(s+t)^4"]),
        ("dst", ["(d+s+t+1)^7/(d*s*t+s^2+d)", "d", "1/t"]),
        ("abcde", ["(a^30*b+c^20*d^9+e^25*a+3)/(a*b+c*d*e)", "a*b*c*d*e"]),
        ("xy", ["x^90*y^80+x^3+y^41"]),
        ("xy", ["1/(y-1)", "x/(y-1)^2"]),
    ],
)
def test_functions_come_back(variables, texts):
    functions = parsed(list(variables), texts)
    assert reconstruct(Box(functions), list(variables), seed=0) == functions


@pytest.mark.parametrize("seed", range(25))
def test_random_functions_with_shared_factors(seed):
    random = Random(seed)
    variables = list("dstuv"[: random.randint(1, 5)])

    def polynomial(terms, degree):
        parts = (
            [str(random.randint(1, 10 ** random.choice([1, 30]))), *random.choices(["1", *variables], k=degree)]
            for _ in range(terms)
        )
        return "(" + "+".join(map("*".join, parts)) + ")"

    factors = [polynomial(random.randint(1, 3), 2) for _ in range(4)]
    texts = ["/".join([polynomial(5, 4), *random.choices(factors, k=random.randint(0, 3))]) for _ in range(20)]
    functions = parsed(variables, texts)
    assert reconstruct(Box(functions), variables, seed=seed) == functions


def samples_for(variables, texts):
    box = Box(parsed(list(variables), texts))
    reconstruct(box, list(variables), seed=0)
    return box.calls


def test_homogeneity_saves_a_variable():
    assert 3 * len(samples_for("xyz", ["(x+y+z)^20"])) < len(samples_for("xyz", ["(x+y+z+1)^20"]))


def test_sparsity_is_used():
    assert len(samples_for("abcd", ["a^30*b^30+c^30*d^29+a*d+1"])) < 2_000


def test_later_primes_sample_only_what_is_unknown():
    calls = samples_for("xy", ["(x+y+1)^20", "10^100*x+y"])
    counts = sorted(map(calls.count, set(calls)))
    assert counts[-1] > 200 > 10 > counts[-2]


def test_a_small_memory_budget_gives_the_same_result():
    functions = parsed(["x", "y"], [f"(x+{k}*y+1)^12/(x+{k % 3})" for k in range(1, 50)])
    assert reconstruct(Box(functions), ["x", "y"], memory=120_000) == functions


def test_too_many_samples_are_refused_early_with_the_degrees():
    box = Box(parsed(list("xyz"), ["(x+y+z+1)^25"]))
    with pytest.raises(LimitError, match=r"degrees up to 25 in x, 25 in y, 25 in z.*--set"):
        reconstruct(box, list("xyz"), max_samples=2_000, seed=0)
    assert len(box.calls) < 1_000


def test_a_box_that_is_not_rational_is_refused():
    with pytest.raises(LimitError):
        reconstruct(lambda point, prime: [pow(3, point[0], prime)], ["x"], max_samples=500)


def test_a_box_that_always_divides_by_zero_is_refused():
    with pytest.raises(CheckError, match="divided by zero"):
        reconstruct(lambda point, prime: [1 // 0], ["x"])


@pytest.mark.parametrize(("values", "variables"), [([0.5], ["x"]), (3, ["x"]), ([1], ["x", "x"])])
def test_bad_boxes(values, variables):
    with pytest.raises(InputError):
        reconstruct(lambda point, prime: values, variables)
    assert issubclass(InputError, FlintIBPError)
