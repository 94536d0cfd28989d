"""The whole search for a batch of sentences, in one call without the GIL."""

from cpython.ref cimport PyObject
from libc.stdint cimport uint64_t

from berkeleyparse._chart cimport Chart, Pass
from berkeleyparse._decode cimport MAX_RULE_PRODUCT, Node, add_other_votes, add_votes, best_tree
from berkeleyparse._forest cimport Batch, Forest, Source
from berkeleyparse._vector cimport Arrays, flush_denormals, restore_float_mode

import numpy as np


cdef class Cascade(Arrays):
    """The passes that follow the first one, and the decoder's objective and bonus for each chain. It is read-only."""

    cdef readonly tuple passes
    cdef PyObject **steps
    cdef readonly object chain_bonuses
    cdef int count, objective
    cdef const float *bonuses

    def __init__(self, passes, bonuses, int objective=MAX_RULE_PRODUCT):
        self.chain_bonuses, self.objective = np.asarray(bonuses, np.float32), objective
        self.passes, self.count, self.bonuses = tuple(passes), len(passes), self.floats(bonuses)
        self.steps = <PyObject **>self.hold([<size_t><PyObject *><Pass?>step for step in self.passes], "uintp")

    def parse(self, Forest forest, Chart chart, Source source, Batch batch, const int[::1] sentences,
              int[:, ::1] nodes, observer=None):
        """Parse some sentences of a batch, and return which have a parse.

        Sentence i, whose first token is t, gets rows 2 * t - i onwards of `nodes`: (chain, start, end) for
        each span of its binarised tree. `observer(sentence, passes done, forest, chart)` is called after the
        source and after each pass, before its pruning; and once more, as if after another pass, with the best tree.
        """
        cdef unsigned char[::1] parsed = np.zeros(sentences.shape[0], np.uint8)
        cdef int i, sentence
        cdef uint64_t mode = flush_denormals()
        try:
            with nogil:
                for i in range(sentences.shape[0]):
                    sentence = sentences[i]
                    if self.search(forest, chart, source, batch, sentence, observer):
                        best_tree(forest, self.bonuses, <Node *>&nodes[2 * batch.starts[sentence] - sentence, 0])
                        parsed[i] = True
                        if observer is not None:
                            with gil:
                                observer(sentence, self.count + 1, forest, chart)
        finally:
            restore_float_mode(mode)
        return np.asarray(parsed, bool)

    cdef bint search(self, Forest forest, Chart chart, Source source, Batch batch, int sentence,
                     object observer) except -1 nogil:
        cdef int done
        if not source.fill(forest, sentence):
            return False
        for done in range(self.count + 1):
            if done and not chart.run(forest, <Pass>self.steps[done - 1], batch, sentence):
                return False
            if observer is not None:
                with gil:
                    observer(sentence, done, forest, chart)
            if done and not prune_and_vote(forest, <Pass>self.steps[done - 1], self.objective):
                return False
        return True


cdef inline bint prune_and_vote(Forest forest, Pass step, int objective) except -1 nogil:
    if step.vote and objective != MAX_RULE_PRODUCT:
        add_other_votes(forest, step.vote, objective)
    if not forest.prune(step.least):
        return False
    if step.vote and objective == MAX_RULE_PRODUCT:
        add_votes(forest, step.vote)
    return True
