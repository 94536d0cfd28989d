from berkeleyparse.runtime._vector cimport Arrays, NarrowMatrix, SpanInputs


cdef class NarrowNetwork(Arrays):
    cdef NarrowMatrix inputs[2][2]  # by layer and direction
    cdef NarrowMatrix recurrent[2][2]
    cdef NarrowMatrix start, end, tag, label
    cdef SpanInputs spans  # without its gaps
    cdef NarrowMatrix matrix(self, object weights, object bias) except *
