"""The `deap-ess` command, its exit codes, and its `compare` and `report`."""

import os
import shutil
import subprocess
import sys

import pytest

from deap_ess import load
from deap_ess.cli import COMMANDS, main
from deap_ess.cli.exits import exit_code

HEAVY = """
import sys
from deap_ess.cli import main
main(["--help"])
print(*{"numba", "pandas", "seaborn", "matplotlib", "scipy"} & sys.modules.keys(), file=sys.stderr, end="")
"""


def test_help_lists_the_commands_and_imports_nothing_heavy():
    done = subprocess.run([sys.executable, "-c", HEAVY], capture_output=True, text=True, check=True)
    assert all(name in done.stdout for name in COMMANDS)
    assert done.stderr == ""


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ([], "usage"),
        (["comprae"], "comprae"),
        (["compare", "--variants", "NSGA-V"], "NSGA-V"),
        (["compare", "--variants", "nsga2", "NSGA-II"], "NSGA-II"),
        (["compare", "--problems", "zdt5"], "zdt5"),
        (["compare", "--seeds", "0"], "not 0"),
        (["compare", "--workers", "-2"], "not -2"),
        (["compare", "--evaluations", "50"], "50"),
        (["compare", "--out", os.devnull], os.devnull),
        (["report", "absent"], "absent"),
        (["report", "."], "manifest.json"),
    ],
)
def test_bad_input_exits_2_naming_it_and_writes_nothing(arguments, named, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(arguments) == 2
    printed = capsys.readouterr()
    assert named in printed.err
    assert printed.out == ""
    assert not list(tmp_path.iterdir())


def test_ctrl_c_exits_130(capsys):
    def interrupted():
        raise KeyboardInterrupt

    assert exit_code(interrupted) == 130
    assert capsys.readouterr().err == "Interrupted.\n"


def test_a_closed_pipe_ends_it_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    program = (
        "from deap_ess.cli.exits import exit_code; raise SystemExit(exit_code(lambda: print('row') or 0))"
    )
    done = subprocess.run([sys.executable, "-c", program], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.slow
def test_compare_then_report_from_the_tables_alone_then_no_stale_report(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    arguments, out = (
        ["compare", "--seeds", "2", "--evaluations", "500", "--no-report"],
        tmp_path / "results/compare",
    )
    assert main(arguments) == 0
    assert "INSGA-II" in capsys.readouterr().out
    assert sorted(set(load(out).runs.variant)) == ["INSGA-II", "NSGA-II", "NSGA-III", "SPEA2"]

    shutil.move(out / "runs", tmp_path / "aside")
    assert main(["report", str(out)]) == 0
    assert "SPEA2" in (out / "report.html").read_text()
    assert list(out.glob("figures/*.pdf"))
    assert not (out / "runs").exists()

    shutil.move(tmp_path / "aside", out / "runs")
    assert main([*arguments, "--variants", "spea2"]) == 0
    assert not [*out.glob("report.html"), *out.glob("figures/*")]
