"""The Java trainer's flags, and sections of a folder laid out as the Wall Street Journal is."""

import re

import pytest
from toy import toy_trees

from berkeleyparse.cli import parse, train
from berkeleyparse.cli.java.train import parse_arguments


@pytest.fixture(autouse=True)
def folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = [f"wsj/{number // 100:02}/wsj_{number:04}.mrg" for number in (1, 199, 200, 301, 2199, 2200, 2300)]
    names += [f"other/part{number}.mrg" for number in (1, 2, 3, 280, 301, 400)]
    for seed, name in enumerate(names):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("\n".join(map(str, toy_trees(20, seed))))
    (tmp_path / "wsj/02/README2").write_text("no trees")


def translated(line):
    return parse_arguments(train._arguments(), line.split())


def numbers(paths):
    return paths and [int(re.findall(r"\d+", path)[-1]) for path in paths]


@pytest.mark.parametrize(
    ("java", "ours"),
    [
        ("-SMcycles 4 -mergingPercentage 0.25 -randSeed 7", "--cycles 4 --merge-share 0.25 --seed 7"),
        ("-b RIGHT -smooth SmoothAcrossParentBits -seed 3", "--binarization left --seed 3"),
        ("-binarization LEFT -smooth NoSmoothing", "--binarization right --rule-smoothing 0 --word-smoothing 0"),
        ("-splitMinIt 5 -splitMaxIt 9 -mergeMinIt 2", "--split-iterations 9 --merge-iterations 2"),
        ("-baseline -SMcycles 3 -keepFunctionLabels -validation d", "--cycles 0 --function-tags --dev d"),
        ("-hor 0 -ver 1 -trfr 1.0 -filter 1.0e-30 -skipSection -1 -v --members 2", "--members 2"),
        ("-Xmx8g -cp B.jar edu.berkeley.nlp.PCFGLA.GrammarTrainer", ""),
    ],
)
def test_equivalents(java, ours):
    assert translated(f"-path t -out g -treebank SINGLEFILE {java}") == translated(f"t -o g {ours}")


@pytest.mark.parametrize(
    ("flags", "training", "dev", "encoding"),
    [
        ("-path wsj", [200, 301, 2199], None, None),
        ("-path wsj -treebank WSJ -skipSection 3 --dev-sections 22", [200, 2199], [2200], None),
        ("-path wsj --dev-sections 21", [200, 301], [2199], None),
        ("wsj --sections 02-03,21 --dev-sections 0,22", [200, 301, 2199], [1, 2200], None),
        ("wsj --dev-sections 22-23", [1, 199, 200, 301, 2199], [2200, 2300], None),
        ("-path other -treebank CHINESE", [1, 2, 3, 400], [301], "gb18030"),
        ("-path other -treebank CHINESE -skipBilingual -trainOnDevSet --encoding utf-8", [301, 400], None, "utf-8"),
        ("-path t1 -treebank SINGLEFILE -validation d9 -trainOnDevSet", [1, 9], None, None),
        ("-path other -treebank CONLL -validation d9 -trainOnDevSet", [1, 9], None, None),
        ("-path other -treebank CONLL", [1], [2], None),
        ("-path other -treebank FRENCH --dev d9", [1], [9], "latin-1"),
        ("-path other -treebank SPANISH", [1], [2, 3], None),
    ],
)
def test_files_by_number(flags, training, dev, encoding):
    arguments = translated(f"-out g {flags}")
    assert (numbers(arguments.treebanks), numbers(arguments.dev), arguments.encoding) == (training, dev, encoding)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-path wsj -in old.gr", "--resume"),
        ("-path wsj -hor 1", "--method manual"),
        ("-path wsj -trfr 0.5", "--sections"),
        ("-path wsj -b HEAD", "give RIGHT or LEFT"),
        ("-path wsj -SMcycles many", "-SMcycles: expected a number"),
        ("-path wsj -smcycles 2", "write -SMcycles VALUE"),
        ("-path wsj -treebank GERMAN", "-treebank SINGLEFILE"),
        ("-path other/part1.mrg", "-treebank SINGLEFILE"),
        ("-path wsj -treebank SINGLEFILE -skipSection 2", "is for -treebank WSJ"),
        ("-path missing", "missing: there is no such"),
        ("wsj --sections 02-21", "section 04 has no file"),
        ("wsj --sections 21-02", "expected sections such as"),
        ("wsj --sections 21-22 --dev-sections 22", "section 22 is in"),
    ],
)
def test_refusals(capsys, flags, message):
    with pytest.raises(SystemExit, match="2"):
        translated(f"-out g {flags}")
    err = capsys.readouterr().err
    assert message in err and err.count("\n") == 1


def test_what_is_trained_as_gr_parses_as_gr(tmp_path):
    train._train(translated("-path wsj -out x.gr -SMcycles 1 --no-span-model --quiet --threads 1"))
    (tmp_path / "in").write_text("he sleeps .\n")
    assert parse.main(["-gr", "x.gr", "-inputFile", "in", "-outputFile", "out"]) == 0
    assert (tmp_path / "out").read_text() == "( (S (NP (PRP he)) (VP (VB sleeps)) (. .)) )\n"
