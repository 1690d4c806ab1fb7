# The recorded computation. A reference is twice a node's number, plus one if the node is negated.
# Node 0 is the number one, the inputs follow, and each later node uses only earlier ones.
from libcpp.vector cimport vector

from .word cimport u32

cdef struct Product:
    u32 left
    u32 right
    u32 next  # in the same sum; 0 ends it

cdef struct Node:
    u32 first  # product of a sum, or the node that is inverted
    bint inverts

cdef struct Graph:
    vector[Product] products
    vector[Node] nodes
    vector[u32] outputs
    u32 input_count
