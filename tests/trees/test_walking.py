"""A tree as a sequence, its text, and the way from a node to its parent and place."""

import pickle
import random

import numpy as np
import pytest
from toy import toy_trees

import berkeleyparse as bp
from berkeleyparse.text.token import Token
from berkeleyparse.trees.tree import Tree

TREE = Tree.from_string("( (S (NP (PRP It)) (VP (VBZ sees) (NP (PRP It))) (. .)) )")


def test_a_tree_is_indexed_as_nltk_indexes_it():
    theirs = pytest.importorskip("nltk").Tree.convert(TREE.to_nltk())
    for path in theirs.treepositions():
        ours = TREE[path]
        assert (ours if isinstance(ours, str) else ours.to_nltk()) == theirs[path]
        assert len(ours) == len(theirs[path])
    sentence = TREE[0]
    assert [child.label for child in sentence] == ["NP", "VP", "."]
    assert sentence[-1] is sentence[np.int64(2)] is next(reversed(sentence))
    assert sentence[1:] == [sentence[1], sentence[2]]
    assert sentence[0] in sentence and "It" in sentence[0, 0] and "It" not in sentence


@pytest.mark.parametrize(("index", "error"), [(1, IndexError), ((0, 0, 0, 0, 0), IndexError), ("NP", TypeError)])
def test_a_bad_index(index, error):
    with pytest.raises(error):
        TREE[index]


@pytest.mark.parametrize("trees", [[TREE, TREE], [TREE[0], TREE[0, 0], Tree("ROOT", ())], [TREE[0, 0, 0]]])
def test_a_tree_is_still_one_object(trees):
    filled = np.empty(len(trees), object)
    filled[:] = trees
    for array in np.array(trees), np.array(trees, object), np.concatenate(np.array_split(trees, 2)), filled:
        assert array.shape == (len(trees),) and all(a is b for a, b in zip(array, trees, strict=True))
    assert np.random.default_rng(1).choice(trees) in trees
    assert sorted(map(id, np.random.default_rng(1).permutation(trees))) == sorted(map(id, trees))
    assert all(trees)


def test_one_tree_is_no_treebank_and_no_sentence(toy_model):
    parser = bp.Parser(toy_model)
    for call in (
        lambda: bp.train(TREE),
        lambda: bp.train([TREE], dev=TREE),
        lambda: bp.evaluate(TREE, [TREE]),
        lambda: bp.evaluate([TREE], TREE),
        lambda: parser.parse(TREE),
        lambda: parser.analyze(TREE[0, 0, 0]),
        lambda: list(parser.parse_many(TREE)),
    ):
        with pytest.raises((TypeError, bp.InputError), match=r"give \[tree\]|give tree\.words"):
            call()


@pytest.mark.parametrize("gap", [" ", "   ", "\n", " \r\n  ", "\t", "\xa0", "\u200b"])
def test_text_is_as_it_was_written(toy_model, gap):
    text = f'He{gap}said{gap}"(no)", didn\'t{gap}he?'
    (tree,) = bp.Parser(toy_model).parse_text(text)
    for node in pickle.loads(pickle.dumps(tree)).subtrees():
        assert node.text == text[node.words[0].start : node.words[-1].end]
    assert tree.text == text


@pytest.mark.parametrize(
    "words", [["a", "b"], [Token("a", 0, 1), "b"], [Token("a"), Token("b")], [Token("a", 5, 6), Token("b", 0, 1)], []]
)
def test_words_without_offsets_into_one_text_are_joined_by_spaces(words):
    assert Tree("X", [Tree("T", [word]) for word in words]).text == " ".join(words)


def test_each_node_has_its_parent_and_place():
    for tree in [TREE, *random.Random(1).sample(toy_trees(50), 10)]:
        assert tree.parent_of(tree) is None
        assert [tree.span_of(node) for node in tree[0].subtrees() if not node.is_tag] == tree.spans
        for node in tree.subtrees():
            assert node.is_tag or all(tree.parent_of(child) is node for child in node)
    assert TREE.span_of(TREE[0, 1, 1, 0]) == ("PRP", 2, 3)


@pytest.mark.parametrize("node", [Tree("PRP", ["It"]), TREE.words[0]])
def test_a_copy_or_a_word_is_no_node(node):
    with pytest.raises(bp.InputError, match="not a node of this tree"):
        TREE.parent_of(node)


def test_any_depth():
    tree = bottom = Tree("NN", ["x"])
    for _ in range(3000):
        tree = Tree("NP", [tree, Tree(",", [","])])
    assert (tree.head_word, tree.span_of(bottom), tree[(0,) * 3000], len(tree.text)) == (
        "x",
        ("NN", 0, 1),
        bottom,
        6001,
    )
