"""The form in which a spreadsheet may have saved one of our tables again."""

import codecs
import re
from pathlib import Path
from typing import Any

_SAMPLE_BYTES = 1 << 16


def dialect(path: Path) -> dict[str, Any]:
    """The encoding, separator and decimal mark, as pandas takes them."""
    with path.open("rb") as stream:
        start = stream.read(_SAMPLE_BYTES)
    encoding = "utf-16" if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    text = start.decode(encoding, "replace")
    # No table's first column has a separator in its name.
    separator = found[0] if (found := re.search(r"[,;\t]", text.partition("\n")[0])) else ","
    comma = separator != "," and re.search(rf"{separator}-?\d+,\d+([eE][-+]?\d+)?[{separator}\r\n]", text)
    return {"encoding": encoding, "sep": separator, "decimal": "," if comma else "."}
