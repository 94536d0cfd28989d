"""The whole search for a batch of sentences, in one call without the GIL."""

from cpython.ref cimport PyObject
from libc.stdint cimport uint64_t

from berkeleyparse._chart cimport Chart, Pass
from berkeleyparse.runtime._clock cimport check
from berkeleyparse.parsing._decoders cimport MAX_RULE_PRODUCT, Node, add_other_votes, add_votes, best_tree
from berkeleyparse.parsing._forest cimport Batch, Forest, FirstPass
from berkeleyparse.runtime._vector cimport Arrays, flush_denormals, restore_float_mode

import numpy as np

cdef enum:
    PARSED, NO_ROOT, TOO_LARGE, REFUSED, LOST  # as parsing/retries.py explains them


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

    def parse(self, Forest forest, Chart chart, FirstPass source, Batch batch, const int[::1] sentences,
              int[:, ::1] nodes, int edge_limit, observer=None):
        """Parse some sentences of a batch, and return the outcome of each. Without a source, the forest is as it was.

        Sentence i, whose first token is t, gets rows 2 * t - i onwards of `nodes`: (chain, start, end) for
        each span of its binarised tree. `observer(sentence, passes done, forest, chart)` is called after the
        source and after each pass, before its pruning; and once more, as if after another pass, with the best tree.
        """
        cdef unsigned char[::1] outcomes = np.zeros(sentences.shape[0], np.uint8)
        cdef int i, sentence
        cdef uint64_t mode = flush_denormals()
        forest.edge_limit = edge_limit
        try:
            with nogil:
                for i in range(sentences.shape[0]):
                    sentence = sentences[i]
                    outcomes[i] = self.search(forest, chart, source, batch, sentence, observer)
                    if outcomes[i] == PARSED:
                        best_tree(forest, self.bonuses, <Node *>&nodes[2 * batch.starts[sentence] - sentence, 0])
                        if observer is not None:
                            with gil:
                                observer(sentence, self.count + 1, forest, chart)
        finally:
            restore_float_mode(mode)
        return np.asarray(outcomes)

    cdef int search(self, Forest forest, Chart chart, FirstPass source, Batch batch, int sentence,
                    object observer) except -1 nogil:
        cdef int done
        if source is not None and not source.fill(forest, sentence):
            return TOO_LARGE if forest.overflowed else NO_ROOT
        for done in range(self.count + 1):
            check()
            if done and not chart.run(forest, <Pass>self.steps[done - 1], batch, sentence):
                return REFUSED if done == 1 else LOST
            if observer is not None:
                with gil:
                    observer(sentence, done, forest, chart)
            if done and not prune_and_vote(forest, <Pass>self.steps[done - 1], self.objective):
                return LOST
        return PARSED


cdef inline bint prune_and_vote(Forest forest, Pass step, int objective) except -1 nogil:
    if step.vote and objective != MAX_RULE_PRODUCT:
        add_other_votes(forest, step.vote, objective)
    if not forest.prune(step.least):
        return False
    if step.vote and objective == MAX_RULE_PRODUCT:
        add_votes(forest, step.vote)
    return True
