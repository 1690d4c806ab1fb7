# Montgomery arithmetic modulo an odd prime below 2^63, and access to buffers.
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytearray cimport PyByteArray_FromStringAndSize
from libcpp.vector cimport vector

cdef extern from "<stdint.h>" nogil:
    ctypedef unsigned long long u128 "unsigned __int128"
    ctypedef unsigned long long u64 "uint64_t"
    ctypedef long long i64 "int64_t"
    ctypedef unsigned int u32 "uint32_t"
    ctypedef int i32 "int32_t"
    ctypedef short i16 "int16_t"
    ctypedef unsigned char u8 "uint8_t"

cdef extern from * nogil:
    void prefetch "__builtin_prefetch"(const void*)


cdef struct Field:
    u64 prime
    u64 inverse  # of the prime, modulo 2^64
    u64 one  # 2^64, which is 1 in Montgomery form
    u64 square  # 2^128


cdef inline Field make_field(u64 prime) noexcept nogil:
    cdef Field field
    field.prime = field.inverse = prime
    for _ in range(5):
        field.inverse *= 2 - prime * field.inverse
    field.one = <u64>((<u128>1 << 64) % prime)
    field.square = <u64>(<u128>field.one * field.one % prime)
    return field


cdef inline u64 shrink(u128 value, Field field) noexcept nogil:
    """value / 2^64, for a value below prime * 2^64."""
    cdef i64 rest = <i64>(<u64>(value >> 64) - <u64>((<u128>(<u64>value * field.inverse) * field.prime) >> 64))
    return <u64>rest + (<u64>(rest >> 63) & field.prime)


cdef inline u64 times(u64 a, u64 b, Field field) noexcept nogil:
    """The product is in Montgomery form if both factors are, and plain if one of them is plain."""
    return shrink(<u128>a * b, field)


cdef inline u64 minus(u64 a, u64 b, Field field) noexcept nogil:
    cdef i64 rest = <i64>(a - b)
    return <u64>rest + (<u64>(rest >> 63) & field.prime)


cdef inline u64 plus(u64 a, u64 b, Field field) noexcept nogil:
    return minus(a, field.prime - b, field)


cdef inline u64 encode(u64 plain, Field field) noexcept nogil:
    return times(plain, field.square, field)


cdef inline u64 decode(u64 value, Field field) noexcept nogil:
    return shrink(value, field)


cdef inline u64 plain_inverse(u64 value, u64 prime) noexcept nogil:
    """Zero for zero."""
    cdef u64 previous = prime, quotient
    cdef i64 before = 0, now = 1
    while value:
        quotient = previous // value
        previous, value = value, previous - quotient * value
        before, now = now, before - <i64>quotient * now
    return <u64>before + (prime if before < 0 else 0)


cdef inline u64 inverse(u64 value, Field field) noexcept nogil:
    return encode(plain_inverse(decode(value, field), field.prime), field)


cdef inline u64 power(u64 base, u64 exponent, Field field) noexcept nogil:
    cdef u64 result = field.one
    while exponent:
        if exponent & 1:
            result = times(result, base, field)
        exponent >>= 1
        if exponent:
            base = times(base, base, field)
    return result


cdef inline u64 scramble(u64 value) noexcept nogil:
    cdef u128 product = <u128>value * <u64>0x9E3779B97F4A7C15ULL
    return <u64>product ^ <u64>(product >> 64)


cdef inline void* address(object array, Py_ssize_t item_size) except? NULL:
    """The start of a contiguous array, valid while the caller holds the array. Far lighter than a memoryview."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef void* start = view.buf
    cdef Py_ssize_t found = view.itemsize
    cdef bint is_aligned = view.len == 0 or <size_t>start % item_size == 0
    PyBuffer_Release(&view)
    if found != item_size or not is_aligned:
        raise TypeError(f"expected aligned items of {item_size} bytes, got {found}")
    return start


cdef inline object copy_out(const void* start, size_t size):
    return PyByteArray_FromStringAndSize(<const char*>start, size)


cdef inline object move_out(vector[i32]& numbers):
    """Frees the vector at once, which bounds the peak when several long ones are handed over."""
    cdef vector[i32] taken
    taken.swap(numbers)
    return copy_out(taken.data(), 4 * taken.size())
