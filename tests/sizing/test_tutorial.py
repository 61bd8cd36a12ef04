"""The battery tutorial's commands run as they are written."""

import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

from deap_ess.cli import main
from deap_ess.sizing.search import controller
from tests.support import ROOT


@pytest.mark.slow
def test_the_tutorial_from_the_example_to_the_quotes(tmp_path, monkeypatch):
    """For speed, on eight weeks of the example's hours and with short searches."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(controller, "EVALUATIONS", 8000)
    page = (ROOT / "docs/tutorial-battery.md").read_text("utf-8")
    for language, block in re.findall(r"^```(sh|toml)\n(.*?)^```", page, re.DOTALL | re.MULTILINE):
        if language == "toml":
            study = Path("demo/study.toml")
            study.write_text(study.read_text().split("\n[pv]")[0] + "\n" + block)
            continue
        program, *arguments = shlex.split(block)
        assert (program, main(arguments)) == ("deap-ess", 0)
        if arguments[0] == "example":
            pd.read_csv("demo/site.csv").iloc[96 * 14 : 96 * 70 : 4].to_csv("demo/site.csv", index=False)
    assert all(Path(path).exists() for path in re.findall(r"`(demo/[^`]+)`", page))
    sized, panels, quotes = (
        json.loads(Path("demo", name, "summary.json").read_text()) for name in ("sized", "panels", "quotes")
    )
    assert sized["recommendation"]["self_consumption_net_saving"] < 0 < sized["recommendation"]["npv"]
    assert panels["recommendation"]["pv_kwp"] > 0
    assert panels["recommendation"]["yearly_net_saving"] > sized["recommendation"]["yearly_net_saving"]
    assert quotes["recommendation"]["name"] == "cabinet"
    assert quotes["offers"][0]["name"] == "cabinet"
