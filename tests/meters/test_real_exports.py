"""Ten real exports against their published totals. They are third-party files, kept outside the project."""

from pathlib import Path

import pytest

from deap_ess.errors import InputError
from deap_ess.meters.inspection import inspect_meters

FOLDER = Path(__file__).parents[3] / "shared" / "data" / "exports"
pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="the real exports are not here")

TOTALS = {
    "aew_b_meter_export.csv": (30_529, {"load": 116_543.925, "pv": 195_912.600}),
    "enphase_custom_report.csv": (16_296, {"load": 10_014.152, "pv": 10_254.891}),
    "pge_green_button.csv": (912, {"import": 775.01, "export": 4.10}),
    "fluvius_quarter_hours.csv": (5_668, {"import": 1_194.861, "export": 121.156}),
    "enedis_courbe_de_charge.csv": (16_848, {"load": 5_830.467}),
    "eredes_15min.xlsx": (35_040, {"load": 12_632.109}),
    "homewizard_cumulative.csv": (2_879, {"import": 1_356.427, "export": 861.118}),
    "edistribuzione_wide96.csv": (2_880, {"load": 269.281}),
    "nem12_solar_month.csv": (8_928, {"import": 270.738, "export": 589.172}),
    "pvgis_hourly.csv": (8_760, {"pv": 16_085_690.9}),
}


@pytest.mark.parametrize("name", TOTALS)
def test_totals_are_as_published(name):
    steps, totals = TOTALS[name]
    found = inspect_meters(FOLDER / name, unit="kWh" if name.startswith("edistribuzione") else None)
    assert found["steps"] == steps
    for quantity, kwh in totals.items():
        assert found[f"{quantity}_kwh"] == pytest.approx(kwh, abs=0.05 if kwh > 1e6 else 0.001)
    # HomeWizard's sample exports at dawn, PG&E's draws nothing for whole nights, and PVGIS has no load.
    assert len(found["cautions"]) == name.startswith(("homewizard", "pge", "pvgis"))
    assert (found["usable_steps"] > 0) == (totals.keys() != {"pv"})


def test_a_unit_that_is_stated_nowhere_is_asked_for():
    with pytest.raises(InputError, match=r"is not stated\. Give --unit"):
        inspect_meters(FOLDER / "edistribuzione_wide96.csv")
