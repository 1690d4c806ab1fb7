"""A few cheap samples, which show the leading power of eps and how many bits cancel within a sample."""

from fractions import Fraction
from math import ceil, floor
from typing import NamedTuple

from .sampler import Sampler
from .solving.numbers import bits_below, precision, to_acb
from .solving.samples import Sample

# eps is about 2 to the minus these.
_LARGER, _SMALLER = 9, 16
_FIRST_BITS, _ENOUGH_BITS = 40, 12


class Trial(NamedTuple):
    """`leading` is the least of any function, or None if all seem to vanish. It is no more than a guess."""

    leading: int | None
    lost_at_larger: float
    lost_at_smaller: float

    def lost_bits(self, smallness: float) -> int:
        """At eps = 2^-smallness. Poles in eps cancel, so the loss grows in proportion."""
        slope = max(0, self.lost_at_smaller - self.lost_at_larger) / (_SMALLER - _LARGER)
        return ceil(max(0, self.lost_at_smaller + slope * (smallness - _SMALLER)))


def try_samples(sampler: Sampler, dimension: Fraction, lowest: int) -> Trial:
    """Both routes are taken at two values of eps. A function on which they never agree is left out.

    Poles up to the power `lowest` are expected to cancel.
    """
    dimensions = [dimension - Fraction(2, 2**smallness + 3) for smallness in (_LARGER, _SMALLER)]
    expected = _FIRST_BITS + max(0, 1 - lowest) * _SMALLER
    for bits in (expected, 2 * expected + _FIRST_BITS):
        solutions = sampler.take([Sample(d, bits, route) for d in dimensions for route in (0, 1)], "trying samples")
        with precision(bits):
            functions = [list(map(to_acb, values)) for values in zip(*(solution.values for solution in solutions))]
            found = [
                (bits_below(c, a), min(bits, bits_below(a - b, a)), min(bits, bits_below(c - e, c)))
                for a, b, c, e in functions
                if not (a.is_zero() or c.is_zero())
            ]
        clear = [trial for trial in found if min(trial[1:]) > _ENOUGH_BITS]
        if len(clear) == len(found):
            break
    if not clear:
        return Trial(None, 0, 0)
    fall, right_at_larger, right_at_smaller = map(min, zip(*clear))
    return Trial(floor(fall / (_SMALLER - _LARGER) + 0.25), bits - right_at_larger, bits - right_at_smaller)
