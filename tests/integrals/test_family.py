import pytest
from support.families import TWO_POINT

from flintibp import Family, InputError


@pytest.mark.parametrize("spelling", [("k+p", "m^2"), ("(k+p)^2", "m^2"), "k.k+2*k.p+s-m^2", ("-k-p", "m*m")])
def test_spellings_of_a_propagator(spelling):
    expected = Family("B", ["k"], ["k", "(k+p)^2-m^2"], **TWO_POINT).propagators
    assert Family("B", ["k"], ["k", spelling], **TWO_POINT).propagators == expected


def test_the_proposed_numerators_complete_the_family():
    lines = ["k", "l", "k+l+p"]
    with pytest.raises(InputError, match="incomplete: add the numerators") as caught:
        Family("S", ["k", "l"], lines, **TWO_POINT)
    proposed = str(caught.value).rpartition("numerators ")[2].split(", ")
    assert len(Family("S", ["k", "l"], lines + proposed, **TWO_POINT)) == 5


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"propagators": ["k", ("k", "m2")]}, r"dependent: drop propagator 2.*add the numerators \(k\+p\)\^2"),
        ({"propagators": ["k", "p"]}, "propagator 2, 'p', holds no loop momentum"),
        ({"propagators": ["k", "k+1"]}, "a momentum is added to a scalar"),
        ({"propagators": ["k", "k^4"]}, "more than two momenta"),
        ({"propagators": ["k", ("k+p", "0.5")]}, "floating-point"),
        ({"scalar_products": {}}, r"add rules for p\*p"),
        ({"scalar_products": [("p^2", 1), ("p^2", 2)]}, "contradict"),
        ({"name": "../B"}, "name of a family"),
        ({"name": "Tuserweight"}, "reserved"),
        ({"loop_momenta": ["d"]}, "d is the dimension"),
        ({"top_sectors": ["b1"]}, "2 binary digits"),
        ({"cuts": [0]}, "cut propagators"),
    ],
)
def test_bad_families(changes, message):
    with pytest.raises(InputError, match=message):
        Family(**{"name": "B", "loop_momenta": ["k"], "propagators": ["k", "k+p"], **TWO_POINT, **changes})
