import itertools
import math
import pickle
import sys
from collections import Counter

import pytest
from toy import toy_trees

import berkeleyparse as bp

nltk = pytest.importorskip("nltk")

from berkeleyparse.interop.nltk import BerkeleyParser  # noqa: E402

SENTENCES = [tree.words for tree in toy_trees(150, seed=5)]
AMBIGUOUS = ["he", "sees", "the", "dog", "of", "the", "cat", "of", "the", "bird", "near", "the", "river", "."]


@pytest.fixture(scope="module")
def parser(toy_model):
    return bp.Parser(toy_model, pruning="accurate", max_length=60)


def test_it_is_a_parser_of_nltk(parser):
    adapter, expected = BerkeleyParser(parser), parser.parse(AMBIGUOUS).to_nltk()
    assert isinstance(adapter, nltk.parse.api.ParserI)
    trees = adapter.parse(AMBIGUOUS)
    assert next(trees) == expected and next(trees, None) is None
    assert adapter.parse_one(iter(AMBIGUOUS)) == expected
    assert adapter.parse_all(AMBIGUOUS) == [expected]
    assert pickle.loads(pickle.dumps(adapter)).parse_one(AMBIGUOUS) == expected


def test_the_default_is_english():
    tree = BerkeleyParser().parse_one(["It", "works", "."])
    assert tree == nltk.Tree.fromstring("(ROOT (S (NP (PRP It)) (VP (VBZ works)) (. .)))")


@pytest.mark.parametrize(("kbest", "threads"), [(None, 1), (None, 2), (3, 2)])
def test_many_sentences_are_parsed_lazily_and_in_order(parser, kbest, threads):
    lists = BerkeleyParser(parser, kbest=kbest, threads=threads).parse_sents(itertools.cycle(SENTENCES))
    found = [bp.Tree.from_nltk(next(trees)) for trees in itertools.islice(lists, len(SENTENCES))]
    assert found == list(parser.parse_many(SENTENCES, threads=1))


@pytest.mark.parametrize("kbest", [None, 3])
def test_a_sentence_without_a_parse_has_no_trees(parser, kbest, caplog):
    adapter = BerkeleyParser(parser, kbest=kbest, threads=1)
    assert adapter.parse_one([]) is None
    lists = adapter.parse_sents([["dog"] * 61, [], AMBIGUOUS])
    assert [bool(list(trees)) for trees in lists] == [False, False, True]
    assert "sentence:1: 61 tokens are over the limit" in caplog.text


def test_kbest_lists_have_probabilities(parser):
    trees = BerkeleyParser(parser, kbest=4).parse_all(AMBIGUOUS)
    expected = parser.analyze(AMBIGUOUS).kbest(4)
    assert len(trees) > 1 and all(type(tree) is nltk.ProbabilisticTree for tree in trees)
    assert [bp.Tree.from_nltk(tree) for tree in trees] == [tree for tree, _ in expected]
    assert sum(tree.prob() for tree in trees) == pytest.approx(1)
    assert math.log(trees[0].prob() / trees[1].prob()) == pytest.approx(expected[0].score - expected[1].score)
    assert trees[0].copy(deep=True).prob() == trees[0].prob()


@pytest.mark.parametrize("kbest", [None, 2])
def test_tagged_words_keep_their_tags(parser, kbest):
    adapter = BerkeleyParser(parser, kbest=kbest, threads=1)
    tagged = [("he", None), ("sees", "VB"), ("them", "NNP"), (".", ".")]
    expected = [("he", "PRP"), *tagged[1:]]
    assert adapter.parse_one([word for word, _ in tagged]).pos() != expected
    assert next(adapter.tagged_parse(tagged)).pos() == expected
    assert [next(trees).pos() for trees in adapter.tagged_parse_sents([tagged, iter(tagged)])] == [expected] * 2


@pytest.mark.parametrize(
    ("method", "sentence", "message"),
    [
        ("parse", "he sleeps", "a list of tokens, not str"),
        ("parse", [("he", "PRP")], "token 0 is tuple"),
        ("tagged_parse", ["he", "is"], "pairs; for words alone, use parse"),
        ("tagged_parse", None, "pairs"),
        ("tagged_parse", [("he", "PRP", "B-NP")], "pairs"),
        ("tagged_parse", [("he", 1)], "tags are not a list of strings"),
        ("tagged_parse", [(" ", "PRP")], "token 0 is blank"),
    ],
)
def test_bad_sentences_are_explained(parser, method, sentence, message):
    adapter = BerkeleyParser(parser, threads=1)
    with pytest.raises(bp.InputError, match=message):
        getattr(adapter, method)(sentence)
    with pytest.raises(bp.InputError, match=f"sentence:2: .*{message}"):
        list(getattr(adapter, method + "_sents")([[], sentence]))


def test_bad_settings_are_explained(parser):
    with pytest.raises(TypeError, match="takes a Parser, not str"):
        BerkeleyParser("my.model")
    with pytest.raises(bp.InputError, match="kbest is 0"):
        BerkeleyParser(parser, kbest=0)


def test_the_grammar_has_the_treebanks_frequencies_and_nltk_parses_with_it(parser):
    grammar = BerkeleyParser(parser).grammar()
    assert isinstance(grammar, nltk.PCFG) and grammar.start() == nltk.Nonterminal("ROOT")
    rules = [rule for tree in toy_trees(500) for rule in tree.to_nltk().productions()]
    counts, totals = Counter(rules), Counter(rule.lhs() for rule in rules)
    found = {nltk.Production(rule.lhs(), rule.rhs()): rule.prob() for rule in grammar.productions()}
    for rule, count in counts.items():
        if len(rule) < 3:  # longer ones are binarised
            assert found[rule] == pytest.approx(count / totals[rule.lhs()], abs=0.02)
    (tree,) = nltk.ViterbiParser(grammar).parse(AMBIGUOUS)
    assert tree.leaves() == AMBIGUOUS


def test_without_nltk_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "nltk", None)
    monkeypatch.delitem(sys.modules, "berkeleyparse.interop.nltk")
    for use in bp.Tree.from_string("(A a)").to_nltk, lambda: __import__("berkeleyparse.interop.nltk"):
        with pytest.raises(ModuleNotFoundError, match=r'pip install "\.\[nltk\]"'):
            use()
