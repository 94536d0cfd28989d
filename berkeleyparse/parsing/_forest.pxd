from libc.stdint cimport int16_t, int32_t, uint8_t

from berkeleyparse.parsing._constraints cimport Limits
from berkeleyparse.runtime._vector cimport Arrays, Buffer

cdef enum:
    UNIT = 0  # the item that stands for a missing child
    WORD = -1  # the rule of an edge from a tag to its word


cdef struct Item:
    int16_t start, end
    int32_t symbol
    int32_t first_edge  # its edges end where the next item's begin
    int32_t scores  # where the chart has its vectors
    int32_t exponent
    float estimate  # of the inside score while the forest is built; then the decoder's best score


cdef struct Edge:
    int32_t left, right
    int32_t rule  # as rule tables number them, or WORD
    float weight  # the span model's factor in every pass
    float posterior  # in the latest pass, the first one included
    float score  # what the decoder adds up


cdef struct Candidate:
    int32_t chain
    float inside  # an estimate for the chain's top symbol
    float outside  # an estimate for its bottom symbol
    float weight, posterior, score  # for its edge


cdef class Grammar(Arrays):
    cdef int symbol_count, first_tag, tag_count, first_chain, chain_count, pair_count
    cdef const int32_t *chain_tops
    cdef const int32_t *chain_bottoms
    cdef const int32_t *bottom_starts  # offsets in chains_by_bottom
    cdef const int32_t *chains_by_bottom
    cdef const int32_t *pairs  # [left, right]: a pair's number, or -1
    cdef const int32_t *pair_rules  # [parent, pair]: a rule, or -1
    cdef const float *pair_bounds  # by pair: the largest of its rules' probabilities
    cdef const float *probabilities  # in the X-bar grammar, by table rule


cdef class Batch(Arrays):
    cdef int tag_count
    cdef const int32_t *starts
    cdef const int32_t *types
    cdef const float *scores
    cdef const int32_t *entries
    cdef const int32_t *limit_starts  # by sentence: where its spans are in limit_rows, or -1
    cdef const int32_t *limit_rows
    cdef const uint8_t *allowed
    cdef size_t row(self, int sentence, int position) noexcept nogil
    cdef Limits limits(self, Grammar grammar, int sentence) noexcept nogil


cdef class Forest:
    cdef Grammar grammar
    cdef readonly int length, item_count, edge_count
    cdef readonly double dense_steps  # the vector operations that the dense pass spent on it
    cdef bint overflowed
    cdef int edge_limit
    cdef Item *items
    cdef Edge *edges
    cdef const int32_t *best  # by item, once it is decoded: its best edge
    cdef Buffer item_room, edge_room, cell_room, join_room, candidate_room
    cdef Buffer scratch[2]  # for whoever fills or decodes it
    cdef Candidate *begin(self, int length) except NULL nogil
    cdef int add_cell(self, int start, int end, int exponent, int count, float least) except -1 nogil
    cdef int find_joins(self, int start, int end, int exponent, float least) except -1 nogil
    cdef int add_tops(self, int start, int end, int count) except -1 nogil
    cdef int make_room(self, int items, int edges) except -1 nogil
    cdef void add_item(self, int start, int end, int symbol, float estimate) noexcept nogil
    cdef bint finish(self) except -1 nogil
    cdef bint prune(self, float least) except -1 nogil


cdef class FirstPass(Arrays):
    cdef bint fill(self, Forest forest, int sentence) except -1 nogil
