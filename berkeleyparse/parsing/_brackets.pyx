"""From the decoder's arrays to Trees, and without the GIL to what `str` of them gives.

IN  nodes [node, (chain, start, end)]   whole binarised trees, one after another and each in pre-order
IN  brackets, tags [chain]              the labels of the phrases that a chain opens, and its tag or ""
IN  sentences                           the words of each tree
"""

import numpy as np

from berkeleyparse.runtime.arrays import offsets
from berkeleyparse.trees.tree import ROOT, Tree

from cpython.object cimport PyObject
from cpython.unicode cimport PyUnicode_FromKindAndData
from libc.stdint cimport int32_t, uint32_t
from libc.stdlib cimport calloc, free, malloc

from berkeleyparse.runtime._vector cimport Arrays
from berkeleyparse.text._strings cimport character_at, data_of, is_space, kind_of, length_of, strings_of

cdef enum:
    WIDEST_ESCAPE = 5  # characters


cdef class BracketWriter(Arrays):
    """It is read-only."""

    cdef list brackets, tags
    cdef const int32_t *openings  # the characters of the brackets that each chain opens
    cdef const int32_t *starts  # [chain + 1]: offsets in `openings`
    cdef const int32_t *depths  # [chain]: how many brackets those are

    def __init__(self, brackets, tags, openings):
        self.brackets, self.tags = [list(reversed(labels)) for labels in brackets], list(tags)
        self.openings = self.ints(np.frombuffer("".join(openings).encode("utf-32-le", "surrogatepass"), "<i4"))
        self.starts = self.ints(offsets([len(opening) for opening in openings]))
        self.depths = self.ints([opening.count("(") for opening in openings])

    def trees(self, const int32_t[:, ::1] nodes, sentences):
        cdef list trees = [], built = []  # for each finished span, a tuple of what it adds to its parent's children
        cdef tuple children
        cdef Py_ssize_t node, first = 0
        for words in sentences:
            for node in reversed(range(first, min(first + 2 * len(words) - 1, nodes.shape[0]))):
                if nodes[node, 2] - nodes[node, 1] == 1:
                    children = (new_tree(self.tags[nodes[node, 0]], (words[nodes[node, 1]],)),)
                else:
                    children = built.pop()
                    children += <tuple>built.pop()
                for label in <list>self.brackets[nodes[node, 0]]:
                    children = (new_tree(label, children),)
                built.append(children)
            trees.append(new_tree(ROOT, built.pop()))
            first += 2 * len(words) - 1
        return trees

    def text(self, const int32_t[:, ::1] nodes, sentences):
        """A line for each tree. The trees take the words in turn, and begin anew when they have had them all."""
        cdef list held = []
        for sentence in sentences:
            held.extend(sentence)
        cdef PyObject **words = strings_of(held)
        cdef Py_ssize_t size = 0, count = len(held)
        cdef uint32_t *text = NULL
        cdef int32_t *closing = NULL
        try:
            with nogil:
                text = <uint32_t *>malloc(self.room(nodes, words, count) * sizeof(uint32_t))
                closing = <int32_t *>calloc(count + 1, sizeof(int32_t))
                if text != NULL and closing != NULL:
                    size = self.write(nodes, words, count, closing, text) - text
            if text == NULL or closing == NULL:
                raise MemoryError()
            return PyUnicode_FromKindAndData(sizeof(uint32_t), text, size)
        finally:
            free(text)
            free(closing)

    cdef size_t room(self, const int32_t[:, ::1] nodes, PyObject **words, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t node, word = 0
        cdef size_t size = 1
        cdef int chain
        for node in range(nodes.shape[0]):
            chain = nodes[node, 0]
            size += self.starts[chain + 1] - self.starts[chain] + self.depths[chain]
            if nodes[node, 2] - nodes[node, 1] == 1:
                size += WIDEST_ESCAPE * length_of(words[word]) + 5  # for "(", " )\n" and an empty word's "_"
                word = word + 1 if word + 1 < count else 0
        return size

    cdef uint32_t *write(self, const int32_t[:, ::1] nodes, PyObject **words, Py_ssize_t count, int32_t *closing,
                         uint32_t *to) noexcept nogil:
        """`closing` counts, by end, the brackets that close there."""
        cdef Py_ssize_t node, word = 0
        cdef int chain, start, end, at, waiting = 0
        for node in range(nodes.shape[0]):
            chain, start, end = nodes[node, 0], nodes[node, 1], nodes[node, 2]
            if not waiting:
                to, waiting = write_ascii("(", to), 1
            for at in range(self.starts[chain], self.starts[chain + 1]):
                to[0] = self.openings[at]
                to += 1
            closing[end] += self.depths[chain]
            waiting += 1 if end - start > 1 else -1
            if end - start == 1:
                to = write_escaped(words[word], to)
                word = word + 1 if word + 1 < count else 0
                while closing[end]:
                    to = write_ascii(")", to)
                    closing[end] -= 1
            if not waiting:
                to = write_ascii(" )\n", to)
        return to


cdef inline uint32_t *write_ascii(const char *text, uint32_t *to) noexcept nogil:
    while text[0]:
        to[0] = text[0]
        to, text = to + 1, text + 1
    return to


cdef inline uint32_t *write_escaped(PyObject *word, uint32_t *to) noexcept nogil:
    """As `escape` does."""
    cdef int kind = kind_of(word)
    cdef const void *data = data_of(word)
    cdef uint32_t character = 0
    cdef Py_ssize_t at
    for at in range(length_of(word)):
        character = character_at(kind, data, at)
        if character == c"(" or character == c")":
            to = write_ascii("-LRB-", to) if character == c"(" else write_ascii("-RRB-", to)
        else:
            to[0] = c"_" if is_space(character) else character
            to += 1
    if character == c"\\":
        return write_ascii(" ", to)
    return to if length_of(word) else write_ascii("_", to)


cdef object new = object.__new__, tree_class = Tree


cdef inline object new_tree(label, children):
    """What `Tree(label, children)` makes, in a third of the time."""
    tree = new(tree_class)
    tree.label, tree.children, tree.fallback, tree._functions = label, children, False, ""
    return tree
