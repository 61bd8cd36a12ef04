"""`deap-ess inspect`: how meter files were understood."""

import argparse
import json
import shutil
import textwrap
from pathlib import Path
from typing import Any

from deap_ess.cli.meter_flags import add_meter_flags, meter_overrides
from deap_ess.errors import InputError
from deap_ess.meters.diagnostics import WARNING

HELP = "show how meter files are understood"
_LABELS = {"load": "load", "pv": "PV", "import": "import", "export": "export", "net": "net"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="one site's CSV, xlsx, NEM12 or XML files")
    parser.add_argument("--json", action="store_true", help="print the findings as JSON")
    parser.add_argument("--plot", type=Path, metavar="FILE.png", help="draw the mean day and every day")
    parser.add_argument(
        "--config",
        type=Path,
        metavar="STUDY.toml",
        help="read the files under a study's time zone and [meters] table, and its price file too",
    )
    add_meter_flags(parser)


def run(args: argparse.Namespace) -> int:
    from deap_ess.meters.inputs import split_options
    from deap_ess.meters.inspection import inspection
    from deap_ess.meters.prices import read_prices

    if args.plot and args.plot.suffix.lower() != ".png":
        raise InputError(f"--plot is {args.plot}. Give the name of a PNG file, such as meter.png.")
    table, prices, currency, price = {}, None, "", None
    if args.config:
        from deap_ess.sizing.study import read_study

        study = read_study(args.config)
        table = {**study.meters, "timezone": study.timezone or study.meters.get("timezone")}
        prices, currency = study.tariff.prices, study.currency
    for_meters, for_prices = split_options(table, meter_overrides(args), prices)
    found, series = inspection(args.files, **for_meters)
    if prices is not None and found["usable_steps"]:
        price, _, notes = read_prices(prices, series, currency, **for_prices)
        found["notes"] += notes
        found["cautions"] += [note for note in notes if note.startswith(WARNING)]
    if args.plot:
        _plot(args.plot, series.clock, series.load_kw, series.pv_kw, price, currency)
    print(json.dumps(found, indent=2) if args.json else _as_text(found))
    return 0


def _plot(path: Path, *readings: Any) -> None:
    from deap_ess.report.images import png
    from deap_ess.report.readings import readings_figure
    from deap_ess.report.theme import theme

    with theme():
        image = png(readings_figure(*readings))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(image)
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}). Give another --plot.") from None


def _as_text(found: dict[str, Any]) -> str:
    blocks = [_block(file["name"], [*_column_rows(file), *_span_rows(file)]) for file in found["files"]]
    usable = (
        f"{found['usable_steps']:,} steps, {found['usable_steps'] * found['step_minutes'] / 1440:,.4g} days"
    )
    rows = _span_rows(found) if len(blocks) > 1 or found["clock"] != found["files"][0]["clock"] else []
    blocks.append(_block("The site", [*rows, ("for sizing", usable)]))
    prefix = f"{found['files'][0]['name']}: " if len(found["files"]) == 1 else ""
    width = max(60, shutil.get_terminal_size().columns - 1)
    wrapper = textwrap.TextWrapper(width, "  - ", "    ", break_on_hyphens=False)
    notes = [note for note in found["notes"] if note not in found["cautions"]]
    for title, lines in (
        ("Notes (a flag in brackets overrides the guess)", notes),
        ("Cautions", found["cautions"]),
    ):
        if lines:
            texts = (wrapper.fill(line.removeprefix(WARNING).removeprefix(prefix)) for line in lines)
            blocks.append("\n".join([title, *texts]))
    return "\n\n".join(blocks)


def _column_rows(file: dict[str, Any]) -> list[tuple[str, str]]:
    rows = [("time", ", ".join(map(repr, file["time_columns"])))]
    for column in file["columns"]:
        running = ", a running total" if column["cumulative"] else ""
        rows.append(
            (
                _LABELS.get(column["quantity"], column["quantity"]),
                f"{column['name']!r} in {column['unit']}{running}",
            )
        )
    if file["unused_columns"]:
        rows.append(("not used", ", ".join(map(repr, file["unused_columns"]))))
    return rows


def _span_rows(part: dict[str, Any]) -> list[tuple[str, str]]:
    start, end = (part[edge][:16].replace("T", " ") for edge in ("start", "end"))
    totals = [
        f"{label} {part[f'{key}_kwh']:,.3f} kWh" for key, label in _LABELS.items() if f"{key}_kwh" in part
    ]
    return [
        ("steps", f"{part['steps']:,} of {part['step_minutes']} min"),
        ("span", f"{start} to {end}"),
        ("clock", part["clock"]),
        ("totals", "; ".join(totals)),
    ]


def _block(title: str, rows: list[tuple[str, str]]) -> str:
    return "\n".join([title, *(f"  {label:<12}{text}" for label, text in rows)])
