"""Loops over the entries of a matrix in compressed rows. Results go to arrays that the caller has made."""
from libcpp.vector cimport vector

from ..arithmetic.word cimport address, i32, i64, plain_inverse, u64, u128

cdef enum:
    INVERSE_CACHE = 1021


def transpose(starts, columns, values, new_starts, new_columns, new_values):
    cdef const i64* start = <i64*>address(starts, 8)
    cdef const i32* column = <i32*>address(columns, 4)
    cdef const u64* value = <u64*>address(values, 8)
    cdef i64* new_start = <i64*>address(new_starts, 8)
    cdef i32* new_column = <i32*>address(new_columns, 4)
    cdef u64* new_value = <u64*>address(new_values, 8)
    cdef size_t height = len(starts) - 1, width = len(new_starts) - 1, row, index
    cdef vector[i64] ends = vector[i64](width)
    cdef i64 at
    with nogil:
        for at in range(start[height]):
            ends[column[at]] += 1
        new_start[0] = 0
        for index in range(width):
            new_start[index + 1] = new_start[index] + ends[index]
            ends[index] = new_start[index]
        for row in range(height):
            for at in range(start[row], start[row + 1]):
                new_column[ends[column[at]]], new_value[ends[column[at]]] = row, value[at]
                ends[column[at]] += 1


def complement(starts, columns, values, row_of_pivot, u64 prime, new_starts, new_columns, new_values):
    """The null space of reduced rows: a row for each column whose `row_of_pivot` is negative, with a one there."""
    cdef const i64* start = <i64*>address(starts, 8)
    cdef const i32* column = <i32*>address(columns, 4)
    cdef const u64* value = <u64*>address(values, 8)
    cdef const i32* row_of = <i32*>address(row_of_pivot, 4)
    cdef i64* new_start = <i64*>address(new_starts, 8)
    cdef i32* new_column = <i32*>address(new_columns, 4)
    cdef u64* new_value = <u64*>address(new_values, 8)
    cdef size_t count = len(columns), width = len(row_of_pivot), index
    cdef vector[i64] ends = vector[i64](width)
    cdef i64 at
    with nogil:
        for index in range(count):
            ends[column[index]] += 1
        new_start[0] = 0
        for index in range(width):
            if row_of[index] < 0:
                new_start[1] = new_start[0] + ends[index] + 1
                ends[index] = new_start[0]
                new_start += 1
        for index in range(width):
            if row_of[index] < 0:
                new_column[ends[index]], new_value[ends[index]] = index, 1
                ends[index] += 1
                continue
            for at in range(start[row_of[index]], start[row_of[index] + 1]):
                if column[at] != index:
                    new_column[ends[column[at]]], new_value[ends[column[at]]] = index, prime - value[at]
                    ends[column[at]] += 1


def multiply(starts, columns, values, vector_in, u64 prime, vector_out):
    """The matrix times a vector. It checks the eliminations, so it uses none of their arithmetic."""
    cdef const i64* start = <i64*>address(starts, 8)
    cdef const i32* column = <i32*>address(columns, 4)
    cdef const u64* value = <u64*>address(values, 8)
    cdef const u64* factor = <u64*>address(vector_in, 8)
    cdef u64* product = <u64*>address(vector_out, 8)
    cdef size_t height = len(starts) - 1, row
    cdef u128 total
    cdef i64 at
    with nogil:
        for row in range(height):
            total = 0
            for at in range(start[row], start[row + 1]):
                total += <u128>value[at] * factor[column[at]]
                if total >> 127:
                    total %= prime
            product[row] = total % prime


def to_residues(numerators, denominators, u64 prime, residues):
    """Returns the place of a denominator that the prime divides, or -1. Those that are zero are passed over."""
    cdef const i64* numerator = <i64*>address(numerators, 8)
    cdef const i64* denominator = <i64*>NULL if denominators is None else <i64*>address(denominators, 8)
    cdef u64* residue = <u64*>address(residues, 8)
    cdef i64 count = len(numerators), at, rest, pole = -1
    cdef vector[i64] inverted = vector[i64](INVERSE_CACHE)
    cdef vector[u64] inverses = vector[u64](INVERSE_CACHE)
    cdef size_t slot
    with nogil:
        for at in range(count):
            rest = numerator[at] % <i64>prime
            residue[at] = rest + (prime if rest < 0 else 0)
            if denominator == NULL or denominator[at] <= 1:
                continue
            slot = denominator[at] % INVERSE_CACHE
            if inverted[slot] != denominator[at]:
                if denominator[at] % prime == 0:
                    pole = at
                    break
                inverted[slot], inverses[slot] = denominator[at], plain_inverse(denominator[at] % prime, prime)
            residue[at] = <u128>residue[at] * inverses[slot] % prime
    return pole


def to_fractions(residues, u64 prime, numerators, denominators):
    """For each residue, the fraction before the greatest quotient of Euclid's algorithm: the shortest (Monagan)."""
    cdef const u64* residue = <u64*>address(residues, 8)
    cdef i64* numerator = <i64*>address(numerators, 8)
    cdef i64* denominator = <i64*>address(denominators, 8)
    cdef i64 count = len(residues), at, previous, remainder, before, cofactor, quotient, greatest
    with nogil:
        for at in range(count):
            previous, remainder, before, cofactor, greatest = prime, residue[at], 0, 1, 0
            numerator[at], denominator[at] = 0, 1
            while remainder and previous > greatest:
                quotient = previous // remainder
                if quotient > greatest:
                    greatest = quotient
                    numerator[at] = remainder if cofactor > 0 else -remainder
                    denominator[at] = cofactor if cofactor > 0 else -cofactor
                previous, remainder = remainder, previous - quotient * remainder
                before, cofactor = cofactor, before - quotient * cofactor
