"""`deap-ess inspect`: how meter files were understood."""

import argparse
import json
import shutil
import textwrap
from typing import Any

from deap_ess.cli.meter_flags import add_meter_flags, meter_overrides

HELP = "show how meter files are understood"
_LABELS = {"load": "load", "pv": "PV", "import": "import", "export": "export", "net": "net"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="CSV, TSV, xlsx or NEM12 files of one site")
    parser.add_argument("--json", action="store_true", help="print the findings as JSON")
    add_meter_flags(parser)


def run(args: argparse.Namespace) -> int:
    from deap_ess.meters.inspection import inspect_meters

    found = inspect_meters(args.files, **meter_overrides(args))
    print(json.dumps(found, indent=2) if args.json else _as_text(found))
    return 0


def _as_text(found: dict[str, Any]) -> str:
    blocks = [_block(file["name"], [*_column_rows(file), *_span_rows(file)]) for file in found["files"]]
    usable = (
        f"{found['usable_steps']:,} steps, {found['usable_steps'] * found['step_minutes'] / 1440:,.4g} days"
    )
    rows = _span_rows(found) if len(blocks) > 1 or found["clock"] != found["files"][0]["clock"] else []
    blocks.append(_block("The site", [*rows, ("for sizing", usable)]))
    if found["notes"]:
        width = max(60, shutil.get_terminal_size().columns - 1)
        prefix = f"{found['files'][0]['name']}: " if len(found["files"]) == 1 else ""
        notes = [
            textwrap.fill(
                note.removeprefix(prefix),
                width,
                initial_indent="  - ",
                subsequent_indent="    ",
                break_on_hyphens=False,
            )
            for note in found["notes"]
        ]
        blocks.append("\n".join(["Notes (a flag in brackets overrides the guess)", *notes]))
    return "\n\n".join(blocks)


def _column_rows(file: dict[str, Any]) -> list[tuple[str, str]]:
    rows = [("time", ", ".join(map(repr, file["time_columns"])))]
    for column in file["columns"]:
        running = ", a running total" if column["cumulative"] else ""
        rows.append((_LABELS[column["quantity"]], f"{column['name']!r} in {column['unit']}{running}"))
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
