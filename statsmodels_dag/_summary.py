"""statsmodels' summary, in which the names that users give stay text in every format."""

import copy
import html
import re
from collections.abc import Callable

from statsmodels.iolib.summary import Summary

_LATEX = {sign: f"\\{sign}" for sign in "#$%&_{}"}
_LATEX |= {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
# A number, or the "- 1999-12-31" that ends the sample, is no formula.
_HARMLESS = re.compile(r"[-+\d.,:e ]*|-inf")
# Marks a quoted cell, whose quote counts only if no padding comes before it.
_FLUSH = "\0"


def _for_latex(text: str) -> str:
    return "".join(_LATEX.get(sign, sign) for sign in text.replace("\n", " "))


def _for_csv(text: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    bare = text.strip()
    if bare.startswith(("=", "+", "-", "@")) and not _HARMLESS.fullmatch(bare):
        bare = text = f"'{bare}"
    quoted = _FLUSH + '"' + bare.replace('"', '""') + '"'
    return quoted if re.search('[,"\r\n]', bare) else text


class TextSummary(Summary):
    """A ``Summary`` whose cells and notes are never taken for markup or for formulas."""

    def _escaped(self, escape: Callable[[str], str], fmt: str) -> Summary:
        safe = Summary()
        safe.tables = copy.deepcopy(self.tables)
        for table in safe.tables:
            table.title = table.title and escape(table.title)
            # statsmodels escapes some signs for LaTeX, in some cells, and must not do so twice.
            table.output_formats[fmt]["replacements"] = {}
            for cell in (cell for row in table for cell in row):
                if isinstance(cell.data, str):
                    cell.data = escape(cell.data)
        if self.extra_txt is not None:
            safe.extra_txt = "\n".join(map(escape, self.extra_txt.split("\n")))
        return safe

    def as_html(self) -> str:
        return self._escaped(lambda text: html.escape(text, quote=False), "html").as_html()

    def as_csv(self) -> str:
        return re.sub(f" *{_FLUSH}", "", self._escaped(_for_csv, "csv").as_csv())

    def as_latex(self) -> str:
        return self._escaped(_for_latex, "latex").as_latex()
