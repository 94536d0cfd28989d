"""The exception for faults that the user can mend."""

from __future__ import annotations


class InputError(ValueError):
    """A file, tree, sentence or model that cannot be used. The message names the place and the remedy."""

    @classmethod
    def at(cls, source: object, line: int | None, message: str) -> InputError:
        """An error that reads ``source:line: message``."""
        return cls(f"{source}: {message}" if line is None else f"{source}:{line}: {message}")


def missing_extra(what: str, extra: str) -> str:
    """The message for an optional library that is not installed."""
    return f'{what} needs the {extra} extra; run pip install ".[{extra}]" in the clone of berkeleyparse'
