from random import Random

import pytest
from flint import nmod_poly

from flintibp import InputError
from flintibp.modular import newton_interpolation, rational_function_reconstruction

PRIME = 2**61 - 1


def monic(random, degree):
    return nmod_poly([*(random.randrange(PRIME) for _ in range(degree)), 1], PRIME)


@pytest.mark.parametrize("degree", [0, 1, 7, 200])
def test_interpolation(degree):
    polynomial, points = monic(Random(degree), degree), range(3, degree + 4)
    assert newton_interpolation(points, [polynomial(x) for x in points], PRIME) == polynomial


@pytest.mark.parametrize(("above", "below"), [(0, 0), (0, 5), (5, 0), (3, 9), (40, 40)])
def test_a_rational_function_needs_exactly_one_spare_point(above, below):
    random = Random(above + below)
    numerator, denominator = 5 * monic(random, above), monic(random, below)
    points = random.sample(range(PRIME), above + below + 2)
    values = [numerator(x) / denominator(x) for x in points]
    assert rational_function_reconstruction(points, values, PRIME) == (numerator, denominator)
    assert rational_function_reconstruction(points[1:], values[1:], PRIME) is None


@pytest.mark.parametrize("arguments", [([1, 8], [0, 1], 7), ([1], [0, 1], 7), ([1, 2], [0, 1], 9)])
def test_bad_points_and_moduli(arguments):
    with pytest.raises(InputError):
        newton_interpolation(*arguments)
