from .word cimport u64

cdef int invert_rows(double* rows, size_t count, u64 prime) except -1 nogil
cdef void evaluate_rows(double* values, const double* coefficients, size_t terms, const double* nodes, size_t count,
                        u64 prime) noexcept nogil
