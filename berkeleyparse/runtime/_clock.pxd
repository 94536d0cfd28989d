cdef int check() except -1 nogil
