"""A tree as one line of JSON."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence

from berkeleyparse.text.token import Token
from berkeleyparse.trees.tree import Tree

# JSON allows these in a string, but some readers end a line at the first three, and UTF-8 has no surrogates.
_UNSAFE = re.compile(r"[\x85\u2028\u2029\ud800-\udfff]")


def to_json(tree: Tree, posteriors: Sequence[float | None] = (), more: Mapping[str, object] | None = None) -> str:
    """One object, with the keys that docs/bp-parse.md lists. ``posteriors`` are those of the tree's spans."""
    words = tree.words
    record: dict[str, object] = {"tokens": words, "tags": tree.tags}
    offsets = [(word.start, word.end) for word in words if isinstance(word, Token)]
    if words and len(offsets) == len(words):
        record["offsets"] = offsets
    record["tree"] = str(tree)
    record["spans"] = spans = [span._asdict() for span in tree.spans]
    for span, posterior in zip(spans, posteriors, strict=False):
        span["posterior"] = posterior
    record["fallback"] = tree.fallback
    record.update(more or {})
    return _UNSAFE.sub(lambda match: f"\\u{ord(match[0]):04x}", json.dumps(record, ensure_ascii=False))
