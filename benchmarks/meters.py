"""Time and memory of reading one-minute meter data of growing length, beside pandas.read_csv.

The peer is told the format of the stamps, and checks nothing: it is the floor, not a reader of the same kind.
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import in_fresh_process, interleaved, print_machine, print_table
from deap_ess import read_meters

OURS = "from deap_ess import read_meters\n"
PEER = "import pandas as pd\n"
STAMPS = "%Y-%m-%d %H:%M"


def write_minutes(path: Path, days: int) -> float:
    """A made-up site. Returns its load in kWh."""
    minute = np.arange(days * 1440)
    rng = np.random.default_rng(0)
    load_kw = rng.uniform(5, 60, len(minute)).round(3)
    sun = np.clip(-np.cos(minute * 2 * np.pi / 1440), 0, None)
    pv_kw = (sun * rng.uniform(40, 90, len(minute))).round(3)
    clock = np.datetime64("2014-01-01T00:00") + minute * np.timedelta64(1, "m")
    stamps = np.char.replace(clock.astype("U16"), "T", " ")
    pd.DataFrame({"timestamp": stamps, "load_kw": load_kw, "pv_kw": pv_kw}).to_csv(path, index=False)
    return float(load_kw.sum()) / 60


def ours(path: Path, _: int) -> float:
    return float(read_meters(path).load_kw.sum()) / 60


def peer(path: Path, _: int) -> float:
    return float(pd.read_csv(path, parse_dates=["timestamp"], date_format=STAMPS)["load_kw"].sum()) / 60


def added_mb(imports: str, call: str) -> float:
    return in_fresh_process(f"{imports}{call}\n")[1] - in_fresh_process(imports)[1]


def measure(path: Path, days: int, rounds: int) -> list[object]:
    load_kwh, rows = write_minutes(path, days), days * 1440
    timings = interleaved({"ours": partial(ours, path), "peer": partial(peer, path)}, rounds)
    for timing in timings.values():
        np.testing.assert_allclose(timing.values, load_kwh)
    seconds, peer_seconds = timings["ours"].median, timings["peer"].median
    mb = added_mb(OURS, f"read_meters({str(path)!r})")
    peer_mb = added_mb(PEER, f"pd.read_csv({str(path)!r}, parse_dates=['timestamp'], date_format={STAMPS!r})")
    time_cells = [seconds, seconds / rows * 1e6, seconds / peer_seconds]
    return [f"{rows:,}", path.stat().st_size / 1e6, *time_cells, mb, mb / rows * 1e6, mb / peer_mb]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, nargs="+", default=[73, 365, 1096, 3653])
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    print_machine("deap_ess", "pandas", "numpy")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "meter.csv"
        write_minutes(path, 2)
        ours(path, 0)  # imports and compiled patterns are not timed
        print_table(
            f"Load and PV by the minute: median of {args.rounds} reads, and peak memory above the imports",
            ["rows", "file MB", "seconds", "us a row", "x pandas", "MB", "bytes a row", "x pandas"],
            [measure(path, days, args.rounds) for days in args.days],
        )


if __name__ == "__main__":
    main()
