"""Bracketed lines for many trees over one sentence, as UTF-8 and without the GIL.

A tree is [span, (chain, start, end)] in pre-order. Each node opens its chain's brackets, and after each word
come those that close there.
"""

import numpy as np

from berkeleyparse.runtime.arrays import offsets

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy, memset


cdef class Pieces:
    """Strings, laid end to end."""

    cdef bytes text
    cdef const char *data
    cdef const int64_t[::1] starts

    def __init__(self, strings):
        encoded = [string.encode("utf-8", "surrogatepass") for string in strings]
        self.text, self.starts = b"".join(encoded), offsets([len(piece) for piece in encoded])
        self.data = self.text

    cdef inline size_t size(self, int piece) noexcept nogil:
        return self.starts[piece + 1] - self.starts[piece]

    cdef inline char *write(self, int piece, char *to) noexcept nogil:
        memcpy(to, self.data + self.starts[piece], self.size(piece))
        return to + self.size(piece)


def bracketed(const int32_t[:, :, ::1] trees, Pieces openings, const int32_t[::1] depths, Pieces words):
    """One line for each tree, with no newline after the last. `openings` and `depths` are by chain."""
    cdef Py_ssize_t tree, node, size = trees.shape[0] * (len(words.text) + len("( )\n"))
    cdef int chain, start, end
    for tree in range(trees.shape[0]):
        for node in range(trees.shape[1]):
            size += openings.size(trees[tree, node, 0]) + depths[trees[tree, node, 0]]
    cdef unsigned char[::1] text = np.empty(size, np.uint8)
    cdef int32_t[::1] closing = np.zeros(words.starts.shape[0], np.int32)  # by end
    cdef char *to = <char *>&text[0]
    with nogil:
        for tree in range(trees.shape[0]):
            to[0] = b"("
            to += 1
            for node in range(trees.shape[1]):
                chain, start, end = trees[tree, node, 0], trees[tree, node, 1], trees[tree, node, 2]
                to = openings.write(chain, to)
                closing[end] += depths[chain]
                if end - start == 1:
                    to = words.write(start, to)
                    memset(to, c")", closing[end])
                    to += closing[end]
                    closing[end] = 0
            memcpy(to, b" )\n", 3)
            to += 3
    return (<char *>&text[0])[:size - 1].decode("utf-8", "surrogatepass")
