"""Partial fractions in one variable y, from values along a line, when the poles are known.

Polynomials are vectors in Montgomery form, with the lowest power first.
"""
from libcpp.vector cimport vector

from ..arithmetic.word cimport Field, address, decode, encode, i16, i32, inverse, make_field, minus, plus, power, times, u64


cdef inline u64 value_at(const vector[u64]& polynomial, u64 y, Field field) noexcept nogil:
    cdef u64 value = 0
    cdef size_t k
    for k in range(polynomial.size(), 0, -1):
        value = plus(times(value, y, field), polynomial[k - 1], field)
    return value


cdef inline void multiply_by_root(vector[u64]& polynomial, u64 root, Field field) noexcept nogil:
    """By y - root. The highest coefficient must be zero."""
    cdef size_t k
    for k in range(polynomial.size(), 0, -1):
        polynomial[k - 1] = minus(polynomial[k - 2] if k > 1 else 0, times(root, polynomial[k - 1], field), field)


cdef inline void divide_by_root(vector[u64]& polynomial, u64 root, Field field) noexcept nogil:
    """By y - root, dropping the remainder."""
    cdef u64 carried = 0
    cdef size_t k
    for k in range(polynomial.size(), 0, -1):
        polynomial[k - 1], carried = carried, plus(times(carried, root, field), polynomial[k - 1], field)


cdef class Expander:
    """For the nodes start + k * step. The pole j of each line is slopes[j] * (y - roots[j])."""

    cdef Field field
    cdef vector[u64] nodes, reciprocal_gaps, numerator, denominator

    def __init__(self, u64 start, u64 step, size_t count, u64 prime):
        self.field = make_field(prime)
        for k in range(count):
            self.nodes.push_back(encode((<object>k * step + start) % prime, self.field))
            self.reciprocal_gaps.push_back(inverse(encode(<object>k * step % prime, self.field), self.field))

    cdef void interpolate(self, size_t count) noexcept nogil:
        """Newton's method, from the values in `numerator` to its coefficients."""
        cdef u64* row = self.numerator.data()
        cdef size_t gap, k
        for gap in range(1, count):
            for k in range(count - 1, gap - 1, -1):
                row[k] = times(minus(row[k], row[k - 1], self.field), self.reciprocal_gaps[gap], self.field)
        for gap in range(count - 1, 0, -1):
            for k in range(gap - 1, count - 1):
                row[k] = minus(row[k], times(row[k + 1], self.nodes[gap - 1], self.field), self.field)

    cdef int expand_line(self, const u64* values, size_t count, const i16* orders, const u64* roots, const u64* slopes,
                         size_t poles, u64* found, size_t stride) except -1 nogil:
        """Zero if two poles meet."""
        cdef Field field = self.field
        cdef size_t k, pole, order
        cdef u64 reciprocal, residue
        self.denominator.assign(count + 1, 0)
        self.denominator[0] = field.one
        for pole in range(poles):
            for order in range(orders[pole]):
                multiply_by_root(self.denominator, roots[pole], field)
        self.numerator.resize(count)
        for k in range(count):
            self.numerator[k] = times(encode(values[k], field), value_at(self.denominator, self.nodes[k], field), field)
        self.interpolate(count)
        for pole in range(poles):
            if not orders[pole]:
                continue
            for order in range(orders[pole]):
                divide_by_root(self.denominator, roots[pole], field)
            reciprocal = inverse(value_at(self.denominator, roots[pole], field), field)
            if not reciprocal:
                return 0
            for order in range(orders[pole], 0, -1):
                residue = times(value_at(self.numerator, roots[pole], field), reciprocal, field)
                for k in range(count):
                    self.numerator[k] = minus(self.numerator[k], times(residue, self.denominator[k], field), field)
                divide_by_root(self.numerator, roots[pole], field)
                found[0] = decode(times(residue, power(slopes[pole], order, field), field), field)
                found, count = found + stride, count - 1
        for k in range(count):
            found[k * stride] = decode(self.numerator[k], field)
        return 1

    def expand(self, values, lengths, orders, roots, slopes, coefficients):
        """`values` are by function, line and node, and `roots` and `slopes` by line and pole.

        Function f has lengths[f] rows of `coefficients`, with a column for each line: those of its poles in turn, each
        from the highest order down, and then its polynomial part. False if two poles of a function meet.
        """
        cdef const u64* value = <u64*>address(values, 8)
        cdef const i32* length = <i32*>address(lengths, 4)
        cdef const i16* order = <i16*>address(orders, 2)
        cdef u64* found = <u64*>address(coefficients, 8)
        cdef size_t functions = len(values), lines = len(roots), poles = roots.shape[1], nodes = values.shape[2]
        cdef size_t function, line
        cdef vector[u64] root = [encode(x, self.field) for x in roots.ravel().tolist()]
        cdef vector[u64] slope = [encode(x, self.field) for x in slopes.ravel().tolist()]
        cdef bint are_apart = True
        with nogil:
            for function in range(functions):
                for line in range(lines):
                    are_apart &= self.expand_line(value + (function * lines + line) * nodes, length[function],
                                                  order + function * poles, root.data() + line * poles,
                                                  slope.data() + line * poles, poles, found + line, lines)
                found += length[function] * lines
        return are_apart
