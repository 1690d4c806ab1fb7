"""Row reduction over Q[d]: samples modulo a prime, then functions modulo that prime, then functions over Q."""

from collections.abc import Collection
from fractions import Fraction
from math import lcm
from random import Random
from typing import Any

from .integers import chinese_remainder, random_prime, rational_reconstruction
from .interpolation import Dense, rational_function
from .types import Entry, Matrix, Polynomial, Reduced

Sample = dict[int, dict[int, int]]  # the reduced rows at one point, by pivot
Image = dict[tuple[int, int], tuple[Dense, Dense]]  # each entry modulo one prime, by pivot and column


def rref(matrix: Matrix, wanted: Collection[int] | None, seed: int | None, variable_count: int) -> Reduced:
    random = Random(seed)
    # An unlucky prime gives other pivots or lower degrees. Images are combined only with those of the same shape,
    # so it can never spoil the others.
    combined: dict[object, tuple[Image, int]] = {}
    used = set()
    while True:
        prime = random_prime(random)
        found = None if prime in used else functions_modulo(matrix, wanted, prime, random)
        used.add(prime)
        if found is None:
            continue
        pivots, image = found
        shape = pivots, tuple((place, *map(len, entry)) for place, entry in sorted(image.items()))
        # Step 3: combine the primes, and recover the rationals.
        earlier, modulus = combined.get(shape, (image, 1))
        for place, entry in image.items():
            above, below = (
                [chinese_remainder(old % modulus, modulus, new, prime) for old, new in zip(*parts)]
                for parts in zip(earlier[place], entry)
            )
            image[place] = above, below
        combined[shape] = image, modulus * prime
        result = over_rationals(
            image, modulus * prime, [p for p in pivots if wanted is None or p in wanted], variable_count
        )
        # Step 4: check at a new prime. On failure, go on with all that is known.
        if result is not None and holds(matrix, result, pivots, random):
            return result


def sample(matrix: Matrix, point: int, prime: int) -> Sample | None:
    """Step 1: Gauss-Jordan elimination with d replaced by a number. None at a pole."""
    reduced: Sample = {}
    for entries in sorted(filter(None, matrix), key=lambda row: (-min(row), len(row))):
        row = values_of(entries, point, prime)
        if row is None:
            return None
        for column in [column for column in row if column in reduced]:
            subtract(row, row.pop(column), reduced[column], prime)
        if row:
            pivot = min(row)
            inverse = pow(row.pop(pivot), -1, prime)
            row = {column: value * inverse % prime for column, value in row.items()}
            for other in reduced.values():
                if pivot in other:
                    subtract(other, other.pop(pivot), row, prime)
            reduced[pivot] = row
    return reduced


def subtract(row: dict[Any, int], factor: int, other: dict[Any, int], prime: int) -> None:
    for column, value in other.items():
        row[column] = (row.get(column, 0) - factor * value) % prime
        if row[column] == 0:
            del row[column]


def values_of(entries: dict[int, Entry], point: int, prime: int) -> dict[int, int] | None:
    """The nonzero values of a row's entries, or None at a pole."""
    row = {}
    for column, entry in entries.items():
        above, below = (sum(c * pow(point, sum(powers), prime) for powers, c in part.items()) % prime for part in entry)
        if below == 0:
            return None
        if above:
            row[column] = above * pow(below, -1, prime) % prime
    return row


def functions_modulo(
    matrix: Matrix, wanted: Collection[int] | None, prime: int, random: Random
) -> tuple[tuple[int, ...], Image] | None:
    """Step 2: add samples until every wanted entry is a rational function. None if the prime seems unlucky."""
    samples: dict[int, Sample] = {}
    image: Image = {}
    pivots: tuple[int, ...] = ()
    for batch in range(2, prime // 2):
        for point in (random.randrange(prime) for _ in range(batch + len(samples) // 4)):
            if (reduced := sample(matrix, point, prime)) is not None:
                samples[point] = reduced
        if not samples:
            return None
        # At an unlucky point the rank is lower or a pivot lies further right.
        best = min((tuple(sorted(reduced)) for reduced in samples.values()), key=lambda found: (-len(found), found))
        if best != pivots:
            pivots, image = best, {}
        samples = {point: reduced for point, reduced in samples.items() if tuple(sorted(reduced)) == pivots}
        rows = [pivot for pivot in pivots if wanted is None or pivot in wanted]
        places = {(pivot, column) for reduced in samples.values() for pivot in rows for column in reduced[pivot]}
        for pivot, column in sorted(places - image.keys()):
            values = [reduced[pivot].get(column, 0) for reduced in samples.values()]
            if (entry := rational_function(list(samples), values, prime)) is None:
                break
            image[pivot, column] = entry
        else:
            return pivots, image
    return None


def over_rationals(image: Image, modulus: int, pivots: list[int], variable_count: int) -> Reduced | None:
    result: Reduced = {pivot: {} for pivot in pivots}
    for (pivot, column), entry in image.items():
        parts: list[list[Fraction]] = [[], []]
        for part, residues in zip(parts, entry):
            for residue in residues:
                if (fraction := rational_reconstruction(residue, modulus)) is None:
                    return None
                part.append(fraction)
        scale = lcm(*(fraction.denominator for part in parts for fraction in part))
        result[pivot][column] = _integral(parts[0], scale, variable_count), _integral(parts[1], scale, variable_count)
    return result


def _integral(coefficients: list[Fraction], scale: int, variable_count: int) -> Polynomial:
    return {(power,) * variable_count: int(c * scale) for power, c in enumerate(coefficients) if c}


def holds(matrix: Matrix, result: Reduced, pivots: tuple[int, ...], random: Random) -> bool:
    prime = random_prime(random)
    point = random.randrange(prime)
    reduced = sample(matrix, point, prime)
    if reduced is None or tuple(sorted(reduced)) != pivots:
        return False
    return all(values_of(row, point, prime) == reduced[pivot] for pivot, row in result.items())
