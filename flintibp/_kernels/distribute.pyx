"""Multiplies samples by their known denominators, and files them in the images of the bundles that need them."""
from libcpp.algorithm cimport lower_bound
from libcpp.vector cimport vector

from .lanes cimport LANES, loops, to_lane
from .word cimport address, copy_out, i16, i32, u32, u64

cdef struct Target:
    double* image
    i32* points
    size_t count
    i32 functions[LANES]


cdef class Distributor:
    """`powers[f, b]` is the power of base b by which function f is multiplied. Blocks may arrive on many threads."""

    cdef list arrays
    cdef vector[Target] targets
    cdef vector[u32] first_row, rows, row_starts
    cdef u64 prime

    def __init__(self, powers, u64 prime):
        cdef const i16* power = <i16*>address(powers, 2)
        cdef size_t count = len(powers), bases = powers.shape[1], function, base
        self.arrays = []
        self.prime = prime
        with nogil:
            self.first_row.resize(bases + 1)
            for function in range(count):
                for base in range(bases):
                    self.first_row[base + 1] = max(self.first_row[base + 1], <u32>power[function * bases + base])
            for base in range(bases):
                self.first_row[base + 1] += self.first_row[base]
            self.row_starts.push_back(0)
            for function in range(count):
                for base in range(bases):
                    if power[function * bases + base]:
                        self.rows.push_back(self.first_row[base] + power[function * bases + base] - 1)
                self.row_starts.push_back(self.rows.size())

    def add(self, image, points, functions):
        """Row i of the image is for point points[i], increasing. An idle lane has function -1, and gets zeros."""
        cdef Target target
        cdef const i32* function = <i32*>address(functions, 4)
        self.arrays += [image, points]
        target.image, target.points, target.count = <double*>address(image, 8), <i32*>address(points, 4), len(points)
        for lane in range(LANES):
            target.functions[lane] = function[lane]
        self.targets.push_back(target)

    cdef inline size_t first_at(self, Target* target, i32 point) noexcept nogil:
        return lower_bound(target.points, target.points + target.count, point) - target.points

    def functions_at(self, i32 begin, i32 end):
        """The functions whose values `distribute` expects for these points, raw."""
        cdef vector[i32] functions
        cdef Target* target
        cdef size_t index, row, lane
        with nogil:
            for index in range(self.targets.size()):
                target = &self.targets[index]
                row = self.first_at(target, begin)
                if row < target.count and target.points[row] < end:
                    for lane in range(LANES):
                        if target.functions[lane] >= 0:
                            functions.push_back(target.functions[lane])
        return copy_out(functions.data(), 4 * functions.size())

    def distribute(self, i32 begin, values, bases):
        """Take the values of those functions, and of the bases, at up to LANES points from `begin` on."""
        cdef const u64* value = <u64*>address(values, 8)
        cdef const u64* base_value = <u64*>address(bases, 8)
        cdef size_t points = values.shape[1], base, row, index, lane, k
        cdef i32 end = begin + points, function
        cdef u32 first
        cdef vector[double] table
        cdef double[LANES * LANES] block
        cdef double[LANES] given
        cdef Target* target
        with nogil:
            table.resize(<size_t>self.first_row.back() * LANES)
            for base in range(self.first_row.size() - 1):
                first = self.first_row[base]
                for row in range(first, self.first_row[base + 1]):
                    if row > first:
                        loops().multiply(&table[row * LANES], &table[(row - 1) * LANES], table.data(), &first, 1,
                                         self.prime)
                        continue
                    for k in range(points):
                        table[row * LANES + k] = to_lane(base_value[base * points + k], self.prime)
            for k in range(LANES):
                given[k] = 0
            for index in range(self.targets.size()):
                target = &self.targets[index]
                row = self.first_at(target, begin)
                if row == target.count or target.points[row] >= end:
                    continue
                for lane in range(LANES):
                    function = target.functions[lane]
                    if function < 0:
                        for k in range(LANES):
                            block[lane * LANES + k] = 0
                        continue
                    for k in range(points):
                        given[k] = to_lane(value[k], self.prime)
                    value += points
                    first = self.row_starts[function]
                    loops().multiply(&block[lane * LANES], given, table.data(), self.rows.data() + first,
                                     self.row_starts[function + 1] - first, self.prime)
                while row < target.count and target.points[row] < end:
                    k = target.points[row] - begin
                    for lane in range(LANES):
                        target.image[row * LANES + lane] = block[lane * LANES + k]
                    row += 1
