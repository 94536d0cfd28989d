"""What every kernel shares: the vector routines for this processor, and memory."""

import os

import numpy as np

from libc.stdlib cimport calloc, free
from libc.string cimport memcpy


cdef extern from "vector/routines.h":
    const Routines *bp_plain()
    const Routines *bp_baseline()
    const Routines *bp_avx2()
    const Routines *bp_avx512()
    const Routines *bp_avx512vnni()


NAMES = ("plain", "baseline", "avx2", "avx512", "avx512vnni")
cdef const Routines *tables[5]
tables[:] = [bp_plain(), bp_baseline(), bp_avx2(), bp_avx512(), bp_avx512vnni()]
cdef int chosen = 0


cdef const Routines *routines() noexcept nogil:
    return tables[chosen]


def available():
    """The vector paths that this processor runs, slowest first."""
    return [name for i, name in enumerate(NAMES) if tables[<int>i] != NULL]


def current():
    return NAMES[chosen]


def use(name):
    """Switch every kernel to a path, while none is running."""
    global chosen
    if name not in available():
        raise ValueError(f"no vector path {name!r} on this processor: choose from {', '.join(available())}")
    chosen = NAMES.index(name)


use(available().pop())
if os.environ.get("BERKELEYPARSE_VECTOR"):
    try:
        use(os.environ["BERKELEYPARSE_VECTOR"])
    except ValueError as error:
        import logging
        logging.getLogger("berkeleyparse").warning("BERKELEYPARSE_VECTOR is ignored: %s", error)


cdef class Arrays:
    """A base for classes that point into NumPy arrays. It keeps those arrays alive."""

    def __cinit__(self, *_args, **_keywords):
        self.held = []

    cdef const void *hold(self, object array, str dtype) except NULL:
        array = np.ascontiguousarray(array, dtype)
        if not array.size:
            array = np.zeros(1, dtype)
        self.held.append(array)
        return <const void *><size_t>array.__array_interface__["data"][0]

    cdef const int32_t *ints(self, object array) except NULL:
        return <const int32_t *>self.hold(array, "int32")

    cdef const float *floats(self, object array) except NULL:
        return <const float *>self.hold(array, "float32")

    cdef Rules rule_table(self, object table, float cutoff) except *:
        return Rules(self.ints(table.first_block), <const Block *>self.ints(table.blocks),
                     <const uint32_t *>self.hold(table.pairs, "uint32"), self.floats(table.values), cutoff)


cdef void *grow(Buffer *buffer, size_t size) except NULL nogil:
    cdef size_t line = CHUNK * sizeof(float), capacity = size + size // 2 + line
    # Zeroed, so that what the routines read past a vector's end is at least a number.
    cdef void *allocation = calloc(capacity + line + OVERREAD * sizeof(float), 1)
    if allocation == NULL:
        with gil:
            raise MemoryError()
    cdef void *data = <char *>allocation + (line - <size_t>allocation % line)
    if buffer.capacity:
        memcpy(data, buffer.data, buffer.capacity)
    free(buffer.allocation)
    buffer[0] = Buffer(allocation, data, capacity)
    return data
