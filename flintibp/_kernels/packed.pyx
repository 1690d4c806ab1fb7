"""Evaluates, unpacks and prints packed polynomials (see packing.pxd)."""
from libc.string cimport memcpy
from libcpp.string cimport string, to_string
from libcpp.vector cimport vector

from .packing cimport Term, add_term, limbs_modulo, read_term
from .word cimport Field, address, i16, i32, inverse, make_field, times, u8, u64, u128

cdef u64 CHUNK = 10000000000000000000ULL
cdef bytes PAIRS = "".join([f"{number:02}" for number in range(100)]).encode()
cdef const char* DIGIT_PAIRS = PAIRS

cdef struct Span:
    const u8* start
    const u8* end


cdef vector[Span] spans_of(list polynomials) except *:
    cdef vector[Span] spans
    cdef Span span
    cdef bytes polynomial
    for polynomial in polynomials:
        span.start = polynomial
        span.end = span.start + len(polynomial)
        spans.push_back(span)
    return spans


def evaluate(list polynomials, monomial_values, u64 prime, values):
    """Fill in the values, and return False if the prime divides a divisor."""
    cdef vector[Span] spans = spans_of(polynomials)
    cdef const u64* monomial_value = <u64*>address(monomial_values, 8)
    cdef u64* value = <u64*>address(values, 8)
    cdef Field field = make_field(prime)
    cdef Term term
    cdef size_t index
    cdef u64 total, divisor = 1
    cdef const u8* at
    with nogil:
        for index in range(spans.size()):
            at = read_term(spans[index].start, &term)
            divisor, total = limbs_modulo(term.limbs, field), 0
            if divisor == 0:
                break
            while at < spans[index].end:
                at = read_term(at, &term)
                total = add_term(total, &term, monomial_value, field)
            value[index] = total if divisor == field.one else times(total, inverse(divisor, field), field)
    return divisor != 0


def highest_degrees(list polynomials, monomial_degrees, degrees):
    """Raise each of `degrees` to that of the polynomial."""
    cdef vector[Span] spans = spans_of(polynomials)
    cdef const i32* monomial_degree = <i32*>address(monomial_degrees, 4)
    cdef i32* degree = <i32*>address(degrees, 4)
    cdef Term term
    cdef size_t index
    cdef const u8* at
    with nogil:
        for index in range(spans.size()):
            at = read_term(spans[index].start, &term)
            while at < spans[index].end:
                at = read_term(at, &term)
                degree[index] = max(degree[index], monomial_degree[term.tag])


def unpack(bytes polynomial):
    """The divisor, the monomials' numbers and the integer coefficients."""
    cdef const u8* at = polynomial
    cdef const u8* end = at + len(polynomial)
    cdef Term term
    cdef list tags = [], integers = []
    while at < end:
        at = read_term(at, &term)
        if term.limbs.size() == 1:
            magnitude = term.limbs[0]
        else:
            magnitude = int.from_bytes((<char*>term.limbs.data())[:8 * term.limbs.size()], "little")
        tags.append(term.tag)
        integers.append(-magnitude if term.negative else magnitude)
    return integers.pop(0), tags[1:], integers


cdef inline char* write_backward(char* at, u64 value, char* padded_to) noexcept nogil:
    while value >= 10:
        at -= 2
        memcpy(at, DIGIT_PAIRS + 2 * (value % 100), 2)
        value //= 100
    if value:
        at -= 1
        at[0] = c'0' + value
    while at > padded_to:
        at -= 1
        at[0] = c'0'
    return at


cdef inline int append_digits(string& text, vector[u64]& limbs, vector[char]& scratch) except -1 nogil:
    """Destroys the limbs."""
    cdef size_t size = limbs.size(), k
    cdef u128 part
    cdef u64 rest
    if scratch.size() < 20 * size + 20:
        scratch.resize(20 * size + 20)
    cdef char* end = scratch.data() + scratch.size()
    cdef char* at = end
    while size > 1:
        rest = 0
        for k in range(size, 0, -1):
            part = <u128>rest << 64 | limbs[k - 1]
            limbs[k - 1] = <u64>(part // CHUNK)
            rest = <u64>part - limbs[k - 1] * CHUNK
        size -= limbs[size - 1] == 0
        at = write_backward(at, rest, at - 19)
    at = write_backward(at, limbs[0], at)
    text.append(at, end - at)
    return 0


cdef class Printer:
    """Writes x^shifts[f] * polynomial / product of factors^powers[f], for FORM as num(...)*den(...)*..."""

    cdef object arrays
    cdef vector[Span] spans
    cdef vector[vector[string]] variable_powers
    cdef vector[string] factors
    cdef const i32* monomials
    cdef const i32* shifts
    cdef const i16* powers
    cdef bint for_form

    def __init__(self, list polynomials, monomials, shifts, powers, variable_powers, factors, bint for_form):
        """`variable_powers[i][e]` is the text of variable i to the power e, with a star in front."""
        self.arrays = polynomials, monomials, shifts, powers
        self.spans = spans_of(polynomials)
        self.monomials = <i32*>address(monomials, 4)
        self.shifts = <i32*>address(shifts, 4)
        self.powers = <i16*>address(powers, 2)
        self.variable_powers, self.factors, self.for_form = variable_powers, factors, for_form

    cdef int append_numerator(self, string& text, size_t function, const u8* at) except -1 nogil:
        cdef size_t variables = self.variable_powers.size(), variable, begin = text.size(), mark
        cdef Term term
        cdef vector[char] scratch
        cdef bint is_one
        while at < self.spans[function].end:
            at = read_term(at, &term)
            if term.negative or text.size() > begin:
                text.push_back(c'-' if term.negative else c'+')
            mark = text.size()
            is_one = term.limbs.size() == 1 and term.limbs[0] == 1
            append_digits(text, term.limbs, scratch)
            for variable in range(variables):
                text.append(self.variable_powers[variable][
                    self.monomials[term.tag * variables + variable] + self.shifts[function * variables + variable]])
            if is_one and text.size() > mark + 1:
                text.erase(mark, 2)
        if text.size() == begin:
            text.push_back(c'0')
        return 0

    cdef int append_function(self, string& text, size_t function) except -1 nogil:
        cdef Term divisor
        cdef string below
        cdef vector[char] scratch
        cdef const u8* at = read_term(self.spans[function].start, &divisor)
        cdef const i16* power = self.powers + function * self.factors.size()
        cdef size_t k
        if divisor.limbs.size() > 1 or divisor.limbs[0] > 1:
            below.append(<const char*>"*den(" if self.for_form else <const char*>"*")
            append_digits(below, divisor.limbs, scratch)
            below.append(<const char*>")" if self.for_form else <const char*>"")
        for k in range(self.factors.size()):
            if power[k]:
                below.push_back(c'*')
                below.append(self.factors[k])
                if power[k] > 1:
                    below.push_back(c'^')
                    below.append(to_string(<int>power[k]))
        if below.empty():
            return self.append_numerator(text, function, at)
        text.append(<const char*>"num(" if self.for_form else <const char*>"(")
        self.append_numerator(text, function, at)
        text.push_back(c')')
        if not self.for_form:
            below[0] = c'('
            below.push_back(c')')
            text.push_back(c'/')
        text.append(below)
        return 0

    def join(self, list separators, functions):
        """separators[0], the first function, separators[1], and so on to the last separator."""
        cdef vector[Span] parts = spans_of(separators)
        cdef const i32* function = <i32*>address(functions, 4)
        cdef size_t count = len(functions), k, size = 0
        cdef string text
        with nogil:
            for k in range(count):
                size += self.spans[function[k]].end - self.spans[function[k]].start
            text.reserve(4 * size + 200 * count)
            for k in range(count + 1):
                text.append(<const char*>parts[k].start, parts[k].end - parts[k].start)
                if k < count:
                    self.append_function(text, function[k])
        return text
