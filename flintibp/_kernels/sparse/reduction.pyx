"""Reduces a sparse matrix modulo a prime, in slices of work.

Residues are taken for Montgomery's form as they stand: that only scales every row.
"""
from libc.stdlib cimport free
from libcpp.algorithm cimport sort
from libcpp.vector cimport vector

from ..arithmetic.word cimport Field, address, decode, i32, i64, minus, u64
from ..elimination.echelon cimport Echelon, Entry, PlainReducer, Row, new_plain_reducer

cdef extern from "sparse/markowitz.h" namespace "word" nogil:
    cdef cppclass Markowitz:
        Markowitz(Echelon&, PlainReducer&, const i64*, const i32*, const u64*, size_t, size_t, bint) except +
        u64 work, entry_count
        bint advance(u64) except +


cdef class Reduction:
    """`eliminate` finds the pivots, and `substitute_back` the reduced rows. Each returns whether it is done."""

    cdef Echelon* echelon
    cdef PlainReducer* reducer
    cdef size_t width
    cdef readonly size_t substituted

    def __init__(self, size_t width, u64 prime):
        self.width = width
        self.echelon = new Echelon(prime, False)
        self.echelon.widen(width + 1)
        self.reducer = new_plain_reducer(self.echelon, width)
        self.reducer.make_room()

    def __dealloc__(self):
        del self.reducer
        del self.echelon

    def substitute_back(self, u64 budget):
        with nogil:
            self.reducer.allow(budget)
            while self.substituted < self.width and not self.reducer.is_spent():
                if self.echelon.solved[self.substituted] and not self.reducer.refresh(self.substituted):
                    break
                self.substituted += 1
        return self.substituted == self.width

    def solved_columns(self, marks):
        cdef unsigned char* mark = <unsigned char*>address(marks, 1)
        cdef size_t column
        for column in range(self.width):
            mark[column] = self.echelon.solved[column]

    def entry_count(self):
        """Of the rows that are held, with their pivots."""
        cdef size_t column, total = 0
        with nogil:
            for column in range(self.width):
                total += self.echelon.rows[column].size + self.echelon.solved[column]
        return total

    def move_rows(self, places, starts, columns, values):
        """Write the reduced rows by increasing pivot, and let them go. Column i of the result is places[i] here."""
        cdef const i32* place = <i32*>address(places, 4)
        cdef i64* start = <i64*>address(starts, 8)
        cdef i32* column = <i32*>address(columns, 4)
        cdef u64* value = <u64*>address(values, 8)
        cdef vector[i32] column_at = vector[i32](self.width)
        cdef vector[u64] value_of = vector[u64](self.width)
        cdef Field field = self.echelon.field
        cdef size_t pivot, index
        cdef Row* row
        with nogil:
            for index in range(self.width):
                column_at[place[index]] = index
            start[0] = 0
            for pivot in range(self.width):
                if not self.echelon.solved[place[pivot]]:
                    continue
                row = &self.echelon.rows[place[pivot]]
                for index in range(row.size):
                    column[index] = column_at[row.entries[index].column]
                    value_of[column[index]] = decode(minus(0, row.entries[index].value, field), field)
                column[row.size], value_of[pivot] = pivot, 1
                sort(column, column + row.size + 1)
                for index in range(row.size + 1):
                    value[index] = value_of[column[index]]
                start[1] = start[0] + row.size + 1
                start += 1
                column += row.size + 1
                value += row.size + 1
                free(row.entries)
                row.entries = NULL
                row.size = 0


cdef class OrderedReduction(Reduction):
    """Takes the rows in `order`, and solves each for its greatest column."""

    cdef object arrays
    cdef const i64* starts
    cdef const i32* columns
    cdef const u64* values
    cdef const i32* order
    cdef size_t height
    cdef readonly size_t done

    def __init__(self, starts, columns, values, size_t width, u64 prime, order):
        super().__init__(width, prime)
        self.arrays, self.height = (starts, columns, values, order), len(order)
        self.starts, self.columns = <i64*>address(starts, 8), <i32*>address(columns, 4)
        self.values, self.order = <u64*>address(values, 8), <i32*>address(order, 4)

    def eliminate(self, u64 budget):
        cdef vector[Entry] terms
        cdef size_t index
        cdef i64 first
        with nogil:
            self.reducer.allow(budget)
            while self.done < self.height and not self.reducer.is_spent():
                first = self.starts[self.order[self.done]]
                terms.resize(self.starts[self.order[self.done] + 1] - first)
                for index in range(terms.size()):
                    terms[index].column, terms[index].value = self.columns[first + index], self.values[first + index]
                if not self.reducer.add_equation(terms.data(), terms.size(), 0):
                    break
                self.done += 1
        return self.done == self.height


cdef class MarkowitzReduction(Reduction):
    """Without `keeps_rows` it finds only the pivots."""

    cdef Markowitz* active

    def __init__(self, starts, columns, values, size_t width, u64 prime, bint keeps_rows):
        super().__init__(width, prime)
        cdef const i64* start = <i64*>address(starts, 8)
        cdef const i32* column = <i32*>address(columns, 4)
        cdef const u64* value = <u64*>address(values, 8)
        cdef size_t height = len(starts) - 1
        with nogil:
            self.active = new Markowitz(self.echelon[0], self.reducer[0], start, column, value, height, width,
                                        keeps_rows)

    def __dealloc__(self):
        del self.active

    def eliminate(self, u64 budget):
        with nogil:
            if self.active != NULL and self.active.advance(budget):
                del self.active
                self.active = NULL
        return self.active == NULL

    def entry_count(self):
        return super().entry_count() + (self.active.entry_count if self.active != NULL else 0)
