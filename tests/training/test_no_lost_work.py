"""What training may replace, how it resumes, and what it says of its input."""

import gzip
import os
import threading
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from safetensors.numpy import save
from toy import toy_trees

import berkeleyparse as bp
from berkeleyparse.cli import parse, train
from berkeleyparse.model.file import model_bytes
from berkeleyparse.training.cycle import run_cycle

TREES = toy_trees(40)
QUICK = {"span_model": False, "threads": 1}
DOGS = "(S (NP-SBJ (NNS Dogs)) (VP (VBP bark)))\n"
JAVA = Path(__file__).parents[1] / "models" / "java" / "english.gr"


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def bp_train(capsys):
    def run(text, *flags):
        Path("in").write_text(text, encoding="utf-8")
        return train.main(["in", "-o", "m", "--no-span-model", *map(str, flags)]), capsys.readouterr().err

    return run


def stopped_in(last, **options):
    def stopping(em, before, member, cycle):
        if cycle == last:
            raise KeyboardInterrupt
        return run_cycle(em, before, member, cycle)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("berkeleyparse.training.members.run_cycle", stopping)
        bp.train(TREES, output="m", **QUICK, **options)


@pytest.mark.parametrize(
    ("cycle", "options", "again"),
    [(1, {"seed": 2}, {"seed": 2, "cycles": 3}), (3, {"seed": 2}, {}), (3, {"resume": True}, {})],
)
def test_a_finished_model_survives_a_run_that_stops_and_resuming_goes_on_with_that_run(cycle, options, again):
    finished = model_bytes(bp.train(TREES, cycles=1, output="m", **QUICK))
    stopped_in(cycle, cycles=3, **options)
    assert Path("m").read_bytes() == finished
    bp.train(TREES, output="m", resume=True, **again, **QUICK)
    assert Path("m").read_bytes() == model_bytes(bp.train(TREES, cycles=3, seed=options.get("seed", 1), **QUICK))
    assert os.listdir() == ["m"]


def test_an_unfinished_model_goes_on_in_its_own_file():
    stopped_in(2, cycles=3)
    stopped_in(3, resume=True)
    assert (os.listdir(), bp.load("m").model.training["cycle"]) == (["m"], 2)


def test_the_command_names_the_file_beside_a_finished_model(bp_train):
    assert "unfinished" not in bp_train(DOGS, "--cycles", 1)[1]
    assert "m stays as it is until this run ends; its cycles go to m.unfinished" in bp_train(DOGS, "--cycles", 1)[1]


@pytest.mark.parametrize("name", ["m", "m.unfinished"])
@pytest.mark.parametrize(
    "content",
    [DOGS.encode(), gzip.compress(DOGS.encode()), b"notes", b"12345678{}", save({"weight": np.ones(2)})],
    ids=["trees", "gzip", "text", "brace", "other weights"],
)
def test_a_file_that_is_no_model_is_not_replaced(name, content):
    Path(name).write_bytes(content)
    for resume in False, True:
        with pytest.raises(bp.InputError, match=f"{name}: this is no model"):
            bp.train(TREES, output="m", resume=resume)
    assert (os.listdir(), Path(name).read_bytes()) == ([name], content)


def test_an_empty_file_a_damaged_model_and_a_java_grammar_are_replaced():
    sound = model_bytes(bp.train(TREES, cycles=0, **QUICK))
    cut = [sound[:size] for size in (0, 5, 30, 70, 200, -9)]
    for content in *cut, b"x" * 200 + sound[200:], bytes(500), JAVA.read_bytes():
        Path("m").write_bytes(content)
        bp.train(TREES, cycles=0, output="m", **QUICK)
        assert (os.listdir(), Path("m").read_bytes()) == (["m"], sound)


def test_words_of_combining_marks_alone():
    marks = [bp.Tree.from_string(f"(S (NN {chr(code)}))") for code in range(0x300, 0x330)]
    bp.train(TREES + marks, cycles=1, output="m", **QUICK)
    assert bp.load("m").parse(["\u0330"]).tags == ["NN"]


def test_a_model_that_would_not_load_replaces_nothing():
    model = bp.train(TREES, cycles=0, output="m", **QUICK)
    with pytest.raises(bp.InputError, match=r"m: the model would not load again \(it has no grammar\)"):
        replace(model, refinements=[]).save("m")
    assert (os.listdir(), Path("m").read_bytes()) == (["m"], model_bytes(model))


def test_resuming_with_other_dev_trees_is_said_and_their_scores_are_not_mixed(caplog):
    dev, other = toy_trees(10, seed=1), toy_trees(10, seed=2)
    bp.train(TREES, dev=dev, cycles=2, output="m", **QUICK)
    kept = bp.train(TREES, dev=dev, output="m", resume=True).training["cycle"]
    assert caplog.messages == []
    history = bp.train(TREES, dev=other, cycles=3, output="m", resume=True).training["history"]
    assert ["other dev trees" in message for message in caplog.messages] == [True]
    assert ["f1" in entry for entry in history] == [cycle >= kept for cycle in (1, 2, 3)]


def test_resuming_with_fewer_cycles_is_said(bp_train):
    bp_train(DOGS, "--cycles", 2)
    before = Path("m").read_bytes()
    status, err = bp_train(DOGS, "--cycles", 1, "--resume", "--quiet")
    assert (status, Path("m").read_bytes()) == (0, before) and "m: this model has had 2 cycles" in err


@pytest.mark.parametrize("recorded", [True, False])
def test_resuming_restores_function_tags(bp_train, recorded):
    bp_train(DOGS, "--cycles", 1, "--function-tags")
    if not recorded:  # as by the first release
        model = bp.load("m").model
        del model.training["function_tags"], model.training["held_out"]
        model.save("m")
    assert bp_train(DOGS, "--cycles", 2, "--resume", "--quiet") == (0, "")
    assert bp.load("m").parse(["Dogs", "bark"]).spans[1].label == "NP-SBJ"


@pytest.mark.parametrize(
    ("first", "then", "message"),
    [
        ([], ["--function-tags"], "--function-tags may be"),
        ([], ["--silver", "in"], "leave out --silver"),
        (["--silver", "in"], [], "give the same --silver"),
    ],
)
def test_resuming_names_what_differs(bp_train, first, then, message):
    bp_train(DOGS, "--cycles", 1, *first)
    status, err = bp_train(DOGS, "--resume", *then)
    assert status == 1 and message in err


def test_resuming_cannot_add_an_encoder(toy_model):
    toy_model.save("m")
    with pytest.raises(bp.InputError, match="trained with encoder '', not other"):
        bp.train(TREES, output="m", resume=True, encoder="other")


@pytest.mark.parametrize("empty_file", [False, True])
def test_resuming_with_no_model_yet_starts_and_says_so(bp_train, empty_file):
    if empty_file:
        Path("m").touch()
    status, err = bp_train(DOGS, "--cycles", 1, "--resume", "--quiet")
    assert status == 0 and "starts from the beginning" in err
    resumed = Path("m").read_bytes()
    bp_train(DOGS, "--cycles", 1)
    assert Path("m").read_bytes() == resumed


def test_any_number_will_do_for_a_setting():
    given = {"cycles": np.int64(1), "seed": np.uint8(2), "members": 1.0, "merge_share": Fraction(1, 4)}
    model = bp.train(TREES, **given, rule_smoothing=np.float32(0.25), span_model=np.False_, threads=np.int32(1))
    plain = bp.train(TREES, cycles=1, seed=2, merge_share=0.25, rule_smoothing=0.25, **QUICK)
    assert model_bytes(model) == model_bytes(plain)
    for wrong in 1.5, float("nan"), float("inf"), "2":
        with pytest.raises(bp.InputError, match="give a whole number"):
            bp.train(TREES, cycles=wrong)


@pytest.mark.parametrize(("name", "hint"), [("cylces", "'cycles'?"), ("ouput", "'output'?"), ("zzz", "choose from")])
def test_a_misspelt_setting_names_the_nearest(name, hint):
    with pytest.raises(TypeError) as error:
        bp.train(TREES, **{name: 1})
    assert name in str(error.value) and hint in str(error.value)


@pytest.mark.skipif(os.name != "posix", reason="needs a named pipe")
def test_a_model_loads_from_a_pipe(toy_model):
    os.mkfifo("pipe")
    Path("in").write_text("he sleeps .\n")
    threading.Thread(target=Path("pipe").write_bytes, args=[model_bytes(toy_model)], daemon=True).start()
    assert parse.main(["in", "-m", "pipe", "-o", "out"]) == 0
    assert Path("out").read_text() == f"{bp.Parser(toy_model).parse(['he', 'sleeps', '.'])}\n"


def test_the_command_shows_the_first_tree_and_warns_once_of_glued_words(bp_train):
    text = "(S (NP-SBJ (N hunden=hund)) (V sover=sova))\n"
    err = bp_train(text, "--cycles", 0)[1]
    assert err.count("warning") == 1 and "warning: in: many words hold '='" in err
    err = bp_train(text, "--cycles", 0, "--cut-words", "=")[1]
    assert "warning" not in err and "the first tree, as read: ( (S (NP (N hunden)) (V sover)) )" in err


@pytest.mark.parametrize("settings", [{}, {"method": "manual", "annotations": "none"}])
def test_trees_in_memory_are_converted_and_doubted_too(caplog, settings):
    trees = ["( (CODE (SYM A1) (. .)))", "(S (ADV-MO *T1*) (R-SIMPX (V##m=ind## lacht)) (-DFL- E_S))"]
    model = bp.train(map(bp.Tree.from_string, trees), **settings, **QUICK)
    assert (model.lexicon.vocabulary.words, bp.Parser(model).parse(["lacht"]).tags) == (["lacht"], ["V"])
    assert caplog.text.count("trees: 'R-SIMPX' is cut to 'R'") == 1
    with pytest.raises(bp.InputError, match="discontinuous"):
        bp.train([bp.Tree.from_string("(S (V 1=lacht) (N 0=er))")])
