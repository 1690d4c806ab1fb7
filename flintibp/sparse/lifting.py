"""From the reduced rows modulo several primes to those over Q."""

import numpy as np
from flint import fmpq

from .._kernels.sparse import entries
from ..errors import UnluckyError
from ..modular.integers import extend_residue, least_residue, maximal_quotient_reconstruction
from ..runtime.arrays import Array
from .matrix import Numbers
from .reduced import ReducedRows

# A fraction is believed if it leaves this many bits of the modulus unused.
_SPARE_BITS = 36
# An attempt that fails costs a run of Euclid's algorithm, so the modulus grows by this factor between two.
_GROWTH = 1.15


class Lifting:
    """Most entries are short, and the first prime gives them. The second tells which need Chinese remaindering."""

    def __init__(self, first: ReducedRows) -> None:
        assert first.matrix.prime
        self._first, self._modulus, self._bits_tried = first, first.matrix.prime, 0
        residues = first.matrix.values.numerators
        numerators, denominators = np.empty_like(residues), np.empty_like(residues)
        entries.to_fractions(residues, self._modulus, numerators, denominators)
        self._short = Numbers.of_words(numerators, denominators)
        self._long_places: Array | None = None
        self._long: list[fmpq] = []
        self._pending = np.empty(0, object)  # the residues of the long entries that are not yet known

    @property
    def long_count(self) -> int:
        return len(self._long) + len(self._pending)

    def guess(self) -> ReducedRows | None:
        """None while more primes are needed. A guess must be checked."""
        if self._long_places is None:
            return self._first.with_values(self._short)
        if self._modulus.bit_length() >= _GROWTH * self._bits_tried:
            self._bits_tried = self._modulus.bit_length()
            found = _leading_fractions(self._pending, self._modulus)
            self._long += found
            self._pending = self._pending[len(found) :]
        if len(self._pending):
            return None
        return self._first.with_values(self._short.with_long(self._long_places, self._long))

    def add(self, image: ReducedRows) -> None:
        prime, residues = image.matrix.prime, image.matrix.values.numerators
        assert prime
        if not image.has_places_of(self._first):
            raise UnluckyError("the reduced rows had other entries modulo another prime")
        if self._long_places is None:
            self._long_places = np.flatnonzero(self._short.modulo(prime).numerators != residues)
            self._pending = self._first.matrix.values.numerators[self._long_places].astype(object)
        elif not len(self._pending):
            raise UnluckyError("the fractions that were found failed their check")
        latest = residues[self._long_places[len(self._long) :]].astype(object)
        self._pending = extend_residue(self._pending, self._modulus, latest, prime)
        self._modulus *= prime


def _leading_fractions(residues: Array, modulus: int) -> list[fmpq]:
    """Up to the first that the modulus is too small for. Neighbours mostly share a denominator, which is found once."""
    fractions, common, bound = [], 1, modulus >> _SPARE_BITS
    for residue in residues:
        if abs(numerator := least_residue(residue * common, modulus)) > bound:
            if (
                fraction := maximal_quotient_reconstruction(numerator, modulus, 1 << _SPARE_BITS)
            ) is None and common > 1:
                fraction, common = maximal_quotient_reconstruction(residue, modulus, 1 << _SPARE_BITS), 1
            if fraction is None:
                break
            numerator, common = int(fraction.p), common * int(fraction.q)
        fractions.append(fmpq(numerator, common))
    return fractions
