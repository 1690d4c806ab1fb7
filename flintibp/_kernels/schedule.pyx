"""Turns a recording into a program: drops dead nodes, orders the rest, batches inversions and reuses slots.

A program is a list of pairs of 32-bit words. A sum is (count, destination), then (left slot, right slot) for each
product, with the top bit of `left` set to subtract. A batch of inversions is (count | top bit, 0), then
(destination, source) for each.
"""
from libc.string cimport memcpy
from libcpp.algorithm cimport sort
from libcpp.vector cimport vector

from .graph cimport Graph, Product
from .record cimport Recording
from .word cimport address, copy_out, u8, u32, u64

cdef u32 TOP_BIT = 0x80000000U

cdef enum:
    UNSEEN, OPEN, LISTED


cdef inline int operands_of(Graph* graph, u32 node, vector[u32]& operands) except -1 nogil:
    cdef u32 at = graph.nodes[node].first
    operands.clear()
    if graph.nodes[node].inverts:
        operands.push_back(at)
        return 0
    while at:
        operands.push_back(graph.products[at].left >> 1)
        operands.push_back(graph.products[at].right >> 1)
        at = graph.products[at].next
    return 0


cdef int list_live_nodes(Graph* graph, vector[u32]& order, vector[u32]& uses) except -1 nogil:
    """Depth first from the outputs, so that a value is made shortly before it is used."""
    cdef vector[u8] state
    cdef vector[u32] stack, operands
    cdef u32 node, operand
    state.assign(graph.input_count + 1, LISTED)
    state.resize(graph.nodes.size(), UNSEEN)
    uses.resize(graph.nodes.size())
    for operand in graph.outputs:
        uses[operand >> 1] += 1
        stack.push_back(operand >> 1)
        while stack.size():
            node = stack.back()
            if state[node] == UNSEEN:
                state[node] = OPEN
                operands_of(graph, node, operands)
                for operand in operands:
                    uses[operand] += 1
                    if state[operand] == UNSEEN:
                        stack.push_back(operand)
            else:
                stack.pop_back()
                if state[node] == OPEN:
                    state[node] = LISTED
                    order.push_back(node)
    return 0


cdef int gather_inversions(Graph* graph, vector[u32]& order, vector[u32]& stages, size_t window) except -1 nogil:
    """Sort each window of the order into stages: sums at even stages, and independent inversions at odd ones."""
    cdef vector[u64] keys
    cdef vector[u32] operands, nodes
    cdef size_t begin = 0, index
    cdef u32 node, operand, stage, floor = 0, highest = 0
    stages.resize(graph.nodes.size())
    while begin < order.size():
        nodes.assign(order.begin() + begin, order.begin() + min(begin + window, order.size()))
        keys.clear()
        for index in range(nodes.size()):
            node = nodes[index]
            stage = floor
            operands_of(graph, node, operands)
            for operand in operands:
                stage = max(stage, stages[operand] + (stages[operand] & 1))
            stages[node] = stage + graph.nodes[node].inverts
            highest = max(highest, stage)
            keys.push_back(<u64>stages[node] << 32 | index)
        sort(keys.begin(), keys.end())
        for index in range(nodes.size()):
            order[begin + index] = nodes[<u32>keys[index]]
        floor = highest + 2
        begin += window
    return 0


cdef struct Slots:
    vector[u32] of_node, free, uses
    u32 count, fixed


cdef inline long long claim(Slots* slots, u32 node) except -1 nogil:
    if slots.free.empty():
        slots.free.push_back(slots.count)
        slots.count += 1
    slots.of_node[node] = slots.free.back()
    slots.free.pop_back()
    return slots.of_node[node]


cdef inline int release(Slots* slots, u32 node) except -1 nogil:
    slots.uses[node] -= 1
    if slots.uses[node] == 0 and node >= slots.fixed:
        slots.free.push_back(slots.of_node[node])
    return 0


cdef int emit_sum(Graph* graph, u32 node, Slots* slots, vector[u32]& code) except -1 nogil:
    cdef size_t header = code.size()
    cdef u32 at = graph.nodes[node].first
    cdef Product product
    code.resize(header + 2)
    while at:
        product = graph.products[at]
        code.push_back(slots.of_node[product.left >> 1] | (product.left ^ product.right) << 31)
        code.push_back(slots.of_node[product.right >> 1])
        release(slots, product.left >> 1)
        release(slots, product.right >> 1)
        at = product.next
    code[header] = (code.size() - header) // 2 - 1
    code[header + 1] = claim(slots, node)
    return 0


cdef int emit_inversions(Graph* graph, const u32* nodes, size_t count, Slots* slots, vector[u32]& code) except -1 nogil:
    cdef size_t index
    code.push_back(count | TOP_BIT)
    code.push_back(0)
    for index in range(count):
        code.push_back(claim(slots, nodes[index]))
        code.push_back(slots.of_node[graph.nodes[nodes[index]].first])
    for index in range(count):
        release(slots, graph.nodes[nodes[index]].first)
    return 0


def schedule(Recording recording, size_t window):
    """Returns the raw code, the raw output slots, and the counts of slots, products and inversions."""
    cdef Graph* graph = &recording.graph
    cdef vector[u32] order, stages, code, outputs
    cdef Slots slots
    cdef size_t at = 0, end, products = 0, inversions = 0, before
    cdef u32 node
    with nogil:
        list_live_nodes(graph, order, slots.uses)
        gather_inversions(graph, order, stages, window)
        slots.count = slots.fixed = graph.input_count + 1
        slots.of_node.resize(graph.nodes.size())
        for node in range(slots.fixed):
            slots.of_node[node] = node
        while at < order.size():
            end = at + 1
            if graph.nodes[order[at]].inverts:
                while end < order.size() and stages[order[end]] == stages[order[at]]:
                    end += 1
                emit_inversions(graph, &order[at], end - at, &slots, code)
                inversions += end - at
            else:
                before = code.size()
                emit_sum(graph, order[at], &slots, code)
                products += code[before]
            at = end
        for node in graph.outputs:
            outputs.push_back(slots.of_node[node >> 1] | node << 31)
    return (copy_out(code.data(), 4 * code.size()), copy_out(outputs.data(), 4 * outputs.size()), slots.count,
            products, inversions)


def prune(code, outputs, size_t slot_count):
    """The raw code without what the output slots do not depend on. Values keep their slots."""
    cdef const u32* words = <u32*>address(code, 4)
    cdef const u32* wanted = <u32*>address(outputs, 4)
    cdef size_t length = len(code), output_count = len(outputs), at = 0, first = length, end, index
    cdef vector[u32] headers, kept
    cdef vector[u8] live
    with nogil:
        live.resize(slot_count)
        kept.resize(length)
        for index in range(output_count):
            live[wanted[index] & ~TOP_BIT] = 1
        while at < length:
            headers.push_back(at)
            at += 2 + 2 * (words[at] & ~TOP_BIT)
        while headers.size():
            end, at = at, headers.back()
            headers.pop_back()
            if words[at] & TOP_BIT:
                first -= keep_inversions(words + at, live.data(), kept.data() + first)
            elif live[words[at + 1]]:
                live[words[at + 1]] = 0
                for index in range(at + 2, end):
                    live[words[index] & ~TOP_BIT] = 1
                first -= end - at
                memcpy(kept.data() + first, words + at, 4 * (end - at))
    return copy_out(kept.data() + first, 4 * (length - first))


cdef size_t keep_inversions(const u32* batch, u8* live, u32* end) noexcept nogil:
    """Write the live part of a batch so that it stops at `end`, and return its length."""
    cdef u32* first = end
    cdef size_t pair
    for pair in range(batch[0] & ~TOP_BIT, 0, -1):
        if live[batch[2 * pair]]:
            first -= 2
            first[0], first[1] = batch[2 * pair], batch[2 * pair + 1]
            live[first[0]], live[first[1]] = 0, 1
    if first < end:
        first -= 2
        first[0], first[1] = <u32>((end - first) // 2 - 1) | TOP_BIT, 0
    return end - first
