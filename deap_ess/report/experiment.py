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
from deap_ess.report.figures.panels import Plate
from deap_ess.report.findings import findings, warnings
from deap_ess.report.latex import latex
from deap_ess.report.outputs import Outputs
from deap_ess.report.page import write_page
from deap_ess.report.sheets import solutions, statistics
from deap_ess.report.sheets.sheet import Sheet
from deap_ess.report.study import Study
from deap_ess.report.theme import theme

Drawing = Callable[[Study], Iterable[Plate]]
Tabulation = Callable[[Study], Iterable[Sheet]]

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
    sheets: list[Sheet]


def write_report(folder: str | Path, workers: int = 1) -> None:
    """Nothing is written until all is drawn. The figures are spread over `workers` cores."""
    study = Study(Tables(folder))
    sections = _sections(study, workers)
    outputs = Outputs(study.tables.folder)
    for section in sections:
        for image in section.images:
            outputs.write(f"figures/{image.name}.png", image.png)
            outputs.write(f"figures/{image.name}.pdf", image.pdf)
        for sheet in section.sheets:
            outputs.write(f"tables/{sheet.name}.tex", latex(sheet, study.notes()).encode())
    write_page(
        study.tables.folder / "report.html",
        "templates/experiment.html.j2",
        name=study.tables.manifest.get("name", ""),
        description=study.tables.manifest.get("description", ""),
        warnings=warnings(study),
        findings=findings(study),
        notes=study.notes(),
        sections=sections,
        provenance=_provenance(study),
    )
    outputs.remove_stale()


def _sections(study: Study, workers: int) -> list[_Section]:
    with theme(serif=True):
        plates = {
            title: [plate for drawing in drawings for plate in drawing(study)]
            for title, (drawings, _) in _SECTIONS.items()
        }
        drawn = iter(
            in_forks([partial(_draw, plate) for group in plates.values() for plate in group], workers)
        )
    sections = [
        _Section(
            title,
            [next(drawn) for _ in plates[title]],
            [sheet for tabulation in tabulations for sheet in tabulation(study) if sheet.groups],
        )
        for title, (_, tabulations) in _SECTIONS.items()
    ]
    return [section for section in sections if section.images or section.sheets]


def _draw(plate: Plate) -> _Image:
    figure = plate.draw()
    width = round(figure.get_figwidth() * _PIXELS_PER_INCH)
    return _Image(plate.name, plate.caption, width, images.png(figure), images.pdf(figure))


def _provenance(study: Study) -> dict[str, str]:
    manifest, runs = study.tables.manifest, study.tables.runs
    configuration = manifest.get("configuration", {})
    sizes = (len(study.problems), len(study.variants), runs["seed"].nunique())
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
