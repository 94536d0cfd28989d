"""One pass of coarse-to-fine search: inside and outside over a forest (Petrov and Klein 2007, sections 3.3 and 4).

IN   items [item + 1], edges [edge]   the forest, bottom-up (parsing/_forest.pyx)
IN   words                            the lexicon's scores for the sentence
OUT  edges' `posterior`; items' `exponent`, and `scores`, which points at their posteriors [subsymbol]

Each item has two vectors over its subsymbols, each padded to whole chunks: the inside scores, in units
of 2 ** its exponent with a largest of about 1, and the posteriors. Outside scores are their quotient. A
subsymbol whose ancestor was unlikely in the pass before gets an inside score of zero, and the rule steps
skip it. The two passes take turns in two blocks of memory.
"""

from berkeleyparse.grammar.refinement import ancestors, shares
from berkeleyparse.runtime.arrays import offsets

from libc.math cimport log
from libc.stdint cimport uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from berkeleyparse.runtime._clock cimport check
from berkeleyparse.runtime._vector cimport CHUNK, DEAD, Routines, padded, power_of_two, reserve, routines

cdef size_t LARGEST_CHART = 1 << 28  # floats
# A forest of a modest size can need as much for a few very wide symbols. A coarser level serves it better.
cdef size_t WIDE = 512, LARGEST_WIDE_PART = 1 << 25
cdef enum:
    CHECK_EVERY = 512  # items


cdef struct Work:
    const Level *level
    Item *items
    Edge *edges
    float *scores
    const float *previous


cdef class Pass(Arrays):
    """A level of a refinement, and how it is used.

    `before` is the level and the threshold of this refinement's previous pass, if it has one. An edge or a
    subsymbol survives if its posterior is above `threshold`. The decoder counts each log posterior
    `member_weight` times: 0 in a pass that only prunes, and 1 / n for each of a product's n grammars.
    """

    def __init__(self, base, refinement, int level, entry_symbols, before, float threshold, float member_weight,
                 float cutoff):
        hierarchy = refinement.hierarchy
        self.threshold, self.member_weight = threshold, member_weight
        self.level_number, self.table = level, refinement.tables[level]
        self.level.rules = self.rule_table(self.table, cutoff)
        self.level.first_empty_chain, self.level.end_empty_chain = len(base.rules), len(base.rules) + base.symbol_count
        self.level.sizes, self.level.starts = self.ints(hierarchy[level].sizes), self.ints(hierarchy[level].starts)
        self.level.widest = padded(hierarchy[level].sizes.max())
        if before is not None:
            self.level.previous = self.ints(ancestors(hierarchy, level, before[0]))
            self.level.previous_threshold = before[1]
        self.level.fine_starts = self.ints(hierarchy[refinement.finest].starts)
        self.level.ancestors = self.ints(ancestors(hierarchy, refinement.finest, level))
        self.level.shares = self.floats(shares(hierarchy, refinement.frequency, level))
        self.level.entry_starts = self.ints(offsets(refinement.sizes[entry_symbols]))
        self.level.emissions = self.floats(refinement.emissions)


cdef inline float *posteriors(const Work *work, int item) noexcept nogil:
    return work.scores + work.items[item].scores + padded(work.level.sizes[work.items[item].symbol])


cdef inline bint is_empty_chain(const Work *work, int rule) noexcept nogil:
    return work.level.first_empty_chain <= rule < work.level.end_empty_chain


cdef inline int child_exponent(const Work *work, const Edge *edge) noexcept nogil:
    return work.items[edge.left].exponent + work.items[edge.right].exponent


cdef inline int live_end(const float *scores, int start, int size) noexcept nogil:
    """The end of the chunk at `start`, or its start if it is all zeros, as most of a very wide vector is."""
    cdef uint64_t word, bits = 0
    cdef int i
    for i in range(CHUNK // 2):
        memcpy(&word, scores + start + 2 * i, sizeof(word))
        bits |= word
    return min(start + <int>CHUNK, size) if bits else start


cdef inline void inside_word(const Level *level, int tag, int entry, float score, float *inside) noexcept nogil:
    cdef const float *emissions = level.emissions + level.entry_starts[entry] - level.fine_starts[tag]
    cdef int x
    for x in range(level.fine_starts[tag], level.fine_starts[tag + 1]):
        inside[level.ancestors[x]] += score * level.shares[x] * emissions[x]


cdef inline int inside_edges(const Work *work, const Item *item, int size, float *inside) noexcept nogil:
    """Add up an item's edges. Returns the exponent of the sum."""
    cdef const Routines *vector = routines()
    cdef const Edge *edge
    cdef const float *left
    cdef int e, exponent = DEAD
    cdef float factor
    for e in range(item.first_edge, item[1].first_edge):
        exponent = max(exponent, child_exponent(work, &work.edges[e]))
    if exponent < DEAD // 2:
        return DEAD
    for e in range(item.first_edge, item[1].first_edge):
        edge = &work.edges[e]
        factor = edge.weight * power_of_two(child_exponent(work, edge) - exponent)
        left = work.scores + work.items[edge.left].scores
        if is_empty_chain(work, edge.rule):
            vector.add_scaled(left, factor, size, inside)
        elif factor > 0:
            vector.rule_inside(&work.level.rules, edge.rule, left, work.scores + work.items[edge.right].scores,
                               factor, inside)
    return exponent


cdef int inside_pass(const Work *work, int item_count, const Words *words) except -1 nogil:
    cdef const Level *level = work.level
    cdef const int32_t *ancestor
    cdef const float *before
    cdef float *inside
    cdef Item *item
    cdef int i, x, chunk, size, exponent, used = 2 * CHUNK
    cdef size_t at
    work.scores[0] = 1
    work.items[UNIT].scores = work.items[UNIT].exponent = 0
    for i in range(1, item_count):
        if i % CHECK_EVERY == 0:
            check()
        item = &work.items[i]
        size, inside = level.sizes[item.symbol], work.scores + used
        if work.edges[item.first_edge].rule == WORD:
            at = tag_at(words, item.start, item.symbol)
            inside_word(level, item.symbol, words.entries[at], words.scores[at], inside)
            exponent = 0
        else:
            exponent = inside_edges(work, item, size, inside)
        if level.previous != NULL:
            ancestor, before = level.previous + level.starts[item.symbol], work.previous + item.scores
            for chunk in range(padded(size) // CHUNK):
                for x in range(chunk * CHUNK, live_end(inside, chunk * CHUNK, size)):
                    inside[x] *= before[ancestor[x]] > level.previous_threshold
        item.exponent = max(exponent + routines().rescale(inside, size), <int>DEAD)
        item.scores = used
        used += 2 * padded(size)
    return 0


cdef inline float outside_edge(const Work *work, const Item *item, const Edge *edge, int size,
                               const float *outside) noexcept nogil:
    """Give an edge's posterior to its children, and return it."""
    cdef const float *left = work.scores + work.items[edge.left].scores
    cdef float *below = posteriors(work, edge.left)
    cdef float factor = edge.weight * power_of_two(child_exponent(work, edge) - item.exponent), total = 0, part
    cdef int x, chunk
    if factor == 0:
        return 0
    if not is_empty_chain(work, edge.rule):
        return routines().rule_outside(&work.level.rules, edge.rule, left,
                                       work.scores + work.items[edge.right].scores, factor, outside, below,
                                       posteriors(work, edge.right), NULL)
    for chunk in range(padded(size) // CHUNK):
        for x in range(chunk * CHUNK, live_end(outside, chunk * CHUNK, size)):
            part = left[x] * factor * outside[x]
            below[x] += part
            total += part
    return total


cdef int outside_pass(const Work *work, int item_count, float threshold, float *outside) except -1 nogil:
    """Afterwards each item's `scores` points at its posteriors."""
    cdef Item *item
    cdef float *posterior
    cdef float total
    cdef int i, e, x, chunk, size
    posteriors(work, item_count - 1)[0] = 1
    for i in reversed(range(1, item_count)):
        if i % CHECK_EVERY == 0:
            check()
        item, posterior, total = &work.items[i], posteriors(work, i), 0
        size = work.level.sizes[item.symbol]
        for chunk in range(padded(size) // CHUNK):
            for x in range(chunk * CHUNK, live_end(posterior, chunk * CHUNK, size)):
                total += posterior[x]
        if total <= threshold or work.edges[item.first_edge].rule == WORD:
            for e in range(item.first_edge, item[1].first_edge):
                work.edges[e].posterior = total
        else:
            routines().divide(posterior, work.scores + item.scores, size, outside)
            for e in range(item.first_edge, item[1].first_edge):
                work.edges[e].posterior = outside_edge(work, item, &work.edges[e], size, outside)
        item.scores += padded(size)
    return 0


cdef class Chart:
    """The scores of a forest. It belongs to one thread, and keeps its memory."""

    def __dealloc__(self):
        free(self.room[0].allocation)
        free(self.room[1].allocation)

    def memory(self):
        return self.room[0].capacity + self.room[1].capacity

    cdef bint run(self, Pass step, Item *items, int item_count, Edge *edges, const Words *words) except -1 nogil:
        """Set the posterior of every edge, and `likelihood`. Returns whether the sentence has a parse."""
        cdef size_t size = 2 * CHUNK + step.level.widest, width, wide_part = 0
        cdef int i
        for i in range(1, item_count):
            width = padded(step.level.sizes[items[i].symbol])
            size += 2 * width
            wide_part += 2 * width * (width > WIDE)
        if size > LARGEST_CHART or wide_part > LARGEST_WIDE_PART:
            return False
        self.turn, self.level = 1 - self.turn, &step.level
        self.threshold, self.member_weight = step.threshold, step.member_weight
        cdef float *scores = <float *>reserve(&self.room[self.turn], size * sizeof(float))
        memset(scores, 0, size * sizeof(float))
        cdef Work work = Work(self.level, items, edges, scores, <float *>self.room[1 - self.turn].data)
        inside_pass(&work, item_count, words)
        cdef const Item *root = &items[item_count - 1]
        if root.exponent < DEAD // 2:
            return False
        self.likelihood = log(scores[root.scores]) + root.exponent * log(2)
        outside_pass(&work, item_count, step.threshold, scores + size - step.level.widest)
        return True
