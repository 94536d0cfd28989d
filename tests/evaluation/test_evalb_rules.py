import pytest

from berkeleyparse.errors import InputError
from berkeleyparse.evaluation.params import Params, read_params
from berkeleyparse.evaluation.scores import evaluate
from berkeleyparse.trees.tree import Tree

GO = "(S (VP (VB Go)) (. !))"


@pytest.fixture
def params(tmp_path):
    def write(text):
        path = tmp_path / "rules.prm"
        path.write_text(text, encoding="utf-8")
        return path

    return write


def score(params, *pairs):
    gold, test = ([text and Tree.from_string(text) for text in side] for side in zip(*pairs, strict=True))
    return evaluate(gold, test, params)


def test_parameter_file(params):
    path = params(
        "# a comment\n\nDEBUG 0\nMAX_ERROR 10\nCUTOFF_LEN 70 # long\nLABELED 0   \nDELETE_LABEL #\n"
        "DELETE_LABEL\tTOP\nDELETE_LABEL_FOR_LENGTH -NONE-\nQUOTE_LABEL POS\nEQ_LABEL A B\nEQ_WORD a b"
    )
    assert read_params(path) == Params(
        cutoff=70,
        labelled=False,
        deleted={"#", "TOP"},
        deleted_for_length={"-NONE-"},
        quote_tags={"POS"},
        equal_labels={("A", "B"), ("B", "A")},
        equal_words={("a", "b"), ("b", "a")},
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("DELETE TOP", "unknown keyword 'DELETE'"),
        ("CUTOFF_LEN forty", "write it as CUTOFF_LEN NUMBER"),
        ("LABELED", "write it as LABELED NUMBER"),
        ("DELETE_LABEL , .", "write it as DELETE_LABEL LABEL"),
        ("EQ_LABEL ADVP", "write it as EQ_LABEL LABEL LABEL"),
    ],
)
def test_bad_parameter_line(params, line, message):
    with pytest.raises(InputError, match=rf"rules\.prm:2: .*{message}"):
        read_params(params(f"DEBUG 0\n{line}\n"))


def test_failed_and_mismatched_sentences_are_counted_but_not_scored(params):
    scores = score(params("DELETE_LABEL ."), (GO, GO), (GO, None), (GO, "(S (VP (VB Go)) (NN !))"))
    assert (scores.sentences, scores.failed, scores.mismatched) == (3, 1, 1)
    assert (scores.gold_brackets, scores.f1, scores.exact) == (2, 100, 100)


def test_trees_are_not_normalised(params):
    scores = score(params(""), ("(TOP (NP-SBJ (NP=1 (NN-1 a))))", "( (NP (NN a)) )"))
    assert (scores.matched_brackets, scores.gold_brackets, scores.test_brackets) == (1, 3, 1)
    assert scores.tagging == 0


def test_unlabelled_brackets(params):
    assert score(params("LABELED 0"), ("(A (X a))", "(B (X a))")).f1 == 100


def test_equality_is_not_transitive(params):
    path = params("EQ_LABEL A B\nEQ_LABEL B C\nEQ_WORD x y")
    assert score(path, ("(A (A x))", "(B (B y))")).f1 == 100
    assert score(path, ("(A (A x))", "(C (C y))")).f1 == 0


def test_label_equal_to_a_deleted_one_is_deleted_only_as_a_phrase(params):
    tree = "(S (B (B a)))"
    scores = score(params("DELETE_LABEL A\nEQ_LABEL A B"), (tree, tree))
    assert (list(scores.labels), scores.failed) == (["S"], 0)


def test_length_leaves_out_its_own_labels_only(params):
    path = params("CUTOFF_LEN 1\nDELETE_LABEL .\nDELETE_LABEL_FOR_LENGTH -NONE-")
    empty = "(S (VB Go) (-NONE- *))"
    assert score(path, (GO, GO), (empty, empty)).short.sentences == 1


@pytest.mark.parametrize("order", [1, -1])
def test_quote_deleted_on_one_side_is_restored(params, order):
    pair = ("(S (NP (NNS cats) (POS ')) (NN food))", "(S (NP (NNS cats) ('' ')) (NN food))")[::order]
    assert score(params("DELETE_LABEL ''"), pair).mismatched == 1
    scores = score(params("DELETE_LABEL ''\nQUOTE_LABEL ''\nQUOTE_LABEL POS"), pair)
    assert (scores.mismatched, scores.f1, round(scores.tagging)) == (0, 100, 67)
