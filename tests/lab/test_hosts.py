"""Two hosts with no shared results folder, as network namespaces with a stand-in for ssh."""

import shutil
import sys
from pathlib import Path

import pytest

from deap_ess import load
from tests.lab.probe import order, started_seeds
from tests.lab.support import SCRIPT, assert_same_tables, declare, finish, needs_linux, run

ON_TWO_HOSTS = ["unshare", "-Urnmu", "sh", str(Path(__file__).with_name("two_hosts.sh"))]


@needs_linux
@pytest.mark.slow
def test_two_hosts_give_the_tables_of_one_process_and_a_third_that_is_down_is_said(
    tmp_path, tmp_path_factory
):
    if (
        not shutil.which("unshare")
        or finish([*ON_TWO_HOSTS, "true"], tmp_path_factory.mktemp("try")).returncode
    ):
        pytest.skip("network namespaces are not allowed here")
    (tmp_path / "experiment.py").write_text(SCRIPT)
    (tmp_path / "hosts").write_text("alpha 1\nbeta 1\ngamma 1\n")
    order(tmp_path, {"meet": 2})
    scoop = [
        "-m",
        "scoop",
        "--hostfile",
        "hosts",
        "--external-hostname",
        "alpha",
        "--ssh-executable",
        "./ssh",
    ]
    done = finish(
        [*ON_TWO_HOSTS, sys.executable, *scoop, "experiment.py", "--out", "out", "--no-report"], tmp_path
    )
    assert load(tmp_path / "out").manifest["hosts"] == ["alpha", "beta"], done.stderr
    assert "1 of SCOOP's 3 workers did not answer" in done.stderr
    assert started_seeds(tmp_path) == [0, 1, 2, 3]
    order(tmp_path, {})
    run(declare(tmp_path), tmp_path / "one")
    assert_same_tables(tmp_path / "out", tmp_path / "one")
