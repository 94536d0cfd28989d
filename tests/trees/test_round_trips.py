"""Seeded properties of random treebanks, with labels and words of every awkward kind."""

import random

import pytest

import berkeleyparse as bp
from berkeleyparse import Tree
from berkeleyparse.cli import parse
from berkeleyparse.model.file import model_bytes
from berkeleyparse.trees.normalize import normalize
from berkeleyparse.trees.tree import ROOT, escape

LABELS = ["S", "NP", "@NP", "N", "-LRB-", "#", "文", "a|b"]  # each is a tag as well as a phrase
PIECES = [*"aB7()\\#;*-_'\"é北😀", "e\u0301", "1\xa01", "a\u2028b", "\u200b", "-LRB-", "//", "<!--"]


def random_word(rng):
    return "".join(rng.choices(PIECES, k=rng.randint(1, 3)))


def random_node(rng, depth):
    if depth == 0 or rng.random() < 0.35:
        return Tree(rng.choice(LABELS), [random_word(rng)])
    return Tree(rng.choice(LABELS), [random_node(rng, depth - 1) for _ in range(rng.choice([1, 1, 2, 2, 3, 5]))])


def random_trees(rng, count):
    return [normalize(Tree(ROOT, [random_node(rng, 3) for _ in range(rng.randint(1, 3))])) for _ in range(count)]


@pytest.fixture(scope="module", params=range(4))
def trained(request):
    seed = request.param
    trees = random_trees(random.Random(seed), 25)
    settings = {"binarization": ["left", "right"][seed % 2], "members": 1 + seed // 3, "span_model": seed >= 2}
    return trees, bp.train(trees, cycles=1, span_size=16, span_epochs=1, seed=seed, threads=1, **settings)


@pytest.mark.parametrize("seed", range(10))
def test_a_printed_treebank_reads_back_in_any_layout(tmp_path, seed):
    rng = random.Random(seed)
    lines = [str(tree) for tree in random_trees(rng, 30)]
    gaps = [" ", "\t", "  ", "\n  ", "\r\n\t"]
    text = "".join(rng.choice(gaps) if character == " " else character for character in "\n".join(lines))
    (tmp_path / "trees").write_bytes(text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])))
    assert [str(tree) for tree in bp.read_treebank(tmp_path / "trees", normalize=False)] == lines


def test_binarising_for_scores_and_restoring_gives_the_tree_back(trained):
    trees, model = trained
    parser = bp.Parser(model, members=1)
    for tree in trees[:10]:
        analysis = parser.analyze(tree.words)
        assert all(len(node.children) <= 2 for node in analysis.annotate(tree, binarized=True).subtrees())
        assert analysis.annotate(tree, subsymbols=False) == tree


def test_a_saved_model_loads_as_the_same_model(trained, tmp_path):
    trees, model = trained
    model.save(tmp_path / "model")
    loaded, sentences = bp.load(tmp_path / "model"), [tree.words for tree in trees[:10]]
    assert model_bytes(loaded.model) == (tmp_path / "model").read_bytes()
    assert list(loaded.parse_many(sentences)) == list(bp.Parser(model).parse_many(sentences))


@pytest.mark.parametrize("flags", [[], ["--kbest", "1"], ["--decoder", "viterbi", "--members", "1"]])
def test_printed_leaves_equal_the_input(trained, tmp_path, capsys, flags):
    rng = random.Random(0)
    sentences = [["x", *(random_word(rng) for _ in range(rng.randrange(12)))] for _ in range(30)]
    trained[1].save(tmp_path / "model")
    (tmp_path / "in").write_text("\n".join(map(" ".join, sentences)), "utf-8")
    assert parse.main([str(tmp_path / "in"), "-m", str(tmp_path / "model"), "--max-length", "10", *flags]) == 0
    printed = [Tree.from_string(line).words for line in capsys.readouterr().out.split("\n") if line]
    assert printed == [[escape(word).strip() for word in words] for words in sentences]
