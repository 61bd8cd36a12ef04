"""A made-up site with known values, and ways to write it down and compare what is read."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from deap_ess.meters.series import MeterSeries


def site(first="2023-06-12", days=3, minutes=15, zone="Europe/Berlin", seed=0) -> pd.DataFrame:
    """Steps from local midnight. Powers are multiples of 0.012 kW, so three decimals hold each energy."""
    ends = pd.DatetimeIndex([pd.Timestamp(first), pd.Timestamp(first) + pd.Timedelta(days=days)]).tz_localize(
        zone
    )
    start = pd.date_range(*ends, freq=f"{minutes}min", inclusive="left")
    hour = np.asarray(start.hour + start.minute / 60) + minutes / 120
    rng = np.random.default_rng(seed)
    load = 0.012 * np.round(rng.uniform(30, 200, len(start)))
    pv = 0.012 * np.round(
        np.clip(np.cos((hour - 12.5) / 13 * np.pi), 0, None) * rng.uniform(300, 500, len(start))
    )
    frame = pd.DataFrame(
        {"start": start, "end": start + pd.Timedelta(minutes=minutes), "load": load, "pv": pv}
    )
    frame["imp"], frame["exp"] = np.maximum(load - pv, 0), np.maximum(pv - load, 0)
    for name in ("load", "pv", "imp", "exp"):
        frame[f"{name}_kwh"] = frame[name] * minutes / 60
        frame[f"{name}_today"] = frame.groupby(start.date)[f"{name}_kwh"].cumsum()
        frame[f"{name}_day"] = frame[name] * ((hour > 7) & (hour < 21))
        frame[f"{name}_night"] = frame[name] - frame[f"{name}_day"]
        frame[f"{name}_third"], frame[f"{name}_rest"] = frame[name] / 3, frame[name] * 2 / 3
        frame[f"{name}_total"] = 4321 + frame[f"{name}_kwh"].cumsum()
    return frame


def rows(frame: pd.DataFrame, template: str, comma: bool = False) -> str:
    """A line for each step. `{load:.3f}` is kW, `{load_w:.0f}` W, `{load_kwh}` and `{load_wh}` energy."""
    lines = []
    for step in frame.to_dict("records"):
        for name in ("load", "pv", "imp", "exp"):
            step[f"{name}_w"], step[f"{name}_wh"] = step[name] * 1000, step[f"{name}_kwh"] * 1000
        step["net"] = step["load"] - step["pv"]
        step["utc"], step["utc_end"] = step["start"].tz_convert("UTC"), step["end"].tz_convert("UTC")
        step["unix"] = int(step["start"].timestamp())
        midnight = step["start"].normalize()
        step["n"] = round((step["end"] - midnight) / (step["end"] - step["start"]))
        if comma:
            step = {key: _Comma(value) if isinstance(value, float) else value for key, value in step.items()}
        lines.append(template.format(**step))
    return "\n".join(lines) + "\n"


class _Comma(float):
    def __format__(self, spec: str) -> str:
        return format(float(self), spec).translate(str.maketrans(",.", ".,"))


def clean(frame: pd.DataFrame) -> str:
    return "timestamp,load_kw,pv_kw\n" + rows(frame, "{start:%Y-%m-%d %H:%M},{load:.3f},{pv:.3f}")


def save(folder: Path, text: str, name: str = "meter.csv", encoding: str = "utf-8") -> Path:
    path = folder / name
    path.write_bytes(text.encode(encoding))
    return path


def wall(frame: pd.DataFrame) -> np.ndarray:
    return frame["start"].dt.tz_localize(None).to_numpy().astype("datetime64[s]")


def assert_reads(series: MeterSeries, frame: pd.DataFrame, load="load", pv="pv", dated=True) -> None:
    if dated:
        np.testing.assert_array_equal(series.clock, wall(frame))
    np.testing.assert_allclose(series.load_kw, frame[load], atol=1e-6)
    np.testing.assert_allclose(series.pv_kw, frame[pv] if pv else 0, atol=1e-6)


def noted(series: MeterSeries, text: str) -> bool:
    return any(text in note for note in series.notes)


def seeds(quick: int, count: int) -> list:
    return [seed if seed < quick else pytest.param(seed, marks=pytest.mark.slow) for seed in range(count)]
