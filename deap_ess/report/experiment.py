"""Figures, LaTeX tables and report.html of a results folder, from its tables alone."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from deap_ess.lab.statistics.samples import counted
from deap_ess.lab.tables.load import Tables
from deap_ess.lab.workers.forked import in_forks
from deap_ess.report import images
from deap_ess.report.cautions import alarms, budget, warnings
from deap_ess.report.figures import curves, fronts, metrics, schedules
from deap_ess.report.figures.critical_difference import critical_differences
from deap_ess.report.figures.panels import FigureSpec
from deap_ess.report.figures.sensitivity import sensitivity
from deap_ess.report.findings import findings, notes, problem_findings
from deap_ess.report.latex import latex
from deap_ess.report.outputs import Outputs
from deap_ess.report.page import write_page
from deap_ess.report.results import Results
from deap_ess.report.tables import individuals, solutions, statistics
from deap_ess.report.tables.published import published
from deap_ess.report.tables.results import results_tables
from deap_ess.report.tables.table import DisplayTable
from deap_ess.report.theme import theme
from deap_ess.report.tuning import tuning_tables

Drawing = Callable[[Results], Iterable[FigureSpec]]
Tabulation = Callable[[Results], Iterable[DisplayTable]]

_SECTIONS: dict[str, tuple[Sequence[Drawing], Sequence[Tabulation]]] = {
    # The main picture, which the page shows with the findings.
    "": ([fronts.median_fronts, curves.best_so_far], []),
    "Tuning": ([], [tuning_tables]),
    "Infeasible runs": ([], [individuals.least_infeasible]),
    "Results": (
        [critical_differences],
        [results_tables, statistics.ranks, published, individuals.best_individuals],
    ),
    "Fronts": ([fronts.fronts_by_variant, fronts.attainment], []),
    "Convergence": ([curves.convergence, curves.ecdf], []),
    "Quality": ([metrics.distributions], [statistics.metrics, solutions.spacing]),
    "Effects": ([sensitivity, metrics.effects], [statistics.effects]),
    "Comparisons": ([], [statistics.comparisons]),
    "Compromises": (
        [fronts.compromises],
        [solutions.compromises, individuals.compromise_individuals, solutions.spread],
    ),
    "Schedules": ([schedules.sites, schedules.schedules], []),
}
_PIXELS_PER_INCH = 110
_MOST_OPEN_ROWS = 64


@dataclass(frozen=True)
class _Image:
    name: str
    caption: str
    fold: str
    width: int
    png: bytes
    pdf: bytes

    @property
    def source(self) -> str:
        return images.data_uri(self.png)


@dataclass(frozen=True)
class _Section:
    title: str
    images: list[_Image]
    tables: list[DisplayTable]


def write_report(folder: str | Path, workers: int = 1, control: str | None = None) -> None:
    """Nothing is written until all is drawn. The figures are spread over `workers` cores.

    `control` names the variant that the results tables test against, in place of the experiment's.
    """
    results = Results(Tables(folder), control)
    sections = _sections(results, workers)
    outputs = Outputs(results.tables.folder)
    for section in sections:
        for image in section.images:
            outputs.write(f"figures/{image.name}.png", image.png)
            outputs.write(f"figures/{image.name}.pdf", image.pdf)
        for table in section.tables:
            outputs.write(f"tables/{table.name}.tex", latex(table, results.notes()).encode())
    write_page(
        results.tables.folder / "report.html",
        "templates/experiment.html.j2",
        name=results.tables.manifest.get("name", ""),
        description=results.tables.manifest.get("description", ""),
        warnings=[*alarms(results), *warnings(results)],
        findings=findings(results),
        problem_findings=problem_findings(results) if results.many_problems else [],
        notes=notes(results),
        opening=[image for section in sections if not section.title for image in section.images],
        sections=[section for section in sections if section.title],
        fronts=bool(results.multi),
        single=bool(results.single),
        control=results.control,
        provenance=_provenance(results),
    )
    outputs.remove_stale()


def _sections(results: Results, workers: int) -> list[_Section]:
    with theme(serif=True):
        figure_specs = {
            title: [spec for drawing in drawings for spec in drawing(results)]
            for title, (drawings, _) in _SECTIONS.items()
        }
        drawn = iter(
            in_forks([partial(_draw, spec) for group in figure_specs.values() for spec in group], workers)
        )
    sections = [
        _Section(
            title,
            [next(drawn) for _ in figure_specs[title]],
            [
                _folded_if_long(table)
                for tabulation in tabulations
                for table in tabulation(results)
                if table.groups
            ],
        )
        for title, (_, tabulations) in _SECTIONS.items()
    ]
    return [section for section in sections if section.images or section.tables]


def _folded_if_long(table: DisplayTable) -> DisplayTable:
    long = sum(len(group.rows) for group in table.groups) > _MOST_OPEN_ROWS
    return replace(table, folded=True) if long else table


def _draw(spec: FigureSpec) -> _Image:
    figure = spec.draw()
    width = round(figure.get_figwidth() * _PIXELS_PER_INCH)
    return _Image(spec.name, spec.caption, spec.fold, width, images.png(figure), images.pdf(figure))


def _reference_points(results: Results) -> str:
    by_point: dict[str, list[str]] = {}
    for problem in results.multi:
        point = results.of_problem("objectives", problem).set_index("objective")["reference_point"]
        if point.notna().all():
            by_point.setdefault(
                ", ".join(f"{point[name]:.6g}" for name in results.labels(problem)), []
            ).append(problem)
    return "; ".join(f"({point}) on {', '.join(problems)}" for point, problems in by_point.items())


def _provenance(results: Results) -> dict[str, str]:
    manifest, runs = results.tables.manifest, results.tables.runs
    sizes = (len(results.problems), len(results.variants), runs["seed"].nunique())
    entries = {
        "Runs": f"{len(runs):,}: " + " × ".join(map(counted, sizes, ("problem", "variant", "seed"))),
        "Budget of a run": budget(results),
        "Reference points": _reference_points(results),
        "Commit": manifest.get("git_commit") or "",
        "Versions": ", ".join(f"{name} {version}" for name, version in manifest.get("versions", {}).items()),
    }
    return {term: value for term, value in entries.items() if value}
