"""A user's file as text, whatever saved it."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from deap_ess.errors import InputError
from deap_ess.meters.limits import MAX_FILE_BYTES, check_limit

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SAMPLE_BYTES = 65_536
# What Western text has beyond ASCII, each where it belongs. The wrong code page gives other characters.
_USUAL = re.compile(
    r"(?<=[^\W\d])[ßà-öø-ü]|[à-öø-ü](?=[a-z])| à |(?<![a-z])[ÄÅÉÖØÜ](?=[A-Za-z])|(?<=[A-Z])[À-ÖØ-Ü]"
    r"|[€£°²³µ\xa0]|(?<![a-z])[–—]|(?<=\b[dlDL])’"
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1b-\x1f]")


def read_text(path: Path | str, encoding: str | None = None) -> str:
    """The text of a file in UTF-8, UTF-16, Windows-1252, Mac Roman or GBK, with `\\n` line ends."""
    try:
        return decode(read_bytes(Path(path)), encoding)[0]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError("this is a folder. Name the files in it.")
        check_limit(path.stat().st_size, MAX_FILE_BYTES, "bytes")
        with path.open("rb") as file:
            # A pipe states no size, so it is cut off just past the limit.
            data = file.read(-1 if path.is_file() else MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError("there is no such file. Check the path.") from None
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror}).") from None
    check_limit(len(data), MAX_FILE_BYTES, "bytes")
    return data


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text, and the name of the encoding that it was read in."""
    for name in [encoding] if encoding else _candidates(data):
        try:
            text = data.decode(name)
            break
        except LookupError:
            raise InputError(f"{name!r} is not an encoding. Try utf-8, utf-16, cp1252 or gbk.") from None
        except UnicodeError:
            if name == "utf-8" and (text := _with_strays(data)):
                break
    else:
        raise InputError(f"it is not valid {name} text. Save it again as UTF-8.")
    # DOS ends a file with Ctrl-Z, and loggers pad theirs with zeros.
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    head = text[:_SAMPLE_BYTES]
    if len(_CONTROL.findall(head)) > len(head) / 100 or (not text and data.startswith(b"\0")):
        raise InputError("this is a binary file, not text. Export or save it as CSV or plain text.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, name


def _with_strays(data: bytes) -> str:
    """UTF-8 with a few bytes of Windows-1252 pasted in, or nothing if it is not mostly UTF-8."""
    sound = len(re.findall("[^\x00-\x7f]", data[:_SAMPLE_BYTES].decode(errors="ignore")))
    # GBK passes for UTF-8 here and there, but hardly in three characters of four.
    if sound < 3 * max(1, data[:_SAMPLE_BYTES].decode(errors="replace").count("\ufffd")):
        return ""
    text = data.decode(errors="surrogateescape")
    return re.sub("[\udc80-\udcff]", lambda c: bytes([ord(c[0]) - 0xDC00]).decode("cp1252", "replace"), text)


def _candidates(data: bytes) -> Iterator[str]:
    sample = data[:_SAMPLE_BYTES]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if marked := [name for mark, name in _MARKS if data.startswith(mark)]:
        yield marked[0]
    elif max(even, odd) > len(sample) / 5 > 4 * min(even, odd):
        yield from ("utf-16-le" if odd > even else "utf-16-be", "latin-1")
    else:
        yield "utf-8"
        if _looks_chinese(sample):
            yield "gb18030"
        usual = {page: _USUAL.findall(sample.decode(page, "replace")) for page in ("cp1252", "mac_roman")}
        yield from (max(usual, key=lambda page: len(usual[page])), "latin-1")


def _looks_chinese(sample: bytes) -> bool:
    """Whether the bytes above ASCII come in pairs, as GBK's do.

    Accents mostly stand alone among plain letters.
    A statistical detector has too little to go on in a table of digits with one line of words.
    """
    sample = re.sub(rb"(?<![\x80-\xff])[\xa0\xca]?[\x80\xdb][\xa0\xca]?(?![\x80-\xff])", b"", sample)  # " € "
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", sample)]
    # Portuguese has pairs of its own, such as the "çã" of "produção", but only inside a word.
    inside_words = len(re.findall(rb"(?<=[A-Za-z])[\x80-\xff]{2}(?=[A-Za-z])", sample))
    return sum(run for run in runs if run > 1) - 2 * inside_words > sum(runs) / 2
