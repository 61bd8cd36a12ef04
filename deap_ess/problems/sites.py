"""Battery problems on real days: of the shipped site-year, or of a user's own meter files."""

import lzma
from importlib.resources import files

import numpy as np

from deap_ess.meters.series import MeterSeries

_CREDIT = (
    "Load and PV are the SimBench profiles G0-A and PV3, scaled to peaks of 138 kW and 90 kW "
    "(www.simbench.net, Open Database License 1.0)."
)


def shipped_site() -> MeterSeries:
    """A commercial site with PV: every quarter hour of 2016, on the wall clock of Europe/Berlin."""
    packed = (files("deap_ess.problems.data") / "site_year.csv.xz").read_bytes()
    columns = [("clock", "datetime64[s]"), ("load_kw", "f8"), ("pv_kw", "f8")]
    table = np.loadtxt(lzma.decompress(packed).decode().splitlines(), columns, delimiter=",", skiprows=1)
    return MeterSeries(
        table["clock"].copy(), table["load_kw"].copy(), table["pv_kw"].copy(), 15.0, (_CREDIT,)
    )
