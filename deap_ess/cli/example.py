"""`deap-ess example`: a site and a study file to start from."""

import argparse
import lzma
import os
import shlex
import subprocess
from datetime import datetime, timedelta
from importlib.resources import files
from pathlib import Path

from deap_ess.errors import InputError
from deap_ess.files import replacing

HELP = "write a year of a site's meter data and a commented study file, to try `size` on"
_START_UTC, _SITE_KWP = datetime(2015, 12, 31, 23), 110


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's argument."""
    parser.add_argument("folder", type=Path, metavar="DIR", help="where to write site.csv and study.toml")


def run(args: argparse.Namespace) -> int:
    """Write the files, unless that would overwrite an edit. Returns the exit code."""
    folder: Path = args.folder
    data = files("deap_ess.problems.data")
    site = lzma.decompress((data / "site_year.csv.xz").read_bytes())
    contents = {
        folder / "site.csv": site,
        folder / "pvgis.csv": _profile(site),
        folder / "study.toml": (files("deap_ess.sizing") / "example.toml").read_bytes(),
        folder / "NOTICE": b"site.csv is site_year.csv.xz, unpacked; pvgis.csv is its PV.\n\n"
        + (data / "NOTICE").read_bytes(),
    }
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the example.")
    for path, content in contents.items():
        if path.exists() and path.read_bytes() != content:
            raise InputError(f"{path} is there already and is not the example's. Name another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for path, content in contents.items():
        with replacing(path) as scratch:
            scratch.write_bytes(content)
    words = ["deap-ess", "size", str(folder / "site.csv"), "--config", str(folder / "study.toml")]
    command = subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
    print(
        f"Wrote site.csv, study.toml, pvgis.csv and the data's NOTICE to {folder}. Now run:\n\n    {command}"
    )
    return 0


def _profile(site: bytes) -> bytes:
    """The site's PV as that of 1 kWp, by the hour in UTC. It stands in for a download from PVGIS."""
    quarters_kw = [float(line.split(b",")[2]) for line in site.splitlines()[1:]]
    lines = [
        "The example site's own PV, in the layout of PVGIS's hourly data. It is not from PVGIS.",
        "Nominal power of the PV system (kWp):\t1.0",
        "time,P",
    ]
    for hour in range(len(quarters_kw) // 4):
        watts = 250 * sum(quarters_kw[4 * hour : 4 * hour + 4]) / _SITE_KWP
        lines.append(f"{_START_UTC + timedelta(hours=hour):%Y%m%d:%H%M},{watts:.1f}")
    return "\n".join([*lines, ""]).encode()
