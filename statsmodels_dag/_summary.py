"""statsmodels' summary, in which the names that users give stay text in every format."""

import copy
import html
import re
import textwrap
from collections.abc import Callable, Sequence
from typing import Any

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

_LATEX = {sign: f"\\{sign}" for sign in "#$%&_{}"}
_LATEX |= {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
# A semicolon or a tab starts a new cell in spreadsheets that are set to split on it.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])")
_NUMBER = re.compile(r"-(\d+\.?\d*(e[-+]\d+)?|inf)")
# Marks a quoted cell, whose quote counts only if no padding comes before it.
_FLUSH = "\0"


def _for_html(text: str) -> str:
    return html.escape(text, quote=False)


def _for_latex(text: str) -> str:
    return "".join(_LATEX.get(sign, sign) for sign in text.replace("\n", " "))


def _for_csv(text: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    bare = text.strip()
    if _FORMULA.search(bare) and not _NUMBER.fullmatch(bare):
        bare = text = _FORMULA.sub(r"\1'", bare)
    quoted = _FLUSH + '"' + bare.replace('"', '""') + '"'
    return quoted if re.search('[,"\r\n]', bare) else text


def _escaped(table: SimpleTable, escape: Callable[[str], str], fmt: str) -> SimpleTable:
    table = copy.deepcopy(table)
    table.__class__, table.title = SimpleTable, table.title and escape(table.title)
    # statsmodels escapes some signs for LaTeX, in some cells, and must not do so twice.
    table.output_formats[fmt]["replacements"] = {}
    for cell in (cell for row in table for cell in row):
        if isinstance(cell.data, str):
            cell.data = escape(cell.data)
    return table


def _flushed(csv: str) -> str:
    return re.sub(f" *{_FLUSH}", "", csv)


class _TextTable(SimpleTable):
    """The same for one table of a summary."""

    def as_html(self, **options: Any) -> str:
        return _escaped(self, _for_html, "html").as_html(**options)

    def as_csv(self, **options: Any) -> str:
        return _flushed(_escaped(self, _for_csv, "csv").as_csv(**options))


class TextSummary(Summary):
    """A ``Summary`` whose cells and notes are never taken for markup or for formulas.

    `opening` holds headings, each with some statements. They stand above the tables.
    """

    opening: Sequence[tuple[str, Sequence[str]]] = ()

    @property
    def tables(self) -> list[SimpleTable]:
        # statsmodels' own methods make the tables, and add them to this list.
        for table in vars(self)["tables"]:
            if type(table) is SimpleTable:
                table.__class__ = _TextTable
        return vars(self)["tables"]

    @tables.setter
    def tables(self, tables: list[SimpleTable]) -> None:
        self.__dict__.update(tables=tables)

    def _escaped(self, escape: Callable[[str], str], fmt: str) -> Summary:
        safe = Summary()
        safe.tables = [_escaped(table, escape, fmt) for table in self.tables]
        if self.extra_txt is not None:
            safe.extra_txt = "\n".join(map(escape, self.extra_txt.split("\n")))
        return safe

    def _opened(self, row: str, escape: Callable[[str], str], around: str, width: int = 0) -> str:
        """The opening, with each line in the form `row`, and all of them in the form `around`."""
        rows: list[str] = []
        for heading, texts in self.opening:
            lines = [x for text in texts for x in (textwrap.wrap(text, width) if width else [text])]
            heads = [f"{heading}:", *[""] * (len(lines) - 1)]
            rows += map(row.format, heads, map(escape, lines))
        return around.format("\n".join(rows)) if rows else ""

    def as_text(self) -> str:
        return self._opened("{:<12}{}", str, "{}\n\n", 66) + super().as_text()

    def as_html(self) -> str:
        cells = '<tr><th style="text-align:left">{}</th><td style="text-align:left">{}</td></tr>'
        opening = self._opened(cells, _for_html, "<table>\n{}\n</table>\n")
        return opening + self._escaped(_for_html, "html").as_html()

    def as_csv(self) -> str:
        opening = self._opened("{},{}", _for_csv, "{}\n")
        return _flushed(opening + self._escaped(_for_csv, "csv").as_csv())

    def as_latex(self) -> str:
        around = (
            "\\begin{{center}}\n\\begin{{tabular}}{{ll}}\n{}\n\\end{{tabular}}\n\\end{{center}}\n"
        )
        opening = self._opened(r"\textbf{{{}}} & {} \\", _for_latex, around, 76)
        return opening + self._escaped(_for_latex, "latex").as_latex()
