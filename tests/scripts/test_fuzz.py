import runpy
from pathlib import Path

import pytest

FUZZ = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "fuzz.py"))


@pytest.mark.parametrize("target", FUZZ["TARGETS"])
def test_damaged_input_is_used_or_refused(target, tmp_path):
    outcomes = dict(FUZZ["outcomes"](target, range(25), tmp_path / "case"))
    assert set(outcomes.values()) == {"accepted", "refused"}, outcomes
