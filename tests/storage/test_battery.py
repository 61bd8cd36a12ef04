import numpy as np
import pytest

from deap_ess.errors import InputError
from deap_ess.storage.battery import Battery

GOOD = {"cost_per_kw": 500, "cost_per_kwh": 800, "power_kw": (0, 100), "energy_kwh": (0, 500)}


@pytest.mark.parametrize(
    ("key", "value", "fix"),
    [
        ("charge_efficiency", 96, "write 0.96"),
        ("discharge_efficiency", 0, "above 0"),
        ("soc_min", 10, "write 0.1"),
        ("soc_min", None, "give a share"),
        ("soc_start", -0.1, "from 0 to 1"),
        ("discount_rate", 6, "write 0.06"),
        ("discount_rate", "6 %", "without quotes"),
        ("upkeep_per_year", 1, "write 0.01"),
        ("self_discharge_per_hour", float("nan"), "finite"),
        ("cost_per_kwh", -800, "0 or more"),
        ("cost_per_kw", True, "finite number"),
        ("years", 0, "above 0"),
        ("cycle_life", 0, "leave it out"),
        ("module_kwh", -5, "above 0"),
        ("module_kwh", 600, "reach 600"),
        ("power_kw", [50, 10], "write [10, 50]"),
        ("power_kw", [0, 10, 20], "[smallest, largest]"),
        ("power_kw", "10", "[smallest, largest]"),
        ("energy_kwh", [0, float("inf")], "[smallest, largest]"),
        ("energy_kwh", -1, "0 or more"),
    ],
)
def test_a_bad_value_is_named_with_its_fix(key, value, fix):
    with pytest.raises(InputError) as error:
        Battery(**GOOD | {key: value})
    assert f"{key} = {value!r}" in str(error.value)
    assert fix in str(error.value)


def test_one_number_fixes_a_size():
    battery = Battery(**GOOD | {"power_kw": 5, "energy_kwh": [10, 20]})
    assert (battery.power_kw, battery.energy_kwh) == ((5, 5), (10, 20))


def test_a_fixed_size_must_be_whole_modules():
    assert Battery(**GOOD | {"energy_kwh": 0.3, "module_kwh": 0.1}).energy_kwh == (0.3, 0.3)
    with pytest.raises(InputError, match="reach 15"):
        Battery(**GOOD | {"energy_kwh": 12, "module_kwh": 5})


@pytest.mark.parametrize(("sizes", "expected"), [((3, 19), [5, 10, 15]), ((0, 20), [0, 10, 20])])
def test_sizes_round_to_the_modules_within_the_range(sizes, expected):
    battery = Battery(**GOOD | {"energy_kwh": sizes, "module_kwh": 5})
    assert battery.whole_modules(np.array([2.0, 11.0, 19.0])).tolist() == expected
