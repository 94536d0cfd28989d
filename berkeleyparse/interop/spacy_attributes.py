"""The extension attributes of spans and tokens. Their names and meanings are those of benepar."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from spacy.tokens import Span, Token

from berkeleyparse.interop.spacy_storage import ParsedSentence, has_parses, is_word


def _labels(sentence: ParsedSentence, number: int) -> tuple[str, ...]:
    return sentence.nodes[number].labels


def _parse_string(sentence: ParsedSentence, number: int) -> str:
    return str(sentence.tree(number))


def _parent(sentence: ParsedSentence, number: int) -> Span | None:
    parent = sentence.nodes[number].parent
    return None if parent is None else sentence.span(parent)


def _children(sentence: ParsedSentence, number: int) -> Iterator[Span]:
    return map(sentence.span, sentence.nodes[number].children)


def _constituents(sentence: ParsedSentence, number: int) -> Iterator[Span]:
    return map(sentence.span, sentence.below(number))


# For each attribute: how it is read, its value for mere whitespace, and who has it.
_ATTRIBUTES: dict[str, tuple[Callable[[ParsedSentence, int], Any], Any, tuple[Any, ...]]] = {
    "labels": (_labels, (), (Span, Token)),
    "parse_string": (_parse_string, "", (Span, Token)),
    "parent": (_parent, None, (Span, Token)),
    "children": (_children, iter(()), (Span,)),
    "constituents": (_constituents, iter(()), (Span,)),
}


@dataclass(frozen=True)
class _Getter:
    """A class and not a closure, because spaCy pickles the getters for its worker processes."""

    name: str
    earlier: Callable[[Span | Token], Any] | None  # such as benepar's, which still serves its own docs

    def __call__(self, item: Span | Token) -> Any:
        if self.earlier and not has_parses(item.doc):
            return self.earlier(item)
        read, blank, _ = _ATTRIBUTES[self.name]
        tokens = [item] if isinstance(item, Token) else item
        first = next(filter(is_word, tokens), None)
        if first is None:
            return blank
        sentence = ParsedSentence(first)
        return read(sentence, sentence.number(first, next(filter(is_word, reversed(tokens)))))


def register() -> None:
    for name, (_, _, owners) in _ATTRIBUTES.items():
        for owner in owners:
            _, _, getter, setter = owner.get_extension(name) or (None,) * 4
            if owner.has_extension(name) and (setter or not getter):
                message = (
                    f"{owner.__name__}._.{name} is already in use, so it will not show the parse; rename the other"
                )
                logging.getLogger("berkeleyparse").warning(message)
            elif not isinstance(getter, _Getter):
                owner.set_extension(name, getter=_Getter(name, getter), force=True)
