"""Arithmetic on arrays of rows of residues (see lanes.h), each lane apart from the others."""
from libc.string cimport memcpy
from libcpp.vector cimport vector

from .lanes cimport LANES, ZERO_ROW, forwards, invert_row, loops, repeated
from .word cimport address, u64

cdef size_t ROW_BYTES = LANES * sizeof(double)


cdef inline void scale(double* to, const double* rows, const double* factor, size_t count, u64 prime) noexcept nogil:
    loops().multiply_add(to, forwards(rows), repeated(factor), repeated(ZERO_ROW), count, prime)


cdef inline void subtract_scaled(double* to, const double* rows, const double* factor, size_t count,
                                 u64 prime) noexcept nogil:
    cdef double[LANES] negated
    cdef size_t lane
    for lane in range(LANES):
        negated[lane] = -factor[lane]
    loops().multiply_add(to, forwards(rows), repeated(negated), forwards(to), count, prime)


cdef int invert_rows(double* rows, size_t count, u64 prime) except -1 nogil:
    """In place, by Montgomery's trick. Returns whether no entry was zero."""
    cdef vector[double] products
    cdef double[LANES] running
    cdef double[LANES] entry
    cdef size_t row
    products.assign((count + 1) * LANES, 1)
    loops().multiply_add(products.data() + LANES, forwards(products.data()), forwards(rows), repeated(ZERO_ROW), count,
                         prime)
    memcpy(running, &products[count * LANES], ROW_BYTES)
    if invert_row(running, prime):
        return False
    for row in range(count, 0, -1):
        memcpy(entry, rows + (row - 1) * LANES, ROW_BYTES)
        scale(rows + (row - 1) * LANES, &products[(row - 1) * LANES], running, 1, prime)
        scale(running, running, entry, 1, prime)
    return True


def evaluate(coefficients, nodes, u64 prime, values):
    """values[i] = each lane's polynomial, given with its highest power first, at nodes[i]."""
    cdef const double* coefficient = <double*>address(coefficients, 8)
    cdef const double* node = <double*>address(nodes, 8)
    cdef double* value = <double*>address(values, 8)
    cdef size_t terms = len(coefficients), count = len(nodes)
    with nogil:
        loops().horner(value, coefficient, terms, node, count, prime)


def multiply(image, factors, u64 prime):
    """image *= factors."""
    cdef double* rows = <double*>address(image, 8)
    cdef const double* factor = <double*>address(factors, 8)
    cdef size_t count = len(image)
    with nogil:
        loops().multiply_add(rows, forwards(rows), forwards(factor), repeated(ZERO_ROW), count, prime)


def add_products(image, left, right, u64 prime):
    """image += left * right."""
    cdef double* rows = <double*>address(image, 8)
    cdef const double* first = <double*>address(left, 8)
    cdef const double* second = <double*>address(right, 8)
    cdef size_t count = len(image)
    with nogil:
        loops().multiply_add(rows, forwards(first), forwards(second), forwards(rows), count, prime)


def invert(image, u64 prime):
    """In place. False if an entry is zero."""
    cdef double* rows = <double*>address(image, 8)
    cdef size_t count = len(image)
    cdef bint succeeded
    with nogil:
        succeeded = invert_rows(rows, count, prime)
    return succeeded


def make_triangular(matrix, sides, u64 prime):
    """Eliminate below the diagonal and scale that to one, in place, with the same steps on the right-hand sides.

    `matrix` has the shape (equations, unknowns, LANES), and `sides` (equations, points, LANES). An equation is changed
    only by those before it. False if a pivot is zero.
    """
    cdef double* entries = <double*>address(matrix, 8)
    cdef double* values = <double*>address(sides, 8)
    cdef size_t count = len(matrix), width = matrix.shape[1], points = sides.shape[1], pivot, row
    cdef double[LANES] factor
    cdef bint succeeded = True
    with nogil:
        for pivot in range(count):
            memcpy(factor, entries + (pivot * width + pivot) * LANES, ROW_BYTES)
            if invert_row(factor, prime):
                succeeded = False
                break
            scale(entries + pivot * width * LANES, entries + pivot * width * LANES, factor, width, prime)
            scale(values + pivot * points * LANES, values + pivot * points * LANES, factor, points, prime)
            for row in range(pivot + 1, count):
                memcpy(factor, entries + (row * width + pivot) * LANES, ROW_BYTES)
                subtract_scaled(entries + row * width * LANES, entries + pivot * width * LANES, factor, width, prime)
                subtract_scaled(values + row * points * LANES, values + pivot * points * LANES, factor, points, prime)
    return succeeded


def substitute(matrix, sides, size_t unknown, solution, u64 prime):
    """Move an unknown, now that it is solved, to the right-hand sides of the equations before its own."""
    cdef const double* entries = <double*>address(matrix, 8)
    cdef double* values = <double*>address(sides, 8)
    cdef const double* solved = <double*>address(solution, 8)
    cdef size_t count = min(<size_t>len(matrix), unknown), width = matrix.shape[1], points = sides.shape[1], row
    with nogil:
        for row in range(count):
            subtract_scaled(values + row * points * LANES, solved, entries + (row * width + unknown) * LANES, points,
                            prime)


def eliminate_at_points(system, u64 prime):
    """Solve a system of its own at each point and in each lane, for its last unknown. False if a pivot is zero.

    `system` has the shape (n, n + 1, points, LANES), with the right-hand sides last. The solution replaces the last one.
    """
    cdef double* entries = <double*>address(system, 8)
    cdef size_t count = len(system), points = system.shape[2], size = points * LANES, pivot, row, column, k
    cdef double* leading
    cdef double* other
    cdef bint succeeded = True
    with nogil:
        for pivot in range(count):
            leading = entries + pivot * (count + 1) * size
            if not invert_rows(leading + pivot * size, points, prime):
                succeeded = False
                break
            for column in range(pivot + 1, count + 1):
                loops().multiply_add(leading + column * size, forwards(leading + column * size),
                                     forwards(leading + pivot * size), repeated(ZERO_ROW), points, prime)
            for row in range(pivot + 1, count):
                other = entries + row * (count + 1) * size
                for k in range(pivot * size, (pivot + 1) * size):
                    other[k] = -other[k]
                for column in range(pivot + 1, count + 1):
                    loops().multiply_add(other + column * size, forwards(other + pivot * size),
                                         forwards(leading + column * size), forwards(other + column * size), points, prime)
    return succeeded
