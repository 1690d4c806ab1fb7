"""Interpolates a bundle of polynomials at once. An image has one row for each monomial and one lane for each."""
from libc.string cimport memcpy
from libcpp.vector cimport vector

from .lanes cimport LANES, from_lane, loops, to_lane
from .spacing cimport Spacing, fill_spacing
from .word cimport Field, address, decode, encode, i32, inverse, make_field, minus, plus, times, u8, u64

cdef size_t ROW_BYTES = LANES * sizeof(double)


def on_grid(image, members, lower, starts, steps, sizes, u64 prime):
    """Turn values at grid points into coefficients, in place.

    `members` are increasing numbers of points, closed under `lower[axis]`, the neighbour below or -1. On such a
    set, Newton's interpolation works one axis after another. Axis i has sizes[i] nodes starts[i] + k * steps[i].
    """
    cdef double* rows = <double*>address(image, 8)
    cdef const i32* member = <i32*>address(members, 4)
    cdef const i32* below = <i32*>address(lower, 4)
    cdef const u64* start = <u64*>address(starts, 8)
    cdef const u64* step = <u64*>address(steps, 8)
    cdef const i32* size = <i32*>address(sizes, 4)
    cdef size_t count = len(members), axes = len(starts), width = lower.shape[1], phase, axis, top, k
    cdef Field field = make_field(prime)
    cdef vector[Spacing] spacings
    cdef vector[i32] row_of, fibre
    cdef vector[u8] done
    cdef vector[double] line
    cdef i32 point
    with nogil:
        spacings.resize(axes)
        for axis in range(axes):
            fill_spacing(&spacings[axis], start[axis], step[axis], size[axis], field)
            line.resize(max(line.size(), <size_t>size[axis] * LANES))
        row_of.resize(member[count - 1] + 1)
        for k in range(count):
            row_of[member[k]] = k
        for phase in range(2 * axes):
            axis = phase % axes
            done.assign(count, 0)
            for top in range(count, 0, -1):
                if done[top - 1]:
                    continue
                fibre.clear()
                point = member[top - 1]
                while point >= 0:
                    fibre.push_back(row_of[point])
                    done[row_of[point]] = 1
                    point = below[axis * width + point]
                for k in range(fibre.size()):
                    memcpy(&line[k * LANES], rows + <size_t>fibre[fibre.size() - 1 - k] * LANES, ROW_BYTES)
                if phase < axes:
                    loops().differences(line.data(), fibre.size(), spacings[axis].scales.data(), prime)
                else:
                    loops().expand(line.data(), fibre.size(), spacings[axis].nodes.data(), prime)
                for k in range(fibre.size()):
                    memcpy(rows + <size_t>fibre[fibre.size() - 1 - k] * LANES, &line[k * LANES], ROW_BYTES)


def close_downward(kept, members, lower):
    """Extend the mask `kept` of the members to all their neighbours below."""
    cdef u8* keep = <u8*>address(kept, 1)
    cdef const i32* member = <i32*>address(members, 4)
    cdef const i32* below = <i32*>address(lower, 4)
    cdef size_t count = len(members), axes = len(lower), width = lower.shape[1], k, axis
    cdef vector[u8] marked
    with nogil:
        marked.resize(member[count - 1] + 2)
        for k in range(count, 0, -1):
            keep[k - 1] |= marked[member[k - 1] + 1]
            if keep[k - 1]:
                for axis in range(axes):
                    marked[below[axis * width + member[k - 1]] + 1] = 1


def at_powers(image, nodes, u64 prime):
    """Turn the values at the powers 1, 2, ... of a point into coefficients, in place (Zippel's system).

    `nodes` are the monomials' values at the point. Returns False if two are equal.
    """
    cdef double* rows = <double*>address(image, 8)
    cdef const u64* node = <u64*>address(nodes, 8)
    cdef size_t count = len(nodes), i, k
    cdef Field field = make_field(prime)
    cdef vector[u64] vanishing
    cdef vector[double] samples, weights
    cdef u64 root, quotient, value = 1
    cdef double[LANES] total
    with nogil:
        samples.assign(rows, rows + count * LANES)
        weights.resize(count)
        vanishing.assign(1, 1)
        for i in range(count):
            root = encode(node[i], field)
            vanishing.push_back(0)
            for k in range(i + 1, 0, -1):
                vanishing[k] = minus(vanishing[k], times(vanishing[k - 1], root, field), field)
        for i in range(count):
            root = encode(node[i], field)
            quotient = value = 0
            for k in range(count):
                quotient = plus(times(quotient, root, field), vanishing[k], field)
                value = times(plus(value, quotient, field), root, field)
                weights[count - 1 - k] = to_lane(quotient, prime)
            if value == 0:
                break
            loops().combine(total, samples.data(), weights.data(), count, prime)
            weights[0] = to_lane(decode(inverse(encode(value, field), field), field), prime)
            loops().combine(rows + i * LANES, total, weights.data(), 1, prime)
    return value != 0


def last_row_agrees(image, members, monomial_values, u64 prime):
    """Whether the coefficients in all other rows give the values in the last one."""
    cdef const double* rows = <double*>address(image, 8)
    cdef const i32* member = <i32*>address(members, 4)
    cdef const u64* value = <u64*>address(monomial_values, 8)
    cdef size_t count = len(members), k
    cdef vector[double] weights
    cdef double[LANES] total
    cdef bint agrees = True
    with nogil:
        weights.resize(count)
        for k in range(count):
            weights[k] = to_lane(value[member[k]], prime)
        loops().combine(total, rows, weights.data(), count, prime)
        for k in range(LANES):
            agrees &= from_lane(total[k], prime) == from_lane(rows[count * LANES + k], prime)
    return agrees


def mark_nonzero_rows(image, lanes, marks):
    """marks[i] = whether row i is nonzero in a lane whose entry in `lanes` is not negative."""
    cdef const double* rows = <double*>address(image, 8)
    cdef const i32* lane = <i32*>address(lanes, 4)
    cdef u8* mark = <u8*>address(marks, 1)
    cdef size_t count = len(marks), row, k
    with nogil:
        for row in range(count):
            mark[row] = 0
            for k in range(LANES):
                mark[row] |= (rows[row * LANES + k] != 0) & (lane[k] >= 0)
