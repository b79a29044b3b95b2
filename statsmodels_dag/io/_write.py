"""Write files whole or not at all, and CSV that a spreadsheet will not reinterpret."""

import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import pandas as pd

# A semicolon or a tab starts a new cell in spreadsheets that are set to split on it.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_CONVERTED = re.compile(
    r"\s*(?:true|false|#[a-z/0]+[!?]?|[$€£(.]*\d[\d\s.,:/-]*(?:e[+-]?\d+|[%)]|[ap]m)?"
    rf"|(?:\d+[\s/-]?)?{_MONTH}[\s/-]?\d[\d\s,/-]*|\d+[\s/-]?{_MONTH})\s*",
    re.IGNORECASE,
)


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """Open a binary file that replaces `path` only when the block ends without an error.

    Parameters
    ----------
    path : str or path
        The file to create or replace. A replaced file keeps its permissions, and a symbolic
        link is followed.

    Yields
    ------
    file object
    """
    given = Path(path).expanduser()
    if given.is_dir():
        raise IsADirectoryError(f"{given} is a folder. Give the name of a file to write.")
    if given.exists() and not given.is_file():
        # A pipe or a device must be written to, not replaced.
        with open(given, "wb") as stream:
            yield stream
        return
    target = given.resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {given}: create the folder {target.parent} first.")
    # A rename is atomic only within one file system, so the draft sits beside the target.
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with open(draft, "xb") as stream:
            if target.exists():
                shutil.copymode(target, draft)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, target)
    except OSError as error:
        if str(error.filename) == str(draft):
            raise type(error)(error.errno, error.strerror, str(given)) from None
        raise
    finally:
        draft.unlink(missing_ok=True)


def write_csv(
    frame: pd.DataFrame | pd.Series, path: str | os.PathLike[str], *, index: bool = True
) -> None:
    """Write a table atomically, so that its text stays text in a spreadsheet.

    Text that a spreadsheet would run as a formula, or turn into a number or a date, gets a
    leading apostrophe, in cells, headers and the index alike. Numbers and times are written
    in full, as they are.

    Parameters
    ----------
    frame : DataFrame or Series
        The table, which is not changed.
    path : str or path
        The file to create or replace.
    index : bool
        Whether to write the row labels.
    """
    table = pd.DataFrame(frame).copy()
    for i, dtype in enumerate(table.dtypes):
        if dtype.kind in "OSU":
            cells = [_as_text(cell) for cell in table.iloc[:, i]]
            table.isetitem(i, pd.array(cells, dtype=object))
    table.index, table.columns = _labels(table.index), _labels(table.columns)
    # With this line end, the writer quotes a cell that holds either of its characters.
    text = table.to_csv(index=index, lineterminator="\r\n")
    with atomic_write(path) as stream:
        # Excel takes a file without a byte-order mark to be in the local code page.
        stream.write(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def _labels(labels: pd.Index) -> pd.Index:
    if isinstance(labels, pd.MultiIndex):
        levels = [_labels(labels.get_level_values(i)) for i in range(labels.nlevels)]
        return pd.MultiIndex.from_arrays(levels)
    if labels.dtype.kind in "OSU":
        labels = pd.Index([_as_text(label) for label in labels], dtype=object, name=labels.name)
    return labels.rename(_as_text(labels.name))


def _as_text(cell: Any) -> Any:
    if isinstance(cell, os.PathLike):
        cell = os.fspath(cell)
    if not isinstance(cell, str):
        return cell
    if _CONVERTED.fullmatch(cell):
        cell = "'" + cell
    return _FORMULA.sub(r"\1'", cell)
