import pickle
import random

import pytest

from berkeleyparse.errors import InputError
from berkeleyparse.trees.normalize import cut_functions, normalize
from berkeleyparse.trees.reader import read_treebank
from berkeleyparse.trees.tree import Tree


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("(TOP (S (NP-SBJ-1 (PRP We)) (VP=2 (VB^x go))))", "( (S (NP (PRP We)) (VP (VB go))) )"),
        ("( (ROOT (NP (-LRB- -LRB-) (- -) (; ;))))", "( (NP (-LRB- -LRB-) (- -) (; ;)) )"),
        ("(S (NP (NP (-NONE- *))) (VP (VB go)))", "( (S (VP (VB go))) )"),
        ("(NP (NP-1 (NP (NN x)) (SBAR (-NONE- 0))))", "( (NP (NN x)) )"),
        ("(VP (VP (VP run)))", "( (VP (VP run)) )"),
        ("(TOP top)", "( (TOP top) )"),
    ],
)
def test_normalize(written, expected):
    assert str(normalize(Tree.from_string(written))) == expected


def test_function_tags_are_kept_without_indices():
    tree = Tree.from_string("(S-1 (NP-SBJ=2 (NP-OB1-3 (-LRB- -LRB-))))")
    assert str(normalize(tree, function_tags=True)) == "( (S (NP-SBJ (NP-OB1 (-LRB- -LRB-)))) )"


def test_a_tree_without_words_is_none():
    assert normalize(Tree.from_string("(S (NP (-NONE- *)))")) is None
    assert normalize(Tree.from_string("")) is None


@pytest.mark.parametrize("function_tags", [False, True])
def test_normalising_keeps_the_words_and_is_done_in_one_go(function_tags):
    rng = random.Random(2)

    def node(depth):
        if depth > 4 or rng.random() < 0.3:
            return Tree(rng.choice(["NP", "NN-1", "-NONE-"]), [str(rng.random())])
        label = rng.choice(["NP", "NP-SBJ-1", "S", "TOP", "ROOT"])
        return Tree(label, [node(depth + 1) for _ in range(rng.randint(1, 2))])

    for tree in (node(0) for _ in range(1000)):
        once = normalize(tree, function_tags)
        words = [word for word, tag in zip(tree.words, tree.tags, strict=True) if tag != "-NONE-"]
        assert (once.words if once else []) == words
        assert once is None or normalize(once, function_tags) is once


@pytest.mark.parametrize("corpus", ["craft", "gum"])
def test_published_trees_become_the_gold_trees(shared, corpus):
    folder = shared / "treebanks" / corpus
    assert read_treebank(folder / "dev.mrg") == read_treebank(folder / "dev.gold", normalize=False)


@pytest.mark.parametrize("children", [["a", "b"], ["a", Tree("B", ["b"])], [Tree("B", ["b"]), "a"]])
def test_a_built_tree_with_an_untagged_word_is_refused(children):
    with pytest.raises(InputError, match="'a' has no tag"):
        normalize(Tree("S", children))


def test_a_normalised_tree_remembers_the_function_tags_that_were_cut():
    written = "( (S (NP-SBJ-1 (NP (PRP It))) (VP (VBZ is) (PP-LOC-PRD=2 (IN in) (NP (NP-TTL (NN-X x)) (-NONE- *))))) )"
    expected = ["", "", "-SBJ", "", "", "", "-LOC-PRD", "", "-TTL", ""]
    tree = normalize(Tree.from_string(written))
    assert tree == Tree.from_string("( (S (NP (PRP It)) (VP (VBZ is) (PP (IN in) (NP (NN x))))) )")
    twice = normalize(normalize(Tree.from_string(written), function_tags=True))
    for same in tree, normalize(tree), pickle.loads(pickle.dumps(tree)), twice:
        assert cut_functions(same) == expected
