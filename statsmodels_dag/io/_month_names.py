"""The names of months and quarters in the main European languages."""

import re
import unicodedata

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
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}
_QUARTER = r"(?:[qtk]|qtr|quarter|quartal|trim|trimestre|kvartal|kwartaal)"
_NUMBERED = {
    "q": rf"{_QUARTER}\W*0?([1-4])|([1-4])[.eo]? ?{_QUARTER}\.?|(i{{1,3}}|iv)(?:\W+{_QUARTER})?",
    "h": r"[hs]([12])",
    "m": r"mm?(\d\d?)",
}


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
