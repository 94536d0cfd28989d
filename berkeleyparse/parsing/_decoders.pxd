from libc.stdint cimport int32_t

from berkeleyparse.parsing._forest cimport Forest

cdef enum:
    MAX_RULE_PRODUCT, MAX_RULE_SUM, VARIATIONAL  # the objectives


cdef struct Node:
    int32_t chain, start, end


cdef void add_votes(Forest forest, float vote) noexcept nogil
cdef void add_other_votes(Forest forest, float vote, int objective) noexcept nogil
cdef int best_tree(Forest forest, const float *bonuses, Node *nodes) except -1 nogil
