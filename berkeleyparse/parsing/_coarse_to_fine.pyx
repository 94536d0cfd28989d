"""Coarse-to-fine search for a batch of sentences (Petrov and Klein 2007, section 3), in one call without the GIL.

IN   batch, sentences [sentence]     the words, and which sentences to parse
OUT  nodes [node, (chain, start, end)]   the spans of the binarised trees, in pre-order. Sentence i, whose first
                                         token is t, has rows 2 * t - i onwards
"""

import numpy as np

from cpython.ref cimport PyObject
from libc.stdint cimport uint64_t

from berkeleyparse._chart cimport Chart, Pass, Words
from berkeleyparse.parsing._decoders cimport MAX_RULE_PRODUCT, Node, add_log_posteriors, add_posteriors, best_tree
from berkeleyparse.parsing._forest cimport LOST, PARSED, REFUSED, Batch, FirstPass, Forest
from berkeleyparse.runtime._clock cimport check
from berkeleyparse.runtime._vector cimport Arrays, flush_denormals, restore_float_mode


cdef class Cascade(Arrays):
    """The passes that follow the first one, and the decoder's objective and bonus for each chain. It is read-only."""

    cdef readonly tuple passes
    cdef PyObject **steps
    cdef int count, objective
    cdef const float *bonuses

    def __init__(self, passes, bonuses, int objective):
        self.passes, self.count, self.objective = tuple(passes), len(passes), objective
        self.bonuses = self.floats(bonuses)
        self.steps = <PyObject **>self.hold([<size_t><PyObject *><Pass?>step for step in self.passes], "uintp")

    def parse(self, Forest forest, Chart chart, FirstPass first_pass, Batch batch, const int[::1] sentences,
              int[:, ::1] nodes, int edge_limit, observer):
        """Returns the outcome of each sentence. Without a first pass, the forest is taken as it is.

        `observer(sentence, passes done, forest, chart)` is called after the first pass and after each later one,
        before its pruning; and once more, as if after another pass, when the forest is decoded.
        Unless its `derivations` is false, the chart has the posteriors of all subsymbols.
        """
        cdef unsigned char[::1] outcomes = np.zeros(sentences.shape[0], np.uint8)
        cdef bint expands = observer is not None and getattr(observer, "derivations", True)
        cdef int i
        cdef uint64_t mode = flush_denormals()
        forest.batch, forest.bonuses, forest.edge_limit = batch, self.bonuses, edge_limit
        try:
            with nogil:
                for i in range(sentences.shape[0]):
                    forest.sentence = sentences[i]
                    outcomes[i] = PARSED if first_pass is None else first_pass.fill(forest)
                    if outcomes[i] == PARSED:
                        outcomes[i] = self.search(forest, chart, observer, expands,
                                                  <Node *>&nodes[2 * batch.starts[sentences[i]] - sentences[i], 0])
        finally:
            restore_float_mode(mode)
        return np.asarray(outcomes)

    cdef int search(self, Forest forest, Chart chart, object observer, bint expands, Node *nodes) except -1 nogil:
        cdef Words words = forest.batch.words(forest.sentence)
        cdef int i
        observe(observer, 0, forest, chart)
        for i in range(self.count):
            if not chart.run(<Pass>self.steps[i], forest.items, forest.item_count, forest.edges, &words,
                             expands or not (<Pass>self.steps[i]).member_weight):
                return LOST if i else REFUSED
            observe(observer, i + 1, forest, chart)
            if chart.member_weight and self.objective != MAX_RULE_PRODUCT:
                add_posteriors(forest, chart.member_weight, self.objective)
            if not forest.prune(chart.threshold):
                return LOST
            if chart.member_weight and self.objective == MAX_RULE_PRODUCT:
                add_log_posteriors(forest, chart.member_weight)
        best_tree(forest, nodes)
        observe(observer, self.count + 1, forest, chart)
        return PARSED


cdef inline int observe(object observer, int done, Forest forest, Chart chart) except -1 nogil:
    if observer is not None:
        with gil:
            observer(forest.sentence, done, forest, chart)
    return check()
