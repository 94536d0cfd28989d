"""Training with trees that a parser made."""

import numpy as np
import pytest
from toy import toy_trees

import berkeleyparse as bp
from berkeleyparse.cli import train
from berkeleyparse.model.file import model_bytes
from berkeleyparse.training import em

QUICK = {"cycles": 1, "span_size": 16, "span_epochs": 3, "threads": 1}


def f1(model, **options):
    gold = toy_trees(150, seed=9)
    return bp.evaluate(gold, bp.Parser(model, **options).parse_many(tree.words for tree in gold)).f1


def test_they_teach_what_a_small_treebank_cannot():
    alone, taught = (bp.train(toy_trees(25), silver=it, **QUICK) for it in (None, toy_trees(600, seed=1)))
    assert f1(taught) > f1(alone) + 3


def test_the_treebank_counts_for_more_and_only_it_is_held_out():
    own = [bp.Tree.from_string("( (S (A x) (B y)) )")] * 1000
    silver = [bp.Tree.from_string("( (S (B x) (A y)) )")] * 1500
    model = bp.train(own, silver=iter(silver), cycles=1, span_model=False)
    assert model.training["silver"] == {"trees": 1500, "words": 3000, "copies": 2}
    assert model.training["treebank"]["trees"] == 2 * 970 + 1500
    assert bp.Parser(model).parse(["x", "y"]) == own[0] and model.training["history"][0]["f1"] == 100


def test_foreign_labels_and_stand_ins_are_left_out_and_counted(tmp_path, capsys):
    own = [*toy_trees(30), bp.Tree.from_string("( (S (X (DT the) (NN dog))) )")]
    silver = ["( (X (DT the) (NN dog)) )", "(())", "( (ZZ (NN dog)) )", "( (NP (NP dog)) )", "(ROOT (NP-SBJ (NN emu)))"]
    (tmp_path / "own").write_text("\n".join(map(str, own)))
    (tmp_path / "silver").write_text("\n".join(silver))
    command = [str(tmp_path / "own"), "-o", str(tmp_path / "model"), "--cycles", "0", "--no-span-model"]
    assert train.main([*command, "--silver", str(tmp_path / "silver")]) == 0
    said = capsys.readouterr().err
    assert "left out: 1 flat and 2 with labels that the treebank lacks ('ZZ', 'NP')" in said
    assert "failed parses left out of the silver trees: 1" in said
    model = bp.load(tmp_path / "model").model
    assert "emu" in model.lexicon.vocabulary.words and "ZZ" not in model.base.names
    with pytest.raises(bp.InputError, match="no silver tree can be used: 1 with labels"):
        bp.train(own, silver=[bp.Tree.from_string(silver[2])])


def test_they_may_have_the_tags_of_a_mapping():
    settings = {"cycles": 0, "span_model": False, "tag_map": "universal"}
    teacher = bp.train(toy_trees(60), **settings)
    silver = [*bp.Parser(teacher).parse_many(tree.words for tree in toy_trees(20, seed=1)), *toy_trees(5, seed=2)]
    student = bp.train(toy_trees(60), silver=silver, **settings)
    assert student.training["silver"]["trees"] == 25 and student.training["tag_map"] == teacher.training["tag_map"]
    assert student.base.names == teacher.base.names


def test_em_by_parts_learns_as_much_and_is_the_same_on_any_threads(monkeypatch):
    def trained(threads):
        return bp.train(toy_trees(100), silver=toy_trees(1500, seed=1), cycles=2, span_model=False, threads=threads)

    monkeypatch.setattr(em, "STEP_WORDS", 1000)
    whole = trained(1)
    monkeypatch.setattr(em, "PART_WORDS", 6000)
    by_parts = trained(1)
    assert not np.array_equal(whole.refinements[0].frequency, by_parts.refinements[0].frequency)
    likelihoods = [model.training["history"][-1]["likelihood"] for model in (whole, by_parts)]
    assert likelihoods[1] == pytest.approx(likelihoods[0], rel=0.02)
    assert model_bytes(by_parts) == model_bytes(trained(3))
