"""Write every table of a results folder."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from deap_ess.evolution.problem import Problem
from deap_ess.lab.metrics import Metric, checked_metrics, own_metrics
from deap_ess.lab.progress import notify
from deap_ess.lab.record import RunRecord
from deap_ess.lab.statistics.comparisons import compare
from deap_ess.lab.statistics.effects import effect, terms
from deap_ess.lab.statistics.ranks import rank
from deap_ess.lab.statistics.samples import Row, Sample
from deap_ess.lab.tables import schema
from deap_ess.lab.tables.cell import Cell
from deap_ess.lab.tables.csvfile import TableWriter, table_writer
from deap_ess.lab.tables.layout import Declared, Layout, plain
from deap_ess.lab.tables.problem_info import ProblemInfo, gather
from deap_ess.lab.tables.published import published_rows

Writers = Mapping[str, TableWriter]
# By metric, then problem, then variant.
Samples = dict[str, dict[str, dict[str, Sample]]]


def write_tables(
    folder: Path,
    problems: Sequence[Problem],
    variants: Sequence[Declared],
    records: Callable[[], Iterable[RunRecord]],
    published: Iterable[Mapping[str, Any]] = (),
    metrics: Mapping[str, Any] | None = None,
    control: str | None = None,
) -> dict[str, Any]:
    """Write the tables, and return how each problem's metrics were computed.

    `records()` is read twice, and gives the runs in the order of `problems`, then `variants`. A table with
    nothing to hold is written too, as a header, so that none outlives the declaration that it came from.
    `metrics` are the user's own, and the `control` is the first variant by default.
    """
    own = checked_metrics(metrics)
    infos = gather(problems, records(), own_metrics(own))
    layout = Layout(infos.values(), variants, own)
    for kind, columns in (("gene", layout.names), ("output", layout.outputs)):
        for name, column in columns.items():
            if column != name:
                notify(
                    f"The tables have a column {name!r} already, so the {kind} of that name is in {column!r}."
                )
    with ExitStack() as stack:
        out = {
            table: stack.enter_context(table_writer(Path(folder) / f"{table}.csv", layout.columns(table)))
            for table in schema.COLUMNS
        }
        samples = _write_runs(out, layout, infos, records(), own)
        _write_statistics(out, samples, layout, control or variants[0].name)
        for info in infos.values():
            _write_problem(out, layout, info)
        _write_variants(out, layout, variants)
        out["published"].rows(published_rows(published))
    for info in infos.values():
        for name in own:
            if note := info.notes.get(f"metric {name}"):
                notify(f"On {info.problem.name}: {note}")
    return {name: info.method() for name, info in infos.items()}


def _write_runs(
    out: Writers,
    layout: Layout,
    infos: Mapping[str, ProblemInfo],
    records: Iterable[RunRecord],
    own: Mapping[str, Metric],
) -> Samples:
    samples: Samples = {}
    stream = iter(records)
    record = next(stream, None)
    for name, info in infos.items():
        for variant in layout.levels:
            cell = Cell(info, variant, layout, out, own)
            while record is not None and (record.problem, record.variant) == (name, variant):
                cell.add(record)
                record = next(stream, None)
            for metric, sample in cell.finish().items():
                samples.setdefault(metric, {}).setdefault(name, {})[variant] = sample
    if record is not None:
        raise ValueError(f"The run of {record.variant!r} on {record.problem!r} came out of order.")
    return samples


def _write_statistics(out: Writers, samples: Samples, layout: Layout, control: str) -> None:
    contrasts = terms(layout.levels)
    for metric, problems in samples.items():
        for problem, by_variant in problems.items():
            key = {"problem": problem, "metric": metric}
            out["comparisons"].rows(key | row for row in compare(by_variant, control))
            out["effects"].rows(key | effect(term, by_variant) for term in contrasts)
        out["ranks"].rows({"metric": metric} | row for row in rank(problems))


def _write_problem(out: Writers, layout: Layout, info: ProblemInfo) -> None:
    key, reference = {"problem": info.problem.name}, info.reference
    out["problems"].rows([key | {"reference": info.kind, "note": info.note}])
    names = schema.objective_columns(info.n_objectives)
    objectives: Row = {"objective": names, "label": info.problem.labels or names, "sense": info.senses}
    if info.n_objectives == 1:
        objectives["optimum"] = info.optimum * info.signs + 0.0
    elif reference:
        low, high = reference.bounds(info.signs)
        objectives |= {"low": low, "high": high, "reference_point": reference.reference_point * info.signs}
    out["objectives"].block(key, objectives)
    if (front := info.true_front) is not None:
        out["true_fronts"].block(key, {"exact": front.exact, **layout.by_objective(front.objectives.T)})
    for name, design in info.baselines.items():
        baseline = key | {"baseline": name}
        out["baselines"].rows([baseline | layout.by_objective(design.objectives) | layout.figures_of(design)])
        out["baseline_schedules"].block(baseline, layout.schedule_of(design))


def _write_variants(out: Writers, layout: Layout, variants: Sequence[Declared]) -> None:
    out["variants"].rows({"variant": name, **levels} for name, levels in layout.levels.items())
    for factor, column in layout.factors.items():
        # A factorial's factor is named after what it switches, so the variants tell what off and on mean.
        at = {layout.levels[variant.name].get(column): variant for variant in variants}
        if "off" in at and "on" in at:
            row = {level: plain(getattr(at[level], factor, "")) for level in ("off", "on")}
            labels = {f"{level}_label": at[level].level_labels.get(factor) for level in row}
            out["factors"].rows([{"factor": column} | row | labels])
