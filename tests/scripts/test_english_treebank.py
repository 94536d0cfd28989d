import sys
from itertools import islice
from pathlib import Path
from random import Random

import pytest

sys.path.insert(0, str(Path(__file__).parents[2] / "scripts"))

from english.conventions import craft_trees, masc_trees, written_trees
from english.variants import derived, join_hyphens, lower_case, restyle_quotes

from berkeleyparse import Tree

L, R = "(-LRB- -LRB-)", "(-RRB- -RRB-)"

CRAFT = {
    "close phrase": (
        "(VP (VBZ leads) (PP (IN to) (NP (NN loss))))",
        "(VP (VBZ leads) (PP-CLR (IN to) (NP (NN loss))))",
    ),
    "purpose": (
        "(PP-PRP (IN in) (NP (NN order) (S (VP (TO to) (VP (VB see))))))",
        "(SBAR-PRP (IN in) (NN order) (S (VP (TO to) (VP (VB see)))))",
    ),
    "caption": ("(CAPTION (NP (NNS Cats)) (. .))", "(NP (NNS Cats) (. .))"),
    "heading of bare words": ("(HEADING (NNS Cats))", "(NP (NNS Cats))"),
    "citation": (
        f"(VP (VBN seen) (CIT {L} (NNP Wu) (CD 1999) {R}))",
        f"(VP (VBN seen) (PRN {L} (NNP Wu) (CD 1999) {R}))",
    ),
    "tags": ("(ADJP (AFX pre) (HYPH /) (JJ late))", "(ADJP (JJ pre) (SYM /) (JJ late))"),
    "modifier": ("(NP (NML (NN cat) (NN food)) (NNS tins))", "(NP (NN cat) (NN food) (NNS tins))"),
    "modifier with a preposition": (
        "(NP (NML (NML (NN cost)) (PP (IN of) (NP (NN food)))) (NNS charts))",
        "(NP (NAC (NN cost) (PP (IN of) (NP (NN food)))) (NNS charts))",
    ),
    "lifted quote": (
        "(S (`` “) (NP-SBJ (JJ Big) ('' ”) (NNS cats)) (VP (VBP nap)))",
        "(S (NP-SBJ (`` “) (JJ Big) ('' ”) (NNS cats)) (VP (VBP nap)))",
    ),
    "lifted comma": (
        "(S (NP (NP (NNP Tom)) (, ,) (NP (PRP$ my) (NN cat))) (, ,) (VP (VBZ naps)))",
        "(S (NP (NP (NNP Tom)) (, ,) (NP (PRP$ my) (NN cat)) (, ,)) (VP (VBZ naps)))",
    ),
    "function tags": (
        "(S-FRM (NP-SBJ-1 (NP (NN x)) (SBAR (-NONE- *))) (VP (VBZ is) (ADVP-PRD-LOC (RB here))))",
        "(S (NP-SBJ (NN x)) (VP (VBZ is) (ADVP-LOC-PRD (RB here))))",
    ),
}
MASC = {
    "name": ("(NP (DT the) (JJ old) (NN Senate))", "(NP (DT the) (JJ old) (NNP Senate))"),
    "which": ("(WHNP (WP which))", "(WHNP (WDT which))"),
    "partitive": (
        "(NP (QP (CD one) (IN of)) (PRP them))",
        "(NP (NP (CD one)) (PP (IN of) (NP (PRP them))))",
    ),
    "partitive with a modifier": (
        "(NP (NP (QP (DT some) (IN of)) (PRP us)) (PP (IN at) (NP (NN sea))))",
        "(NP (NP (DT some)) (PP (IN of) (NP (NP (PRP us)) (PP (IN at) (NP (NN sea))))))",
    ),
    "price": ("(NP (QP ($ $) (CD 5)))", "(NP ($ $) (CD 5))"),
    "complement": (
        "(ADJP (ADJP (JJ close)) (PP (TO to) (NP (PRP it))))",
        "(ADJP (JJ close) (PP (IN to) (NP (PRP it))))",
    ),
    "comparison": ("(ADJP (ADJP (JJR older)) (PP (IN than) (NP (PRP me))))",) * 2,
    "false start": (
        "(S (EDITED (NP (PRP I))) (, -) (NP-SBJ (PRP we)) (VP (VBP RSQUOre) (ADJP-PRD (JJ late))))",
        "(S (NP-SBJ (PRP we)) (VP (VBP 're) (ADJP-PRD (JJ late))))",
    ),
    "unlike clauses": (
        "(UCP (S-IMP (VP (VB Go))) (CC or) (S (NP-SBJ (PRP I)) (VP (MD will))))",
        "(S (S-IMP (VP (VB Go))) (CC or) (S (NP-SBJ (PRP I)) (VP (MD will))))",
    ),
    "bare command": ("(VP (VB Go) (. !))", "(S-IMP (VP (VB Go)) (. !))"),
    "slash": ("(NP (NN Sir) (SYM $$) (NN Madam))", "(NP (NN Sir) (SYM /) (NN Madam))"),
    "lifted bracket": (
        f"(S (NP-SBJ (NP (NNS Cats)) {L} (NP (NNS pets))) {R} (VP (VBP nap)))",
        f"(S (NP-SBJ (NP (NNS Cats)) (PRN {L} (NP (NNS pets)) {R})) (VP (VBP nap)))",
    ),
    "brackets round an object": (f"(PP (IN in) {L} (NP (NN A)) {R})",) * 2,
    "participle": (
        "(S (NP-SBJ (PRP I)) (VP (VBP have) (VP (VBD tried))))",
        "(S (NP-SBJ (PRP I)) (VP (VBP have) (VP (VBN tried))))",
    ),
    "hyphen": (
        "(NP (JJ ice-cold) (NN ice) (NN ice) (JJ cold) (JJ cold) (JJ non-cold) (NN tea))",
        "(NP (ADJP (NN ice) (HYPH -) (JJ cold)) (NN ice) (NN ice) (JJ cold) (JJ cold) (JJ non-cold) (NN tea))",
    ),
}


def rewritten(reader, tmp_path, *trees):
    (tmp_path / "trees.mrg").write_text("".join(f"( {tree} )\n" for tree in trees), "utf-8")
    return [str(tree)[2:-2] for tree in reader(tmp_path / "trees.mrg")]


@pytest.mark.parametrize(("before", "after"), CRAFT.values(), ids=CRAFT)
def test_craft(before, after, tmp_path):
    assert rewritten(craft_trees, tmp_path, before) == [after]


@pytest.mark.parametrize(("before", "after"), MASC.values(), ids=MASC)
def test_masc(before, after, tmp_path):
    assert rewritten(masc_trees, tmp_path, before) == [after]


def test_broken_trees_are_left_out(tmp_path):
    broken = ["(NP-UNF (DT the))", "(NP (XX th-))", "(NP (NNP SeÃ±or))", "(X (SYM ====))", "(EDITED (DT a))"]
    assert rewritten(masc_trees, tmp_path, *broken, "(NP (NN tea))") == ["(NP (NN tea))"]


def tree(brackets):
    return Tree.from_string(f"( {brackets} )")


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("(NP (ADJP (RB well) (HYPH -) (VBN fed)) (NNS cats))", "(NP (JJ well-fed) (NNS cats))"),
        ("(NP (JJ long) (HYPH -) (NN term) (NN plan))", "(NP (JJ long-term) (NN plan))"),
        ("(NP (PRP$ his) (NN self) (HYPH -) (NN control))", "(NP (PRP$ his) (NN self-control))"),
        ("(ADJP-PRD (NN ice) (HYPH -) (JJ cold))", "(ADJP-PRD (JJ ice-cold))"),
        ("(NP (QP (CD forty) (HYPH -) (CD two)) (NNS cats))", "(NP (CD forty-two) (NNS cats))"),
        (
            "(NP (NAC (NN day) (HYPH -) (PP (IN to) (HYPH -) (NP (NN day)))) (NN work))",
            "(NP (JJ day-to-day) (NN work))",
        ),
        ("(NP (NN cat) (HYPH -) (CC and) (NN dog))", None),
    ],
)
def test_join_hyphens(before, after):
    assert join_hyphens(tree(before)) == (after and tree(after))


def test_restyle_quotes():
    quoted = tree("(NP (`` \") (NP (NNP Al) (POS 's)) (`` ') (NN cat) ('' ') ('' \"))")
    styles = {" ".join(restyle_quotes(quoted, Random(seed)).words) for seed in range(20)}
    assert styles == {"“ Al ’s ‘ cat ’ ”", "`` Al 's ` cat ' ''"}
    assert restyle_quotes(tree("(NP (CD 5) (SYM '))"), Random(0)) is None


def test_lower_case():
    assert lower_case(tree(f"(NP {L} (NNP Al) {R})")) == tree(f"(NP {L} (NNP al) {R})")
    assert lower_case(tree(f"(NP {L} (NN cat) {R})")) is None


def test_derived():
    treebank = [
        tree("(S (NP-SBJ (NNP Al)) (VP (VBD washed) (NP (DT the) (NN car))) (. .))"),
        tree("(S (NP-SBJ (PRP We)) (VP (VBD nodded)) (. .))"),
        tree("(NP (NP (NN car)) (SBAR (WHNP (WDT that)) (S (NP-SBJ (PRP I)) (VP (VBD bought)))))"),
        tree("(X (VB wash) (VBZ washes) (VB no) (VB buy))"),
    ]
    made = {new for seed in range(40) for new in derived(treebank, Random(seed))}
    wash = "(VP (VB wash) (NP (DT the) (NN car)))"
    assert made >= {
        tree(f"(S-IMP {wash.replace('wash', 'Wash')} (. .))"),
        tree(f"(SQ (VBD Did) (NP-SBJ (NNP Al)) {wash} (. ?))"),
        tree("(SBARQ (WHNP (WP What)) (SQ (VBD did) (NP-SBJ (NNP Al)) (VP (VB wash))) (. ?))"),
        tree("(S-HLN (NP-SBJ (NNP Al)) (VP (VBZ washes) (NP (NN car))))"),
        tree("(S (NP-SBJ (PRP we)) (VP (VBD nodded)))"),
    }
    # The relative clause has a gap, and the treebank has no base form of "nodded".
    assert not {"buy", "bought", "no", "nod"} & {word.lower() for new in made for word in new.words}
    assert derived(treebank, Random(1)) == derived(treebank, Random(1))


@pytest.mark.parametrize(("name", "reader"), [("masc", masc_trees), ("craft", craft_trees)])
def test_no_odd_label_is_left(name, reader, shared):
    trees = list(islice(reader(shared / "treebanks" / name / "dev.mrg"), 400))
    names = {part for tree in trees for node in tree.subtrees() for part in node.label.split("-")}
    assert {"SBJ", "WHNP", "HYPH"} <= names
    assert not names & {"NML", "AFX", "CAPTION", "TITLE", "HEADING", "CIT", "EDITED", "XX", "GW", "UNF", "NONE", "1"}


def test_written_commands_are_marked_as_such(tmp_path):
    go, stay = "(S (VP (ADVP (RB never)) (VB go)))", "(S (NP-SBJ (PRP we)) (VP (VB stay) (S (VP (VB put)))))"
    (tmp_path / "trees").write_text(f"( (S {go} (CC and) {stay}) )")
    (tree,) = written_trees(tmp_path / "trees")
    assert [span.label for span in tree.spans if span.label[0] == "S"] == ["S", "S-IMP", "S", "S"]
