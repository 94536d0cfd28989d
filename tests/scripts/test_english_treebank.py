import re
import runpy
from itertools import islice
from pathlib import Path

import pytest

from berkeleyparse.trees.reader import iter_trees
from berkeleyparse.trees.tree import Tree

SCRIPT = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "english_treebank.py"))
L, R = "(-LRB- -LRB-)", "(-RRB- -RRB-)"

CASES = {
    "caption": ("(CAPTION (NP (NNS Cats)) (. .))", "(NP (NNS Cats) (. .))"),
    "heading of bare words": ("(HEADING (NNS Cats))", "(NP (NNS Cats))"),
    "citation": (
        f"(VP (VBN seen) (CIT {L} (NNP Wu) (CD 1999) {R}))",
        f"(VP (VBN seen) (PRN {L} (NP (NNP Wu) (CD 1999)) {R}))",
    ),
    "tags": (
        "(ADJP (AFX pre) (HYPH /) (JJ late) (IN due))",
        "(ADJP (JJ pre) (SYM /) (JJ late) (JJ due))",
    ),
    "modifier": ("(NP (NML (NN cat) (NN food)) (NNS tins))", "(NP (NN cat) (NN food) (NNS tins))"),
    "hyphenated modifier": (
        "(NP (NML (JJ long) (HYPH -) (NN term)) (NNS plans))",
        "(NP (ADJP (JJ long) (HYPH -) (NN term)) (NNS plans))",
    ),
    "modifier with a preposition": (
        "(NP (NML (NML (NN cost)) (PP (IN of) (NP (NN food)))) (NNS charts))",
        "(NP (NAC (NN cost) (PP (IN of) (NP (NN food)))) (NNS charts))",
    ),
    "coordinated heads": (
        "(NP (DT the) (NML (NML (JJ old) (NN cat)) (CC and) (NML (NN dog))))",
        "(NP (DT the) (NX (NX (JJ old) (NN cat)) (CC and) (NX (NN dog))))",
    ),
    "range": ("(NP (NP (CD 3)) (PP (SYM –) (NP (CD 5))))", "(NP (CD 3) (SYM –) (CD 5))"),
    "lifted bracket": (
        f"(S (NP (NP (NNS Cats)) {L} (NP (NNS pets))) {R} (VP (VBP nap)))",
        f"(S (NP (NP (NNS Cats)) (PRN {L} (NP (NNS pets)) {R})) (VP (VBP nap)))",
    ),
    "brackets round an object": (f"(PP (IN in) {L} (NP (NN A)) {R})",) * 2,
    "lifted quote": (
        "(S (`` “) (NP (JJ Big) ('' ”) (NNS cats)) (VP (VBP nap)))",
        "(S (NP (`` “) (JJ Big) ('' ”) (NNS cats)) (VP (VBP nap)))",
    ),
    "lifted comma": (
        "(S (NP (NP (NNP Tom)) (, ,) (NP (PRP$ my) (NN cat))) (, ,) (VP (VBZ naps)))",
        "(S (NP (NP (NNP Tom)) (, ,) (NP (PRP$ my) (NN cat)) (, ,)) (VP (VBZ naps)))",
    ),
    "reference": (
        "(NP (NNS cats) (PRN (-LRB- [) (NP (CD 3)) (-RRB- ])))",
        "(NP (NP (NNS cats)) (PRN (-LRB- [) (CD 3) (-RRB- ])))",
    ),
    "list mark": (f"(NP (LST {L} (LS a) {R}) (NNS cats))", f"(NP {L} (LS a) {R} (NNS cats))"),
    "wh-subject": (
        "(SBAR (WHNP (WDT that)) (S (VP (VBP nap))))",
        "(SBAR (NP (WDT that)) (S (VP (VBP nap))))",
    ),
    "wh-object": ("(SBAR (WHNP (WDT that)) (S (NP (PRP I)) (VP (VBP feed))))",) * 2,
}


@pytest.mark.parametrize(("craft", "gum"), CASES.values(), ids=CASES)
def test_rules(craft, gum):
    assert str(SCRIPT["to_gum"](Tree.from_string(f"( {craft} )"))) == f"( {gum} )"


def test_gum_is_kept_and_craft_is_rewritten(tmp_path):
    for corpus in ("gum", "craft"):
        (tmp_path / corpus).mkdir()
        (tmp_path / corpus / "dev.mrg").write_text("( (NP-SBJ (NN a) (HYPH /) (NN b)) )")
    trees = [tree for name in ("gum", "craft") for tree in SCRIPT[f"{name}_trees"](tmp_path / name / "dev.mrg")]
    assert [tree.tags[1] for tree in trees] == ["HYPH", "SYM"]


def test_craft_keeps_its_words_and_takes_only_labels_of_gum(shared):
    labels = set(re.findall(r"\(([^\s()]+)", (shared / "treebanks/gum/train.mrg").read_text("utf-8")))
    for tree in islice(iter_trees(shared / "treebanks/craft/dev.gold"), 0, None, 5):
        rewritten = SCRIPT["to_gum"](tree)
        assert rewritten.words == tree.words
        assert {node.label for node in rewritten.subtrees()} <= labels
