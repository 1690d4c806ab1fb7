"""Points where the Gram determinant of the external momenta vanishes."""

import pytest
from support.values import assert_agree, random_integrals

import flintibp
from flintibp.evaluation.integrands import FamilyAtPoint

LIGHT_LIKE = {"external_momenta": ["p"], "scalar_products": {"p^2": 0}}


def test_a_three_loop_self_energy_at_zero_is_a_vacuum_integral():
    lines = [(momentum, 1) for momentum in ("a-b", "a-c", "b-c", "b", "a+p", "c")] + ["b+p", "c+p", "a"]
    family = flintibp.Family("F", ["a", "b", "c"], lines, **LIGHT_LIKE)
    (series,) = flintibp.evaluate(family, ["F[1,1,1,1,1,1,0,0,0]"], auxiliary_lines=[5, 6], digits=14).values()
    # Broadhurst's tetrahedron D6, hep-th/9803091, times exp(-3 gamma eps).
    pole, gamma = 2 * 1.2020569031595943, 0.5772156649015329
    assert [complex(series[-1]), complex(series[0])] == pytest.approx([pole, -10.035278479768789 - 3 * gamma * pole])


def test_lines_that_differ_only_in_their_masses():
    bubble = flintibp.Family("B", ["k"], [("k", 1), ("k+p", 4)], **LIGHT_LIKE)
    values = flintibp.evaluate(bubble, ["B[1,1]", "B[-1,2]"], digits=14)
    log_of_4 = 1.3862943611198906
    assert complex(values["B[1,1]"][0]) == pytest.approx(1 - 0.5772156649015329 - 4 / 3 * log_of_4)
    assert complex(values["B[-1,2]"][-1]) == pytest.approx(4 + 3)


@pytest.mark.parametrize(("loops", "most_lines"), [(1, 4), (2, 4)])
@pytest.mark.parametrize("seed", range(5))
def test_the_values_are_those_with_all_momenta_kept(seed, loops, most_lines, monkeypatch):
    family, targets = random_integrals(seed, loops, most_lines)
    # All external momenta are multiples of one, up to null vectors.
    legs, square = family.definition["external_momenta"], seed % 3 - 1
    products = {(a, b): square * (i + 1) * (j + 1) for j, b in enumerate(legs) for i, a in enumerate(legs[: j + 1])}
    family = family.replace(scalar_products=products)
    dropped = flintibp.evaluate(family, targets, digits=10, workers=1, seed=seed)
    monkeypatch.setattr(FamilyAtPoint, "_drop_null_vectors", lambda _: None)
    assert_agree(dropped, flintibp.evaluate(family, targets, digits=10, workers=1, seed=seed))
