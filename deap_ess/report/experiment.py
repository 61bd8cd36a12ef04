"""Figures, LaTeX tables and report.html of a results folder, from its tables alone."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from deap_ess.lab.statistics.samples import counted
from deap_ess.lab.tables.load import Tables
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
    source: str
    width: int


def write_report(folder: str | Path) -> None:
    study = Study(Tables(folder))
    outputs = Outputs(study.tables.folder)
    sections = []
    for title, (drawings, tabulations) in _SECTIONS.items():
        with theme(serif=True):
            shown = [_save_plate(outputs, plate) for draw in drawings for plate in draw(study)]
        sheets = [sheet for tabulate in tabulations for sheet in tabulate(study) if sheet.groups]
        for sheet in sheets:
            outputs.write(f"tables/{sheet.name}.tex", latex(sheet, study.notes()).encode())
        if shown or sheets:
            sections.append({"title": title, "images": shown, "sheets": sheets})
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


def _save_plate(outputs: Outputs, plate: Plate) -> _Image:
    png = images.png(plate.figure)
    outputs.write(f"figures/{plate.name}.png", png)
    outputs.write(f"figures/{plate.name}.pdf", images.pdf(plate.figure))
    width = round(plate.figure.get_figwidth() * _PIXELS_PER_INCH)
    return _Image(plate.name, plate.caption, images.data_uri(png), width)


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
