"""Faults and wishes that users of other constituency parsers have reported, one test for each."""

import json
import multiprocessing
import os
import pickle
import select
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from cli.test_commands import start
from safetensors import safe_open
from toy import toy_trees

import berkeleyparse as bp
from berkeleyparse import Tree
from berkeleyparse.cli import evaluate, grammar, parse, train

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs pipes that can be polled, or resource limits")
GOOD = "( (S (NP (PRP We)) (VP (VBP go))) )\n"


@pytest.fixture(scope="module")
def english():
    return bp.load()


@pytest.fixture(autouse=True)
def outside_the_checkout(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    """Runs a command on a file called "in", and gives its status, its lines and its stderr."""

    def run(command, text, *flags):
        Path("in").write_bytes(text if isinstance(text, bytes) else text.encode())
        status = command.main(["in", *map(str, flags)])
        out, err = capsys.readouterr()
        return status, out.split("\n")[:-1], err

    return run


@pytest.fixture
def run_train(run):
    return lambda text, *flags: run(train, text, "-o", "m.bp", "--cycles", 1, "--no-span-model", "--quiet", *flags)


def leaves(lines):
    return [Tree.from_string(line).words for line in lines]


@pytest.mark.parametrize("options", [{}, {"span_model": False, "pruning": "fast"}])
def test_a_short_sentence_that_pruning_loses(english, options):
    for line in "May your days be long", "Will Rose March", "Be", "The the":
        tree = bp.Parser(english.model, **options).parse(line.split())
        assert (tree.words, tree.fallback) == (line.split(), False)


def test_fragments_get_trees_and_fallbacks_are_counted(run, run_train):
    lines = ["Bonds --", "In Peru ? ? ! ! ''", "Ann Lee , " * 40, ". . ."]
    status, out, err = run(parse, "\n".join(lines))
    assert (status, leaves(out), err) == (0, [line.split() for line in lines], "")
    run_train(GOOD)
    status, out, err = run(parse, "We go\nWe go We go\n", "-m", "m.bp")
    assert (status, leaves(out)) == (0, [["We", "go"], ["We", "go"] * 2])
    assert "in:2: the grammar has no parse" in err and "1 of 2 sentences got a flat tree" in err


def test_the_length_cap_is_named_and_adjustable(run):
    status, out, err = run(parse, "Hi\n" + "word " * 250, "--max-length", 200)
    assert (status, leaves(out)) == (0, [["Hi"], ["word"] * 250])
    assert "in:2: 250 tokens are over the limit of 200" in err and "--max-length" in err
    assert run(parse, "word " * 250)[2] == ""


@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space")
@pytest.mark.skipif("LD_PRELOAD" in os.environ, reason="the address sanitizer cannot run under a cap")
@pytest.mark.parametrize("flags", [["--threads", 1], ["--threads", 2, "--kbest", 1]])
def test_a_sentence_that_exhausts_memory_costs_only_itself(flags):
    import resource

    with start("parse", "--no-span-model", "--max-length", 2000, *flags) as process:
        resource.prlimit(process.pid, resource.RLIMIT_AS, (2**30, 2**30))
        out, err = process.communicate(b"It works .\n" + b"word " * 1900 + b"\nIt works .\n")
    first, flat, last = filter(None, out.decode().splitlines())
    assert (process.returncode, first, leaves([flat])) == (0, last, [["word"] * 1900])
    assert b"<stdin>:2: 1900 tokens need too much memory" in err and b"1 of 3 sentences" in err


def test_empty_sentences(run, english):
    status, out, err = run(parse, "Hi\n\n   \nBye\n")
    assert (status, leaves(out), err) == (0, [["Hi"], [], [], ["Bye"]], "")
    assert [tree.words for tree in english.parse_many([[], ["Hi"], []])] == [[], ["Hi"], []]


def test_a_bare_bracket(run, english):
    raw, escaped = run(parse, "cats ( mostly ) sleep\ncats -LRB- mostly -RRB- sleep\n")[1]
    assert raw == escaped and "(-LRB- -LRB-)" in raw and "(-RRB- -RRB-)" in raw
    assert english.parse(["cats", "(", "mostly", ")"]).words == ["cats", "(", "mostly", ")"]


def test_a_bracket_inside_a_token(run):
    (line,) = run(parse, "f(x) helps user(s) :)")[1]
    expected = ["f-LRB-x-RRB-", "helps", "user-LRB-s-RRB-", ":-RRB-"]
    assert pytest.importorskip("nltk").Tree.fromstring(line).leaves() == expected


def test_a_no_break_space_is_inside_its_token_for_every_command(run, run_train):
    gold = "( (S (VB add) (NP (CD 1\xa01/2) (NNS cups))) )\n"
    assert run_train(gold)[0] == 0
    Path("out").write_text(run(parse, "add 1\xa01/2 cups", "-m", "m.bp")[1][0])
    assert Path("out").read_text() == gold.replace("\xa0", "_").strip()
    assert json.loads(run(evaluate, gold, "out", "--json")[1][0])["f1"] == 100


def test_a_token_with_a_space(english, caplog):
    tree = english.parse(["It", "costs", "2 500"])
    assert (tree.words, leaves([str(tree)])) == (["It", "costs", "2 500"], [["It", "costs", "2_500"]])
    assert not caplog.records


@pytest.mark.parametrize("blank", ["\n", "", "\xa0", " \t"])
def test_a_blank_token(english, blank):
    with pytest.raises(bp.InputError, match="token 1 is blank"):
        english.parse(["Go", blank, "home"])


def test_encodings_and_locales(run):
    locale = {**os.environ, "LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    with start("parse", env=locale) as process:
        out, err = process.communicate("\ufeffcafé 北京\r\n".encode())
    assert (leaves([out.decode()]), err) == ([["café", "北京"]], b"")
    status, out, err = run(parse, b"Hi\ncaf\xe9\n")
    assert (status, len(out)) == (1, 1) and "in:2: byte 0xE9" in err
    assert leaves(run(parse, b"caf\xe9\n", "--encoding", "latin-1")[1]) == [["café"]]


@posix_only
@pytest.mark.parametrize("threads", [1, 2])
def test_a_pipe_gets_each_answer_at_once_failures_too(threads):
    with start("parse", "--threads", threads, "--max-length", 3, bufsize=0) as process:
        for line in "Hi", "far too many words", "":
            process.stdin.write(f"{line}\n".encode())
            assert select.select([process.stdout], [], [], 60)[0]
            assert leaves([process.stdout.readline().decode()]) == [line.split()]


def test_stderr_that_nobody_reads_and_a_time_budget(run):
    Path("many").write_text("far too many words\n" * 3000)
    with start("parse", "many", "--max-length", 3, "-o", "out") as process:
        assert process.wait(60) == 0
        assert len(process.stderr.read()) < 4096
    status, out, err = run(parse, "It works .\n", "--time-limit", 1e-9)
    assert (status, leaves(out)) == (0, [["It", "works", "."]]) and "in:1: no parse within the time limit" in err
    assert run(parse, "Hi\n", "-m", "missing.bp")[0] == 1


def test_threads_print_what_one_thread_prints(run):
    text = ("the dog of " * 6 + "mine sleeps\n" + "word " * 900 + "\nHi\n") * 4
    assert run(parse, text, "--scores", "--threads", 2) == run(parse, text, "--scores", "--threads", 1)


def test_a_batch_keeps_its_order(english):
    sentences = [[f"w{length}"] * length for length in (3, 20, 8, 0, 501, 1)] * 3
    assert [tree.words for tree in english.parse_many(sentences, threads=2)] == sentences


def test_threads_share_parsers_of_two_grammars(english, toy_model):
    jobs = [(parser, tree.words) for tree in toy_trees(40) for parser in (english, bp.Parser(toy_model))]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda job: job[0].parse(job[1]), jobs)) == [parser.parse(it) for parser, it in jobs]


def test_pickles_and_a_spawned_pool(toy_model):
    parser, words = bp.Parser(pickle.loads(pickle.dumps(toy_model))), ["he", "sleeps", "."]
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.map(parser.parse, [words]) == [bp.Parser(toy_model).parse(words)]


def test_a_tree_comes_back_prints_and_converts(english, capsys):
    tree = english.parse(["It", "works", "."])
    print(tree)
    assert capsys.readouterr().out == "( (S (NP (PRP It)) (VP (VBZ works)) (. .)) )\n"
    pytest.importorskip("nltk")
    assert tree.to_nltk().pos() == [("It", "PRP"), ("works", "VBZ"), (".", ".")]


def test_listing_the_phrases(english):
    tree = english.parse(["the", "cat", "saw", "a", "dog"])
    assert [tree.words[start:end] for label, start, end in tree.spans if label == "NP"] == [
        ["the", "cat"],
        ["a", "dog"],
    ]
    assert tree.tags == ["DT", "NN", "VBD", "DT", "NN"]


def test_k_best_trees_with_log_probabilities(english):
    analysis = bp.Parser(english.model, pruning="accurate").analyze(["I", "saw", "her", "duck"])
    best = analysis.kbest(5)
    assert len({str(it.tree) for it in best}) == 5
    assert [it.score for it in best] == sorted((it.score for it in best), reverse=True)
    assert analysis.log_joint(best[0].tree) <= analysis.log_likelihood() < 0
    assert 1 <= len(english.analyze(["Yes"]).kbest(50)) < 50


@pytest.mark.parametrize("flags", [[], ["--no-span-model"], ["--decoder", "viterbi"]])
def test_the_first_of_the_k_best_is_the_best(run, flags):
    text = "I saw her duck\nYes\nThe man saw a boy with a telescope in the park .\n"
    lists = "\n".join(run(parse, text, "--kbest", 5, *flags)[1]).split("\n\n")
    assert [trees.split("\n")[0] for trees in lists] == run(parse, text, *flags)[1]


@pytest.mark.parametrize("flags", [[], ["--threads", 2], ["--kbest", 3], ["--sample", 3], ["--no-span-model"]])
def test_given_tags_hold_in_every_mode(run, flags):
    status, out, err = run(parse, "time\tVB\nflies\tNNS\n(\t-LRB-\nfast\tJJ-X\n)\t-RRB-", "--input", "tagged", *flags)
    assert (status, err) == (0, "")
    assert {" ".join(Tree.from_string(line).tags) for line in out if line} == {"VB NNS -LRB- JJ -RRB-"}


@pytest.mark.parametrize(("flags", "label"), [([], "NP"), (["--function-tags"], "NP-SBJ")])
def test_function_labels(run, run_train, flags, label):
    run_train("( (S (NP-SBJ-1 (PRP We)) (-LRB- -LRB-) (VP (VBP go) (NP (-NONE- *-1)))) )", *flags)
    assert run(parse, "We ( go", "-m", "m.bp")[1] == [f"( (S ({label} (PRP We)) (-LRB- -LRB-) (VP (VBP go))) )"]


def test_an_unlabelled_top_with_several_children(run, run_train):
    tree = "( (S (VB Go)) (FRAG (RB now)) (. !) )"
    run_train(tree)
    assert run(parse, "Go now !", "-m", "m.bp")[1] == [tree]


def test_root_conventions_in_one_file(run, run_train):
    clause = GOOD[2:-3]
    run_train(f"( {clause})\n(TOP {clause})\n(ROOT {clause})\n{clause}\n")
    assert list(map(str, bp.read_treebank("in"))) == run(parse, "We go\n" * 4, "-m", "m.bp")[1] == [GOOD.strip()] * 4


@pytest.mark.parametrize("text", [GOOD + "(S (NP", GOOD + "(())\n" + GOOD])
def test_a_broken_tree(run_train, text):
    status, _, err = run_train(text)
    assert status == 1 and err.startswith("bp-train: error: in:2: ") and not os.path.exists("m.bp")
    status, _, err = run_train(text, "--skip-bad")
    assert status == 0 and "broken trees skipped: 1" in err


def test_odd_nodes(run, run_train):
    assert "in:2: the node '(HYPH )' has no word" in run_train(GOOD + "(NP (HYPH ) (NN x))")[2]
    assert "in:2: the word '*T*' has no tag" in run_train(GOOD + "(NP *T* (NN x))")[2]
    assert run_train(GOOD + "(S (VP run))")[0] == 0
    assert run(parse, "run\nWe go", "-m", "m.bp")[1] == ["( (S (VP run)) )", GOOD.strip()]


def test_the_model_file_its_text_dump_and_each_cycle(run_train, monkeypatch):
    saved, save = [], bp.Model.save
    monkeypatch.setattr(bp.Model, "save", lambda model, path: (save(model, path), saved.append(bp.load(path))))
    run_train(GOOD, "--cycles", 2)
    assert [parser.model.training["cycle"] for parser in saved] == [1, 2, 2]
    assert {str(parser.parse(["We", "go"])) for parser in saved} == {GOOD.strip()}
    with safe_open("m.bp", "numpy") as file:
        assert int(file.metadata()["format_version"]) >= 1
    assert grammar.main(["export", "m.bp", "-o", "dump"]) == 0
    assert "S_0 -> NP_0 VP_0" in Path("dump.grammar").read_text()


def test_scoring_across_roots_punctuation_tags_and_failures(run):
    gold = "(ROOT (NP (NP (NNS dogs) (POS ')) (NN food)))\n"
    Path("test").write_text(gold.replace("ROOT", "TOP").replace("POS", "''") + "(())\n")
    status, (line,), _ = run(evaluate, gold * 2, "test", "--json")
    scores = json.loads(line)
    assert (status, scores["precision"], scores["recall"], scores["failed"]) == (0, 100, 50, 1)


def test_the_scorer_has_no_limit_of_200_words(run):
    assert json.loads(run(evaluate, f"( (S {'(NP (NN word)) ' * 2000}) )", "in", "--json")[1][0])["f1"] == 100
