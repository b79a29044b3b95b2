"""What a cell looks like, and what columns are usually called."""

import re
import unicodedata
from collections.abc import Iterable

MISSING = frozenset(
    ["", "na", "n/a", "#n/a", "nan", "-nan", "<na>", "nat", "null", "none", "-", "--", ".", ".."]
)

TIME_NAMES = frozenset(
    """time times date dates datetime timestamp dt ts ds t unix unixtime epoch period timem
    datum zeit uhrzeit zeitstempel fecha hora heure""".split()  # noqa: SIM905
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
    rf"(?:{WEEKDAY})?(?:\d{{1,4}}([-/.])\d\d?\1\d{{1,4}}|\d{{4}}(?:[-/]\d\d?|[- ]?[qm]\d\d?)"
    rf"|\d\d?/\d{{4}}|q\d[- ]\d{{4}}|(?:\d{{1,4}}[-/. ]*)?{MONTH}[-/ ]*\d{{1,4}}(?:,? \d{{4}})?"
    rf"|\d{{4}}年\d\d?月(?:\d\d?日)?|\d{{4}}[- ]{MONTH}|\d{{8}}(?=[ t-]\d\d:?\d\d))"
    r"(?:(?:t|[ ,_-]+)\d[\d:.,]*(?: ?[ap]m)?(?: ?[a-z]{1,4})? ?(?:[+-][\d:]+)?)?",
    re.IGNORECASE,
)
# Loose on purpose: it tells data from words, and the strict reading comes later.
NUMBER = re.compile(
    r"[-+−(]?(?:[$€£¥] ?)?[-−]?(?:[.,]?\d(?:[\d.,'’]|\s(?=\d{3}\b))*"
    r"(?:[ed][-+]?\d+)?|inf(?:inity)?)"
    r"[-)]?(?:\s?[%$€£¥]|\s[^\d\s,;|]{1,6})?",
    re.IGNORECASE,
)
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def is_value(cell: str) -> bool:
    """Whether a cell holds a number, a date or a time of day."""
    return bool(NUMBER.fullmatch(cell) or DATE.fullmatch(cell) or is_clock(cell))


def is_clock(cell: str) -> bool:
    """Whether a cell holds a time of day, with or without an offset."""
    found = CLOCK.match(cell)
    return bool(found and re.fullmatch(r"(?:Z|UTC|GMT)?(?:[+-][\d:]+)?", cell[found.end() :]))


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


def listing(items: Iterable[object], limit: int = 12) -> str:
    """Items in quotes for a message, cut short if there are many."""
    shown = [f'"{item}"' for item in items]
    more = f" and {len(shown) - limit:,} more" if len(shown) > limit else ""
    return ", ".join(shown[:limit]) + more
