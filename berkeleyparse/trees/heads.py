"""Head rules: which child of a phrase is its head. docs/manual.md gives their format."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from berkeleyparse.errors import InputError
from berkeleyparse.text.files import Path, read_table, source_name, split_tokens
from berkeleyparse.trees.normalize import category

ANY_LABEL = "*"
SEARCHES = ("left", "right", "left-any", "right-any", "left-not", "right-not")

_PUNCTUATION = ", . : `` '' -LRB- -RRB- HYPH"
_NOMINAL = ["right-any NN NNP NNPS NNS NX NML POS JJR", "left NP", "right-any $ ADJP", "right CD"]
# After Collins 1999, with the labels of later Penn-style treebanks. A phrase that has none of its listed
# children is headed by its first or last child that is not punctuation.
_ENGLISH = {
    "ADJP": ["left NNS QP NN $ ADVP JJ VBN VBG ADJP JJR NP NML JJS DT FW RBR RBS SBAR RB"],
    "ADVP": ["right RB RBR RBS FW ADVP TO CD JJR JJ IN NP JJS NN"],
    "CONJP": ["right CC RB IN"],
    "LST": ["right LS :"],
    "NAC": ["left NN NNS NNP NNPS NP NML NAC EX $ CD QP PRP VBG JJ JJS JJR ADJP FW"],
    "NP NML NX": [*_NOMINAL, "right-any JJ JJS RB QP", f"right-not PRN {_PUNCTUATION}"],
    "PP": ["left IN TO VBG VBN RP FW PP"],
    "PRT": ["right RP"],
    "QP": ["left $ IN NNS NN JJ RB DT CD QP JJR JJS"],
    "RRC": ["right VP NP ADVP ADJP PP"],
    "S": ["left TO IN VP S SBAR ADJP UCP NP"],
    "SBAR": ["left WHNP WHPP WHADVP WHADJP IN DT S SQ SINV SBAR FRAG"],
    "SBARQ": ["left SQ S SINV SBARQ FRAG"],
    "SINV": ["left VBZ VBD VBP VB MD VP S SINV ADJP NP"],
    "SQ": ["left VBZ VBD VBP VB MD VP SQ"],
    "VP": ["left TO VBD VBN MD VBZ VB VBG VBP VP ADJP NN NNS NP"],
    "WHADJP": ["left CC WRB JJ ADJP"],
    "WHADVP": ["right CC WRB"],
    "WHNP": ["left WDT WP WP$ WHADJP WHPP WHNP"],
    "WHPP": ["left IN TO FW"],
    "TITLE HEADING CAPTION CIT": ["left S NP FRAG"],
    "FRAG UCP": [f"right-not {_PUNCTUATION}"],
    ANY_LABEL: [f"left-not {_PUNCTUATION}"],
}


class HeadRules:
    """``lines`` has the rules without their comments, as a model keeps them."""

    def __init__(self, lines: Iterable[tuple[int, str]], source: object) -> None:
        self.lines: list[str] = []
        self._source = source
        self._rules: dict[str, list[tuple[str, list[str]]]] = {}
        for number, line in lines:
            parts = split_tokens(line)
            if not parts or parts[0].startswith("#"):
                continue
            if len(parts) < 2 or parts[1] not in SEARCHES:
                fault = f"{parts[1]!r:.40} is no search" if parts[1:] else f"{parts[0]!r:.40} has no search"
                remedy = f"write 'LABEL SEARCH CHILD...', where SEARCH is one of {', '.join(SEARCHES)}"
                raise InputError.at(source, number, f"{fault}; {remedy}")
            self._rules.setdefault(parts[0], []).append((parts[1], parts[2:]))
            self.lines.append(" ".join(parts))
        if not self.lines:
            raise InputError.at(source, None, "there are no head rules; write lines such as 'VP left VB VP'")

    @classmethod
    def read(cls, path: Path) -> HeadRules:
        return cls(read_table(path), source_name(path))

    @classmethod
    def english(cls) -> HeadRules:
        lines = [
            f"{label} {rule}"
            for labels, rules in _ENGLISH.items()
            for label in labels.split()
            for rule in [*rules, *[f"{rules[-1].split()[0]}-not {_PUNCTUATION}"] * ("-not" not in rules[-1])]
        ]
        return cls(enumerate(lines, 1), "the English head rules")

    def head(self, label: str, children: Sequence[str]) -> int:
        """The place of the head among the labels of a phrase's children."""
        if len(children) == 1:
            return 0
        rules = self._rules.get(label) or self._rules.get(category(label)) or self._rules.get(ANY_LABEL)
        if not rules:
            remedy = f"add one, or a line such as '{ANY_LABEL} right' for all other labels"
            raise InputError.at(self._source, None, f"there is no head rule for {label!r:.40}; {remedy}")
        for search, listed in rules:
            side, _, manner = search.partition("-")
            places = range(len(children))[:: 1 if side == "left" else -1]
            for wanted in [listed] if manner else [[name] for name in listed]:
                for place in places:
                    if (children[place] in wanted or category(children[place]) in wanted) != (manner == "not"):
                        return place
        return places[0]
