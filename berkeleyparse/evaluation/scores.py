"""Score parses against gold trees."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from berkeleyparse.errors import InputError
from berkeleyparse.evaluation.brackets import Comparison, Status
from berkeleyparse.evaluation.evalb import compare_as_evalb
from berkeleyparse.evaluation.gold import GoldBrackets
from berkeleyparse.evaluation.params import DEFAULT, Params, read_params
from berkeleyparse.text.files import Path
from berkeleyparse.trees.dialects import to_penn
from berkeleyparse.trees.doubts import Doubts
from berkeleyparse.trees.nltk_trees import copy_if_nltk
from berkeleyparse.trees.tree import Tree

MISMATCH_REMEDY = "parse the gold trees' own words, in the same order"


@dataclass(frozen=True)
class LabelScores:
    """The brackets with one label: three percentages, and how many each side has."""

    precision: float
    recall: float
    f1: float
    gold_brackets: int
    test_brackets: int


@dataclass(frozen=True)
class Totals:
    """The figures for a set of sentences. Floats are percentages, except for ``average_crossing``."""

    precision: float
    recall: float
    f1: float
    exact: float
    average_crossing: float
    no_crossing: float
    two_or_less_crossing: float
    tagging: float
    sentences: int
    failed: int
    mismatched: int
    matched_brackets: int
    gold_brackets: int
    test_brackets: int


@dataclass(frozen=True)
class Scores(Totals):
    """The figures for all sentences. ``short`` has those for sentences of up to ``cutoff`` words."""

    cutoff: int = field(repr=False)
    short: Totals = field(repr=False)
    labels: dict[str, LabelScores] = field(repr=False, hash=False)


def evaluate(gold_trees: Iterable[Tree], test_trees: Iterable[Tree | None], params: Path | None = None) -> Scores:
    """Score each test tree against the gold tree in the same place. None stands for a failed parse.

    The trees may be NLTK's. By default, they are normalised, punctuation is deleted by its gold tag, ADVP equals
    PRT, and a failed parse counts against the score. With the path of an EVALB parameter file, EVALB's rules hold
    instead.

    Raises:
        InputError: if the numbers of trees differ or, without ``params``, the words of a sentence do.
    """
    rules = None if params is None else read_params(params)
    gold, test = _checked(gold_trees, "gold_trees"), _checked(test_trees, "test_trees")
    if not gold:
        raise InputError("there are no gold trees; give at least one")
    if len(gold) != len(test):
        counts = f"the numbers of trees differ: {len(gold):,} gold and {len(test):,} test"
        raise InputError(f"{counts}; give one test tree for each gold tree, and None for a failed parse")
    if rules is None:
        gold, test = ([tree and to_penn(tree) for tree in trees] for trees in (gold, test))
    Doubts((rules or DEFAULT).cut).check([*filter(None, gold)], "gold_trees")
    comparisons = []
    for index, comparison in compare_all(zip(gold, test, strict=True), rules):
        if comparison.mismatch and rules is None:
            raise InputError(f"test_trees[{index}]: {comparison.mismatch}; {MISMATCH_REMEDY}")
        comparisons.append(comparison)
    return summarize(comparisons, rules)


def _checked(trees: Iterable[Tree | None], name: str) -> list[Tree | None]:
    if isinstance(trees, Tree):
        raise TypeError(f"{name} is one tree, not a list of trees; give [tree]")
    items = list(trees)
    for index, item in enumerate(items):
        items[index] = copy_if_nltk(item, f"{name}[{index}]")
        if not isinstance(items[index], Tree | None):
            remedy = "read files with read_treebank and strings with Tree.from_string"
            raise TypeError(f"{name}[{index}] is of type {type(item).__name__}, not a Tree; {remedy}")
    return items


def compare_all(
    pairs: Iterable[tuple[Tree | None, Tree | None]], params: Params | None
) -> Iterator[tuple[int, Comparison]]:
    """The result for each (gold, test) pair with its index, by EVALB's rules if there are ``params``."""
    for index, (gold, test) in enumerate(pairs):
        if params is not None:
            yield index, compare_as_evalb(gold, test, params)
        elif (comparison := GoldBrackets(gold).compare(test)).length or comparison.mismatch:
            yield index, comparison  # a pair with no words on either side is no sentence


def summarize(comparisons: Sequence[Comparison], params: Params | None) -> Scores:
    """Add up the results that ``compare_all`` gave with the same ``params``."""
    cutoff = (params or DEFAULT).cutoff
    skip_failed = params is not None
    return Scores(
        **vars(_totals(comparisons, skip_failed)),
        cutoff=cutoff,
        short=_totals([each for each in comparisons if each.length <= cutoff], skip_failed),
        labels=_by_label(comparisons),
    )


def percent(part: int, whole: int) -> float:
    """A percentage, which is zero if there is nothing to count."""
    return 100.0 * part / whole if whole else 0.0


def _harmonic_mean(precision: float, recall: float) -> float:
    return 2 * precision * recall / (precision + recall) if precision + recall else 0.0


def _totals(comparisons: Sequence[Comparison], skip_failed: bool) -> Totals:
    scored = [each for each in comparisons if each.status is Status.SCORED]
    counted = scored if skip_failed else comparisons
    matched = sum(len(each.matched) for each in counted)
    gold = sum(len(each.gold) for each in counted)
    test = sum(len(each.test) for each in counted)
    precision, recall = percent(matched, test), percent(matched, gold)
    exact = sum(len(each.matched) == len(each.gold) == len(each.test) for each in scored)
    crossing = [each.crossing for each in scored]
    return Totals(
        precision=precision,
        recall=recall,
        f1=_harmonic_mean(precision, recall),
        exact=percent(exact, len(counted)),
        average_crossing=sum(crossing) / len(scored) if scored else 0.0,
        no_crossing=percent(crossing.count(0), len(counted)),
        two_or_less_crossing=percent(sum(count <= 2 for count in crossing), len(counted)),
        tagging=percent(sum(each.correct_tags for each in counted), sum(each.words for each in counted)),
        sentences=len(comparisons),
        failed=sum(each.status is Status.FAILED for each in comparisons),
        mismatched=sum(each.status is Status.MISMATCHED for each in comparisons),
        matched_brackets=matched,
        gold_brackets=gold,
        test_brackets=test,
    )


def _by_label(comparisons: Sequence[Comparison]) -> dict[str, LabelScores]:
    """The labels, commonest first. A match of two different labels is credited to each on its own side."""
    gold = Counter(label for each in comparisons for label in each.gold)
    test = Counter(label for each in comparisons for label in each.test)
    found = Counter(label for each in comparisons for label, _ in each.matched)
    correct = Counter(label for each in comparisons for _, label in each.matched)
    table = {}
    for label in sorted(gold | test, key=lambda label: (-gold[label], -test[label], label)):
        precision, recall = percent(correct[label], test[label]), percent(found[label], gold[label])
        table[label] = LabelScores(precision, recall, _harmonic_mean(precision, recall), gold[label], test[label])
    return table
