"""The extension attributes of spans and tokens. Their names and meanings are those of benepar."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from spacy.tokens import Span, Token

from berkeleyparse.interop.spacy_storage import Constituent, has_parses, is_word

# Each attribute's value for mere whitespace, and who has it.
_ATTRIBUTES: dict[str, tuple[Any, tuple[Any, ...]]] = {
    "labels": ((), (Span, Token)),
    "parse_string": ("", (Span, Token)),
    "parent": (None, (Span, Token)),
    "children": (iter(()), (Span,)),
    "constituents": (iter(()), (Span,)),
}


@dataclass(frozen=True)
class _Getter:
    """A class and not a closure, because spaCy pickles the getters for its worker processes."""

    name: str
    earlier: Callable[[Span | Token], Any] | None  # such as benepar's, which still serves its own docs

    def __call__(self, item: Span | Token) -> Any:
        if self.earlier and not has_parses(item.doc):
            return self.earlier(item)
        tokens = [item] if isinstance(item, Token) else item
        first = next(filter(is_word, tokens), None)
        if first is None:
            return _ATTRIBUTES[self.name][0]
        return getattr(Constituent(first, next(filter(is_word, reversed(tokens)))), self.name)()


def register() -> None:
    for name, (_, owners) in _ATTRIBUTES.items():
        for owner in owners:
            _, _, getter, setter = owner.get_extension(name) or (None,) * 4
            if owner.has_extension(name) and (setter or not getter):
                message = (
                    f"{owner.__name__}._.{name} is already in use, so it will not show the parse; rename the other"
                )
                logging.getLogger("berkeleyparse").warning(message)
            elif not isinstance(getter, _Getter):
                owner.set_extension(name, getter=_Getter(name, getter), force=True)
