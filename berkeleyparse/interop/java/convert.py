"""From ``.gr`` files to a model. Subsymbols keep their numbers."""

from __future__ import annotations

import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from berkeleyparse.errors import InputError
from berkeleyparse.grammar.base import NO_CHILD, BaseGrammar
from berkeleyparse.grammar.projection import build_refinement
from berkeleyparse.grammar.refinement import hierarchy_of
from berkeleyparse.grammar.rules import RuleScores
from berkeleyparse.interop.java.grammar import JavaGrammar, Rule, read_grammar
from berkeleyparse.interop.java.lexicon import convert_lexicons
from berkeleyparse.interop.java.stream import Unsupported
from berkeleyparse.model.checks import DAMAGE, Damaged, check_base, check_model, require
from berkeleyparse.model.model import Model
from berkeleyparse.model.tuning import XBAR, Pruning, Tuning, untuned
from berkeleyparse.text.files import Path
from berkeleyparse.trees.tree import ROOT

LONGEST_CHAIN = 20


def convert(files: Sequence[tuple[Path, bytes]], chinese: bool) -> Model:
    """Several files give a product."""
    members: list[JavaGrammar] = []
    for path, data in files:
        with _blaming(path):
            members.append(read_grammar(data))
        if _treebank(members[-1]) != _treebank(members[0]):
            cause = f"its symbols or words are not those of {files[0][0]}"
            raise InputError.at(path, None, f"{cause}; a product needs grammars that were trained on the same trees")
    with _blaming(", ".join(str(path) for path, _ in files)):
        return _model(members, chinese)


@contextmanager
def _blaming(source: Path) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):  # what is not a number fails the model's checks
            yield
    except Unsupported as kind:
        remedy = "give a grammar from GrammarTrainer's default settings, or train a model with bp-train"
        raise InputError.at(source, None, f"cannot import {kind}; {remedy}") from None
    except (*DAMAGE, EOFError, OSError, zlib.error) as error:
        cause = f"is damaged ({error})" if isinstance(error, Damaged) else "is truncated or damaged"
        raise InputError.at(source, None, f"the Java grammar {cause}; copy it again") from None


def _treebank(grammar: JavaGrammar) -> tuple[object, ...]:
    """What the members of a product must have in common."""
    return grammar.names, grammar.lexicon.scheme, grammar.lexicon.tags.keys(), grammar.lexicon.counts.keys()


def _model(members: list[JavaGrammar], chinese: bool) -> Model:
    """The rules and chains are those of the first member."""
    first = members[0]
    names = [ROOT, *(name.removesuffix("^g") for name in first.names[1:])]
    phrases, intermediates, tags = _symbols(first, names)
    symbols = phrases + intermediates + tags
    number = {NO_CHILD: NO_CHILD} | {symbol: place for place, symbol in enumerate(symbols)}

    def renumbered(rules: dict[Rule, RuleScores]) -> dict[Rule, list[int]]:
        kept = {rule: [number[symbol] for symbol in rule] for rule in rules if set(rule) <= number.keys()}
        return dict(sorted(kept.items(), key=lambda item: item[1]))

    rules, pairs = renumbered(first.rules), list(renumbered(first.closure))
    places = {rule: place for place, rule in enumerate(rules)}
    chains = [[places[rule] for rule in _chain(first, pair)] for pair in pairs]
    table = np.array(list(rules.values()))
    base = BaseGrammar.of([names[it] for it in symbols], len(phrases), len(phrases + intermediates), table, chains)
    check_base(base)
    lexicon, emissions = convert_lexicons([it.lexicon for it in members], {tag: names[tag] for tag in tags}, chinese)
    refinements = []
    for member, ratios in zip(members, emissions, strict=True):
        hierarchy = hierarchy_of([member.lineages[symbol] for symbol in symbols])
        closure = _joined(member.closure, pairs, len(rules) + len(symbols)) if pairs else None
        refinements.append(build_refinement(base, hierarchy, _joined(member.rules, list(rules), 0), ratios, closure))
    settings = {"imported": "from the Java Berkeley Parser", "signatures": lexicon.vocabulary.signatures}
    model = Model(base, lexicon, refinements, None, {XBAR: _tuning(refinements[0].finest)}, {"settings": settings})
    check_model(model)
    return model


def _symbols(grammar: JavaGrammar, names: list[str]) -> tuple[list[int], list[int], list[int]]:
    """The phrases, the intermediate symbols and the tags. One with neither rules nor words is left out."""
    parents, tags = {parent for parent, _, _ in grammar.rules}, set(grammar.lexicon.tags)
    require(0 in parents, "the root has no rule")
    if both := parents & tags:
        raise Unsupported(f"a grammar in which one symbol, {names[min(both)]:.60}, has both rules and words")
    intermediates = {symbol for symbol in parents if names[symbol].startswith("@") and names[symbol] != "@"}
    kinds = [
        sorted(kind, key=lambda it: (names[it], it)) for kind in (parents - intermediates - {0}, intermediates, tags)
    ]
    return [0, *kinds[0]], kinds[1], kinds[2]


def _chain(grammar: JavaGrammar, pair: Rule) -> list[Rule]:
    """The unary rules that are printed for a pair of the closure, top down."""
    chain: list[Rule] = []
    waiting = [pair]
    while waiting:
        step = waiting.pop()
        if step in grammar.middles and (step is pair or step not in grammar.rules):
            top, middle, bottom = step[0], grammar.middles[step], step[1]
            waiting += [(middle, bottom, NO_CHILD), (top, middle, NO_CHILD)]
        else:
            chain.append(step)
        require(len(chain) + len(waiting) <= LONGEST_CHAIN, "its unary rules go round in a circle")
    return chain


def _joined(scores: dict[Rule, RuleScores], rules: list[Rule], first: int) -> RuleScores:
    """The scores of some rules, which are numbered from ``first``."""
    parts = [(number, scores[rule]) for number, rule in enumerate(rules, first) if rule in scores]
    return RuleScores.joined([part._replace(rule=part.rule + number) for number, part in parts])


def _tuning(finest: int) -> Tuning:
    """The usual settings, but for "accurate": this one follows Java's -accurate almost as well, in half the time."""
    levels = tuple(step for step in ((2, -11), (4, -10)) if step[0] < finest)
    return Tuning(untuned(XBAR, finest).prunings | {"accurate": Pruning(-12, levels, -8, rare_share=0.001)})
