import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parents[2] / "scripts"))

from english.conventions import craft_trees, masc_trees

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
