"""Sparse polynomials, one in each lane, at the powers of one point.

A term with coefficient c, whose monomial has the value n (its node) at the point, adds c * n^i to the value at power i.
"""
from libcpp.vector cimport vector

from .lanes cimport LANES, ZERO_ROW, backwards, forwards, loops, repeated
from .rows cimport evaluate_rows, invert_rows
from .word cimport address, i32, u64


cdef inline bint is_zero(const double* row) noexcept nogil:
    cdef size_t lane
    for lane in range(LANES):
        if row[lane] != 0:
            return False
    return True


cdef int multiply_out(vector[double]& product, const double* nodes, size_t count, u64 prime) except -1 nogil:
    """The product of z - node over all nodes, with the highest power first."""
    cdef double[LANES] negated
    cdef double* first
    cdef size_t k, lane
    # The product grows towards the front of the buffer, so that each step reads only rows that it has not yet written.
    cdef vector[double] rising
    rising.assign((count + 1) * LANES, 0)
    for lane in range(LANES):
        rising[count * LANES + lane] = 1
    for k in range(count):
        for lane in range(LANES):
            negated[lane] = -nodes[k * LANES + lane]
        first = &rising[(count - 1 - k) * LANES]
        loops().multiply_add(first, forwards(first + LANES), repeated(negated), forwards(first), k + 1, prime)
    product.resize(rising.size())
    for k in range(count + 1):
        for lane in range(LANES):
            product[k * LANES + lane] = rising[(count - k) * LANES + lane]
    return 0


def solve(values, nodes, u64 prime, coefficients):
    """Find the coefficients from the values at the powers 0 to len(nodes) (Zippel's system).

    The last value is a guard. False if it does not fit, or if two nodes of a lane are equal.
    """
    cdef const double* value = <double*>address(values, 8)
    cdef const double* node = <double*>address(nodes, 8)
    cdef double* coefficient = <double*>address(coefficients, 8)
    cdef size_t count = len(nodes), k, lane
    cdef vector[double] vanishing, numerator, exponents, slopes
    cdef bint succeeded
    with nogil:
        # The values' generating function is numerator / vanishing, and the coefficients are its residues.
        multiply_out(vanishing, node, count, prime)
        numerator.resize((count + 1) * LANES)
        for k in range(count + 1):
            loops().dot(&numerator[k * LANES], forwards(vanishing.data()), backwards(value + k * LANES), k + 1, prime)
        exponents.resize(count * LANES)
        for k in range(count):
            for lane in range(LANES):
                exponents[k * LANES + lane] = (count - k) % prime
        loops().multiply_add(vanishing.data(), forwards(vanishing.data()), forwards(exponents.data()),
                             repeated(ZERO_ROW), count, prime)
        slopes.resize(count * LANES)
        evaluate_rows(slopes.data(), vanishing.data(), count, node, count, prime)
        evaluate_rows(coefficient, numerator.data(), count, node, count, prime)
        succeeded = is_zero(&numerator[count * LANES]) and invert_rows(slopes.data(), count, prime)
        loops().multiply_add(coefficient, forwards(coefficient), forwards(slopes.data()), repeated(ZERO_ROW), count, prime)
    return succeeded


def evaluate(coefficients, nodes, size_t first, u64 prime, values):
    """values[i] = the polynomials at the power first + i."""
    cdef const double* coefficient = <double*>address(coefficients, 8)
    cdef const double* node = <double*>address(nodes, 8)
    cdef double* value = <double*>address(values, 8)
    cdef size_t count = len(nodes), length = len(values), k
    cdef vector[double] powers, squares
    with nogil:
        powers.assign(count * LANES, 1)
        squares.assign(node, node + count * LANES)
        while first:
            if first & 1:
                multiply(powers.data(), squares.data(), count, prime)
            multiply(squares.data(), squares.data(), count, prime)
            first >>= 1
        for k in range(length):
            loops().dot(value + k * LANES, forwards(coefficient), forwards(powers.data()), count, prime)
            multiply(powers.data(), node, count, prime)


cdef inline void multiply(double* rows, const double* factors, size_t count, u64 prime) noexcept nogil:
    loops().multiply_add(rows, forwards(rows), forwards(factors), repeated(ZERO_ROW), count, prime)


def find_recurrences(values, u64 prime, recurrences, lengths):
    """The shortest recurrence of each lane's values (Berlekamp and Massey). False if a lane needs more values.

    Its roots are the nodes of the terms, and its length is their number. `recurrences` must be zeros, with
    len(values) // 2 + 1 rows; each lane's polynomial is put at its end, highest power first.

    At a random point no discrepancy vanishes before the recurrence is complete, so all lanes take the same steps.
    """
    cdef const double* value = <double*>address(values, 8)
    cdef double* recurrence = <double*>address(recurrences, 8)
    cdef i32* found_length = <i32*>address(lengths, 4)
    cdef size_t count = len(values), room = len(recurrences), open_lanes = LANES, step, length, lane, k
    cdef vector[double] current, previous, scaled
    cdef double[LANES] discrepancy
    cdef double[LANES] last_discrepancy
    with nogil:
        current.assign((room + 2) * LANES, 0)
        previous = scaled = current
        for lane in range(LANES):
            current[lane] = previous[lane] = last_discrepancy[lane] = 1
            found_length[lane] = -1
        for step in range(count):
            length = (step + 1) // 2
            loops().dot(discrepancy, forwards(current.data()), backwards(value + step * LANES), length + 1, prime)
            for lane in range(LANES):
                if step % 2 == 0 and discrepancy[lane] == 0 and found_length[lane] < 0:
                    found_length[lane] = length
                    open_lanes -= 1
                    for k in range(length + 1):
                        recurrence[(room - 1 - length + k) * LANES + lane] = current[k * LANES + lane]
                discrepancy[lane] = -discrepancy[lane]
            if not open_lanes:
                break
            # scaled = last_discrepancy * current - discrepancy * z^gap * previous.
            loops().multiply_add(scaled.data(), forwards(current.data()), repeated(last_discrepancy), repeated(ZERO_ROW),
                                 length + 2, prime)
            add_shifted(scaled, previous, 1 if step % 2 or not step else 2, max(length, <size_t>1), discrepancy, prime)
            current.swap(scaled)
            if step % 2 == 0:
                previous.swap(scaled)
                for lane in range(LANES):
                    last_discrepancy[lane] = -discrepancy[lane]
    return open_lanes == 0


cdef inline void add_shifted(vector[double]& total, vector[double]& rows, size_t gap, size_t count,
                             const double* factor, u64 prime) noexcept nogil:
    cdef double* to = total.data() + gap * LANES
    loops().multiply_add(to, forwards(rows.data()), repeated(factor), forwards(to), count, prime)
