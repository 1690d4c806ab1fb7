"""Sparse Gauss-Jordan elimination at one point. The greatest column is eliminated first."""
from libc.stdlib cimport free, malloc
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from .word cimport (Field, address, copy_out, decode, encode, i32, i64, inverse, make_field, minus, plus, scramble,
                    times, u8, u32, u64)

cdef enum:
    INVERSE_CACHE = 4096

cdef packed struct Entry:
    u32 column
    u64 value

# A solved column is the sum of its entries. It may hold columns that were solved later, until it is refreshed.
cdef struct Solution:
    Entry* entries
    u32 size
    u32 fresh_at  # the rank at which it was last known to hold no solved column

# One step of the history: scale * (an equation, if any, + multiples of earlier steps).
cdef struct Step:
    u64 scale
    u64 end  # of its multiples in `history`
    i64 equation


def sort_equations(starts, columns):
    """The equations' numbers, by greatest column, then by length, then by the next greatest column."""
    cdef const i64* start = <i64*>address(starts, 8)
    cdef const i32* column = <i32*>address(columns, 4)
    cdef size_t count = len(starts) - 1, row
    cdef vector[pair[u64, u64]] keys
    cdef vector[i32] order
    cdef u64 first, second
    cdef i64 term
    with nogil:
        keys.resize(count)
        order.resize(count)
        for row in range(count):
            first = second = 0
            for term in range(start[row], start[row + 1]):
                second = max(second, min(first, <u64>column[term]))
                first = max(first, <u64>column[term])
            keys[row].first = first << 32 | <u64>(start[row + 1] - start[row])
            keys[row].second = second << 32 | row
        sort(keys.begin(), keys.end())
        for row in range(count):
            order[row] = <u32>keys[row].second
    return copy_out(order.data(), 4 * count)


cdef class Eliminator:
    """Long calls take a budget of operations and say how far they came, so that they can be interrupted."""

    cdef Field field
    cdef object arrays
    cdef const i64* starts
    cdef const i32* columns
    cdef const i32* coefficients
    cdef vector[u64] values, sums
    cdef vector[Solution] solutions
    cdef vector[u8] solved, touched
    cdef vector[u32] touched_columns, pending, latest_step
    cdef size_t touched_count
    cdef bint keeps_history
    cdef vector[Entry] history
    cdef vector[Step] steps
    cdef u64[INVERSE_CACHE] inverted, inverses
    cdef readonly u32 rank
    cdef readonly u64 operations

    def __init__(self, starts, columns, coefficients, size_t width, values, u64 prime, bint keep_history):
        cdef const u64* value = <u64*>address(values, 8)
        cdef size_t index
        self.arrays = starts, columns, coefficients
        self.starts = <i64*>address(starts, 8)
        self.columns = <i32*>address(columns, 4)
        self.coefficients = <i32*>address(coefficients, 4)
        self.field = make_field(prime)
        self.keeps_history = keep_history
        for index in range(<size_t>len(values)):
            self.values.push_back(encode(value[index], self.field))
        self.sums.resize(width)
        self.solutions.resize(width)
        self.solved.resize(width)
        self.touched.resize(width)
        self.touched_columns.resize(width + 1)
        self.latest_step.resize(width if keep_history else 0)

    def __dealloc__(self):
        cdef size_t column
        for column in range(self.solutions.size()):
            free(self.solutions[column].entries)

    cdef inline void accumulate(self, const Entry* entries, size_t size, u64 factor) noexcept nogil:
        cdef Field field = self.field
        cdef u64* sums = self.sums.data()
        cdef u8* touched = self.touched.data()
        cdef u32* listed = self.touched_columns.data()
        cdef size_t count = self.touched_count, index
        cdef u32 column
        for index in range(size):
            column = entries[index].column
            listed[count] = column
            count += 1 - touched[column]
            touched[column] = 1
            sums[column] = plus(sums[column], times(factor, entries[index].value, field), field)
        self.touched_count = count
        self.operations += size

    cdef inline int substitute(self, u32 column, u64 value) except -1 nogil:
        """Add value * column to the sums, through the column's solution if it has one."""
        cdef Entry multiple
        if not self.solved[column]:
            self.touched_columns[self.touched_count] = column
            self.touched_count += 1 - self.touched[column]
            self.touched[column] = 1
            self.sums[column] = plus(self.sums[column], value, self.field)
            return 0
        self.accumulate(self.solutions[column].entries, self.solutions[column].size, value)
        if self.keeps_history:
            multiple.column, multiple.value = self.latest_step[column], value
            self.history.push_back(multiple)
        return 0

    cdef size_t drop_zero_sums(self) noexcept nogil:
        cdef size_t index, kept = 0
        cdef u32 column
        for index in range(self.touched_count):
            column = self.touched_columns[index]
            self.touched[column] = 0
            self.touched_columns[kept] = column
            kept += self.sums[column] != 0
        self.touched_count = 0
        return kept

    cdef int store(self, u32 column, size_t size, u64 scale, i64 equation) except -1 nogil:
        """Move the sums, scaled, into the column's solution."""
        cdef Solution* solution = &self.solutions[column]
        cdef size_t index
        cdef u32 other
        cdef Step step
        if size > solution.size or 2 * size < solution.size:
            free(solution.entries)
            solution.size = 0
            solution.entries = <Entry*>malloc(size * sizeof(Entry)) if size else NULL
            if size and solution.entries == NULL:
                raise MemoryError()
        for index in range(size):
            other = self.touched_columns[index]
            solution.entries[index].column = other
            solution.entries[index].value = self.sums[other] if equation < 0 else times(self.sums[other], scale,
                                                                                        self.field)
            self.sums[other] = 0
        solution.size, solution.fresh_at = size, self.rank
        if self.keeps_history:
            step.scale, step.end, step.equation = scale, self.history.size(), equation
            self.latest_step[column] = self.steps.size()
            self.steps.push_back(step)
        return 0

    cdef int refresh(self, u32 first) except -1 nogil:
        """Make a solution free of solved columns, and so all that it holds, deepest first."""
        cdef Solution* solution
        cdef size_t index, waiting
        cdef u32 column, other
        cdef bint stale
        cdef Entry earlier
        self.pending.push_back(first)
        while self.pending.size():
            column = self.pending.back()
            solution = &self.solutions[column]
            waiting = self.pending.size()
            stale = False
            if solution.fresh_at != self.rank:
                for index in range(solution.size):
                    other = solution.entries[index].column
                    if self.solved[other]:
                        stale = True
                        if self.solutions[other].fresh_at != self.rank:
                            self.pending.push_back(other)
            if self.pending.size() > waiting:
                continue
            self.pending.pop_back()
            solution.fresh_at = self.rank
            if stale:
                for index in range(solution.size):
                    self.substitute(solution.entries[index].column, solution.entries[index].value)
                if self.keeps_history:
                    earlier.column, earlier.value = self.latest_step[column], self.field.one
                    self.history.push_back(earlier)
                self.store(column, self.drop_zero_sums(), self.field.one, -1)
        return 0

    cdef int add_equation(self, i64 equation) except -1 nogil:
        cdef i64 term
        cdef u32 column
        cdef size_t index, greatest = 0
        for term in range(self.starts[equation], self.starts[equation + 1]):
            column = self.columns[term]
            if self.solved[column] and self.solutions[column].fresh_at != self.rank:
                self.refresh(column)
        cdef size_t history_size = self.history.size()
        for term in range(self.starts[equation], self.starts[equation + 1]):
            self.substitute(self.columns[term], self.values[self.coefficients[term]])
        self.operations += 8
        cdef size_t size = self.drop_zero_sums()
        if size == 0:
            self.history.resize(history_size)
            return 0
        for index in range(size):
            if self.touched_columns[index] > self.touched_columns[greatest]:
                greatest = index
        column = self.touched_columns[greatest]
        self.touched_columns[greatest] = self.touched_columns[size - 1]
        cdef u64 lead = minus(0, self.sums[column], self.field)
        self.sums[column] = 0
        # Few distinct pivots occur, and an inversion costs as much as a hundred products.
        index = scramble(lead) % INVERSE_CACHE
        if self.inverted[index] != lead:
            self.inverted[index], self.inverses[index] = lead, inverse(lead, self.field)
        self.solved[column] = 1
        self.rank += 1
        return self.store(column, size - 1, self.inverses[index], equation)

    def add(self, order, size_t done, u64 budget):
        """Eliminate the equations order[done:], and return how many of `order` are done."""
        cdef const i32* equation = <i32*>address(order, 4)
        cdef size_t count = len(order)
        with nogil:
            budget += self.operations
            while done < count and self.operations < budget:
                self.add_equation(equation[done])
                done += 1
        return done

    def finish(self, targets, size_t done, u64 budget):
        """Reduce the columns targets[done:] in full, and return how many of `targets` are done."""
        cdef const i32* target = <i32*>address(targets, 4)
        cdef size_t count = len(targets)
        with nogil:
            budget += self.operations
            while done < count and self.operations < budget:
                if self.solved[target[done]]:
                    self.refresh(target[done])
                done += 1
        return done

    def solved_columns(self):
        return copy_out(self.solved.data(), self.solved.size())

    def rows(self, targets):
        """The finished solutions of solved targets, as raw starts, columns (descending) and values."""
        cdef const i32* target = <i32*>address(targets, 4)
        cdef size_t count = len(targets), row, index
        cdef vector[i64] starts
        cdef vector[i32] columns
        cdef vector[u64] values
        cdef vector[pair[i64, u64]] ordered
        cdef Solution* solution
        with nogil:
            starts.push_back(0)
            for row in range(count):
                solution = &self.solutions[target[row]]
                ordered.resize(solution.size)
                for index in range(solution.size):
                    ordered[index].first = -<i64>solution.entries[index].column
                    ordered[index].second = solution.entries[index].value
                sort(ordered.begin(), ordered.end())
                for index in range(solution.size):
                    columns.push_back(-ordered[index].first)
                    values.push_back(decode(ordered[index].second, self.field))
                starts.push_back(columns.size())
        return (copy_out(starts.data(), 8 * starts.size()), copy_out(columns.data(), 4 * columns.size()),
                copy_out(values.data(), 8 * values.size()))

    def independent_equations(self):
        return [step.equation for step in self.steps if step.equation >= 0]

    def needed_equations(self, targets, weights):
        """The equations that occur in a weighted sum of the solved targets' finished rows, by running history back.

        Unlike a graph of dependencies, this sees which contributions cancel.
        """
        cdef const i32* target = <i32*>address(targets, 4)
        cdef const u64* weight = <u64*>address(weights, 8)
        cdef size_t count = len(targets), index, step
        cdef vector[u64] shares
        cdef vector[i32] needed
        cdef u64 share
        cdef Entry* multiple
        with nogil:
            shares.resize(self.steps.size())
            for index in range(count):
                shares[self.latest_step[target[index]]] = weight[index]
            for step in range(self.steps.size(), 0, -1):
                share = times(shares[step - 1], self.steps[step - 1].scale, self.field)
                if share == 0:
                    continue
                if self.steps[step - 1].equation >= 0:
                    needed.push_back(self.steps[step - 1].equation)
                for index in range(self.steps[step - 2].end if step > 1 else 0, self.steps[step - 1].end):
                    multiple = &self.history[index]
                    shares[multiple.column] = plus(shares[multiple.column], times(share, multiple.value, self.field),
                                                   self.field)
        return copy_out(needed.data(), 4 * needed.size())

    def complete_solution(self, values):
        """Given `values` at the unsolved columns, fill in the solved ones."""
        cdef u64* value = <u64*>address(values, 8)
        cdef size_t column, index
        cdef Solution* solution
        cdef u64 total
        with nogil:
            for column in range(self.solutions.size()):
                if self.solved[column]:
                    solution = &self.solutions[column]
                    total = 0
                    for index in range(solution.size):
                        total = plus(total, times(solution.entries[index].value, value[solution.entries[index].column],
                                                  self.field), self.field)
                    value[column] = total
