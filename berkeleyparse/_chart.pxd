from libc.stdint cimport int32_t

from berkeleyparse.parsing._forest cimport Batch, Forest
from berkeleyparse.runtime._vector cimport Arrays, Buffer, Rules


cdef struct Level:
    Rules rules
    const int32_t *sizes
    const int32_t *starts  # by symbol: its first subsymbol in `previous`
    const int32_t *previous  # by subsymbol: its ancestor in the pass before, or NULL for a first pass
    float previous_least  # the posterior that this ancestor needs
    # The lexicon is kept at the finest level, and projected for each word.
    const int32_t *fine_starts
    const int32_t *ancestors
    const float *shares
    const int32_t *entry_starts
    const float *emissions
    int widest


cdef class Pass(Arrays):
    cdef Level level
    cdef readonly float least
    cdef readonly float vote
    cdef readonly int level_number
    cdef readonly object table


cdef class Chart:
    cdef Buffer room[2]
    cdef int turn
    cdef readonly double likelihood
    cdef bint run(self, Forest forest, Pass step, Batch batch, int sentence) except -1 nogil
