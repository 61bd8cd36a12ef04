"""Figures, LaTeX tables and report.html of a results folder, from its tables alone."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from deap_ess.lab.statistics.samples import counted
from deap_ess.lab.tables.load import Tables
from deap_ess.lab.workers.forked import in_forks
from deap_ess.report import images
from deap_ess.report.figures import fronts, metrics, schedules
from deap_ess.report.figures.panels import FigureSpec
from deap_ess.report.findings import findings, warnings
from deap_ess.report.latex import latex
from deap_ess.report.outputs import Outputs
from deap_ess.report.page import write_page
from deap_ess.report.results import Results
from deap_ess.report.tables import solutions, statistics
from deap_ess.report.tables.table import DisplayTable
from deap_ess.report.theme import theme

Drawing = Callable[[Results], Iterable[FigureSpec]]
Tabulation = Callable[[Results], Iterable[DisplayTable]]

_SECTIONS: dict[str, tuple[Sequence[Drawing], Sequence[Tabulation]]] = {
    "Fronts": ([fronts.median_fronts, fronts.attainment], []),
    "Quality": ([metrics.distributions], [statistics.metrics, solutions.spacing]),
    "Effects": ([metrics.effects], [statistics.effects]),
    "Comparisons": ([], [statistics.ranks, statistics.comparisons]),
    "Convergence": ([metrics.convergence], []),
    "Compromises": ([fronts.compromises], [solutions.compromises, solutions.spread]),
    "Schedules": ([schedules.sites, schedules.schedules], []),
}
_PIXELS_PER_INCH = 110


@dataclass(frozen=True)
class _Image:
    name: str
    caption: str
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


def write_report(folder: str | Path, workers: int = 1) -> None:
    """Nothing is written until all is drawn. The figures are spread over `workers` cores."""
    results = Results(Tables(folder))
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
        warnings=warnings(results),
        findings=findings(results),
        notes=results.notes(),
        sections=sections,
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
            [table for tabulation in tabulations for table in tabulation(results) if table.groups],
        )
        for title, (_, tabulations) in _SECTIONS.items()
    ]
    return [section for section in sections if section.images or section.tables]


def _draw(spec: FigureSpec) -> _Image:
    figure = spec.draw()
    width = round(figure.get_figwidth() * _PIXELS_PER_INCH)
    return _Image(spec.name, spec.caption, width, images.png(figure), images.pdf(figure))


def _provenance(results: Results) -> dict[str, str]:
    manifest, runs = results.tables.manifest, results.tables.runs
    configuration = manifest.get("configuration", {})
    sizes = (len(results.problems), len(results.variants), runs["seed"].nunique())
    budgets = [
        f"{configuration[unit]:,} {unit}"
        for unit in ("evaluations", "generations")
        if configuration.get(unit)
    ]
    entries = {
        "Runs": f"{len(runs):,}: " + " × ".join(map(counted, sizes, ("problem", "variant", "seed"))),
        "Budget of a run": ", ".join(budgets),
        "Commit": manifest.get("git_commit") or "",
        "Versions": ", ".join(f"{name} {version}" for name, version in manifest.get("versions", {}).items()),
    }
    return {term: value for term, value in entries.items() if value}
