"""Derive site_year.csv.xz from the SimBench database.

pip install --no-deps simbench==1.6.3
python -m deap_ess.problems.data.derive_site
"""

import csv
import lzma
from datetime import datetime
from importlib.metadata import distribution
from pathlib import Path

from deap_ess.files import replacing

SCENARIO = "simbench/networks/1-complete_data-mixed-all-0-sw"

# The paper's five users have 138 kW of peak load and 90 kW of PV between them.
PEAK_LOAD_KW = 138.0
PEAK_PV_KW = 90.0


def profile(table: str, column: str, peak_kw: float) -> tuple[list[str], list[float]]:
    """The timestamps of a SimBench table, and one of its columns scaled to a peak."""
    with open(str(distribution("simbench").locate_file(f"{SCENARIO}/{table}")), newline="") as file:
        rows = [(row["time"], float(row[column])) for row in csv.DictReader(file, delimiter=";")]
    scale = peak_kw / max(value for _, value in rows)
    return [timestamp for timestamp, _ in rows], [scale * value for _, value in rows]


def main() -> None:
    timestamps, load_kw = profile("LoadProfile.csv", "G0-A_pload", PEAK_LOAD_KW)
    pv_timestamps, pv_kw = profile("RESProfile.csv", "PV3", PEAK_PV_KW)
    if timestamps != pv_timestamps:
        raise SystemExit("The load and PV profiles have different timestamps; install simbench 1.6.3.")
    # SimBench follows the German wall clock, with a 23-hour and a 25-hour day. Tariffs do too, so it stays.
    lines = ["timestamp,load_kw,pv_kw\n"] + [
        f"{datetime.strptime(timestamp, '%d.%m.%Y %H:%M'):%Y-%m-%d %H:%M},{load:.2f},{pv:.2f}\n"
        for timestamp, load, pv in zip(timestamps, load_kw, pv_kw, strict=True)
    ]
    with replacing(Path(__file__).with_name("site_year.csv.xz")) as scratch:
        scratch.write_bytes(lzma.compress("".join(lines).encode(), preset=6 | lzma.PRESET_EXTREME))


if __name__ == "__main__":
    main()
