import copy
import pickle
import random

import pytest

from berkeleyparse.errors import InputError
from berkeleyparse.text.token import Token
from berkeleyparse.trees.tree import ROOT, Tree, escape

WORKS = "( (S (NP (PRP It)) (VP (VBZ works)) (. .)) )"
AWKWARD = [
    "(",
    ")",
    "f(x)",
    ":)",
    "2 500",
    "1\xa01/2",
    "a\nb",
    "\u3000",
    "\\",
    "a\\(",
    "é",
    "北京",
    "#",
    "x\x1c",
]


def random_phrase(rng, depth=0):
    if depth > 4 or rng.random() < 0.4:
        return Tree(rng.choice(["NN", "$(", "-LRB-", "NP"]), [rng.choice(AWKWARD)])
    return Tree(rng.choice(["S", "NP", "A(b)"]), [random_phrase(rng, depth + 1) for _ in range(rng.randint(1, 3))])


def random_trees():
    rng = random.Random(1)
    return [Tree(ROOT, [random_phrase(rng) for _ in range(rng.randint(1, 2))]) for _ in range(200)]


def test_words_tags_spans_and_subtrees():
    tree = Tree.from_string(WORKS)
    assert tree.words == ["It", "works", "."]
    assert tree.tags == ["PRP", "VBZ", "."]
    assert tree.spans == [("S", 0, 3), ("NP", 0, 1), ("VP", 1, 2)]
    assert [node.label for node in tree.subtrees()] == [ROOT, "S", "NP", "PRP", "VP", "VBZ", "."]
    assert tree.children[0].spans[0].end == 3


@pytest.mark.parametrize("text", [WORKS, "( (S (VB Go)) (. !) )", "(NP (PRP It))", "(NN dog)", ""])
def test_prints_as_read(text):
    tree = Tree.from_string(text)
    assert str(tree) == text
    assert eval(repr(tree)) == tree


def test_equality_is_by_shape_labels_and_words():
    tree = Tree.from_string("(A (B (C x) (D y)))")
    assert {tree, Tree("A", tree.children, fallback=True)} == {tree}
    for other in ("(A (B (C x)) (D y))", "(A (B (C x) (D z)))", "(A (E (C x) (D y)))"):
        assert tree != Tree.from_string(other)
    assert tree != str(tree)


def test_pickle_keeps_fallback_and_offsets():
    tree = pickle.loads(pickle.dumps(Tree(ROOT, [Tree("UH", [Token("Hi", 3, 5)])], fallback=True)))
    assert tree.fallback
    assert [(word, word.start, word.end) for word in tree.words] == [("Hi", 3, 5)]


def test_deep_trees_need_no_recursion():
    tree = Tree.from_string("(A (B b) " * 5000 + "(C c)" + ")" * 5000)
    assert pickle.loads(pickle.dumps(tree)) == copy.deepcopy(tree) == Tree.from_string(str(tree))
    assert hash(tree) == hash(copy.copy(tree))
    assert tree.spans[-1] == ("A", 4999, 5001)


@pytest.mark.parametrize(
    ("word", "printed"),
    [
        ("dog", "dog"),
        ("n't", "n't"),
        ("(", "-LRB-"),
        ("f(x)", "f-LRB-x-RRB-"),
        ("2 500", "2_500"),
        ("1\xa02", "1_2"),
    ],
)
def test_escape(word, printed):
    assert escape(word) == printed


def test_printed_trees_read_back():
    for tree in random_trees():
        again = Tree.from_string(str(tree))
        assert again.words == [escape(word).strip() for word in tree.words]
        assert str(again) == str(tree)


def test_printed_trees_read_back_in_nltk():
    nltk = pytest.importorskip("nltk")
    for tree in random_trees():
        assert len(nltk.Tree.fromstring(str(tree)).leaves()) == len(tree.words)


@pytest.mark.parametrize("text", ["(A a) (B b)", "(())", "dog", "(S (NP", ")("])
def test_from_string_refuses_anything_but_one_tree(text):
    with pytest.raises(InputError):
        Tree.from_string(text)
