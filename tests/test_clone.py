"""Which copy of the package runs when Python starts in a clone."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import berkeleyparse as bp

SOURCE, TESTED = Path(__file__).resolve().parents[1] / "berkeleyparse", Path(bp.__path__[0])


def test_the_copy_under_test_is_this_clones_code():
    def modules(folder):
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*.py")}

    differing = sorted({name for name, _ in modules(SOURCE).items() ^ modules(TESTED).items()})
    assert not differing, (
        f"the tests ran on {TESTED}, which is out of date; run pip install . again, or pip install -e ."
    )


@pytest.fixture
def clone(tmp_path):
    (tmp_path / "berkeleyparse").mkdir()
    shutil.copy(TESTED / "__init__.py", tmp_path / "berkeleyparse")
    (tmp_path / "berkeleyparse" / "only_here.py").touch()
    return tmp_path


def python_in(folder, code, *flags):
    environment = os.environ | {"PYTHONWARNINGS": "", "PYTHONPATH": str(TESTED.parent)}
    command = [sys.executable, *flags, "-c", f"import berkeleyparse as bp; {code}"]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=True)
    return done.stdout.splitlines(), done.stderr.splitlines()


def test_a_clone_that_is_not_built_names_the_copy_that_runs_and_adds_nothing_to_it(clone):
    code = "from importlib.util import find_spec as find; print(bp.__file__, find('berkeleyparse.only_here'), bp.load)"
    out, (line,) = python_in(clone, code)
    assert out[0].startswith(f"{TESTED / '__init__.py'} None <function load")
    assert f"this clone is not built, so the copy in {TESTED} runs" in line and "pip install -e ." in line


def test_a_clone_that_is_neither_built_nor_installed_says_so(clone):
    _, (line,) = python_in(clone, "", "-E", "-S")
    assert "not built, and no installed copy was found" in line


def test_a_built_copy_says_nothing(clone):
    assert python_in(clone / "berkeleyparse", "print(bp.__path__[0])") == ([str(TESTED)], [])
