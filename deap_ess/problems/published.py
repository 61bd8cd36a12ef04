"""The figures that Li et al. (2021) published, to be shown beside ours.

They come from the authors' own day, of which ours is a reconstruction, and their seconds from MATLAB 2016a
on a Core i7-6500U.
"""

from typing import Any

_SOURCE = "Li et al. (2021), IEEE Access 9, doi:10.1109/ACCESS.2021.3057998"

_VARIANTS = ("SPEA2", "NSGA-II", "NSGA-III", "INSGA-II")
_ONE_RUN = {
    "compromise_f1": (1454.281051, 1463.387826, 1463.3218, 1463.408145),
    "compromise_f2": (14631.78448, 11043.82779, 7802.103872, 6686.571631),
    "compromise_power_kw": (76.37465986, 83.77220307, 83.533313, 80.358713),
    "compromise_energy_kwh": (330.7682624, 359.7537734, 395.80336, 406.78791),
    "compromise_operating_cost": (1255.377951, 1246.923426, 1226.7732, 1221.317045),
    "compromise_peak_valley_kw": (93.6617, 86.2423, 111.4651, 67.57),
    "compromise_self_consumption": (1.0, 1.0, 1.0, 1.0),
    "spacing": (1.0555, 1.2509, 1.2687, 0.9415),
    "seconds": (17.53, 16.53, 16.01, 14.53),
}
_NO_BATTERY = {
    "compromise_f1": 1467.5,
    "compromise_f2": 57312.0,
    "compromise_peak_valley_kw": 159.01,
    "compromise_self_consumption": 0.875,
}
_INSGA2_TEN_RUNS = {
    "compromise_f1": {"min": 1460.5469, "max": 1468.1576, "mean": 1463.6646, "sd": 2.3337},
    "compromise_f2": {"min": 6679.6557, "max": 6697.4218, "mean": 6687.5165, "sd": 5.4149},
}


def _row(variant: str, metric: str, value: float, statistic: str = "value") -> dict[str, Any]:
    return {"source": _SOURCE, "variant": variant, "metric": metric, "statistic": statistic, "value": value}


PUBLISHED = (
    *(_row("no battery", metric, value) for metric, value in _NO_BATTERY.items()),
    *(
        _row(variant, metric, values[column])
        for column, variant in enumerate(_VARIANTS)
        for metric, values in _ONE_RUN.items()
    ),
    *(
        _row("INSGA-II", metric, value, statistic)
        for metric, statistics in _INSGA2_TEN_RUNS.items()
        for statistic, value in statistics.items()
    ),
)
