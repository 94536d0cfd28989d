"""What `str` of a Tree gives, for many trees at once: from the decoder's arrays, and without the GIL.

IN  nodes [node, (chain, start, end)]   whole binarised trees, one after another and each in pre-order
IN  openings, depths [chain]            the text and the number of the brackets that a chain opens
"""

import numpy as np

from berkeleyparse.runtime.arrays import offsets
from berkeleyparse.trees.tree import escape

from libc.stdint cimport int32_t
from libc.string cimport memcpy, memset

from berkeleyparse.runtime._vector cimport Arrays


cdef class BracketWriter(Arrays):
    """It is read-only."""

    cdef bytes openings
    cdef const int32_t *starts  # [chain + 1]: offsets in `openings`
    cdef const int32_t *depths

    def __init__(self, openings, depths):
        encoded = [opening.encode("utf-8", "surrogatepass") for opening in openings]
        self.openings, self.depths = b"".join(encoded), self.ints(depths)
        self.starts = self.ints(offsets([len(opening) for opening in encoded]))

    def lines(self, const int32_t[:, ::1] nodes, list words):
        """A line for each tree. The trees take the words in turn, and begin anew when they have had them all."""
        cdef bytes spelled = "\n".join([it if it.isalnum() else escape(it) for it in words] + [""]).encode(
            "utf-8", "surrogatepass")
        cdef const char *first = spelled
        cdef const char *last = first + len(spelled)
        cdef const char *openings = self.openings
        cdef const char *word = first
        cdef Py_ssize_t node, size = 0, leaves = 0
        cdef int chain, start, end, waiting = 0
        for node in range(nodes.shape[0]):
            chain = nodes[node, 0]
            size += self.starts[chain + 1] - self.starts[chain] + self.depths[chain] + 4  # for "(" and " )\n"
            leaves += nodes[node, 2] - nodes[node, 1] == 1
        cdef unsigned char[::1] text = np.empty(size + (leaves // max(len(words), 1) + 1) * len(spelled), np.uint8)
        cdef int32_t[::1] closing = np.zeros(len(words) + 1, np.int32)  # by end: the brackets that close there
        cdef char *to = <char *>&text[0]
        with nogil:
            for node in range(nodes.shape[0]):
                chain, start, end = nodes[node, 0], nodes[node, 1], nodes[node, 2]
                if not waiting:
                    to, waiting = write(to, "(", 1), 1
                to = write(to, openings + self.starts[chain], self.starts[chain + 1] - self.starts[chain])
                closing[end] += self.depths[chain]
                waiting += 1 if end - start > 1 else -1
                if end - start == 1:
                    while word[0] != c"\n":
                        to[0] = word[0]
                        to, word = to + 1, word + 1
                    word = word + 1 if word + 1 < last else first
                    memset(to, c")", closing[end])
                    to += closing[end]
                    closing[end] = 0
                if not waiting:
                    to = write(to, " )\n", 3)
        return (<char *>&text[0])[:to - <char *>&text[0]].decode("utf-8", "surrogatepass").splitlines()


cdef inline char *write(char *to, const char *text, size_t size) noexcept nogil:
    memcpy(to, text, size)
    return to + size
