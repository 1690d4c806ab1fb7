"""Writes exact functions as partial fractions: they are split modulo primes, and the fractions are lifted.

_kernels/fractions/residues.h defines the form. It depends on nothing but the function.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from math import gcd
from threading import get_ident
from typing import Any, NamedTuple

import numpy as np

from .._kernels.fractions.apart import Splitter
from .._kernels.reconstruction import lift, packed
from ..algebra.rational import RationalFunction
from ..errors import LimitError
from ..modular.evaluation import monomial_values, multiply
from ..modular.integers import extend_residue, over_common_denominator
from ..modular.random_streams import WORD_BITS, RandomStream
from ..runtime.arrays import Array, distinct_rows, starts_from
from ..runtime.watch import Watch
from ..sampling.attempts import until_lucky
from ..sampling.sampler import Witness
from ..storage.functions import ListedFunctions, PackedFunctions, SummedFunctions
from ..storage.lazy import LazyFunction
from ..storage.spilling import SpillingList
from ..tasks.interface import Tasks, Workers
from ..tasks.processes import Processes
from .interpolation.grids import MOST_PRIMES, is_time_to_lift

_PRIME_BITS = 60
# Beyond those that count the terms, any of which may look lifted by chance. The witness catches that, and it costs only
# one more prime.
_SPARE_BITS = 6
# Of packed functions: some hundredths of a second.
_PART_BYTES = 1 << 18
# Measured on large IBP coefficients.
_BYTE_SECONDS = 3e-7
_SPLITTERS_KEPT = 8

_Spans = list[tuple[int, int]]
# By the start of a fraction's span: its integer denominator, and then its coefficients.
_Lifted = dict[int, list[int]]


class _Image(NamedTuple):
    """Fraction i has the terms starts[i]:starts[i + 1], over the product of the factors to the powers in row i."""

    starts: Array
    exponents: Array
    values: Array
    powers: Array

    def has_terms_of(self, other: "_Image") -> bool:
        return all(np.array_equal(self[part], other[part]) for part in (0, 1, 3))


class _Fractions(NamedTuple):
    """Of one function, with packed numerators."""

    monomials: Array
    polynomials: list[bytes]
    powers: Array


def in_partial_fractions(
    functions: SummedFunctions, numbers: Array, seed: int, workers: int | Workers, watch: Watch
) -> SummedFunctions:
    """Function i of the result is functions[numbers[i]]. Each is checked at a random point.

    A number of `workers` stands for so many processes.
    """
    rng, source = RandomStream((seed, "apart")), functions.fractions
    witness, reciprocals = until_lucky(lambda attempt: _witness_for(functions, rng.branch("witness", attempt)))
    sizes = functions.sizes()[numbers]
    largest_first = np.argsort(-sizes, kind="stable")
    parts = np.split(largest_first, np.flatnonzero(np.diff(starts_from(sizes[largest_first])[:-1] // _PART_BYTES)) + 1)

    def polynomials_of(part: Array) -> tuple[dict[int, list[bytes]]]:
        starts = functions.starts
        return ({x: source.polynomials.take(range(starts[x], starts[x + 1])) for x in numbers[part].tolist()},)

    def collect(part: Array, by_number: dict[int, _Fractions]) -> None:
        found.update({x: _with_shared_monomials(by_number[int(numbers[x])], tags) for x in part.tolist()})
        watch.advance(len(part))

    watch.stage("splitting into partial fractions", total=len(numbers))
    found: dict[int, _Fractions] = {}
    tags: dict[bytes, int] = {}
    # Each process has its own copy, which keeps the Groebner bases that it finds.
    splitter, seconds = _ExactSplitter(functions, witness, reciprocals, rng), _BYTE_SECONDS * sizes.sum()
    workers = Processes(workers, watch.advance) if isinstance(workers, int) else workers
    workers.run(Tasks(splitter, parts, seconds, polynomials_of, collect, is_work_large=True))
    ordered, width = [found[place] for place in range(len(numbers))], len(source.variables)
    polynomials = SpillingList.of([polynomial for own in ordered for polynomial in own.polynomials])
    fractions = PackedFunctions(
        source.variables,
        np.frombuffer(b"".join(tags), np.int32).reshape(len(tags), width),
        polynomials,
        np.zeros((len(polynomials), width), np.int32),
        source.factors,
        np.concatenate([source.powers[:0], *(own.powers for own in ordered)]),
    )
    return SummedFunctions(starts_from([len(own.polynomials) for own in ordered]), fractions)


def split_all(
    functions: Sequence[RationalFunction], workers: int | Workers = 1, watch: Watch | None = None, seed: int = 0
) -> SummedFunctions:
    lazy = [function for function in functions if isinstance(function, LazyFunction)]
    if len(lazy) == len(functions) and len({function.source for function in lazy}) == 1:
        source, numbers = lazy[0].source.summed(), np.array([function.number for function in lazy])
    else:
        source, numbers = ListedFunctions(functions).summed(), np.arange(len(functions))
    return in_partial_fractions(source, numbers, seed, workers, watch or Watch())


def _witness_for(functions: SummedFunctions, rng: RandomStream) -> tuple[Witness, Array]:
    """And the reciprocals of the factors there."""
    prime, source = rng.prime(WORD_BITS), functions.fractions
    point = rng.residues(prime, len(source.variables))
    reciprocals = source.reciprocals_at(prime, point)
    return Witness(prime, point, functions.values_at(prime, point)), reciprocals


def _with_shared_monomials(fractions: _Fractions, tags: dict[bytes, int]) -> _Fractions:
    new_tags = np.array([tags.setdefault(row.tobytes(), len(tags)) for row in fractions.monomials], np.int32)
    return _Fractions(new_tags[:0], [lift.retag(x, new_tags) for x in fractions.polynomials], fractions.powers)


class _ExactSplitter:
    """It has all of the functions but their polynomials."""

    def __init__(self, functions: SummedFunctions, witness: Witness, reciprocals: Array, rng: RandomStream) -> None:
        self._starts, self._source = functions.starts, replace(functions.fractions, polynomials=SpillingList(0))
        self._witness, self._reciprocals, self._seed = witness, reciprocals, rng.prime(WORD_BITS)
        self._degrees = np.array([int(factor.total_degree()) for factor in self._source.factors], np.int64)
        self._terms = [
            (np.array([list(map(int, row)) for row in x.monoms()], np.int32), list(map(int, x.coeffs())))
            for x in self._source.factors
        ]
        self._kernels: dict[int, dict[tuple[int, int], Splitter]] = {}  # by thread, and by prime and bits

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_kernels": {}}

    def __call__(self, functions: dict[int, list[bytes]]) -> dict[int, _Fractions]:
        return {number: self._split(number, polynomials) for number, polynomials in functions.items()}

    def _split(self, number: int, polynomials: list[bytes]) -> _Fractions:
        places = range(*self._starts[number : number + 2].tolist())
        first, residues, modulus, primes = None, list[int](), 1, 0
        for prime in (_prime(self._seed, turn) for turn in range(MOST_PRIMES)):
            if modulus % prime == 0 or (image := self._split_modulo(places, polynomials, prime)) is None:
                continue
            if first is None or not image.has_terms_of(first):
                # If it is this prime that is unlucky, the next one starts anew again.
                first, residues, modulus, primes = image, image.values.tolist(), prime, 1
            else:
                residues = extend_residue(
                    np.array(residues, object), modulus, image.values.astype(object), prime
                ).tolist()
                modulus, primes = modulus * prime, primes + 1
            fractions = _lifted(first, residues, modulus) if is_time_to_lift(primes) else None
            if fractions and self._value_of(fractions) == self._witness.values[number]:
                return fractions
        raise LimitError(f"the partial fractions did not settle within the limit of {MOST_PRIMES} primes")

    def _split_modulo(self, places: range, polynomials: list[bytes], prime: int) -> _Image | None:
        """None if the prime divides a denominator."""
        source, exponents, values = self._source, [], []
        powers = source.powers[places.start : places.stop]
        if not places:
            return _Image(starts_from([]), source.shifts[:0], np.empty(0, np.uint64), powers)
        for place, polynomial in zip(places, polynomials):
            if (raw := packed.residues(polynomial, prime)) is None:
                return None
            exponents.append(source.monomials[np.frombuffer(raw[0], np.int32)] + source.shifts[place])
            values.append(np.frombuffer(raw[1], np.uint64))
        whole = _Image(
            starts_from(list(map(len, values))), np.vstack(exponents, dtype=np.int32), np.hstack(values), powers
        )
        degree = int(whole.exponents.sum(axis=1).max() + powers.max(axis=0) @ self._degrees)
        for bits in range(max(degree, *self._degrees.tolist(), 1).bit_length(), 31):
            with suppress(OverflowError):
                raw_parts = self._kernel(prime, bits).split(*whole)
                starts, flat, residues, rows = map(np.frombuffer, raw_parts, (np.int64, np.int32, np.uint64, np.int16))
                shapes = (len(residues), len(source.variables)), (len(starts) - 1, len(source.factors))
                return _Image(starts, flat.reshape(shapes[0]), residues, rows.reshape(shapes[1]))
        raise LimitError(f"a function of degree {degree} in {len(source.variables)} variables is too large to split")

    def _kernel(self, prime: int, bits: int) -> Splitter:
        kernels = self._kernels.setdefault(get_ident(), {})
        if (kernel := kernels.get((prime, bits))) is None:
            kernel = Splitter(len(self._source.variables), bits, prime, lambda: None)
            for exponents, coefficients in self._terms:
                kernel.add_factor(exponents, np.array([x % prime for x in coefficients], np.uint64))
            if len(kernels) < _SPLITTERS_KEPT:
                kernels[prime, bits] = kernel
        return kernel

    def _value_of(self, fractions: _Fractions) -> int | None:
        (prime, point, _), numerators = self._witness, np.empty(len(fractions.polynomials), np.uint64)
        if not packed.evaluate(
            fractions.polynomials, monomial_values(fractions.monomials, point, prime), prime, numerators
        ):
            return None
        return (
            sum(multiply(numerators, monomial_values(fractions.powers, self._reciprocals, prime), prime).tolist())
            % prime
        )


@lru_cache(maxsize=_SPLITTERS_KEPT)
def _prime(seed: int, turn: int) -> int:
    return RandomStream((seed, turn)).prime(_PRIME_BITS)


def _lifted(image: _Image, residues: list[int], modulus: int) -> _Fractions | None:
    spans, spare_bits = list(pairwise(image.starts.tolist())), _SPARE_BITS + len(residues).bit_length()
    lifted = _lifted_together(residues, spans, modulus, spare_bits) or _lifted_alone(
        residues, spans, modulus, spare_bits
    )
    if lifted is None:
        return None
    examples, tags = distinct_rows(image.exponents.T, len(image.exponents))
    polynomials = [lift.pack([0, *tags[begin:end].tolist()], lifted[begin]) for begin, end in spans]
    return _Fractions(image.exponents[examples], polynomials, image.powers)


def _lifted_together(residues: list[int], spans: _Spans, modulus: int, spare_bits: int) -> _Lifted | None:
    """The fractions' denominators are mostly made of the same few primes, and a known one costs no bits."""
    if (found := over_common_denominator(residues, modulus, spare_bits)) is None:
        return None
    (denominator, integers), lifted = found, {}
    for begin, end in spans:
        common = gcd(denominator, *integers[begin:end])
        lifted[begin] = [number // common for number in (denominator, *integers[begin:end])]
    return lifted


def _lifted_alone(residues: list[int], spans: _Spans, modulus: int, spare_bits: int) -> _Lifted | None:
    """The longest fractions go first, as they are the most likely to fail."""
    lifted = {}
    for begin, end in sorted(spans, key=lambda span: span[0] - span[1]):
        if (found := over_common_denominator(residues[begin:end], modulus, spare_bits)) is None:
            return None
        lifted[begin] = [found[0], *found[1]]
    return lifted
