"""Solves the needed equations again, in the cheapest order, and records the arithmetic.

Once the masters are known, any other column may be a pivot, so pivots follow Markowitz's rule. Two nodes with one
value at the random point are one function, and are recorded once.
"""
from libcpp.queue cimport priority_queue
from libcpp.vector cimport vector

from .graph cimport Node, Product
from .word cimport (Field, address, encode, i32, i64, inverse, make_field, minus, plus, scramble, times, u8, u32, u64)

cdef enum Role:
    DROPPED, PIVOT, MASTER

cdef enum:
    ONE = 0
    ABSENT = 0x7fffffff

cdef struct Entry:
    u32 column
    u32 sum  # its first product
    u64 value

cdef struct Value:
    u32 column
    u32 reference
    u64 value

cdef struct Cell:
    u64 value
    u32 reference


cdef class Recording:
    """The result, for schedule.pyx."""


cdef class Recorder(Recording):
    cdef Field field
    cdef vector[Cell] cells
    cdef size_t cell_count
    cdef vector[u8] roles, wanted
    cdef vector[vector[Entry]] rows
    cdef vector[vector[u32]] rows_of  # may list rows that no longer hold the column
    cdef vector[vector[Value]] solutions
    cdef vector[u32] counts, position, seen, pivots
    cdef vector[u64] queued_cost
    cdef vector[Value] pivot_row
    cdef vector[Value] inverses  # by node
    cdef priority_queue[i64] queue
    cdef u32 visit
    cdef u64 work
    cdef Value pivot_product
    cdef public bint multiplies_pivots  # which makes a node of the determinant, up to its sign

    def __init__(self, starts, columns, coefficients, equations, roles, targets, values, u64 prime):
        """Columns have role 0 (zero, so dropped), 1 (to be solved) or 2 (master). `values` are the inputs'."""
        cdef const i64* start = <i64*>address(starts, 8)
        cdef const i32* column = <i32*>address(columns, 4)
        cdef const i32* coefficient = <i32*>address(coefficients, 4)
        cdef const i32* equation = <i32*>address(equations, 4)
        cdef const i32* target = <i32*>address(targets, 4)
        cdef const u8* role = <u8*>address(roles, 1)
        cdef const u64* value = <u64*>address(values, 8)
        cdef size_t width = len(roles), row_count = len(equations), target_count = len(targets), index, row
        cdef vector[Value] inputs
        cdef i64 term
        self.field = make_field(prime)
        self.graph.input_count = len(values)
        self.pivot_product.value, self.pivot_product.reference = self.field.one, ONE
        with nogil:
            self.cells.resize(1024)
            self.graph.products.resize(1)
            self.graph.nodes.resize(1 + self.graph.input_count)
            self.remember(self.field.one, ONE)
            inputs.resize(self.graph.input_count)
            for index in range(self.graph.input_count):
                inputs[index].value = encode(value[index], self.field)
                inputs[index].reference = self.remember(inputs[index].value, 2 * (index + 1))
            self.roles.assign(role, role + width)
            self.wanted.resize(width)
            self.rows_of.resize(width)
            self.solutions.resize(width)
            self.counts.resize(width)
            self.queued_cost.resize(width)
            self.position.assign(width, ABSENT)
            self.rows.resize(row_count)
            for index in range(target_count):
                self.wanted[target[index]] = 1
            for row in range(row_count):
                self.rows[row].reserve(start[equation[row] + 1] - start[equation[row]])
                for term in range(start[equation[row]], start[equation[row] + 1]):
                    if role[column[term]] != DROPPED:
                        self.collect(self.rows[row], column[term], inputs[coefficient[term]].value,
                                     inputs[coefficient[term]].reference, ONE)
                self.close(self.rows[row])
                for index in range(self.rows[row].size()):
                    self.enter(row, self.rows[row][index].column)
            for index in range(width):
                self.requeue(index)

    cdef inline Cell* cell_of(self, u64 magnitude) noexcept nogil:
        cdef size_t mask = self.cells.size() - 1, at = scramble(magnitude) & mask
        while self.cells[at].value and self.cells[at].value != magnitude:
            at = (at + 1) & mask
        return &self.cells[at]

    cdef i64 remember(self, u64 value, u32 reference) except -1 nogil:
        """The reference that first had this value up to its sign, which may be the given one."""
        cdef vector[Cell] old
        cdef size_t index
        if value == 0:
            return reference
        if 2 * self.cell_count > self.cells.size():
            old.swap(self.cells)
            self.cells.resize(2 * old.size())
            for index in range(old.size()):
                if old[index].value:
                    self.cell_of(old[index].value)[0] = old[index]
        cdef u32 negated = 2 * value > self.field.prime
        cdef u64 magnitude = self.field.prime - value if negated else value
        cdef Cell* cell = self.cell_of(magnitude)
        if cell.value == 0:
            cell.value, cell.reference = magnitude, reference ^ negated
            self.cell_count += 1
        return cell.reference ^ negated

    cdef inline i64 chain(self, u32 left, u32 right, u32 rest) except -1 nogil:
        cdef Product product
        product.left, product.right, product.next = left, right, rest
        self.graph.products.push_back(product)
        if self.graph.products.size() >= ABSENT // 2:
            raise MemoryError("the recorded program has more than 2^30 products")
        return self.graph.products.size() - 1

    cdef inline i64 settle(self, u64 value, u32 first, bint inverts) except -1 nogil:
        """The reference of a finished sum or inverse."""
        cdef Node node
        cdef Product* product = &self.graph.products[0 if inverts else first]
        if not inverts and product.next == 0 and product.right >> 1 == ONE:
            return product.left ^ product.right
        cdef u32 fresh = 2 * self.graph.nodes.size(), reference = self.remember(value, fresh)
        if reference == fresh:
            node.first, node.inverts = first, inverts
            self.graph.nodes.push_back(node)
        return reference

    cdef inline int scale(self, Value* item, Value factor) except -1 nogil:
        item.value = times(item.value, factor.value, self.field)
        item.reference = self.settle(item.value, self.chain(item.reference, factor.reference, 0), False)
        return 0

    cdef inline int collect(self, vector[Entry]& row, u32 column, u64 value, u32 left, u32 right) except -1 nogil:
        """Add a product to a row that is being built."""
        cdef Entry entry
        if self.position[column] == ABSENT:
            self.position[column] = row.size()
            entry.column, entry.sum, entry.value = column, 0, 0
            row.push_back(entry)
        cdef Entry* found = &row[self.position[column]]
        found.value = plus(found.value, value, self.field)
        found.sum = self.chain(left, right, found.sum)
        return 0

    cdef int close(self, vector[Entry]& row) except -1 nogil:
        cdef size_t index, kept = 0
        for index in range(row.size()):
            self.position[row[index].column] = ABSENT
            row[kept] = row[index]
            kept += row[index].value != 0
        row.resize(kept)
        return 0

    cdef inline int enter(self, u32 row, u32 column) except -1 nogil:
        if self.roles[column] == PIVOT:
            self.counts[column] += 1
            self.rows_of[column].push_back(row)
        return 0

    cdef u64 cost(self, u32 column) noexcept nogil:
        """The products that eliminating the column would take, plus one. Forgets rows that are gone."""
        cdef vector[u32]* listed = &self.rows_of[column]
        cdef size_t index, kept = 0, size, shortest = ABSENT
        cdef u32* rows = listed.data()
        for index in range(listed.size()):
            size = self.rows[rows[index]].size()
            if size:
                shortest = min(shortest, size)
                rows[kept] = rows[index]
                kept += 1
        listed.erase(listed.begin() + kept, listed.end())
        return min(<u64>ABSENT, 1 + (shortest - 1) * (self.counts[column] - 1))

    cdef inline int push(self, u32 column, u64 cost) except -1 nogil:
        self.queued_cost[column] = cost
        self.queue.push(-<i64>(cost << 32 | column))
        return 0

    cdef inline int requeue(self, u32 column) except -1 nogil:
        # A cost that has risen is found when the column leaves the queue.
        cdef u64 cost
        if self.roles[column] == PIVOT and self.counts[column]:
            cost = self.cost(column)
            if self.queued_cost[column] == 0 or cost < self.queued_cost[column]:
                self.push(column, cost)
        return 0

    cdef inline size_t find(self, u32 row, u32 column) noexcept nogil:
        cdef size_t index
        for index in range(self.rows[row].size()):
            if self.rows[row][index].column == column:
                return index
        return ABSENT

    cdef int take_entry(self, u32 row, size_t index, Value* taken) except -1 nogil:
        cdef Entry entry = self.rows[row][index]
        self.rows[row][index] = self.rows[row].back()
        self.rows[row].pop_back()
        self.counts[entry.column] -= 1
        taken.column, taken.value = entry.column, entry.value
        taken.reference = self.settle(entry.value, entry.sum, False)
        return 0

    cdef int add_pivot_row(self, u32 number, Value factor) except -1 nogil:
        cdef vector[Entry]* row = &self.rows[number]
        cdef size_t index = 0
        cdef Entry* entry
        cdef Entry fill
        cdef Value* term
        cdef u32 at
        self.visit += 1
        while index < row.size():
            entry = row.data() + index
            at = self.position[entry.column]
            index += 1
            if at == ABSENT:
                continue
            self.seen[at] = self.visit
            term = &self.pivot_row[at]
            entry.value = plus(entry.value, times(factor.value, term.value, self.field), self.field)
            if entry.value:
                entry.sum = self.chain(factor.reference, term.reference, entry.sum)
            else:
                self.counts[entry.column] -= 1
                entry[0] = row.back()
                row.pop_back()
                index -= 1
        for index in range(self.pivot_row.size()):
            if self.seen[index] != self.visit:
                term = &self.pivot_row[index]
                fill.column, fill.value = term.column, times(factor.value, term.value, self.field)
                fill.sum = self.chain(factor.reference, term.reference, 0)
                row.push_back(fill)
                self.enter(number, term.column)
        self.work += row.size() + 8
        return 0

    cdef int eliminate(self, u32 column) except -1 nogil:
        cdef vector[u32] holders
        cdef size_t index, at
        cdef u32 row, best = ABSENT
        cdef Value pivot, factor
        holders.swap(self.rows_of[column])
        for row in holders:
            if (best == ABSENT or self.rows[row].size() < self.rows[best].size()) and self.find(row, column) != ABSENT:
                best = row
        self.take_entry(best, self.find(best, column), &pivot)
        if self.multiplies_pivots:
            self.scale(&self.pivot_product, pivot)
        self.roles[column] = DROPPED
        self.pivot_row.resize(self.rows[best].size())
        self.seen.assign(self.pivot_row.size(), 0)
        self.visit = 0
        for index in range(self.pivot_row.size(), 0, -1):
            self.take_entry(best, index - 1, &self.pivot_row[index - 1])
            self.position[self.pivot_row[index - 1].column] = index - 1
        self.rows[best].shrink_to_fit()
        if self.pivot_row.size():
            self.invert(&pivot)
        # The division by the pivot goes to the row or to the multipliers, whichever are fewer.
        cdef bint scales_row = self.wanted[column] or self.pivot_row.size() <= self.counts[column]
        if scales_row:
            for index in range(self.pivot_row.size()):
                self.scale(&self.pivot_row[index], pivot)
        for row in holders:
            at = self.find(row, column)
            if at != ABSENT:
                self.take_entry(row, at, &factor)
                if not scales_row:
                    self.scale(&factor, pivot)
                self.add_pivot_row(row, factor)
        if self.wanted[column]:
            self.solutions[column] = self.pivot_row
            self.pivots.push_back(column)
        for factor in self.pivot_row:
            self.position[factor.column] = ABSENT
            self.wanted[factor.column] |= self.wanted[column]
            self.requeue(factor.column)
        return 0

    cdef int invert(self, Value* item) except -1 nogil:
        """Replace the item by minus its inverse."""
        cdef u32 node = item.reference >> 1, negated = item.reference & 1
        if node >= self.inverses.size():
            self.inverses.resize(2 * node + 2)
        cdef Value* known = &self.inverses[node]
        if known.value == 0:
            known.value = inverse(minus(0, item.value, self.field) if negated else item.value, self.field)
            known.reference = self.settle(known.value, node, True)
        item.value = known.value if negated else minus(0, known.value, self.field)
        item.reference = known.reference ^ negated ^ 1
        return 0

    cdef int substitute_back(self, u32 column) except -1 nogil:
        cdef vector[Entry] row
        cdef Value term, inner
        cdef size_t index
        for term in self.solutions[column]:
            if self.roles[term.column] == MASTER:
                self.collect(row, term.column, term.value, term.reference, ONE)
            for inner in self.solutions[term.column]:
                self.collect(row, inner.column, times(term.value, inner.value, self.field), term.reference,
                             inner.reference)
            self.work += self.solutions[term.column].size() + 1
        self.close(row)
        self.solutions[column].resize(row.size())
        for index in range(row.size()):
            term.column, term.value = row[index].column, row[index].value
            term.reference = self.settle(term.value, row[index].sum, False)
            self.solutions[column][index] = term
        return 0

    def advance(self, u64 budget):
        """Do about `budget` operations, and return whether all is done."""
        cdef u64 key, cost
        cdef u32 column
        with nogil:
            self.work = 0
            while self.work < budget and not self.queue.empty():
                key = -self.queue.top()
                self.queue.pop()
                column = <u32>key
                if self.roles[column] != PIVOT or key >> 32 != self.queued_cost[column]:
                    continue
                self.queued_cost[column] = 0
                if self.counts[column]:
                    cost = self.cost(column)
                    if cost > key >> 32:
                        self.push(column, cost)
                    else:
                        self.eliminate(column)
            while self.work < budget and self.pivots.size():
                self.substitute_back(self.pivots.back())
                self.pivots.pop_back()
        return self.queue.empty() and self.pivots.empty()

    def choose_outputs(self, values):
        """Make the nodes with these values the outputs. False if one is missing: the point was unlucky."""
        cdef const u64* value = <u64*>address(values, 8)
        cdef size_t index
        for index in range(<size_t>len(values)):
            self.graph.outputs.push_back(self.remember(encode(value[index], self.field), ABSENT - 1))
            if self.graph.outputs.back() >> 1 == ABSENT >> 1:
                return False
        return True
