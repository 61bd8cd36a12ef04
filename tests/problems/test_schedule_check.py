"""The plain check must itself be able to fail."""

from dataclasses import replace

import numpy as np
import pytest

from deap_ess.storage.battery import Battery, Schedule
from deap_ess.storage.charges import Charges, DemandCharge
from deap_ess.storage.site import Site
from tests import schedule_check as plain

CLOCK = np.array(["2023-02-01T00", "2023-02-01T12"], dtype="datetime64[s]")
SITE = Site(CLOCK, 12.0, *np.array([[2.0, 9.0], [8.0, 0.0], [1.0, 2.0], [0.5, 0.5]]))
BATTERY = Battery(365, 730, (0, 5), (0, 100), 0.5, 0.5, soc_min=0.1, soc_start=0.3, discount_rate=0)
SOUND = Schedule(4.0, 100.0, 30.0, *np.array([[4.0, 0.0], [0.0, 1.0], [54.0, 30.0], [0.0, 0.0]]))


def test_a_schedule_worked_by_hand():
    assert plain.faults(SITE, BATTERY, SOUND, "free") == plain.faults(SITE, BATTERY, SOUND, "cyclic") == []
    assert plain.grid_power(SITE, SOUND) == [-2, 8]
    assert plain.fluctuation(SITE, SOUND) == 12 * (25 + 25)
    assert plain.cost(SITE, BATTERY, SOUND) == pytest.approx((4 + 200) / 10 + 12 * (-2 * 0.5 + 8 * 2))
    assert plain.daily_bill(replace(SITE, charges=Charges((DemandCharge(28),))), SOUND) == pytest.approx(
        180 + 8
    )


@pytest.mark.parametrize(
    ("site", "battery", "schedule", "fault"),
    [
        ({}, {"power_kw": (0, 3)}, {}, "eq. 4"),
        ({}, {"energy_kwh": (200, 300)}, {}, "eq. 5"),
        ({}, {}, {"power_kw": 3}, "eq. 6"),
        ({}, {}, {"power_kw": 0.5}, "eq. 7"),
        ({}, {}, {"discharge_kw": [0, 0.5]}, "eq. 8"),
        ({}, {}, {"energy_kwh": 50}, "eq. 9"),
        ({}, {"soc_min": 0.4}, {}, "eq. 9"),
        ({}, {"self_discharge_per_hour": 0.001}, {}, "eq. 10"),
        ({}, {}, {"stored_kwh": [54, np.nan]}, "eq. 10"),
        ({}, {}, {"charge_kw": [4, 1]}, "while discharging"),
        ({"import_limit_kw": 7}, {}, {}, "import limit"),
        ({"export_limit_kw": 1}, {}, {}, "export limit"),
        ({"export_limit_kw": 5}, {}, {"curtailed_kw": [2, 0]}, "curtailment"),
    ],
)
def test_each_fault_is_found(site, battery, schedule, fault):
    found = plain.faults(
        replace(SITE, **site), replace(BATTERY, **battery), replace(SOUND, **schedule), "cyclic"
    )
    assert any(fault in sentence for sentence in found)
