# Span constraints, as the first passes see them. Each span has a row of flags, one for each chain that may
# stand over it. A full binary tree with no node across a span has that span as a node, so a span is
# required by closing those that cross it (parsing/constraints.py).

from libc.stdint cimport int32_t, uint8_t

from berkeleyparse.runtime._vector cimport CHUNK

cdef enum:
    FREE, CLOSED  # the rows that allow every chain, and none


cdef struct Limits:
    const int32_t *rows  # [start, end], or NULL for a sentence without constraints
    const uint8_t *allowed  # [row, chain]
    int length, chain_count
    const int32_t *chain_tops
    const int32_t *chain_bottoms
    const float *chain_probabilities


cdef inline int span_row(const Limits *limits, int start, int end) noexcept nogil:
    return FREE if limits.rows == NULL else limits.rows[start * (limits.length + 1) + end]


cdef inline const uint8_t *allowed_chains(const Limits *limits, int row) noexcept nogil:
    if row == FREE:
        return NULL
    return limits.allowed + <size_t>row * limits.chain_count


cdef inline void limit_chains(const Limits *limits, int width, int start, int symbols, bint outwards, float *bottoms,
                              float *tops) noexcept nogil:
    """Redo the dense pass's unary step for the constrained spans of a chunk. Scores are [symbol][CHUNK]."""
    cdef const uint8_t *allowed
    cdef int lane, row, symbol, chain, top, bottom
    for lane in range(min(<int>CHUNK, limits.length - width + 1 - start)):
        row = span_row(limits, start + lane, start + lane + width)
        if row == FREE:
            continue
        for symbol in range(symbols):
            if outwards or row == CLOSED:
                bottoms[symbol * CHUNK + lane] = 0
            if not outwards:
                tops[symbol * CHUNK + lane] = 0
        allowed = allowed_chains(limits, row)
        for chain in range(0 if row == CLOSED else limits.chain_count):
            if allowed[chain] and limits.chain_bottoms[chain] < symbols:
                top, bottom = limits.chain_tops[chain] * CHUNK + lane, limits.chain_bottoms[chain] * CHUNK + lane
                if outwards:
                    bottoms[bottom] += limits.chain_probabilities[chain] * tops[top]
                else:
                    tops[top] += limits.chain_probabilities[chain] * bottoms[bottom]
