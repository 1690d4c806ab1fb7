from math import gcd, prod

import pytest
from flint import fmpq, nmod_poly
from hypothesis import given
from hypothesis import strategies as st

from flintibp import InputError
from flintibp.modular import (
    chinese_remainder,
    extended_euclid,
    maximal_quotient_reconstruction,
    modular_inverse,
    wang_reconstruction,
)

large = st.integers(-(10**40), 10**40)
MODULUS = 2**521 - 1


@given(large, large)
def test_euclid_gives_the_divisor_and_its_cofactors(a, b):
    divisor, s, t = extended_euclid(a, b)
    assert divisor == gcd(a, b) == s * a + t * b


@given(large, st.integers(1, 10**30))
def test_inverse_exists_exactly_for_units(value, modulus):
    if gcd(value, modulus) == 1:
        assert modular_inverse(value, modulus) == pow(value, -1, modulus)
    else:
        with pytest.raises(InputError, match="no inverse"):
            modular_inverse(value, modulus)


def test_inverse_of_a_polynomial():
    value, modulus = nmod_poly([1, 2], 101), nmod_poly([3, 0, 0, 1], 101)
    assert modular_inverse(value, modulus) * value % modulus == 1


@given(large)
def test_remaindering_recovers_the_number(number):
    moduli = [4, 9, 2**61 - 1, 2**89 - 1]
    assert chinese_remainder([number % m for m in moduli], moduli) == (number % prod(moduli), prod(moduli))


@given(large, st.integers(1, 10**40))
@pytest.mark.parametrize("recover", [wang_reconstruction, maximal_quotient_reconstruction])
def test_fractions_come_back(recover, a, b):
    assert recover(a * pow(b, -1, MODULUS), MODULUS) == fmpq(a, b)


def test_monagan_needs_fewer_bits_than_wang_for_an_uneven_fraction():
    residue = 10**130 * pow(7, -1, MODULUS)
    assert maximal_quotient_reconstruction(residue, MODULUS) == fmpq(10**130, 7)
    assert wang_reconstruction(residue, MODULUS) != fmpq(10**130, 7)


def test_monagan_rejects_a_residue_with_no_small_fraction():
    assert maximal_quotient_reconstruction(pow(3, 10**9, MODULUS), MODULUS) is None


@pytest.mark.parametrize(
    "call",
    [
        lambda: chinese_remainder([1, 2], [6, 9]),
        lambda: chinese_remainder([1], [3, 5]),
        lambda: modular_inverse(1, 0),
        lambda: modular_inverse(1.5, 7),
        lambda: extended_euclid(nmod_poly([1, 1], 7), nmod_poly([1, 2], 11)),
        lambda: extended_euclid(nmod_poly([1, 1], 8), nmod_poly([1, 2], 8)),
    ],
)
def test_what_would_abort_flint_is_an_error(call):
    with pytest.raises(InputError):
        call()
