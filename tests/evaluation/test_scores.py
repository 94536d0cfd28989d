import pickle
import random
import unicodedata
from collections import Counter

import pytest

from berkeleyparse.errors import InputError
from berkeleyparse.evaluation.gold import GoldBrackets
from berkeleyparse.evaluation.scores import LabelScores, evaluate
from berkeleyparse.trees.normalize import normalize
from berkeleyparse.trees.reader import iter_records
from berkeleyparse.trees.tree import ROOT, Tree

GOLD = "( (S (NP (DT The) (NN cat)) (VP (VBD saw) (NP (PRP us))) (. .)) )"
CROSSED = "( (S (DT The) (NP (NN cat) (NN saw)) (NP (PRP us)) (. .)) )"


def score(gold, test):
    return evaluate(map(Tree.from_string, gold), (text and Tree.from_string(text) for text in test))


def flat(words):
    return Tree(ROOT, [Tree("S", [Tree("X", [word]) for word in words])])


def test_figures_of_one_right_and_one_wrong_parse():
    scores = score([GOLD, GOLD], [GOLD, CROSSED])
    assert (scores.matched_brackets, scores.gold_brackets, scores.test_brackets) == (6, 8, 7)
    assert (scores.precision, scores.recall, scores.f1) == pytest.approx((600 / 7, 75, 80))
    assert (scores.exact, scores.tagging) == (50, 87.5)
    assert (scores.average_crossing, scores.no_crossing, scores.two_or_less_crossing) == (0.5, 50, 100)
    assert list(scores.labels) == ["NP", "S", "VP"]
    assert scores.labels["NP"] == LabelScores(75, 75, 75, 4, 4)
    assert pickle.loads(pickle.dumps(scores)) == scores


def test_failed_parse_counts_against_the_score():
    scores = score([GOLD, GOLD], [GOLD, None])
    assert (scores.sentences, scores.failed, scores.precision) == (2, 1, 100)
    assert scores.recall == scores.exact == scores.tagging == scores.no_crossing == 50


def test_all_parses_failed():
    scores = score([GOLD], [None])
    assert scores.precision == scores.f1 == scores.average_crossing == 0


def test_empty_sentence_is_not_counted():
    scores = evaluate([flat("ab"), Tree(ROOT, [])], [flat("ab"), Tree(ROOT, [])])
    assert (scores.sentences, scores.failed, scores.exact) == (1, 0, 100)


@pytest.mark.parametrize(
    ("gold", "test"),
    [
        ("(TOP (S (VB Go)))", "(ROOT (S (VB Go)))"),
        ("(S (VB Go))", "( (S (VB Go)) )"),
        ("(S (NP-SBJ (-NONE- *)) (VP=1 (VP (VB Go))))", "(S (VP (VB Go)))"),
        ("(S (VB Go) (PRT (RP on)))", "(S (VB Go) (ADVP (RP on)))"),
        ("(S (VP (VB Go)) (. !))", "(S (VP (VB Go) (NP (NN !))))"),
    ],
    ids=["root labels", "no root", "raw treebank", "particle", "punctuation by gold tag"],
)
def test_differences_that_do_not_count(gold, test):
    scores = score([gold], [test])
    assert scores.f1 == scores.exact == scores.tagging == 100


def test_word_that_only_the_parse_takes_for_punctuation_is_kept():
    scores = score(["(S (NP (NNS cats) (POS ')) (NN food))"], ["(S (NP (NNS cats)) ('' ') (NN food))"])
    assert (scores.f1, scores.mismatched) == (50, 0)


def test_spellings_of_a_word_are_equal():
    gold = flat(["-LRB-", "f-LRB-x-RRB-", "-LSB-", "café", "2_500"])
    test = flat(["(", "f(x)", "[", unicodedata.normalize("NFD", "café"), "2 500"])
    assert evaluate([gold], [test]).f1 == 100


def test_short_sentences_have_up_to_forty_words():
    trees = [flat("a" * 40), flat("a" * 41)]
    scores = evaluate(trees, [trees[0], None])
    assert (scores.cutoff, scores.short.sentences, scores.short.recall, scores.recall) == (40, 1, 100, 50)


def test_long_and_deep_tree():
    tree = Tree("X", ["a"])
    for _ in range(2000):
        tree = Tree("S", [Tree("X", ["a"]), tree])
    assert evaluate([tree], [tree]).matched_brackets == 2000


@pytest.mark.parametrize(
    ("words", "message"),
    [("ac", "'c' stands where the gold tree has 'b'"), ("a", "end before"), ("abc", "'c' is past the end")],
)
def test_other_words_are_an_error(words, message):
    with pytest.raises(InputError, match=rf"test_trees\[1\]: .*{message}"):
        evaluate([flat("ab"), flat("ab")], [flat("ab"), flat(words)])


def test_unusable_arguments():
    with pytest.raises(InputError, match="2 gold and 1 test"):
        score([GOLD, GOLD], [GOLD])
    with pytest.raises(InputError, match="no gold trees"):
        evaluate([], [])
    with pytest.raises(TypeError, match=r"test_trees\[0\] is of type str"):
        evaluate([flat("a")], [GOLD])
    with pytest.raises(InputError, match="'a' has no tag"):
        evaluate([flat("ab")], [Tree("S", ["a", "b"])])


def random_tree(rng, words):
    if len(words) == 1 and rng.random() < 0.6:
        return Tree("X", words)
    cuts = sorted(rng.sample(range(1, len(words)), min(len(words) - 1, rng.randint(0, 2))))
    parts = [words[start:end] for start, end in zip([0, *cuts], [*cuts, len(words)], strict=True)]
    return Tree(rng.choice("AB"), [random_tree(rng, part) for part in parts])


def test_counts_agree_with_their_definitions_on_random_trees():
    rng = random.Random(0)
    for _ in range(300):
        words = ["a"] * rng.randint(1, 12)
        gold, test = normalize(random_tree(rng, words)), normalize(random_tree(rng, words))
        matched = (Counter(gold.spans) & Counter(test.spans)).total()
        crossing = sum(
            any(a < start < b < end or start < a < end < b for _, a, b in gold.spans) for _, start, end in test.spans
        )
        scores = evaluate([gold], [test])
        assert (scores.matched_brackets, scores.average_crossing) == (matched, crossing)
        assert GoldBrackets(gold).match(test.spans) == (matched, len(gold.spans), len(test.spans))


def test_gold_brackets_take_spans_over_all_tokens():
    gold = GoldBrackets(Tree.from_string("(S (`` ``) (VP (VB Go) (PRT (RP on))) (. !))"))
    assert gold.match(iter([("ADVP", 2, 4), ("VP", 0, 3), ("NP", 3, 4), ("NP", 1, 2)])) == (2, 3, 3)
    assert gold.match([]) == (0, 3, 0)


@pytest.mark.parametrize(
    ("name", "gold_file", "f1"),
    [
        ("craft", "dev.gold", 82.80),
        ("gum", "dev.gold", 79.98),
        ("gum", "dev.mrg", 79.98),
        ("icepahc", "dev.gold", 84.06),
        ("keyaki", "dev.gold", 80.57),
    ],
)
def test_f1_of_the_java_parser(shared, name, gold_file, f1):
    paths = shared / "treebanks" / name / gold_file, shared / "reference" / f"{name}-dev.parsed"
    gold, test = ([tree for _, tree in iter_records(path, normalize=False)] for path in paths)
    assert round(evaluate(gold, test).f1, 2) == f1
