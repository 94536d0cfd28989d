"""Python's strings, read in place. They never change, so whoever holds them needs no GIL for that."""

from cpython.object cimport PyObject
from libc.stdint cimport uint32_t


cdef extern from "Python.h" nogil:
    int kind_of "PyUnicode_KIND"(PyObject *string)  # the bytes of a character, which are as few as will do
    void *data_of "PyUnicode_DATA"(PyObject *string)
    Py_ssize_t length_of "PyUnicode_GET_LENGTH"(PyObject *string)
    bint is_ascii "PyUnicode_IS_ASCII"(PyObject *string)
    uint32_t character_at "PyUnicode_READ"(int kind, const void *data, Py_ssize_t index)
    bint is_space "Py_UNICODE_ISSPACE"(uint32_t character)
    bint is_alphanumeric "Py_UNICODE_ISALNUM"(uint32_t character)

cdef extern from "Python.h":
    PyObject **PySequence_Fast_ITEMS(object sequence)


cdef inline PyObject *as_string(object string) except NULL:
    if not isinstance(string, str):
        raise TypeError(f"expected str, not {type(string).__name__}")
    return <PyObject *>string


cdef inline PyObject **strings_of(list strings) except? NULL:
    """The items of a list that nobody else may change."""
    cdef PyObject **items = PySequence_Fast_ITEMS(strings)
    cdef Py_ssize_t at
    for at in range(len(strings)):
        as_string(<object>items[at])
    return items
