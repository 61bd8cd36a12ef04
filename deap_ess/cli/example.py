"""`deap-ess example`: a site and a study file to start from."""

import argparse
import lzma
import os
import shlex
import subprocess
from importlib.resources import files
from pathlib import Path

from deap_ess.errors import InputError
from deap_ess.files import replacing

HELP = "write a year of a site's meter data and a commented study file, to try `size` on"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's argument."""
    parser.add_argument("folder", type=Path, metavar="DIR", help="where to write site.csv and study.toml")


def run(args: argparse.Namespace) -> int:
    """Write the files, unless that would overwrite an edit. Returns the exit code."""
    folder: Path = args.folder
    data = files("deap_ess.problems.data")
    contents = {
        folder / "site.csv": lzma.decompress((data / "site_year.csv.xz").read_bytes()),
        folder / "study.toml": (files("deap_ess.sizing") / "example.toml").read_bytes(),
        folder / "NOTICE": b"site.csv is site_year.csv.xz, unpacked.\n\n" + (data / "NOTICE").read_bytes(),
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
    print(f"Wrote site.csv, study.toml and the data's NOTICE to {folder}. Now run:\n\n    {command}")
    return 0
