"""The cache of compiled code, in real processes."""

import os
import subprocess
import sys

import pytest

from tests.support import ROOT

MAIN = """
from deap_ess.compiled import kernel
from helper import offset

@kernel
def shifted(x):
    return x + offset()
"""
HELPER = "from deap_ess.compiled import inlined\n\n@inlined\ndef offset():\n    return {}\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "main.py").write_text(MAIN)
    (tmp_path / "helper.py").write_text(HELPER.format(1))
    return tmp_path


def start(folder, argument="1", **variables):
    code = f"from main import shifted; print(shifted({argument}), len(shifted.stats.cache_hits))"
    kept = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment = kept | {"PYTHONPATH": str(ROOT)} | variables
    command = [sys.executable, "-B", "-c", code]
    return subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True)


def answer(process):
    """The kernel's result, and whether it came from the cache."""
    value, hits = process.communicate(timeout=120)[0].split()
    return value, hits == "1"


def test_code_is_cached_until_a_helper_changes_or_the_cache_is_damaged(folder):
    assert answer(start(folder)) == ("2", False)
    assert answer(start(folder)) == ("2", True)
    (folder / "helper.py").write_text(HELPER.format(5))
    assert answer(start(folder)) == ("6", False)
    for file in folder.glob("__pycache__/*.nbc"):
        file.write_bytes(file.read_bytes()[:-40])
    assert answer(start(folder)) == ("6", False)
    assert answer(start(folder)) == ("6", True)


def test_workers_that_start_together_each_leave_their_own_code(folder):
    arguments = {"1": "2", "1.5": "2.5", "1j": "(1+1j)"}
    for cached in (False, True):
        workers = [start(folder, argument) for argument in arguments]
        assert [answer(worker) for worker in workers] == [(value, cached) for value in arguments.values()]


@pytest.mark.skipif(sys.platform != "linux", reason="moves the user's cache by XDG_CACHE_HOME")
def test_a_read_only_install_caches_for_the_user_or_not_at_all(folder):
    (folder / "__pycache__").touch()  # a file in the folder's place stops even root
    user = {"XDG_CACHE_HOME": str(folder / "user")}
    assert [answer(start(folder, **user)) for _ in range(2)] == [("2", False), ("2", True)]
    assert answer(start(folder, XDG_CACHE_HOME=str(folder / "__pycache__"))) == ("2", False)


@pytest.mark.skipif(sys.platform == "win32", reason="has no fcntl")
def test_the_cache_needs_no_file_locks(folder):
    (folder / "main.py").write_text("import fcntl\n\nfcntl.flock = fcntl.lockf = None\n" + MAIN)
    assert [answer(start(folder)) for _ in range(2)] == [("2", False), ("2", True)]
