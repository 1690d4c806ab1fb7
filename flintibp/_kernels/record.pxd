from .graph cimport Graph


cdef class Recording:
    cdef Graph graph
