"""Commands, questions, headlines and chat, which treebanks lack, made from the statements that they have.

Each maker takes a clause, and returns a sentence or, if the clause does not suit it, None.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from random import Random

from berkeleyparse.trees.tree import ROOT, Tree

from .clauses import BE, Clause, Verbs, clauses
from .nodes import functions, kind, kinds, leaves, parts, text, with_leaves, word

COMMA = word(",", ",")
_STATES = re.findall(
    r"\w+",
    """be have do know want need seem like love hate mean think believe hope wish guess suppose feel appear become
    understand see hear own belong tend happen die realize wonder appreciate agree manage fail used end lack deserve
    remain sound intend expect prefer doubt receive recall notice look get find lose""",
)
_INTERJECTIONS = re.findall(r"\w+", "lol omg haha hahaha lmao ok okay yeah yep nah ugh wow hey oh hmm um well aw yay")
_WH_ADVERBS = {"TMP": "when", "LOC": "where", "DIR": "where", "MNR": "how", "PRP": "why"}
_ACTS = ("asked", "laughed", "looked", "nodded", "sat", "smiled", "stared", "told", "took", "walked")  # of people
_TAG_VERBS = {"will": "wo", "can": "ca"}


def derived(trees: Iterable[Tree], rng: Random, words: int = 40_000) -> list[Tree]:
    """New trees of about so many words in all, or fewer if ``trees`` have too few clauses that suit."""
    trees = list(trees)
    pool = list({text(clause.tree()): clause for tree in trees for clause in clauses(tree)}.values())
    maker = _Maker(Verbs(trees), rng)
    shares = (
        (maker.command, 0.27),
        (maker.yes_no_question, 0.1),
        (maker.wh_question, 0.18),
        (maker.tag_question, 0.03),
        (maker.inversion, 0.05),
        (maker.headline, 0.22),
        (maker.chat, 0.15),
    )
    result = []
    for make, share in shares:
        left = share * words
        for clause in rng.sample(pool, len(pool)):
            if left > 0 and (sentence := make(clause)) is not None:
                result.append(Tree(ROOT, [sentence]))
                left -= len(sentence.words)
    return result


def _over(label: str, tag: str, spelling: str) -> Tree:
    return Tree(label, [word(tag, spelling)])


def _respelled(node: Tree, change: Callable[[int, str], str]) -> Tree:
    return with_leaves(node, (word(leaf.label, change(i, leaf.words[0])) for i, leaf in enumerate(leaves(node))))


def _sentence(label: str, children: Iterable[Tree], stop: str) -> Tree:
    node = Tree(label, [*children, *([word(".", stop)] if stop else [])])
    return _respelled(node, lambda index, spelling: spelling if index else spelling[0].upper() + spelling[1:])


def _is_negative(clause: Clause) -> bool:
    return bool({"n't", "not", "nt", "never", "no", "nothing"} & set(text(clause.tree()).split()))


class _Maker:
    def __init__(self, verbs: Verbs, rng: Random) -> None:
        self.verbs, self.rng = verbs, rng
        # Parts of earlier clauses, to join to later ones.
        self.actions: list[Tree] = []
        self.headlines: list[Tree] = []
        self.speakers: list[Tree] = []

    def command(self, clause: Clause) -> Tree | None:
        if (action := self._action(clause)) is None:
            return None
        other = self.rng.choice(self.actions or [action])
        self.actions.append(action)
        please, then = _over("INTJ", "UH", "please"), _over("ADVP-TMP", "RB", "then")
        forms = {
            (action,): 12,
            (please, action): 2,
            (action, COMMA, please): 0.5,
            (Tree("VP", [word("VB", "do"), word("RB", self.rng.choice(["n't", "not"])), action]),): 2,
            (please, Tree("VP", [word("VB", "do"), word("RB", self.rng.choice(["n't", "not"])), action])): 0.5,
            (_over("ADVP-TMP", "RB", self.rng.choice(["now", "then", "always", "never"])), action): 1.5,
            (Tree("VP", [action, word("CC", "and"), other]),): 1.5,
            (Tree("VP", [action, COMMA, then, other]),): 1,
        }
        (children,) = self.rng.choices(list(forms), list(forms.values()))
        sentence = _sentence("S-IMP", children, self.rng.choice([".", ".", ".", ".", "!", ""]))
        return sentence if self.rng.random() < 0.9 else _respelled(sentence, lambda _, spelling: spelling.lower())

    def _action(self, clause: Clause) -> Tree | None:
        """What a person does in the clause, in the base form."""
        verb, *rest = clause.verb, *clause.rest
        while rest and (verb.label in ("MD", "TO") or kinds(parts(rest[-1])) == ["VP"]) and not rest[-1].is_tag:
            below = rest[-1] if kind(rest[-1]) == "VP" else parts(rest[-1])[0]
            verb, *rest = parts(below) or [below]
        base = self.verbs.base(verb) if verb.label in ("VB", "VBD", "VBZ", "VBP") else None
        if base is None or not clause.personal or not rest or text(base) in _STATES or _is_negative(clause):
            return None
        action = Tree("VP", [base, *rest])
        if {"VBD", "MD", "CC"} & set(action.tags) or "VP" in kinds(rest) or "you" in action.words:
            return None
        yours = {"his": "your", "their": "your", "himself": "yourself", "herself": "yourself", "myself": "yourself"}
        return _respelled(action, lambda _, spelling: yours.get(spelling, spelling))

    def _inverted(self, clause: Clause) -> list[Tree] | None:
        """The children of the clause's SQ."""
        subject, verb, rest = clause
        if clause.auxiliary and text(rest[0]) == "n't":
            return [verb, rest[0], subject, *rest[1:]]
        if clause.auxiliary:
            return [verb, subject, *rest]
        if (base := self.verbs.base(verb)) is None:
            return None
        support = word(verb.label, {"VBD": "did", "VBZ": "does", "VBP": "do"}[verb.label])
        return [support, subject, Tree("VP", [base, *rest])]

    def yes_no_question(self, clause: Clause) -> Tree | None:
        children = self._inverted(clause)
        return None if children is None else _sentence("SQ", children, "?")

    def wh_question(self, clause: Clause) -> Tree | None:
        if _is_negative(clause) or text(clause.subject) in ("it", "there"):
            return None
        if self.rng.random() < 0.12:
            wh = _over("WHNP", "WP", "who") if clause.personal else _asked(clause.subject, self.rng)
            if wh is None or clause.verb.label == "VBP" or text(clause.verb) == "were" or "many" in wh.words:
                return None
            return _sentence("SBARQ", [wh, Tree("SQ", clause.tree().children[1:])], "?")
        if (gap := _extracted(list(clause.rest), self.rng)) is None or (clause.auxiliary and not gap[1]):
            return None
        children = self._inverted(clause._replace(rest=tuple(gap[1])))
        return None if children is None else _sentence("SBARQ", [gap[0], Tree("SQ", children)], "?")

    def tag_question(self, clause: Clause) -> Tree | None:
        children = self._inverted(clause)
        if children is None or clause.subject.tags != ["PRP"] or text(clause.subject) == "i":
            return None
        if (verb := text(children[0])) in ("may", "might", "shall") or "SBAR" in kinds(clause.rest):
            return None
        if _is_negative(clause):
            tag = [word(children[0].label, {"wo": "will", "ca": "can"}.get(verb, verb))]
        else:
            tag = [word(children[0].label, _TAG_VERBS.get(verb, verb)), word("RB", "n't")]
        statement = self.rng.choice([clause, _contracted(clause)]).tree()
        return _sentence("SQ", [statement, COMMA, Tree("SQ", [*tag, clause.subject])], "?")

    def inversion(self, clause: Clause) -> Tree | None:
        """A negative adverb before the verb, or a quotation before *said* and its speaker."""
        is_compound = clause.auxiliary and kinds(clause.rest) == ["VP"] and clause.rest[0].tags[0] != "VBG"
        if is_compound and clause.personal and not _is_negative(clause):
            adverb = _over("ADVP-TMP", "RB", self.rng.choice(["never", "rarely", "seldom"]))
            return _sentence("SINV", [adverb, clause.verb, clause.subject, *clause.rest], ".")
        is_named = clause.subject.tags in (["NNP"], ["NNP", "NNP"], ["PRP$", "NN"], ["DT", "NN"])
        if is_named and text(clause.verb) in _ACTS and not _is_negative(clause):
            self.speakers.append(clause.subject)
        question = self.rng.choice([self.wh_question, self.yes_no_question, lambda _: None])(clause)
        if not self.speakers or not clause.pronoun or self.rng.random() < 0.5:
            return None
        if question is None:
            quoted, verb = [_sentence("S-TPC", clause.tree().children, ""), COMMA], ["said", "replied", "cried"]
        else:
            quoted, verb = [Tree(f"{question.label}-TPC", parts(question)[:-1]), word(".", "?")], ["asked", "said"]
        speech = [word("``", '"'), *quoted, word("''", '"'), _over("VP", "VBD", self.rng.choice(verb))]
        return _sentence("SINV", [*speech, self.rng.choice(self.speakers)], ".")

    def headline(self, clause: Clause) -> Tree | None:
        if (event := self._event(clause)) is None:
            return None
        children = parts(event)
        if len(event.words) <= 6 and parts(children[-1])[0].label in ("VBZ", "VBP"):
            if self.headlines and self.rng.random() < 0.6:
                other = self.rng.choice(self.headlines)
                because = Tree("SBAR-TMP", [word("IN", self.rng.choice(["as", "as", "after"])), other])
                joined = [children[0], Tree("VP", [*children[1].children, because])]
                children = joined if self.rng.random() < 0.6 else [event, COMMA, other]
            self.headlines.append(event)
        sentence = _sentence("S-HLN", children, "")
        if self.rng.random() < 0.25:
            return _respelled(sentence, lambda _, spelling: spelling.capitalize() if len(spelling) > 3 else spelling)
        return sentence

    def _event(self, clause: Clause) -> Tree | None:
        """The clause in the present tense, with no articles and no form of *be*."""
        subject, verb, rest = clause
        head = [leaf.label for leaf in parts(subject if parts(subject)[-1].is_tag else parts(subject)[0])]
        if (
            {"PRP", "PRP$", "EX"} & set(clause.tree().tags)
            or not head
            or not head[-1].startswith("NN")
            or _is_negative(clause)
        ):
            return None
        if not clause.auxiliary:
            present = self.verbs.present(verb, head[-1].endswith("S") or "CC" in kinds(parts(subject)))
            predicate = (
                None if present is None or text(verb) in ("has", "have", "had") else Tree("VP", [present, *rest])
            )
        elif text(verb) == "will" and kinds(rest) == ["VP"]:
            predicate = Tree("VP", [word("TO", "to"), *rest])
        else:
            predicate = rest[0] if text(verb) in BE and [x.label for x in rest] in (["VP"], ["ADJP-PRD"]) else None
        if predicate is None or "VBD" in predicate.tags or "VBD" in subject.tags:
            return None
        event = Tree("S", [subject, predicate])
        if any(leaf.label == "DT" and text(leaf) not in ("a", "an", "the") for leaf in leaves(event)):
            return None
        return with_leaves(event, (None if leaf.label == "DT" else leaf for leaf in leaves(event)))

    def chat(self, clause: Clause) -> Tree | None:
        if not clause.pronoun or (text(clause.subject) in ("he", "she") and self.rng.random() < 0.7):
            return None
        sentence = self.yes_no_question(clause) if text(clause.subject) == "you" else _contracted(clause).tree()
        if sentence is None:
            return None
        children = [child for child in parts(sentence) if child.label != "."]
        place = self.rng.random()
        if place < 0.55:
            children.insert(0, _over("INTJ", "UH", self.rng.choice(_INTERJECTIONS)))
        elif place < 0.7:
            children.append(_over("INTJ", "UH", self.rng.choice(["lol", "haha", "lmao"])))
        elif place < 0.8:
            children.append(word("NFP", self.rng.choice([":-RRB-", ":--RRB-", ":-LRB-", ";-RRB-", ":D", ":P", "<3"])))
        apostrophe = self.rng.choice(["'", "'", ""])
        plain = [
            leaf if leaf.label == "NFP" else word(leaf.label, text(leaf).replace("'", apostrophe) or "'")
            for child in children
            for leaf in leaves(child)
        ]
        return with_leaves(Tree(sentence.label, children), plain)


def _contracted(clause: Clause) -> Clause:
    short = {"am": "'m", "are": "'re", "is": "'s", "will": "'ll"}.get(text(clause.verb))
    if short is None or not clause.auxiliary or text(clause.rest[0]) == "n't" or clause.subject.tags != ["PRP"]:
        return clause
    return clause._replace(verb=word(clause.verb.label, short))


def _asked(noun: Tree, rng: Random) -> Tree | None:
    """The WHNP that asks for a noun phrase."""
    first, *rest = children = parts(noun)
    if text(noun) in ("him", "her", "me", "us"):
        return _over("WHNP", "WP", "who")
    if not all(child.is_tag for child in children) or children[-1].label not in ("NN", "NNS", "NNP"):
        return None
    if noun.tags == ["NNP"] or noun.tags == ["NNP", "NNP"]:
        return _over("WHNP", "WP", "who")
    if first.label == "CD" and rest and rest[-1].label == "NNS":
        return Tree("WHNP", [Tree("WHADJP", [word("WRB", "how"), word("JJ", "many")]), *rest])
    if rest and first.label in ("DT", "PRP$") and rng.random() < 0.5:
        determiner = word("WP$", "whose") if first.label == "PRP$" else word("WDT", rng.choice(["which", "what"]))
        return Tree("WHNP", [determiner, *rest])
    return _over("WHNP", "WP", "what")


def _extracted(rest: list[Tree], rng: Random) -> tuple[Tree, list[Tree]] | None:
    """A wh-phrase that asks for one of the phrases after a verb, and the phrases that remain."""
    for index in rng.sample(range(len(rest)), len(rest)):
        child, wh, left = rest[index], None, []
        adverbs = [_WH_ADVERBS[tag] for tag in functions(child) if tag in _WH_ADVERBS]
        if child.label == "VP" and "CC" not in kinds(parts(child)) and (gap := _extracted(parts(child)[1:], rng)):
            wh, left = gap[0], [Tree("VP", [parts(child)[0], *gap[1]])]
        elif adverbs and len(child.words) > 1:
            wh = _over("WHADVP", "WRB", adverbs[0])
        elif child.label == "NP" and kinds(rest).count("NP") == 1:
            wh = _asked(child, rng)
        elif child.label == "PP-CLR" and kinds(parts(child)) == ["IN", "NP"]:
            wh, left = _asked(parts(child)[1], rng), [Tree(child.label, parts(child)[:1])]
        if wh is not None:
            return wh, [*rest[:index], *left, *rest[index + 1 :]]
    return None
