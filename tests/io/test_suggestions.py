"""Every option that a message spells out works on the file that the message is about."""

import ast
import re
import shlex
import warnings

import pytest

from statsmodels_dag import read_series, read_ticks
from statsmodels_dag.cli._options import in_flags, parse, reading

TEXT = r'"(?:[^"\\]|\\.)*"'
OPTION = re.compile(rf'(?<![\w"])(\w+)=({TEXT}|\[{TEXT}(?:, {TEXT})*\]|True)')
A, B, C = (f"2024-03-14 10:00:0{i}" for i in range(3))
HOPS = "".join(f"2024-03-14 10:00:{i:02},{'AB'[i % 2]},{(100, 20)[i % 2]}\n" for i in range(20))
PANEL = "".join(
    f"{u},{g},{y},1.5\n" for u in ("E,R", "") for g in (260, 280) for y in (2020, 2021, 2022)
)

# A part of the message, the file, and any options that lead to the message.
SERIES = [
    ("is not UTF-8", "year,débit\n2001,1.5\n".encode("cp1252")),
    ("not utf-8 text", b"year,a\x81\n2001,1.5\n", {"encoding": "utf-8"}),
    ("has the tables", '{"a": [[2020, 1], [2021, 2]], "b": [[2020, 3], [2021, 4]]}'),
    ("has the tables", '{"a": [[2020, 1], [2021, 2]]}', {"sheet": "b"}),
    ("the header has 2 names", "a,b\n1,2,3\n4,5,6\n"),
    (
        "is not a number",
        'year,x\n2020,1.5\n2021,"no ""x"""\n2022,-?-\n2023,gone\n2024,2\n',
        {"missing": "gone"},
    ),
    ("is not finite", "year,x\n2020,1.5\n2021,-inf\n2022,gone\n", {"missing": "gone"}),
    ("thousands separator", "year;x\n2020;1.200\n"),
    ("lies far from", "year,x,y\n2020,1.5,-999\n2021,-9999,3\n2022,2,4\n"),
    ("mostly text", "t,x,y\n" + "".join(f"{t},1,Bad\n" for t in range(9)) + "9,1,1.5\n"),
    ("several symbols", "year,ticker,x\n2020,,1\n2020,A,2\n2020,B,3\n"),
    ("several series", "unit,geo,year,x\n" + PANEL.replace("E,R", '"E,R"')),
    ("several series", "unit,geo,year,x\n" + PANEL.replace("E,R", "EUR"), {"symbol": "geo=280"}),
    ("holds 2 tables", "year,a\n2020,1\n2021,2\n\nyear,b\n2020,3\n2021,4\n"),
    ("other tables", "year,a\n2020,1\n2021,2\n\nsite,b,c\nx,3,5\ny,4,6\n"),
    ("may tell several", "year,week,x\n2001,1,5\n2001,2,6\n2002,1,7\n2002,2,8\n"),
    ("could be the time:", f"sent,received,x\n{A},{C},1\n"),
    ("could be the date", "booked,paid,at,x\n2024-03-14,2024-03-15,10:00,1\n"),
    ("could be the time of day", "day,rise,set,x\n2024-03-14,06:00,18:00,1\n"),
    ("could be the time of day", "year,month,day,rise,set,x\n2024,3,14,06:00,18:00,1\n"),
    ("could be 01 February", "date,x\n01/02/2024,1\n"),
    ("could be 01 February", "date,time,x\n01/02/2024,10:00-11:00,1\n01/02/2024,11:00-12:00,1\n"),
    ("could be 01 February", "geo,01/02/2024,01/03/2024\nAA,1,2\n"),
    ("known form", "week,x\n2024-W01,1\n2024-W02,2\n"),
    ("known form", "geo,2024W01,2024W02\nAA,1,2\n"),
    ("known form", "date,x\nspring 2024,1\nsummer 2024,2\n"),
    ("is not a date. Correct", "date,x\n20240228,1\n20240229,2\n20240230,3\n"),
    ("not Unix time", "time,x\n1709285401,1\n1709285402,2\n1709285403000,3\n"),
    ("a number, not a date", "date,x\n45352,1\n45353,2\n"),
    ("a number, not a date", "date,time,x\n45352,10:00,1\n45353,11:00,2\n"),
    ("without a date", "time,x\n9:30,1\n9:31,2\n"),
    ("without a date", "time,x\n9:30:01.5 PM,1\n9:30:02.5 PM,2\n"),
    ("without a date", "time,x\n09:30-10:00,1\n10:00-10:30,2\n"),
    ("without a date", "day,at,x\n2024-03-14,09:30,1\n", {"time": "at"}),
    ("in several ways", "date,time,x\n2024-03-14,930,1\n2024-03-14,1000,2\n"),
    ("only a part of the time", "year,week,x\n2001,1,5\n2001,2,6\n2001,3,7\n"),
    ("out of order", "time,x\n1,1\n3,3\n2,2\n"),
    ("looks like times", "1990,5.5\n1991,6.5\n1992,7.5\n"),
    ("looks like times", "created,x\n1709285401,5.5\n1709285461,6.5\n"),
    ("looks like times", f"date,checked,x\n2024-03-01,{A},1\n2024-03-02,{B},2\n"),
    ("looks like times", "x,season\n1,spring 2024\n2,summer 2024\n"),
    ("across its header", "date,00:00,08:00,16:00\n2024-03-14,1,2,3\n"),
    ("longer periods", "date,x\n2023,1\n2023 Q4,2\n2023 DEC,3\n"),
    ("longer periods", "geo,2023,2023Q3,2023Q4\nAA,1,2,3\n"),
    ("is not applied", f"time,tz,x\n{A},CET,1\n"),
    ("short name of a zone", "time,x\n2024-03-14 10:00 CET,1\n"),
    ("several series", "geo,year,x\n" + "".join(f"A,200{y},1\n" for y in range(9)) + "B,2008,2\n"),
    ("a spreadsheet's times", "time,x\n45363.8333333333,1\n45363.875,2\n"),
    ("does not exist", "time,x\n2024-03-31 02:30,1\n", {"tz": "Europe/Berlin"}),
    ("happens twice", "time,x\n2024-10-27 02:30,1\n", {"tz": "Europe/Berlin"}),
    ("names no time zone", "time,x\n2024-01-01 10:00+01:00,1\n2024-07-01 10:00+02:00,2\n"),
    ("no one time zone", "time,x\n2024-03-01 10:00+01:00,1\n2024-03-01 10:00-05:00,2\n"),
]
TRADES = [
    ("could be the price", f"{A},2,4,1,3,50\n"),
    ("could be the volume", f"time,price,size,volume\n{A},1,2,3\n"),
    ("positive price", f"time,price\n{A},1\n{B},-1\n{C},0\n"),
    ("negative volume", f"time,price,size\n{A},1,-2\n"),
    ("without a volume", f"time,price,size\n{A},1,2\n{B},1,\n"),
    ("is not a number", f"time,price,size\n{A},1,2\n{B},1,many\n"),
    ("cancelled", f"time,price,corr\n{A},1,0\n{B},2,8\n"),
    ("no time of day", "date,price\n2024-03-14,1\n2024-03-14,2\n"),
    ("several securities", "time,name,price\n" + HOPS),
    ("a number, not a date", "time,price\n1.5,1\n2.5,2\n"),
    ("known form", "week,price\n2024-W01,1\n2024-W02,2\n"),
]


def messages(read, path, options):
    """The warnings, and the error if there is one."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            read(path, **options)
        except ValueError as error:
            return [str(warning.message) for warning in caught], str(error)
    return [str(warning.message) for warning in caught], ""


@pytest.mark.parametrize(
    ("read", "case"),
    [(read_series, case) for case in SERIES] + [(read_ticks, case) for case in TRADES],
    ids=[case[0] for case in SERIES + TRADES],
)
def test_suggested_options_work(file, read, case):
    part, content, options = (*case, {})[:3]
    path = file(content)
    said, error = messages(read, path, options)
    (message,) = (message for message in (*said, error) if part in message)
    found = list(OPTION.finditer(message))
    assert found
    for group in [found] if '" with missing=' in message else [[match] for match in found]:
        advice = {match[1]: ast.literal_eval(match[2]) for match in group}
        said, error = messages(read, path, options | advice)
        assert not error, advice
        assert message not in said, advice
        flags = shlex.split(" ".join(in_flags(match[0]) for match in group))
        model = "series" if read is read_series else "trades"
        assert reading(parse(["FILE", "--model", model, *flags])) == advice


@pytest.mark.parametrize(
    "pattern", ["%Y-%m-%d %H:%m", "%Y-%m-%d %Q", "%", "%Y (%", "%G", "%Y %V", 5]
)
def test_faulty_pattern_is_named(file, pattern):
    with pytest.raises(ValueError, match="time_format"):
        read_series(file(f"time,x\n{A},1.5\n"), time_format=pattern)


def test_option_without_a_value_becomes_a_flag():
    assert in_flags("Name it with time=, or sep=.") == "Name it with --time, or --sep."
