"""Self-contained pages from Jinja templates, with every value escaped."""

from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from deap_ess.files import replacing


def write_page(path: Path, template: str, **context: Any) -> None:
    """`template` is a path below this package, to a file that extends "templates/base.html.j2"."""
    page = _environment().get_template(template).render(context)
    with replacing(path) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="backslashreplace")


@cache
def _environment() -> Environment:
    return Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
