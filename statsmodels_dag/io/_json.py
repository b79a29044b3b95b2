"""Find the table in a JSON document, or in JSON Lines."""

import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from .._errors import MAX_ROWS, check_size
from . import _cells
from ._table import RawTable

# A header such as [time],[value] opens with a bracket too.
_OPENING = re.compile(r'\s*(?:\{\s*["}]|\[\s*(?:[\[{\]"]|(?:-?\d[\d.eE+-]*|null)\s*,))')
_REMARKS = re.compile(r"(?:(?://|#|```).*\n)+")


def find_json_table(table: RawTable, text: str) -> pd.DataFrame | None:
    """The table in the text, or None if that is not JSON. Columns without a name have ""."""
    if remarks := _REMARKS.match(text):
        text = text[remarks.end() :].rstrip("`\n")
    if not _OPENING.match(text):
        return None
    document = _parse(text, path := table.path)
    tables = dict(_tables(document, ""))
    if not tables and isinstance(document, dict):
        tables = {"": pd.json_normalize(document)}
    if all(frame.empty for frame in tables.values()):
        raise ValueError(f"{path} is JSON with no table in it. Give a list of records or of rows.")
    longest = max(map(len, tables.values()))

    def has_data(title: str) -> bool:
        cells = tables[title].iloc[[0, -1]].to_numpy(object).ravel() if len(tables[title]) else []
        return len(tables[title]) >= min(longest, 2) and any(_cells.is_value(str(c)) for c in cells)

    frame = tables[table.choose_sheet(list(tables), has_data)]
    table.time, table.codes = frame.attrs.pop("time", []), frame.attrs.pop("codes", {})
    if nested := [
        name for name, cell in frame.iloc[0].items() if isinstance(cell, list) and cell[9:]
    ]:
        table.warn(f"left out {_cells.listing(nested)}, whose cells are JSON lists.")
    return frame


def _parse(text: str, path: Path) -> Any:
    """The document, or the list of the documents that follow each other."""
    decoder, blanks = json.JSONDecoder(), re.compile(r"\s*")
    documents, end = [], 0
    try:
        while (start := blanks.match(text, end).end()) < len(text):  # type: ignore[union-attr]
            document, end = decoder.raw_decode(text, start)
            documents.append(document)
    except (ValueError, RecursionError) as error:
        raise ValueError(
            f"{path} is faulty JSON ({error}). Correct it, or copy it again."
        ) from None
    return documents[0] if len(documents) == 1 else documents


def _tables(node: Any, title: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """The tables in a document, each titled by the keys that lead to it."""
    if not isinstance(node, dict | list) or not node:
        return
    frame = _from_list(node) if isinstance(node, list) else _from_object(node)
    if frame is not None:
        yield title, frame
        return
    for key, child in node.items() if isinstance(node, dict) else enumerate(node, 1):
        yield from _tables(child, f"{title}.{key}".lstrip("."))


def _holds_table(node: Any) -> bool:
    """Whether there is a list of several records or rows inside."""
    if isinstance(node, dict):
        return any(map(_holds_table, node.values()))
    nested = isinstance(node, list) and bool(node) and isinstance(node[0], dict | list)
    return nested and (len(node) > 1 or _holds_table(node[0]))


def _from_list(items: list[Any]) -> pd.DataFrame | None:
    """Records, rows with or without a header, or bare values."""
    kinds = set(map(type, items))
    if not kinds & {dict, list}:
        return pd.DataFrame({"": items})
    if len(kinds) > 1 or (len(items) < 50 and all(map(_holds_table, items))):
        return None
    if kinds == {dict}:
        flat = pd.DataFrame(items)
        nested = any(dict in set(map(type, flat[n])) for n in flat if flat[n].dtype == object)
        return pd.json_normalize(items) if nested else flat
    named = all(isinstance(cell, str) and not _cells.is_value(cell) for cell in items[0])
    width = max(map(len, items))
    frame = pd.DataFrame([row + [None] * (width - len(row)) for row in items[named:]])
    names = [*items[0] * named, *[""] * frame.shape[1]]
    return frame.set_axis(names[: frame.shape[1]], axis=1)


def _from_object(node: dict[str, Any]) -> pd.DataFrame | None:
    """Columns of one length, rows beside their names, or anything under keys that are times."""
    if {"dimension", "value"} <= set(node) and (cube := _from_json_stat(node)) is not None:
        return cube
    if _has_time_keys(node):
        return pd.DataFrame.from_dict(node, orient="index").rename(columns={0: "value"})
    if all(isinstance(child, dict) and _has_time_keys(child) for child in node.values()):
        frame = pd.DataFrame(node)
        return frame.reset_index(drop=True) if frame.index[0] == "0" else frame
    lists = {key: child for key, child in node.items() if isinstance(child, list) and child}
    names = lists.get("columns") or lists.get("column_names") or lists.get("fields")
    rows = _from_list(lists["data"]) if names and "data" in lists else None
    if rows is not None and names and list(rows) == [""] * len(names):
        index = lists.get("index", [])
        rows = rows.set_axis(list(map(str, names)), axis=1)
        return rows.set_axis(list(map(str, index))) if len(index) == len(rows) else rows
    longest = max(map(len, lists.values()), default=0)
    columns = {key: child for key, child in lists.items() if len(child) == longest}
    if columns and not any(isinstance(child[0], dict | list) for child in columns.values()):
        return pd.DataFrame(columns) if len(columns) > 1 and not _holds_table(node) else None
    return None


def _from_json_stat(node: dict[str, Any]) -> pd.DataFrame | None:
    """A row for each cell of a JSON-stat cube, whose last dimension runs fastest."""
    try:
        dimensions, values, labels = node["dimension"], node["value"], {}
        time = list((node.get("role") or dimensions.get("role") or {}).get("time") or [])
        for name in node.get("id") or dimensions["id"]:
            labels[name] = _categories(dimensions[name]["category"], name in time)
        cells = {int(i): x for i, x in values.items()} if isinstance(values, dict) else values
    except (KeyError, TypeError, AttributeError, ValueError):
        return None
    count = math.prod(map(len, labels.values()))
    check_size("The JSON-stat cube", count, MAX_ROWS, "cells", "Download a part of it.")
    levels = [list(shown.values()) for shown in labels.values()]
    frame = pd.MultiIndex.from_product(levels, names=list(labels)).to_frame(index=False)
    frame = frame.assign(value=pd.Series(cells))
    frame.attrs = {"time": [name for name in labels if name in time], "codes": labels}
    return frame


def _categories(category: dict[str, Any], timed: bool) -> dict[str, str]:
    """A dimension's codes in order, with their labels. Codes that are the better times stay."""
    index = category.get("index") or list(category["label"])
    codes = list(
        map(str, sorted(index, key=index.__getitem__) if isinstance(index, dict) else index)
    )
    labels = [str((category.get("label") or {}).get(code, code)).strip() for code in codes]
    times = list(map(_cells.header_time, labels))
    if all(map(_cells.is_date, codes)) or len(set(labels)) < len(labels):
        labels = codes
    elif all(times):
        labels = list(map(str, times))
    elif all(re.fullmatch(_cells.YEAR.pattern + r"\w*" * timed, code) for code in codes):
        labels = codes
    return dict(zip(codes, labels, strict=True))


def _has_time_keys(node: dict[str, Any]) -> bool:
    keys = list(node)[:20]
    flat = not any(_holds_table(node[key]) or isinstance(node[key], list) for key in keys)
    return bool(keys) and flat and all(map(_cells.is_value, keys))
