import os

import pytest

import berkeleyparse as bp
from berkeleyparse.runtime import cores
from berkeleyparse.runtime.threads import thread_count


def version_1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": f"{quota}\n", f"{folder}/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("own", "files", "expected"),
    [
        ("0::/\n", {"cpu.max": "200000 100000\n"}, 2),
        ("0::/\n", {"cpu.max": "250000 100000\n"}, 3),
        ("0::/\n", {"cpu.max": "1000 100000\n"}, 1),
        ("0::/\n", {"cpu.max": "max 100000\n"}, 8),
        ("0::/\n", {"cpu.max": "6400000 100000\n"}, 8),
        ("0::/a/b:c\n", {"a/b:c/cpu.max": "500 100\n", "a/cpu.max": "max 100\n", "other/cpu.max": "1 100\n"}, 5),
        ("0::/a/b\n", {"a/b/cpu.max": "500 100\n", "a/cpu.max": "300 100\n"}, 3),
        ("3:cpu,cpuacct:/docker/abc\n0::/\n", version_1("cpu,cpuacct", 400000), 4),
        ("3:cpuacct,cpu:/job\n", version_1("cpu/job", 150000) | version_1("cpu", -1), 2),
        ("2:cpuset:/small\n1:cpu:/\n", version_1("cpu", -1) | version_1("cpu/small", 1), 8),
        ("0::/\n", {"cpu.max": "100 0\n"}, 8),
        ("nonsense", {"cpu.max": ""}, 8),
        (None, {}, 8),
    ],
)
def test_the_default_obeys_a_control_groups_quota(own, files, expected, tmp_path, monkeypatch):
    for name, text in (files | ({"own": own} if own else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr(cores, "OWN_GROUPS", str(tmp_path / "own"))
    monkeypatch.setattr(cores, "GROUPS", str(tmp_path))
    monkeypatch.setattr(cores, "_quotas", cores._quotas.__wrapped__)
    assert (thread_count(None), thread_count(16)) == (expected, 16)


@pytest.mark.parametrize("threads", [0, -1, 1.5, "2"])
def test_a_bad_number_of_threads_is_refused_at_once_by_name(threads):
    parser = bp.load()
    for call, given in (parser.parse_many, [["Hi"]]), (parser.parse_text, "Hi"), (bp.train, []):
        with pytest.raises(bp.InputError, match=f"threads must be .* at least 1, not {threads!r}"):
            call(given, threads=threads)
