"""The quick way through expanded polynomials must read every text as the plain parser does."""

import random

import pytest

from flintibp import InputError
from flintibp.algebra.expression import Parser
from flintibp.formats.long_sums import LongSumParser

VARIABLES = ("d", "e5", "polynomial0", "s")
TERMS = ["3*d^2*s", "s*d*s", "d^7", "12", "0*s", "polynomial0", "9" * 5000 + "*e5", "007*s^3", "d^0", "s^2*d", "-d^4"]
ODD_TERMS = ["2^3*d", "d^-2", "d*-s", "1e5", "2e5*d", "3d", "d**2", "d^2^3", "d*3", "t", "d^99999", "*s", "d^", "", "_"]


def outcome(parser, text):
    try:
        return parser.function(text)
    except InputError as error:
        return str(error), error.offset


@pytest.mark.parametrize("seed", range(4))
def test_both_parsers_agree(seed):
    choices, quick, plain = random.Random(seed), LongSumParser(VARIABLES), Parser(VARIABLES)

    def flat_sum():
        terms = choices.sample(TERMS, 4) + choices.sample(ODD_TERMS, choices.random() < 0.3)
        return "".join(choices.choice("+-") + term for term in choices.sample(terms, len(terms))).removeprefix("+")

    for _ in range(100):
        text = choices.choice(["{}", "({})/({})", "-( {}\n)^2*s", "d*({})({})"]).format(flat_sum(), flat_sum())
        assert outcome(quick, text) == outcome(plain, text)
