"""Which attempt follows which outcome."""

from berkeleyparse.model.tuning import NO_PRUNING, SPANS, XBAR, Pruning
from berkeleyparse.parsing import retries
from berkeleyparse.parsing._forest import LOST, NO_ROOT, PARSED, REFUSED, TOO_LARGE, UNDERIVABLE
from berkeleyparse.parsing.retries import Attempt, Retries

TIGHT, LOOSE, LOOSEST = (Attempt(SPANS, Pruning(threshold, (), -5)) for threshold in (-5, -7, -9))
PARTIAL, WHOLE = Attempt(XBAR, Pruning(-9, (), -5, rare_share=0.01)), Attempt(XBAR, Pruning(-9, (), -5))
UNPRUNED = Attempt(XBAR, NO_PRUNING)


def scripted(*outcomes, length=10):
    """Retries whose attempts end so, and the list of what they asked for."""
    calls, left = [], iter(outcomes)
    return Retries(lambda *call: calls.append(call) or next(left), length, [3]), calls


def test_nothing_looser_follows_a_forest_that_was_too_large():
    search, calls = scripted(TOO_LARGE, PARSED)
    assert search.loosen([TIGHT, LOOSE, LOOSEST, WHOLE], NO_ROOT)
    assert calls == [(LOOSE, retries.SPAN_RETRY_EDGES, False), (WHOLE, retries.EDGE_LIMIT, False)]


def test_only_the_whole_xbar_grammar_can_say_that_there_is_no_parse():
    search, calls = scripted(UNDERIVABLE)
    assert not search.loosen([PARTIAL, WHOLE, UNPRUNED], UNDERIVABLE) and not search.coarsen()
    assert [attempt for attempt, _, _ in calls] == [WHOLE]


def test_once_there_is_a_root_forests_stay_small_and_a_long_sentence_gets_no_dense_pass():
    search, calls = scripted(LOST, PARSED, length=retries.RETRY_LENGTH + 1)
    assert search.loosen([TIGHT, LOOSE, WHOLE], LOST)
    alone = Attempt(SPANS, Pruning(-7, (), -5 - retries.LONE_MARGIN), (0, 3))
    assert calls == [(LOOSE, retries.RETRY_EDGES, False), (alone, retries.EDGE_LIMIT, False)]


def test_a_coarser_level_takes_over_a_forest_only_if_nothing_was_pruned_from_it():
    search, calls = scripted(REFUSED, LOST, REFUSED, PARSED)
    assert not search.loosen([TIGHT], LOST) and search.coarsen()
    levels = [(attempt.alone[1], keeps_forest) for attempt, _, keeps_forest in calls]
    assert levels == [(3, False), (2, True), (1, False), (0, True)]
