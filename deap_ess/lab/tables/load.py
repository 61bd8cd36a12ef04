"""Read a results folder back as data frames."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from deap_ess.errors import InputError
from deap_ess.lab.manifest import read_manifest
from deap_ess.lab.tables import schema
from deap_ess.lab.tables.csvfile import unguard
from deap_ess.lab.tables.dialect import dialect

REBUILD = "Run the experiment again: it rebuilds the tables from its stored runs."
_CHUNK_ROWS = 20_000
_LARGEST_EAGER_LOG_BYTES = 50_000_000
# From 3.1 on, pandas reads every digit unasked, and warns if asked.
_PANDAS = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT: dict[str, Any] = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


class Tables(Mapping[str, pd.DataFrame]):
    """The tables of a results folder, by name: `tables.runs` or `tables["runs"]`.

    `load` and `Experiment.run` return one. It is a read-only mapping from names to data frames.

    Parameters
    ----------
    folder : str or Path
        A folder that an experiment wrote. Each table is read when it is first asked for.

    Attributes
    ----------
    folder : Path
        Where the tables are.
    manifest : dict
        What was run, with which versions, and how each problem's metrics were computed.

    Raises
    ------
    InputError
        If the folder is not that of a finished experiment, or a table is missing or damaged.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from deap_ess import Experiment, problems, variants
    >>> experiment = Experiment("demo", [problems.zdt(1)], [variants.NSGA2], seeds=[0], evaluations=200)
    >>> with TemporaryDirectory() as folder:
    ...     tables = experiment.run(folder, report=False)
    >>> tables.runs is tables["runs"], tables.manifest["status"]
    (True, 'complete')
    """

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self.manifest: dict[str, Any] = read_manifest(folder)
        self._frames: dict[str, pd.DataFrame] = {}
        if "metrics" not in self.manifest:
            raise InputError(
                f"{folder} has no tables of its present runs; run the experiment again to finish it."
            )

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in schema.COLUMNS:
            raise KeyError(name)
        if name not in self._frames:
            self._frames[name] = pd.concat(read_chunks(self.folder, name), ignore_index=True)
        return self._frames[name]

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name not in schema.COLUMNS:
            raise AttributeError(f"There is no table {name!r}; there are {', '.join(schema.COLUMNS)}.")
        return self[name]

    def __contains__(self, name: object) -> bool:
        return name in schema.COLUMNS

    def __iter__(self) -> Iterator[str]:
        return iter(schema.COLUMNS)

    def __len__(self) -> int:
        return len(schema.COLUMNS)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]

    def __repr__(self) -> str:
        return f"<Tables of {self.folder}: {', '.join(self)}>"


def load(folder: str | Path) -> Tables:
    """Read every table that an experiment wrote.

    All are read at once, so they stay as they are when the folder changes. Only `evaluations`, if its file
    has over 50 MB, is read when it is asked for. A table whose file was left out of a copy of the folder
    raises an error only then.

    Parameters
    ----------
    folder : str or Path
        A results folder, of this release or an earlier one.

    Returns
    -------
    Tables
        The data frames by name, such as `runs`, `fronts` and `comparisons`, and the `manifest`.

    Raises
    ------
    InputError
        If the folder is not that of a finished experiment, or a table is damaged.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from deap_ess import Experiment, problems, variants
    >>> experiment = Experiment("demo", [problems.zdt(1)], [variants.NSGA2], seeds=[0], evaluations=200)
    >>> with TemporaryDirectory() as folder:
    ...     _ = experiment.run(folder, report=False)
    ...     load(folder).runs["status"].tolist()
    ['ok']
    """
    tables = Tables(folder)
    for name in tables:
        path = tables.folder / f"{name}.csv"
        if path.exists() and (name != "evaluations" or path.stat().st_size <= _LARGEST_EAGER_LOG_BYTES):
            tables[name]
    return tables


def read_chunks(folder: Path, name: str) -> Iterator[pd.DataFrame]:
    """One table a piece at a time; a table with no rows gives one empty piece."""
    path, fixed, release = folder / f"{name}.csv", schema.COLUMNS[name], _release(folder)
    if any(name in tables for tables in schema.ADDED_TABLES[release:]):
        yield pd.DataFrame(columns=list(fixed))
        return
    factors = _text_factors(folder) if name in schema.WITH_FACTORS and name != "variants" else []
    with _naming(path):
        form = dialect(path)
        header = [unguard(column) for column in pd.read_csv(path, nrows=0, **form).columns]
        later = (columns.get(name, {}) for columns in schema.ADDED_COLUMNS[release:])
        added = {key: value for columns in later for key, value in columns.items() if key not in header}
        if absent := [column for column in fixed if column not in (*header, *added)]:
            raise ValueError(f"its first line names no column {absent[0]!r}")
        text = [column for column in fixed if column in schema.TEXT and column in header]
        with pd.read_csv(
            path,
            header=0,
            names=header,
            dtype=dict.fromkeys([*text, *factors], str),
            keep_default_na=False,
            na_values={column: [""] for column in header if column not in text},
            low_memory=False,
            chunksize=_CHUNK_ROWS,
            **form,
            **_EXACT,
        ) as chunks:
            for chunk in chunks:
                yield _typed(_without_blanks(chunk).assign(**added), fixed)


def _release(folder: Path) -> int:
    """0 for release 0.1.0, 1 for 0.2.0, and so on.

    The manifest tells, so that a deleted `sense` is not taken to mean that all is minimised.
    """
    methods = read_manifest(folder).get("metrics", {}).values()
    return sum(any(key in method for method in methods) for key in ("sense", "metrics"))


def _text_factors(folder: Path) -> list[str]:
    """A factor with the levels 1, 2 and "auto" is text throughout, though one piece may hold only numbers."""
    variants = next(read_chunks(folder, "variants"))
    return [column for column in variants.columns if not pd.api.types.is_numeric_dtype(variants[column])]


def _without_blanks(frame: pd.DataFrame) -> pd.DataFrame:
    """A spreadsheet saves every row and column that was ever touched."""
    if len(frame) and not isinstance(frame.index, pd.RangeIndex):
        raise ValueError("its rows have more fields than its header")
    blank = frame.iloc[:, 0].eq("")
    if blank.any():
        blank &= (frame.isna() | frame.eq("")).all(axis=1)
        frame = frame[~blank].infer_objects()
    return frame.drop(
        columns=[c for c in frame.columns if c.startswith("Unnamed: ") and frame[c].isna().all()]
    )


def _typed(frame: pd.DataFrame, fixed: tuple[str, ...]) -> pd.DataFrame:
    for column in schema.KEYWORDS.keys() & set(fixed):
        frame[column] = frame[column].str.lower()  # a spreadsheet saves "true" as "TRUE"
        if odd := set(frame[column]) - set(schema.KEYWORDS[column]):
            raise ValueError(f"{min(odd)!r} is not a {column}")
    for column in frame.columns:
        values = frame[column]
        if column in schema.FLAGS and column in fixed:
            if len(values) and values.dtype != bool:
                raise ValueError(f"column {column!r} holds something other than True and False")
            frame[column] = values.astype(bool)
        elif pd.api.types.is_numeric_dtype(values):
            continue
        elif (column in fixed and column not in schema.TEXT) or (column == "f2" and "f1" in fixed):
            frame[column] = pd.to_numeric(values)
        elif guarded := {v: unguard(v) for v in values.unique() if isinstance(v, str) and v.startswith("'")}:
            frame[column] = values.map(lambda value: guarded.get(value, value))
    return frame


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{path} is missing. {REBUILD}") from None
    except UnicodeError:
        raise InputError(
            f'{path} is not UTF-8; save it as "CSV UTF-8", or run the experiment again.'
        ) from None
    except ValueError as error:
        raise InputError(f"{path} is not as it was written ({str(error).strip()}). {REBUILD}") from None
