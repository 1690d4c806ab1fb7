"""The Python face of taylor.h and frobenius.h. A number travels as integers: (real, imaginary, binary exponent)."""
from libc.stdint cimport int64_t
from libcpp.vector cimport vector

cdef extern from "series/taylor.h" namespace "series" nogil:
    const int LIMB_BITS, LIMB_BYTES, REAL, COMPLEX

    cdef cppclass Numbers:
        Numbers()
        Numbers(int, size_t) except +
        int64_t* operator[](size_t)
        size_t size()
        size_t append(size_t) except +

    cdef cppclass Sum:
        Sum(int) except +
        Sum& clear()
        Sum& add_bytes(int, const unsigned char*, int64_t)
        void store(int64_t*, int)

    cdef struct Polynomial:
        long column, lowest, first, count

    cdef cppclass Row:
        Polynomial denominator
        vector[Polynomial] numerators

    cdef cppclass CMatrix "series::Matrix":
        CMatrix(int, int, int) except +
        int limbs
        Numbers coefficients
        vector[Row] rows
        void normalize() except +

    bint is_zero(const int64_t*)
    Numbers taylor_step(CMatrix&, const Numbers&, const Numbers&, long) except +

cdef extern from "series/frobenius.h" namespace "series" nogil:
    cdef cppclass CSeries "series::Series":
        long start, levels
        long end()
        bint has(long, long)
        int64_t* at(long, long)
        Numbers sums_at(const int64_t*, int) except +

    cdef cppclass Column:
        void push_back(const CSeries*) except +

    cdef cppclass Component:
        const CSeries* source
        long resonance
        Numbers fraction, free

    cdef cppclass Frobenius:
        Frobenius(const CMatrix&, const vector[Component]&, bint, long) except +
        vector[CSeries] solve() except +

    vector[CSeries] multiply(const CMatrix&, const Column&, long) except +


cdef class Precision:
    """Series end where their terms have fallen by so many bits. Rounding errors may grow by `guard` bits in a
    recurrence. For one thread."""

    cdef readonly int bits
    cdef int limbs, least_columns
    cdef Sum* sum

    def __init__(self, int bits, int guard):
        # The first limbs of both factors of a product may be nearly empty, but seldom all along a recurrence.
        cdef int spare = max(2 * LIMB_BITS, guard + 3 * LIMB_BITS // 2)
        self.bits, self.least_columns = bits, (guard + 7 * LIMB_BITS // 2) // LIMB_BITS
        self.limbs = max(self.least_columns, (bits + spare) // LIMB_BITS + 1)
        self.sum = new Sum(self.limbs)

    def __dealloc__(self):
        del self.sum

    cdef add_part(self, int part, integer, long exponent):
        if not integer:
            return
        cdef long end = exponent + <long>integer.bit_length()
        cdef long top = end // LIMB_BITS - (end % LIMB_BITS < 0)
        cdef long shift = exponent - (top - self.limbs + 1) * LIMB_BITS
        integer = integer << shift if shift >= 0 else integer >> -shift
        cdef bytes data = integer.to_bytes(self.limbs * LIMB_BYTES, "little", signed=True)
        self.sum.add_bytes(part, data, top)

    cdef Numbers numbers(self, values) except *:
        cdef Numbers numbers = Numbers(self.limbs, 0)
        cdef size_t place
        for real, imaginary, exponent in values:
            self.sum.clear()
            self.add_part(0, real, exponent)
            self.add_part(1, imaginary, exponent)
            place = numbers.append(1)
            self.sum.store(numbers[place], COMPLEX)
        return numbers

    cdef tuple read(self, const int64_t* number):
        if is_zero(number):
            return 0, 0, 0
        cdef object real = 0, imaginary = 0
        cdef int i
        for i in range(self.limbs):
            real = (real << LIMB_BITS) + number[1 + i]
            imaginary = (imaginary << LIMB_BITS) + number[1 + self.limbs + i]
        return real, imaginary, (number[0] - self.limbs + 1) * LIMB_BITS


cdef class Series:
    cdef CSeries series
    cdef Precision precision

    @property
    def start(self):
        return self.series.start

    def terms(self, long order):
        """The coefficient of each level."""
        levels = self.series.levels if self.series.has(order, 0) else 0
        return [self.precision.read(self.series.at(order, level)) for level in range(levels)]

    def sums_at(self, point):
        cdef Numbers at = self.precision.numbers([point])
        cdef Numbers sums = self.series.sums_at(at[0], self.precision.limbs)
        return [self.precision.read(sums[level]) for level in range(sums.size())]


cdef const CSeries* pointer(Series series):
    if series is None:
        return NULL
    return &series.series


cdef class Matrix:
    """A row is its denominator's coefficients, and for each entry (column, lowest power, coefficients)."""

    cdef CMatrix* matrix
    cdef Precision precision

    def __init__(self, Precision precision, rows, long scale=0):
        """The matrix is taken at 2^scale times the variable."""
        self.precision = precision
        self.matrix = new CMatrix(precision.limbs, precision.least_columns, precision.bits)
        for denominator, entries in rows:
            self.matrix.rows.resize(self.matrix.rows.size() + 1)
            self.matrix.rows.back().denominator = self.polynomial(0, 0, denominator, scale)
            for column, lowest, coefficients in entries:
                self.matrix.rows.back().numerators.push_back(self.polynomial(column, lowest, coefficients, scale))

    def __dealloc__(self):
        del self.matrix

    cdef Polynomial polynomial(self, long column, long lowest, coefficients, long scale) except *:
        cdef long count = len(coefficients), first = self.matrix.coefficients.append(count), k
        for k in range(count):
            self.precision.sum.clear()
            self.precision.add_part(0, coefficients[k], scale * (lowest + k))
            self.precision.sum.store(self.matrix.coefficients[first + k], REAL)
        return Polynomial(column, lowest, first, count)

    def step(self, values, center, step, long least_terms):
        cdef Numbers numbers = self.precision.numbers(values), line = self.precision.numbers([center, step])
        with nogil:
            numbers = taylor_step(self.matrix[0], numbers, line, least_terms)
        return [self.precision.read(numbers[i]) for i in range(numbers.size())]


cdef class LocalMatrix(Matrix):
    """At the origin, where no denominator vanishes. The powers of the numerators may be negative."""

    def __init__(self, Precision precision, rows, long scale):
        super().__init__(precision, rows, scale)
        self.matrix.normalize()

    def times(self, column, long least_terms):
        cdef Column factors
        for series in column:
            factors.push_back(pointer(series))
        cdef vector[CSeries] products
        with nogil:
            products = multiply(self.matrix[0], factors, least_terms)
        return self.wrapped(products)

    def solve(self, sources, resonances, fractions, free, bint has_logarithms, long least_terms):
        cdef vector[Component] components = vector[Component](len(sources))
        cdef size_t i
        for i in range(components.size()):
            components[i].source, components[i].resonance = pointer(sources[i]), resonances[i]
            components[i].fraction = self.precision.numbers([fractions[i]])
            components[i].free = self.precision.numbers([free[i]])
        cdef vector[CSeries] functions
        cdef Frobenius* frobenius = new Frobenius(self.matrix[0], components, has_logarithms, least_terms)
        try:
            with nogil:
                functions = frobenius.solve()
        finally:
            del frobenius
        return self.wrapped(functions)

    cdef list wrapped(self, vector[CSeries]& found):
        cdef list results = [None] * found.size()
        cdef Series series
        cdef size_t i
        for i in range(found.size()):
            if found[i].levels:
                results[i] = series = Series()
                series.series, series.precision = found[i], self.precision
        return results
