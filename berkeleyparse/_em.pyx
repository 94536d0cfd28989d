"""Inside-outside over training trees (Petrov et al. 2006, section 2), and the lexicon's M-step.

A tree's scratch holds two vectors for each node, each padded to whole chunks: the inside scores,
scaled to a largest of about 1, and the posteriors of its subsymbols. Outside scores are the quotient
of the two, so they need no scale of their own.
"""

from libc.math cimport log
from libc.stdint cimport int32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from berkeleyparse._vector cimport (
    CHUNK, DEAD, OVERREAD, Arrays, Buffer, Routines, Rules, flush_denormals, padded, power_of_two, reserve,
    restore_float_mode, routines,
)

# The merge loss needs the outside score of a subsymbol even where its inside score is zero.
cdef float INSIDE_FLOOR = 1e-8

cdef float UNIT[OVERREAD]
UNIT[0] = 1


cdef struct Node:
    float *inside
    float *posterior
    int exponent  # of the inside scores, given scaled children


cdef class Expectation(Arrays):
    """One grammar over one treebank. Any number of threads may call it at once."""

    cdef Rules rules
    cdef const int32_t *node_starts
    cdef const int32_t *symbols
    cdef const int32_t *children
    cdef const int32_t *sources  # by node: its rule, or for a leaf the offset of its emissions in the values
    cdef const int32_t *sizes
    cdef int widest

    def __init__(self, treebank, sources, sizes, table, float cutoff):
        self.rules = self.rule_table(table, cutoff)
        self.node_starts = self.ints(treebank.node_starts)
        self.symbols = self.ints(treebank.symbols)
        self.children = self.ints(treebank.children)
        self.sources = self.ints(sources)
        self.sizes = self.ints(sizes)
        self.widest = padded(sizes.max())

    def add_counts(self, const int32_t[::1] trees, float[::1] counts):
        """Add the expected counts of some trees, laid out as the values.

        Returns the log likelihood of the trees. One that has lost every derivation is left out.
        """
        return self.visit(trees, &counts[0], NULL, NULL, NULL)

    def add_merge_losses(self, const int32_t[::1] trees, const int32_t[::1] starts, const float[::1] shares,
                         double[::1] losses):
        """For each even subsymbol, add the log likelihood lost by merging it with the next one.

        starts[symbol] is its first subsymbol in `losses` and in `shares`, the part that each has in its pair.
        """
        self.visit(trees, NULL, &starts[0], &shares[0], &losses[0])

    cdef object visit(self, const int32_t[::1] trees, float *counts, const int32_t *starts, const float *shares,
                      double *losses):
        cdef Buffer nodes = Buffer(NULL, NULL, 0), scores = Buffer(NULL, NULL, 0)
        cdef double likelihood = 0
        cdef int i, tree
        cdef float *spare
        cdef uint64_t mode = flush_denormals()
        try:
            with nogil:
                for i in range(trees.shape[0]):
                    tree = trees[i]
                    spare = self.lay_out(tree, &nodes, &scores)
                    if not self.inside(tree, <Node *>nodes.data, losses != NULL, &likelihood):
                        continue
                    self.outside(tree, <Node *>nodes.data, spare, counts)
                    if losses != NULL:
                        self.merge_losses(tree, <Node *>nodes.data, starts, shares, losses)
        finally:
            restore_float_mode(mode)
            free(nodes.allocation)
            free(scores.allocation)
        return likelihood

    cdef float *lay_out(self, int tree, Buffer *nodes, Buffer *scores) except NULL nogil:
        """Give each node its zeroed vectors. Returns room for one more, and a chunk."""
        cdef int first = self.node_starts[tree], count = self.node_starts[tree + 1] - first, i, size
        cdef size_t total = CHUNK + self.widest
        for i in range(count):
            total += 2 * padded(self.sizes[self.symbols[first + i]])
        cdef Node *node = <Node *>reserve(nodes, count * sizeof(Node))
        cdef float *free_room = <float *>reserve(scores, total * sizeof(float))
        memset(free_room, 0, total * sizeof(float))
        for i in range(count):
            size = padded(self.sizes[self.symbols[first + i]])
            node[i] = Node(free_room, free_room + size, 0)
            free_room += 2 * size
        return free_room

    cdef bint inside(self, int tree, Node *node, bint floored, double *likelihood) noexcept nogil:
        cdef const Routines *vector = routines()
        cdef int first = self.node_starts[tree], count = self.node_starts[tree + 1] - first
        cdef int i, x, size, left, right, exponent = 0
        for i in range(count):
            size = self.sizes[self.symbols[first + i]]
            left, right = self.children[2 * (first + i)], self.children[2 * (first + i) + 1]
            if left < 0:
                memcpy(node[i].inside, self.rules.values + self.sources[first + i], padded(size) * sizeof(float))
            else:
                vector.rule_inside(&self.rules, self.sources[first + i], node[left - first].inside,
                                   node[right - first].inside if right >= 0 else &UNIT[0], 1, node[i].inside)
            node[i].exponent = vector.rescale(node[i].inside, size)
            if node[i].exponent == DEAD:
                return False
            exponent += node[i].exponent
            if floored:
                for x in range(size):
                    node[i].inside[x] = max(node[i].inside[x], INSIDE_FLOOR)
        likelihood[0] += log(node[count - 1].inside[0]) + exponent * log(2)
        return True

    cdef void outside(self, int tree, Node *node, float *spare, float *counts) noexcept nogil:
        cdef const Routines *vector = routines()
        cdef int first = self.node_starts[tree], count = self.node_starts[tree + 1] - first
        cdef int i, size, left, right
        cdef Node unit = Node(&UNIT[0], spare + self.widest, 0), second
        node[count - 1].posterior[0] = 1
        for i in reversed(range(count)):
            size = self.sizes[self.symbols[first + i]]
            left, right = self.children[2 * (first + i)], self.children[2 * (first + i) + 1]
            if left >= 0:
                second = node[right - first] if right >= 0 else unit
                vector.divide(node[i].posterior, node[i].inside, size, spare)
                vector.rule_outside(&self.rules, self.sources[first + i], node[left - first].inside,
                                    second.inside, power_of_two(-node[i].exponent), spare,
                                    node[left - first].posterior, second.posterior, counts)
            elif counts != NULL:
                vector.add_scaled(node[i].posterior, 1, size, counts + self.sources[first + i])

    cdef void merge_losses(self, int tree, const Node *node, const int32_t *starts, const float *shares,
                           double *losses) noexcept nogil:
        cdef int first = self.node_starts[tree], i, x, symbol, at
        cdef double inside, outside, rest
        for i in range(self.node_starts[tree + 1] - first):
            symbol = self.symbols[first + i]
            for x in range(0, self.sizes[symbol] - 1, 2):
                at = starts[symbol] + x
                rest = 1.0 - node[i].posterior[x] - node[i].posterior[x + 1]
                if rest < 1 - 1e-6:
                    inside = shares[at] * node[i].inside[x] + shares[at + 1] * node[i].inside[x + 1]
                    outside = (node[i].posterior[x] / node[i].inside[x]
                               + node[i].posterior[x + 1] / node[i].inside[x + 1])
                    losses[at] -= log(max(rest + inside * outside, 1e-30))


def shrink_entries(float[::1] counts, const int32_t[::1] starts, const int32_t[::1] sizes,
                   const int32_t[::1] wider, const float[::1] votes, const float[::1] own,
                   const float[::1] borrowed):
    """Turn each lexicon entry's counts (at `starts`) into own * counts + borrowed * its wider entry's result.

    First the counts climb to the wider entries, by their votes.
    """
    cdef const Routines *vector = routines()
    cdef int entry, x
    cdef float *row
    cdef uint64_t mode = flush_denormals()
    with nogil:
        for entry in reversed(range(starts.shape[0])):
            if wider[entry] >= 0:
                vector.add_scaled(&counts[starts[entry]], votes[entry], sizes[entry], &counts[starts[wider[entry]]])
        for entry in range(starts.shape[0]):
            row = &counts[starts[entry]]
            for x in range(padded(sizes[entry])):
                row[x] *= own[entry]
            if wider[entry] >= 0:
                vector.add_scaled(&counts[starts[wider[entry]]], borrowed[entry], sizes[entry], row)
    restore_float_mode(mode)


def blend(float[::1] average, const float[::1] counts, const int32_t[::1] events, const float[::1] kept,
          const float[::1] gain):
    """average = kept * average + gain * counts, where each chunk has the factors of its event."""
    cdef Py_ssize_t chunk, x
    cdef float old, new
    cdef float mixed[CHUNK]
    cdef uint64_t mode = flush_denormals()
    with nogil:
        for chunk in range(events.shape[0]):
            old, new = kept[events[chunk]], gain[events[chunk]]
            if new:
                for x in range(CHUNK):
                    mixed[x] = old * average[chunk * CHUNK + x] + new * counts[chunk * CHUNK + x]
                memcpy(&average[chunk * CHUNK], mixed, sizeof(mixed))
    restore_float_mode(mode)
