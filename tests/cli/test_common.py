import logging
import os
import subprocess
import sys

import pytest

from berkeleyparse.cli.common import MAX_WARNINGS, argument_parser, positive_int, run
from berkeleyparse.errors import InputError


def start(body, **options):
    code = f"from berkeleyparse.cli.common import *\ndef body():\n {body}\nsys.exit(run('bp', body))"
    return subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options)


@pytest.mark.parametrize(
    ("error", "status", "stderr"),
    [
        (InputError.at("a", 3, "bad; mend it"), 1, "bp: error: a:3: bad; mend it\n"),
        (OSError(28, "No space left on device", "out"), 1, "bp: error: out: No space left on device\n"),
        (MemoryError(), 1, "bp: error: out of memory; use fewer threads or a smaller input\n"),
        (KeyboardInterrupt(), 130, ""),
    ],
)
def test_faults_take_one_line_at_most(capsys, error, status, stderr):
    def body():
        raise error

    assert run("bp", body) == status
    assert capsys.readouterr().err == stderr


def test_warnings_are_capped_but_the_last_is_shown(capsys):
    def body():
        for number in range(1000):
            logging.getLogger("berkeleyparse").warning("line %d", number)

    assert run("bp", body) == 0
    lines = capsys.readouterr().err.splitlines()
    assert lines[MAX_WARNINGS:] == ["bp: warning: 979 more not shown", "bp: warning: line 999"]


def test_deferred_warnings_come_at_the_end_and_are_counted(capsys):
    def body():
        for number in range(30):
            logging.getLogger("berkeleyparse").warning("line %d", number)
        print("done", file=sys.stderr)

    assert run("bp", body, defer_warnings=True) == 0
    lines = capsys.readouterr().err.splitlines()
    assert lines[:2] == ["done", "bp: warning: line 0"]
    assert lines[1 + MAX_WARNINGS :] == ["bp: warning: 9 more not shown", "bp: warning: line 29"]


def test_output_is_utf8_in_any_locale():
    process = start(r"print('\u5317')", env={**os.environ, "LC_ALL": "C", "PYTHONIOENCODING": "ascii"})
    assert process.communicate() == ("北\n".encode(), b"")


def test_a_closed_pipe_ends_quietly():
    with start("while True: print('tree')") as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.parametrize("arguments", [["--threads", "0"], ["--threads", "two"], ["--thr", "1"]])
def test_usage_errors_take_one_line(capsys, arguments):
    parser = argument_parser("bp", "Parse.")
    parser.add_argument("--threads", type=positive_int)
    with pytest.raises(SystemExit, match="2"):
        parser.parse_args(arguments)
    assert capsys.readouterr().err.count("\n") == 1
