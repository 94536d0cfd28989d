from libc.stdint cimport int32_t

from berkeleyparse._forest cimport Forest


cdef struct Node:
    int32_t chain, start, end


cdef void add_votes(Forest forest, float vote) noexcept nogil
cdef int best_tree(Forest forest, const float *bonuses, Node *nodes) except -1 nogil
