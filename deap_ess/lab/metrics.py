"""The metrics of a problem: ours, and the user's own. Tables, tests, findings and figures loop over them."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from enum import IntEnum
from math import nan
from typing import Any, Protocol

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.errors import InputError
from deap_ess.evolution.fronts import spacing
from deap_ess.evolution.reach.generators import Generators
from deap_ess.evolution.result import Result
from deap_ess.evolution.seeding import seeded


@dataclass(frozen=True)
class Metric:
    """A metric of your own, for `Experiment(metrics=...)`. It is tabled, tested and drawn like ours.

    Parameters
    ----------
    function : callable
        From a run's `Result` to a number. A run that found nothing feasible is not given to it, and ranks
        last, as does one for which it returns `None` or NaN.
    label : str
        Its name in figures and sentences, with its unit. By default, the name of its column.
    larger_is_better : bool
        Which way is better.

    Raises
    ------
    InputError
        If an argument is of the wrong kind.

    Examples
    --------
    >>> from deap_ess import Experiment, Metric, problems, variants
    >>> reach = Metric(lambda result: result.objectives[:, 0].max(), label="Reach (m)", larger_is_better=True)
    >>> experiment = Experiment("zdt", [problems.zdt(1)], [variants.NSGA2], [0], metrics={"reach": reach})
    """

    function: Callable[[Result], Any]
    label: str = ""
    larger_is_better: bool = False

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"A Metric needs a function from a result to a number, not {self.function!r}.")
        if not isinstance(self.label, str):
            raise InputError(f"A Metric's label must be text, not {self.label!r}.")
        if self.larger_is_better not in (True, False):
            raise InputError(f"larger_is_better must be True or False, not {self.larger_is_better!r}.")


class Prominence(IntEnum):
    """How much of the report a metric gets. Each level includes those below it."""

    TESTED = 0  # folded tables of results, pairs and effects
    PLOTTED = 1  # a box plot
    SUMMARISED = 2  # a column of the overview and of the ranks
    SECONDARY = 3  # figures of effects and ranks, and findings across problems
    PRIMARY = 4  # picks the median run, and leads the findings


class FrontReference(Protocol):
    """What a minimised front is measured against."""

    def hypervolume_ratio(self, objectives: Floats) -> float: ...
    def hypervolume(self, objectives: Floats) -> float: ...
    def igd_plus(self, objectives: Floats) -> float: ...
    def igd(self, objectives: Floats) -> float: ...


@dataclass(frozen=True, eq=False)
class Measured:
    """A run that found something feasible. `front` and `optimum` are minimised, and `result` is not."""

    result: Result
    front: Floats
    reference: FrontReference
    optimum: float
    ecdf_area: float


@dataclass(frozen=True)
class MetricSpec:
    """One metric of one problem. `name` is its column, and `function` is `None` for the user's own.

    `infeasible` is its value for a run with nothing feasible. It is `relative` if it depends on the reference
    or the targets, and a `volume` if it is estimated with many objectives. `heading` puts it in the terminal.
    Values up to its `resolution` count as 0 when runs are compared.
    """

    name: str
    label: str
    larger_is_better: bool = False
    prominence: Prominence = Prominence.SECONDARY
    function: Callable[[Measured], float] | None = None
    _: KW_ONLY
    infeasible: float = nan
    relative: bool = False
    volume: bool = False
    heading: str = ""
    remark: str = ""
    resolution: float = 0.0

    def compared(self, values: Floats) -> Floats:
        """The values as tests, effects and ranks take them."""
        return np.where(np.abs(values) <= self.resolution, 0.0, values)

    def described(self) -> dict[str, Any]:
        """Its entry in the manifest."""
        prominence = self.prominence.name.lower()
        return {"label": self.label, "larger_is_better": self.larger_is_better, "prominence": prominence}


HYPERVOLUME_RATIO = MetricSpec(
    "hypervolume_ratio",
    "hypervolume ratio",
    True,
    Prominence.PRIMARY,
    lambda run: run.reference.hypervolume_ratio(run.front),
    infeasible=0.0,
    relative=True,
    volume=True,
    heading="HV ratio",
)
OF_FRONTS = (
    HYPERVOLUME_RATIO,
    MetricSpec(
        "igd_plus",
        "IGD+",
        function=lambda run: run.reference.igd_plus(run.front),
        relative=True,
        heading="IGD+",
    ),
    MetricSpec(
        "spacing", "spacing", False, Prominence.PLOTTED, lambda run: spacing(run.front), heading="spacing"
    ),
    MetricSpec(
        "spacing_normalized",
        "normalised spacing",
        False,
        Prominence.SUMMARISED,
        lambda run: spacing(run.front, normalized=True),
    ),
    MetricSpec(
        "hypervolume",
        "hypervolume",
        True,
        Prominence.TESTED,
        lambda run: run.reference.hypervolume(run.front),
        infeasible=0.0,
        relative=True,
        volume=True,
        remark="It is measured on the unscaled objectives, up to each problem's reference point.",
    ),
    MetricSpec(
        "igd",
        "IGD",
        False,
        Prominence.TESTED,
        lambda run: run.reference.igd(run.front),
        relative=True,
        remark="It is measured on the unscaled objectives.",
    ),
)
BEST = MetricSpec(
    "best",
    "final value",
    False,
    Prominence.PRIMARY,
    lambda run: float(run.result.objectives[0, 0]),
    heading="best",
    remark="It is the objective of a run's best feasible individual.",
)
PRECISION = MetricSpec(
    "precision",
    "precision",
    False,
    Prominence.PRIMARY,
    lambda run: max(0.0, float(run.front[0, 0]) - run.optimum),
    heading="precision",
    remark="It is how far a run's best value falls short of the optimum; runs within 1e-8 tie at 0.",
    resolution=1e-8,  # COCO's last target. Below it, rounding would pick the winner.
)
ECDF_AREA = MetricSpec(
    "ecdf_area",
    "ECDF area",
    True,
    function=lambda run: run.ecdf_area,
    infeasible=0.0,
    relative=True,
    volume=True,
    heading="ECDF area",
    remark="It is the share of the targets reached, averaged over the budget.",
)
BUILT_IN = {spec.name: spec for spec in (*OF_FRONTS, BEST, PRECISION, ECDF_AREA)}

# The numbers of runs.csv that are summarised but not tested. A seed does not fix the seconds.
COUNTS = ("evaluations", "generations", "seconds", "front_size")
RUN_COLUMNS = (
    *("problem", "variant", "seed", "status", "error"),
    *(*COUNTS, *BUILT_IN, "failed_evaluations", "auto_choice", "median_run"),
)


def front_metrics() -> list[MetricSpec]:
    """Our metrics of a problem with several objectives."""
    return [*OF_FRONTS, replace(ECDF_AREA, prominence=Prominence.TESTED, heading="")]


def value_metrics(*, maximize: bool, optimum_known: bool, optimum_beaten: bool) -> list[MetricSpec]:
    """Our metrics of a problem with one objective. Precision cannot rank runs that beat the optimum."""
    best = replace(BEST, larger_is_better=maximize)
    if not optimum_known:
        return [best, ECDF_AREA]
    first, second = (best, PRECISION) if optimum_beaten else (PRECISION, best)
    return [first, ECDF_AREA, replace(second, prominence=Prominence.SUMMARISED)]


def own_value(function: Callable[[Result], Any], result: Result, seed: int) -> float:
    """What a user's metric gives for a run."""
    with seeded(seed, Generators([function])):
        given = function(result)
    numbers = np.asarray(nan if given is None else given)
    if numbers.size != 1 or isinstance(given, str):
        raise TypeError(f"it must return one number, not {given!r:.60}")
    return float(numbers.item())


def own_metrics(metrics: Mapping[str, Metric]) -> list[MetricSpec]:
    """The user's metrics, which every problem has."""
    return [
        MetricSpec(name, metric.label or name, bool(metric.larger_is_better), heading=name)
        for name, metric in metrics.items()
    ]


def from_manifest(method: Mapping[str, Any]) -> list[MetricSpec]:
    """The metrics in a problem's entry of the manifest. Releases up to 0.2.0 had only fronts."""
    if "metrics" not in method:
        return list(OF_FRONTS)
    specs = []
    for name, entry in method["metrics"].items():
        spec, prominence = BUILT_IN.get(name), Prominence[entry["prominence"].upper()]
        heading = name if spec is None else spec.heading * (prominence > Prominence.TESTED)
        described = {**entry, "prominence": prominence, "heading": heading}
        specs.append(replace(spec, **described) if spec else MetricSpec(name, **described))
    return specs


def checked_metrics(metrics: Any) -> dict[str, Metric]:
    """`Experiment(metrics=...)`, with each bare function as a `Metric`."""
    if metrics is None:
        return {}
    if not isinstance(metrics, Mapping):
        raise InputError(f'metrics must be a dict such as {{"knee": function}}, not {metrics!r}.')
    for name, metric in metrics.items():
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"a metric's name must be some text, not {name!r}.")
        if name in RUN_COLUMNS or name.startswith("compromise_"):
            raise InputError(f"the tables already use the name {name!r}; give your metric another.")
        if not isinstance(metric, Metric) and not callable(metric):
            raise InputError(
                f"the metric {name!r} must be a function from a result to a number, or a Metric, not "
                f"{metric!r}."
            )
    return {name: each if isinstance(each, Metric) else Metric(each) for name, each in metrics.items()}
