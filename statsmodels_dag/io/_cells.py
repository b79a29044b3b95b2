"""What a cell looks like, and what columns are usually called."""

import json
import re
import unicodedata
from collections.abc import Iterable, Sequence

from statsmodels_dag.io._month_names import in_english

MISSING = frozenset(
    ["", *"na n/a #n/a n/e nan -nan <na> nat null none - -- --- . .. ... … : ***".split()]  # noqa: SIM905
)

TIME_NAMES = frozenset(
    """time times date dates datetime timestamp dt ts ds t unix unixtime epoch period timem
    timeperiod datum zeit uhrzeit zeitstempel fecha hora heure""".split()  # noqa: SIM905
)
PRICE_NAMES = frozenset(
    "price tradeprice last lastprice px prc preis kurs prix precio".split()  # noqa: SIM905
)
QUOTE_NAMES = frozenset(
    "open high low close adjclose closelast bid ask mid vwap".split()  # noqa: SIM905
)
VOLUME_NAMES = frozenset(
    """volume vol size qty quantity shares tradesize tradevolume lastsize volumen
    menge""".split()  # noqa: SIM905
)
SYMBOL_NAMES = frozenset(
    """symbol sym symroot ticker instrument ric isin permno pair uniqueid stock security asset
    coin productid company""".split()  # noqa: SIM905
)
USUAL_NAMES = (
    TIME_NAMES | PRICE_NAMES | QUOTE_NAMES | VOLUME_NAMES | SYMBOL_NAMES | {"year", "value"}
)

MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +"
CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? *([ap]m)?", re.IGNORECASE)
DATE = re.compile(
    rf"(?:{WEEKDAY})?(?:\d{{1,4}}([-/.])\d\d?\1\d{{1,4}}|\d{{4}}(?:[-/]\d\d?|[qhm]\d\d?)"
    rf"|\d\d?/\d{{4}}|(?:\d{{1,4}}[-/. ]*)?{MONTH}[-/ ]*\d{{1,4}}(?:,? \d{{4}})?"
    rf"|\d{{4}}年\d\d?月(?:\d\d?日)?|\d{{4}}[- ]{MONTH}|\d{{8}}(?=[ t-]\d\d:?\d\d))"
    r"(?:(?:t|[ ,_-]+)\d[\d:.,]*(?: ?[ap]m)?(?: ?[a-z]{1,4})? ?(?:[+-][\d:]+)?)?",
    re.IGNORECASE,
)
YEAR = re.compile(r"(?:1[5-9]|2[01])\d\d")
HOURS = re.compile(r"([0-2]\d)\s?-\s?([0-2]\d)")
ZONE_NOTE = re.compile(r" ?\([A-Z/]{3,9}\)")
_BETWEEN = re.compile(r" (?:[-–—/]|to|bis|tot|à|au?) |--|[-–—/]")
# What marks a number as provisional, estimated or the like: 8.5*, 8.5 p, 8.5 [e].
FLAG = re.compile(r"(?<=[\d:])(?: ?\*+| ?#.*| [bcdefnprsuz]{1,3}| ?[(\[][a-zA-Z ]+[)\]])$")
# Loose on purpose: it tells data from words, and the strict reading comes later.
NUMBER = re.compile(
    r"[-+−(]?(?:[$€£¥] ?)?[-−]?(?:[.,]?\d(?:[\d.,'’]|\s(?=\d{3}\b))*"
    r"(?:[ed][-+]?\d+)?|inf(?:inity)?)"
    r"[-)]?(?:\s?[%$€£¥]|\s[^\d\s,;|]{1,6}|[*#]+|[(\[][a-z][)\]])?",
    re.IGNORECASE,
)
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def is_value(cell: str) -> bool:
    """Whether a cell holds a number, a date or a time of day."""
    return bool(NUMBER.fullmatch(cell)) or is_date(cell) or is_clock(cell)


def is_number(cell: str) -> bool:
    """Whether a cell holds a number that is no date, as 14.03.2024 and 2024 JAN are."""
    return bool(NUMBER.fullmatch(cell)) and not is_date(cell)


def is_date(cell: str) -> bool:
    """Whether a cell holds a date, with or without a time, or a period that starts with one."""
    if cell.replace(".", "", 1).isdigit():
        return False
    return _is_one_date(cell) or bool((cut := cut_period(cell)) and _is_one_date(cut[0]))


def is_clock(cell: str) -> bool:
    """Whether a cell holds a time of day, with or without an offset, or a slot of the day."""
    return _is_one_clock(cell) or bool((cut := cut_period(cell)) and _is_one_clock(cut[0]))


def _is_one_date(cell: str) -> bool:
    if DATE.fullmatch(cell):
        return True
    # "Gen 1" and "Set 2" are names, so a foreign month needs its year.
    worded = re.search(r"[^\W\d]", cell) and re.search(r"\d{4}|-\d\d$|\d\W+\w+\W+\d\d", cell)
    return bool(worded and DATE.fullmatch(in_english(cell)))


def _is_one_clock(cell: str) -> bool:
    found = CLOCK.match(cell)
    return bool(found and re.fullmatch(r"(?:Z|UTC|GMT)?(?:[+-][\d:]+)?", cell[found.end() :]))


def cut_period(cell: str) -> tuple[str, str] | None:
    """The start of a period such as "A - B" or "A to B", and the mark that follows it."""
    cell = ZONE_NOTE.sub("", cell) if len(cell) < 99 else ""
    for mark in _BETWEEN.finditer(cell):
        start, end = cell[: mark.start()], cell[mark.end() :]
        # In 10:00:00-05:00, the second part is an offset.
        slot = CLOCK.fullmatch(end) and ":" in start
        slot = slot and (mark[0] != "-" or start.count(":") == end.count(":"))
        if (_is_one_date(end) or slot) and (
            _is_one_date(start) or (slot and CLOCK.fullmatch(start))
        ):
            return start, mark[0]
    return None


def header_time(name: str) -> str | None:
    """The year or date that a column's name stands for, as 1990 for "1990 [YR1990]"."""
    name = FLAG.sub("", re.sub(r" ?\[YR\w+\]$|^(?:YR|[XYF])(?=\d{4}$)|(?<=^\d{4})\.0$", "", name))
    return (
        name
        if YEAR.fullmatch(name) or is_date(name) or re.fullmatch(r"\d{4}-?W\d\d?", name)
        else None
    )


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that the cells prove: 1.5 proves a point, and 1.500 proves nothing."""
    marks = set()
    for cell in cells:
        found = re.fullmatch(r"[-+]?[\d.,\s']*([.,])\d+(?:[eE][-+]?\d+)?", cell)
        if found and cell.count(found[1]) == 1 and not GROUPED.fullmatch(cell):
            marks.add(found[1])
    return marks


def fold(text: str) -> str:
    """Text without the differences of case, width and composition."""
    return unicodedata.normalize("NFKC", text).casefold().strip()


def key(name: str) -> str:
    """A column name without its case, punctuation and unit: "Price (USD)" is "price"."""
    return re.sub(r"(?<=.)[(\[].*[)\]]|[\W_]", "", fold(name))


def words(name: str) -> list[str]:
    """The words of a column name, whether it is spaced, snake_case or camelCase."""
    return re.findall(r"[^\W_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def literal(value: str | Sequence[str]) -> str:
    """The value of an option as it is typed in Python. A list of one is written as its item."""
    items = [value] if isinstance(value, str) else list(value)
    return json.dumps(items[0] if len(items) == 1 else items, ensure_ascii=False)


def listing(items: Iterable[object], limit: int = 12) -> str:
    """Items in quotes for a message, cut short if there are many."""
    shown = [f'"{item}"' for item in items]
    more = f" and {len(shown) - limit:,} more" if len(shown) > limit else ""
    return ", ".join(shown[:limit]) + more
