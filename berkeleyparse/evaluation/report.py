"""Scores as text. The table of sentences and the summary keep EVALB's layout, which scripts search."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from berkeleyparse.evaluation.brackets import Comparison
from berkeleyparse.evaluation.scores import Scores, Totals, percent

_RULE = "=" * 76


def sentence_table(comparisons: Sequence[Comparison], totals: Totals) -> Iterator[str]:
    """A line for each sentence, and one of totals."""
    yield "  Sent.                        Matched  Bracket   Cross        Correct Tag"
    yield " ID  Len.  Stat. Recal  Prec.  Bracket gold test Bracket Words  Tags Accracy"
    yield _RULE
    for number, each in enumerate(comparisons, 1):
        matched, gold, test = len(each.matched), len(each.gold), len(each.test)
        yield (
            f"{number:4}  {each.length:3}    {each.status.value}  "
            f"{percent(matched, gold):6.2f} {percent(matched, test):6.2f}   "
            f"{matched:3}    {gold:3}  {test:3}    {each.crossing:3}   "
            f"{each.words:4}  {each.correct_tags:4}   {percent(each.correct_tags, each.words):6.2f}"
        )
    yield _RULE
    brackets = (
        f"{totals.recall:22.2f} {totals.precision:6.2f} {totals.matched_brackets:6} "
        f"{totals.gold_brackets:5} {totals.test_brackets:5}  {sum(each.crossing for each in comparisons):5}"
    )
    words, tags = sum(each.words for each in comparisons), sum(each.correct_tags for each in comparisons)
    has_brackets = totals.gold_brackets and totals.test_brackets
    yield f"{brackets if has_brackets else ''}  {words:5} {tags:5}   {totals.tagging:6.2f}"


def summary(scores: Scores, as_evalb: bool) -> Iterator[str]:
    """The figures for all sentences, then for the short ones."""
    yield "=== Summary ==="
    for title, totals in (("All", scores), (f"len<={scores.cutoff}", scores.short)):
        yield ""
        yield f"-- {title} --"
        yield from (f"{name:25} = {count:6}" for name, count in _counts(totals, as_evalb).items())
        yield from (f"{name:25} = {figure:6.2f}" for name, figure in _figures(totals).items())


def _counts(totals: Totals, as_evalb: bool) -> dict[str, int]:
    if not as_evalb:
        return {"Number of sentence": totals.sentences, "Number of Failed sentence": totals.failed}
    return {
        "Number of sentence": totals.sentences,
        "Number of Error sentence": totals.mismatched,
        "Number of Skip  sentence": totals.failed,
        "Number of Valid sentence": totals.sentences - totals.mismatched - totals.failed,
    }


def _figures(totals: Totals) -> dict[str, float]:
    return {
        "Bracketing Recall": totals.recall,
        "Bracketing Precision": totals.precision,
        "Bracketing FMeasure": totals.f1,
        "Complete match": totals.exact,
        "Average crossing": totals.average_crossing,
        "No crossing": totals.no_crossing,
        "2 or less crossing": totals.two_or_less_crossing,
        "Tagging accuracy": totals.tagging,
    }


def label_table(scores: Scores) -> Iterator[str]:
    """A line for each phrase label."""
    rows = {label or "(none)": row for label, row in scores.labels.items()}
    width = max(map(len, ["Label", *rows]))
    yield ""
    yield "-- By label --"
    yield f"{'Label':{width}}    Gold    Test  Recall   Prec.      F1"
    for label, row in rows.items():
        yield (
            f"{label:{width}} {row.gold_brackets:7} {row.test_brackets:7} "
            f"{row.recall:7.2f} {row.precision:7.2f} {row.f1:7.2f}"
        )
