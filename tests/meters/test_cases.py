"""Made-up files of the kinds that are easily misread, against the values that they were made from.

In `cases/expected.json`, `right` has those values. Where `may_ask`, a question that matches `cause` will do.
"""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from deap_ess.cli import main
from deap_ess.errors import InputError
from deap_ess.sizing.case import read_case

FOLDER = Path(__file__).parent / "cases"
CASES = json.loads((FOLDER / "expected.json").read_text())
# The cases that cannot be settled from the files, each with an answer. All others are read with no question.
ANSWERS = {
    "two_downloads": "--combine last",
    "price_zones": {"buy_column": "DE-LU"},
    "price_zones_rows": {"buy_column": "DE-LU"},
}


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "study" not in case])
def test_meter_files(name, capsys):
    case = CASES[name]
    command = ["inspect", "--json", *(str(FOLDER / file) for file in case["files"]), *case.get("flags", [])]
    if answer := ANSWERS.get(name):
        assert case["may_ask"]
        assert main(command) == 2
        question = capsys.readouterr().err
        assert re.search(case["cause"], question)
        assert answer in question
        command += shlex.split(answer)
    assert main(command) == 0, capsys.readouterr().err
    found = json.loads(capsys.readouterr().out)
    found["used_kwh"] = found.get("load_kwh", found.get("import_kwh"))
    assert found["start"] == case["right"].pop("start", found["start"])
    assert {key: found.get(key, 0) for key in case["right"]} == pytest.approx(case["right"], rel=1e-4)


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "study" in case])
def test_studies(name):
    case = CASES[name]
    files, study = [FOLDER / file for file in case["files"]], FOLDER / case["study"]
    if answer := ANSWERS.get(name):
        assert case["may_ask"]
        with pytest.raises(InputError, match=f"{case['cause']}.*--buy-column"):
            read_case(files, study)
    found = read_case(files, study, **(answer or {}))
    for key, right in case["right"].items():
        if key == "caution":
            assert any(right in caution for caution in found.cautions)
        else:
            np.testing.assert_allclose(getattr(found.site, key), right, rtol=1e-4, atol=1e-9)
