"""What a cell looks like, and what columns are usually called."""

import json
import re
import unicodedata
from collections.abc import Iterable, Sequence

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
    rf"(?:{WEEKDAY})?(?:\d{{1,4}}([-/.])\d\d?\1\d{{1,4}}|\d{{4}}(?:[-/]|[qhm]|jj|kw)\d\d?"
    rf"|\d\d?/\d{{4}}|(?:\d{{1,4}}[-/. ]*)?{MONTH}[-/ ]*\d{{1,4}}(?:,? \d{{4}})?"
    rf"|\d{{4}}年\d\d?月(?:\d\d?日)?|\d{{4}}[- ]{MONTH}|\d{{8}}(?=[ t-]\d\d:?\d\d))"
    r"(?:(?:t|[ ,_-]+)\d[\d:.,]*(?: ?[ap]m)?(?: ?[a-z]{1,4})? ?(?:[+-][\d:]+)?)?",
    re.IGNORECASE,
)
YEAR = re.compile(r"(?:1[5-9]|2[01])\d\d")
HOURS = re.compile(r"([0-2]\d)\s?-\s?([0-2]\d)")
ZONE_NOTE = re.compile(r" ?\([A-Z/]{3,9}\)")
_INVISIBLE = str.maketrans("\u00a0\u2007\u2009\u202f\u2011", "    -", "\u200b\u200e\u200f")
# ISO 8601 may also end an interval with a duration, or with only the fields that differ.
_INTERVAL = re.compile(
    r"((?:\d{4}-\d\d-\d\d|\d{8})(T[^/]+)?|\d{4}-\d\d)/(?:P\w+|(?(2)\d|(?:\d{8}|\d\d-\d\d$))[\w:.+-]*)"
)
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
# English comes first. Where a date declines the name, both forms are given.
_LANGUAGES = """
january february march april may june july august september october november december
januar/jänner februar/feber märz/maerz/mrz april mai juni juli august september oktober november
dezember
janvier février mars avril mai juin juillet août septembre octobre novembre décembre
enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre
gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre
janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro
januari februari maart/mrt april mei juni juli augustus september oktober november december
januari februari mars/marts april maj juni juli augusti september oktober november desember
styczeń/stycznia luty/lutego marzec/marca kwiecień/kwietnia maja czerwiec/czerwca lipiec/lipca
sierpień/sierpnia wrzesień/września październik/października listopada grudzień/grudnia
январь/января февраль/февраля марта апрель/апреля май/мая июнь/июня июль/июля августа
сентябрь/сентября октябрь/октября ноябрь/ноября декабрь/декабря
"""
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}
_QUARTER = r"(?:[qtk]|qtr|quarter|quartal|trim|trimestre|kvartal|kwartaal)"
_NUMBERED = {
    "q": rf"{_QUARTER}\W*0?([1-4])|([1-4])[.eo]? ?{_QUARTER}\.?|(i{{1,3}}|iv)(?:\W+{_QUARTER})?",
    "h": r"(?:[hs]|hj)0?([12])",
    "m": r"mm?(\d\d?)",
}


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
    cell = plain(cell)
    return _is_one_date(cell) or bool((cut := cut_period(cell)) and not CLOCK.fullmatch(cut[0]))


def is_clock(cell: str) -> bool:
    """Whether a cell holds a time of day, with or without an offset, or a slot of the day."""
    cell = plain(cell)
    return _is_one_clock(cell) or bool((cut := cut_period(cell)) and _is_one_clock(cut[0]))


def plain(cell: str) -> str:
    """A time without the no-break spaces and marks of direction that programs put into it."""
    return cell if cell.isascii() else cell.translate(_INVISIBLE).strip()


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
    if iso := _INTERVAL.fullmatch(cell):
        return iso[1], "/"
    # The marks also stand inside dates, so the one nearest to the middle is tried first.
    for mark in sorted(_BETWEEN.finditer(cell), key=lambda m: abs(sum(m.span()) - len(cell))):
        start, end = cell[: mark.start()], cell[mark.end() :]
        # In 10:00:00-05:00, the second part is an offset.
        slot = CLOCK.fullmatch(end) and ":" in start
        slot = slot and (mark[0] != "-" or start.count(":") == end.count(":"))
        # In "Jan 15 - Feb 14, 2024", the start would pass for January 2015.
        dated = _is_one_date(end) and (YEAR.search(start) or not YEAR.search(end))
        if ((dated or slot) and _is_one_date(start)) or (slot and CLOCK.fullmatch(start)):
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


def without_accents(text: str) -> str:
    """Text in lower case, with its letters bare."""
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.casefold()))


def _abbreviations() -> dict[str, str]:
    """The English abbreviation for each name, and for each start of one that fits no other."""
    names = without_accents(_LANGUAGES).split()
    months: dict[str, set[str]] = {}
    for i, forms in enumerate(names):
        for form in forms.split("/"):
            for length in range(3, len(form) + 1):
                months.setdefault(form[:length], set()).add(names[i % 12][:3])
    return {start: fits.pop() for start, fits in months.items() if len(fits) == 1}


MONTHS = _abbreviations()


def numbered_part(text: str) -> str | None:
    """A part of a year in one spelling: "q1" for "1. Quartal", "T1" or "I"; "h2"; "m03"."""
    for letter, forms in _NUMBERED.items():
        if found := re.fullmatch(forms, text.lower()):
            number = found[found.lastindex or 0]
            return letter + _ROMAN.get(number, number)
    return None


def is_month(cell: str) -> bool:
    return without_accents(cell).rstrip(".") in MONTHS or bool(re.fullmatch(r"M\d\d", cell))


def in_english(date: str) -> str:
    """A date as "14 mar 2024" for "jueves, 14 de marzo de 2024", or "2024q1" for "T1 2024"."""
    date = re.sub(r"(?<=\d)(?:st|nd|rd|th|er)\b| del?(?= )", "", without_accents(date))
    beside = re.fullmatch(r"([12]\d{3})[-:/ ]*(\D.*|\d\D+)|(.*?\D\d?)[-:/ ]*([12]\d{3})", date)
    if beside and (part := numbered_part((beside[2] or beside[3]).strip("-:/ "))):
        return (beside[1] or beside[4]) + part
    # A word before a whole date is the day of the week.
    date = re.sub(r"^[^\W\d][^\d\s,]+,? +(?=\d\d?[-/. ]+\w+[-/. ]+\d{4})", "", date)
    return re.sub(r"[^\W\d_]{3,}", lambda word: MONTHS.get(word[0], word[0]), date)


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
