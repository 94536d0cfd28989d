"""bp-train and bp-parse, run as a user runs them."""

import json
import os
import select
import signal
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from toy import toy_trees

import berkeleyparse as bp
from berkeleyparse.cli import parse, train

SLEEPS = "( (S (NP (PRP he)) (VP (VB sleeps)) (. .)) )"


@pytest.fixture(autouse=True)
def outside_the_checkout(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "train.mrg").write_text("\n".join(map(str, toy_trees(150))))


def start(command, *flags, **options):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen(
        [sys.executable, "-m", f"berkeleyparse.cli.{command}", *map(str, flags)], **pipes, **options
    )


def parse_file(capsys, tmp_path, text, *flags):
    (tmp_path / "in.txt").write_text(text, encoding="utf-8")
    status = parse.main(["in.txt", *map(str, flags)])
    return status, *capsys.readouterr()


def test_train_then_parse(capsys, tmp_path):
    flags = ["--dev", "train.mrg", "--cycles", "2", "--no-span-model", "--binarization", "right"]
    assert train.main(["train.mrg", "-o", "model.bp", *flags]) == 0
    out, err = capsys.readouterr()
    assert not out
    assert "cycle 2: " in err and "dev F1" in err and " left" in err
    assert bp.load("model.bp").model.training["settings"]["binarization"] == "right"
    assert parse_file(capsys, tmp_path, "he sleeps .\n\n  \nhe sleeps .", "-m", "model.bp") == (
        0,
        f"{SLEEPS}\n\n\n{SLEEPS}\n",
        "",
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [("( (S (A x)) )\n( (S (A x)\n", "bad.mrg:2: "), ("", "bad.mrg: "), ("Just some words .\n", "bad.mrg")],
)
def test_a_bad_treebank_is_one_line_and_spares_the_old_model(capsys, tmp_path, toy_model_path, text, message):
    (tmp_path / "bad.mrg").write_text(text)
    (tmp_path / "model.bp").write_bytes(old := toy_model_path.read_bytes())
    assert train.main(["bad.mrg", "-o", "model.bp"]) == 1
    err = capsys.readouterr().err
    assert err.startswith(f"bp-train: error: {message}") and err.count("\n") == 1
    assert (tmp_path / "model.bp").read_bytes() == old and not (tmp_path / "model.bp.unfinished").exists()


def test_no_command_overwrites_its_input(capsys, tmp_path, toy_model_path):
    assert train.main(["train.mrg", "-o", "./train.mrg"]) == 1
    assert parse_file(capsys, tmp_path, "stop\n", "-m", toy_model_path, "-o", "in.txt")[0] == 1
    assert parse.main(["missing.txt", "-m", str(toy_model_path), "-o", "in.txt"]) == 1
    assert (tmp_path / "in.txt").read_text() == "stop\n"
    assert len(bp.read_treebank("train.mrg")) == 150


def test_formats(capsys, tmp_path, toy_model_path):
    def output(*flags, text="he sleeps .\n\n"):
        return parse_file(capsys, tmp_path, text, "-m", toy_model_path, *flags)[1]

    assert [json.loads(line)["tree"] for line in output("--format", "json").splitlines()] == [SLEEPS, ""]
    assert "sleeps" in "".join(ElementTree.fromstring(output("--format", "svg")).itertext())
    assert "PRP    VB" in output("--format", "pretty")
    assert output("--input", "tagged", text="he\tPRP\nsleeps\tVB\n.\t.\n") == SLEEPS + "\n"
    assert json.loads(output("--input", "text", "--format", "json", text=" he sleeps."))["offsets"][1] == [4, 10]


def test_untokenised_lines_are_never_split_or_joined(capsys, tmp_path):
    text = 'He said "stop". She didn\'t.\n\nIt\nworks.\n'
    out = parse_file(capsys, tmp_path, text, "--input", "lines", "--format", "json")[1]
    records = list(map(json.loads, out.splitlines()))
    lines = [" ".join(record["tokens"]) for record in records]
    assert lines == ['He said " stop " . She did n\'t .', "", "It", "works ."]
    assert records[0]["tags"][2:5:2] == ["``", "''"]


def test_flat_trees_are_counted(capsys, tmp_path, toy_model_path):
    text = "stop\n" + "the dog sleeps .\n" * 100
    status, out, err = parse_file(capsys, tmp_path, text, "-m", toy_model_path, "--max-length", 3)
    assert (status, out.count("\n")) == (0, 101)
    assert "in.txt:2: 4 tokens" in err and "100 of 101 sentences got a flat tree" in err
    assert err.count("\n") < 30


@pytest.mark.skipif(os.name != "posix", reason="waits on a pipe, and sends SIGINT")
@pytest.mark.parametrize("threads", [1, 3])
def test_each_line_is_answered_before_the_next_is_sent(toy_model_path, threads):
    with start("parse", "-m", toy_model_path, "--threads", threads, bufsize=0) as process:
        for line, answer in [("he sleeps .", SLEEPS), ("", ""), ("he sleeps .", SLEEPS)]:
            process.stdin.write(f"{line}\n".encode())
            assert select.select([process.stdout], [], [], 60)[0]
            assert process.stdout.readline().decode() == answer + "\n"
        process.send_signal(signal.SIGINT)
        assert (process.wait(60), process.stderr.read()) == (130, b"")


def test_any_number_of_threads_prints_the_same(capsys, tmp_path, toy_model_path):
    text = "".join(" ".join(tree.words) + "\n" for tree in toy_trees(1500, seed=4))
    runs = [
        parse_file(capsys, tmp_path, text, "-m", toy_model_path, "--max-length", 20, "--threads", n) for n in (1, 4)
    ]
    assert runs[0] == runs[1]
    assert runs[0][1].count("\n") == 1500


def test_a_closed_pipe_ends_quietly(tmp_path, toy_model_path):
    (tmp_path / "in.txt").write_text("he sleeps .\n" * 50_000)
    with start("parse", "in.txt", "-m", toy_model_path) as process:
        assert process.stdout.readline().decode().strip() == SLEEPS
        process.stdout.close()
        assert (process.wait(60), process.stderr.read()) == (0, b"")
