"""Reads and prints the lines of a sparse matrix: a row, a column and a number."""
from libc.string cimport memchr, memcpy

from ..arithmetic.word cimport address, i32, i64, u64

cdef extern from "<charconv>" namespace "std" nogil:
    cdef struct to_chars_result:
        char* ptr
    to_chars_result to_chars(char*, char*, i64)

cdef enum:
    NUMBER_BYTES = 21
    MOST_PLACES = 18

cdef i64 GREATEST = 0x7FFFFFFFFFFFFFFF


cdef inline bint is_blank(char c) noexcept nogil:
    return c == c' ' or c == c'\t' or c == c'\f'


cdef inline bint is_digit(char c) noexcept nogil:
    return c'0' <= c <= c'9'


cdef inline const char* skip_blanks(const char* at) noexcept nogil:
    while is_blank(at[0]):
        at += 1
    return at


cdef inline const char* read_digits(const char* at, i64* number) noexcept nogil:
    """NULL if there are none, or too many."""
    cdef const char* first = at
    cdef u64 total = 0
    while is_digit(at[0]):
        total = 10 * total + (at[0] - c'0')
        at += 1
    number[0] = total
    if at == first or at - first > MOST_PLACES + 1 or total > <u64>GREATEST:
        return NULL
    return at


cdef inline const char* read_decimal(const char* at, i64* numerator, i64* denominator) noexcept nogil:
    """What follows the whole part of a decimal number: its places and its exponent."""
    cdef i64 exponent = 0, zeros = 0, written = 0
    cdef bint is_negative
    if at[0] == c'.':
        at += 1
        while is_digit(at[0]):
            zeros += 1
            if at[0] != c'0':
                exponent -= zeros
                while zeros:
                    if numerator[0] >= GREATEST // 10:
                        return NULL
                    numerator[0], zeros = 10 * numerator[0], zeros - 1
                numerator[0] += at[0] - c'0'
            at += 1
    if at[0] | 32 == c'e':
        is_negative = at[1] == c'-'
        at = read_digits(at + 1 + (is_negative or at[1] == c'+'), &written)
        if at == NULL or written > MOST_PLACES:
            return NULL
        exponent += -written if is_negative else written
    while exponent > 0 and numerator[0] < GREATEST // 10:
        numerator[0], exponent = 10 * numerator[0], exponent - 1
    while -MOST_PLACES <= exponent < 0:
        denominator[0], exponent = 10 * denominator[0], exponent + 1
    return <const char*>NULL if exponent else at


cdef inline const char* read_number(const char* at, i64* numerator, i64* denominator) noexcept nogil:
    cdef bint is_negative = at[0] == c'-'
    cdef i64 divisor, rest
    at = read_digits(at + (is_negative or at[0] == c'+'), numerator)
    if at != NULL and at[0] == c'/':
        at = read_digits(at + 1, denominator)
    elif at != NULL and (at[0] == c'.' or at[0] | 32 == c'e'):
        at = read_decimal(at, numerator, denominator)
    if at == NULL or denominator[0] == 0:
        return NULL
    if denominator[0] > 1:
        divisor, rest = denominator[0], numerator[0]
        while rest:
            divisor, rest = rest, divisor % rest
        numerator[0], denominator[0] = numerator[0] // divisor, denominator[0] // divisor
    if is_negative:
        numerator[0] = -numerator[0]
    return at


def scan(bytes text, size_t offset, i64 height, i64 width, bint has_places, bint has_values, rows, columns, numerators,
         denominators, size_t count):
    """Fill the arrays from `count` on, with rows and columns from zero. Returns the offset and the count reached.

    It stops before the first line that is not an entry within the shape whose number fits in machine words.
    """
    cdef i32* row = <i32*>address(rows, 4)
    cdef i32* column = <i32*>address(columns, 4)
    cdef i64* numerator = <i64*>address(numerators, 8)
    cdef i64* denominator = <i64*>address(denominators, 8)
    cdef const char* first = text
    cdef const char* end = first + len(text)
    cdef const char* line = first + offset
    cdef const char* at
    cdef i64 i = 1, j = 1
    with nogil:
        while line < end:
            at = skip_blanks(line)
            if at[0] == c'\n':
                line = at + 1
                continue
            if has_places:
                at = read_digits(at, &i)
                if at != NULL:
                    at = read_digits(skip_blanks(at), &j)
                if at == NULL or not (0 < i <= height and 0 < j <= width) or (has_values and not is_blank(at[0])):
                    break
            numerator[count] = denominator[count] = 1
            if has_values:
                at = read_number(skip_blanks(at), numerator + count, denominator + count)
            if at == NULL or skip_blanks(at)[0] != c'\n':
                break
            row[count], column[count] = i - 1, j - 1
            count += 1
            line = skip_blanks(at) + 1
    return line - first, count


cdef inline char* put(char* at, i64 number, char mark) noexcept nogil:
    at = to_chars(at, at + NUMBER_BYTES, number).ptr
    at[0] = mark
    return at + 1


def print_rows(starts, columns, numerators, denominators, size_t first_row, size_t last_row, list long_numbers):
    """The lines of these rows, numbered from one. Each entry with a denominator of zero takes the next long number."""
    cdef const i64* start = <i64*>address(starts, 8)
    cdef const i32* column = <i32*>address(columns, 4)
    cdef const i64* numerator = <i64*>address(numerators, 8)
    cdef const i64* denominator = <i64*>NULL if denominators is None else <i64*>address(denominators, 8)
    cdef bytes joined = b"\n".join([*long_numbers, b""])
    cdef const char* long_number = joined
    cdef const char* long_end = long_number + len(joined)
    cdef bytearray text = bytearray((start[last_row] - start[first_row]) * 3 * (NUMBER_BYTES + 1) + len(joined))
    cdef char* begin = text
    cdef char* at = begin
    cdef size_t row, size
    cdef i64 index
    with nogil:
        for row in range(first_row, last_row):
            for index in range(start[row], start[row + 1]):
                at = put(put(at, row + 1, c' '), column[index] + 1, c' ')
                if denominator == NULL or denominator[index] == 1:
                    at = put(at, numerator[index], c'\n')
                elif denominator[index]:
                    at = put(put(at, numerator[index], c'/'), denominator[index], c'\n')
                else:
                    size = <const char*>memchr(long_number, c'\n', long_end - long_number) + 1 - long_number
                    memcpy(at, long_number, size)
                    at += size
                    long_number += size
    return begin[: at - begin]
