import zlib

import pytest

import berkeleyparse as bp
from berkeleyparse.trees.heads import HeadRules
from berkeleyparse.trees.tree import Tree

PENN_PHRASES = "ADJP ADVP CONJP EDITED FRAG INTJ LST META NAC NML NP NX PP PRN PRT QP RRC S SBAR SBARQ SINV SQ UCP VP"
PENN_PHRASES += " WHADJP WHADVP WHNP WHPP X"
PENN_TAGS = "CC CD DT EX FW IN JJ JJR JJS LS MD NN NNS NNP NNPS PDT POS PRP PRP$ RB RBR RBS RP SYM TO UH VB VBD VBG VBN"
PENN_TAGS += " VBP VBZ WDT WP WP$ WRB # $ . , : `` '' -LRB- -RRB- -NONE- ADD AFX GW HYPH NFP XX"


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ("( (S (NP-SBJ (PRP It)) (VP (VBZ works)) (. .)) )", "works"),
        ("(TOP (INTJ (UH Oh)) (S (VP (VB go))) (. .))", "go"),
        ("(NP-SBJ-1 (DT The) (JJ old) (NN dog))", "dog"),
        ("(NP (NP (DT the) (NN dog)) (PP-LOC (IN in) (NP (NN town))))", "dog"),
        ("(NP (NP (NNP Kim) (POS 's)) (NN dog))", "dog"),
        ("(NP (NP (NNP Kim) (POS 's)) (JJS best))", "best"),
        ("(NP (DT the) (NN dog) (POS 's))", "dog"),
        ("(NP (NP (NP (NN king)) (PP (IN of) (NP (NNP Spain)))) (POS 's))", "king"),
        ("(WHNP (WDT which) (NN dog))", "dog"),
        ("(WHNP (WHNP (WDT which)) (PP (IN of) (NP (PRP them))))", "which"),
        ("(NP (NML (NNP New) (NNP York)) (NNS streets))", "streets"),
        ("(NP (PRP we) (DT all))", "we"),
        ("(NP (DT those) (PP (IN in) (NP (NN town))))", "those"),
        ("(NP (DT the) (JJ rich))", "rich"),
        ("(NP (JJ old) (NNS cats) (CC and) (NNS dogs))", "cats"),
        ("(NP (NNS cats) (, ,) (NNS dogs) (, ,) (CC and) (NNS mice))", "cats"),
        ("(NP (NP (NNS cats)) (CC and) (NP (NNS dogs)))", "cats"),
        ("(NP (NN cat) (CC and) (NN dog) (NN food))", "food"),
        ("(NP (CC both) (NNS cats))", "cats"),
        ("(SBAR (WHNP-1 (-NONE- 0)) (S (NP-SBJ (PRP I)) (VP (VBD saw) (NP (-NONE- *T*-1)))))", "saw"),
        ("(NP (-NONE- *))", "*"),
    ],
)
def test_english_head_words(text, word):
    assert Tree.from_string(text).head_word == word


def test_the_head_is_a_child():
    phrase = Tree.from_string("(VP (ADVP (RB never)) (VBZ works))")
    assert phrase.head is phrase[1] and phrase[1].head == phrase[1].head_word == "works"
    assert Tree("ROOT", ()).head is Tree("ROOT", ()).head_word is None


def test_the_english_rules_know_every_label_of_the_guidelines_and_of_the_model():
    labels = {*PENN_PHRASES.split(), *PENN_TAGS.split(), *bp.load().model.base.names}
    for label in (label for label in labels if not label.startswith("@")):
        assert Tree(label, [Tree(label, ["a"]), Tree(label, ["a"])]).head_word == "a"


@pytest.mark.parametrize("text", ["(IP-MAT (NP (NN a)) (VB b))", "(IP (VB b))", "(VP (IP a) (NP (NN b)))"])
def test_an_unknown_label_is_an_error(text):
    with pytest.raises(bp.InputError, match="do not know the label 'IP'"):
        _ = Tree.from_string(text).head


def test_the_rules_of_a_user(tmp_path):
    tree, path = Tree.from_string("( (IP-MAT (PP (N inu) (P ga)) (VB hoeru) (PU 。)) )"), tmp_path / "heads"
    path.write_text("* right-not PU\n")
    assert (tree.head_word_by(path), tree[0, 0].head_by(str(path))) == ("hoeru", tree[0, 0, 1])
    path.write_text("IP left\n")
    assert tree[0].head_by(path) is tree[0, 0]
    with pytest.raises(bp.InputError, match="no head rule for 'PP'"):
        tree.head_word_by(path)
    with pytest.raises(bp.InputError, match="cannot read"):
        tree.head_by(tmp_path / "missing")


def test_the_manual_method_keeps_the_rules_that_its_models_record():
    assert zlib.crc32("\n".join(HeadRules.english().lines).encode()) == 1034130397
