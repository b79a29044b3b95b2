"""The command `disaggregate`: a file of totals and one of indicators in, a CSV file out."""

import re
from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import statsmodels_dag as dag

from .._errors import DataWarning, collect_warnings, warn
from ._options import (
    _LISTS,
    READING,
    READING_SERIES,
    UsageError,
    _count,
    _form,
    _pair,
    _Parser,
    flag,
    given,
    in_flags,
)

_READING = {**READING_SERIES, **READING}
_OPTIONS = ("to", "method", "conversion", "criterion", "trend", "ar", "ar_bounds")


def parse(argv: Sequence[str]) -> Namespace:
    parser = _Parser(
        prog="python -m statsmodels_dag disaggregate",
        usage="%(prog)s TOTALS [INDICATORS] [options]",
        description="Spread totals over shorter periods, such as years over months.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("file", metavar="TOTALS", help="a file with a row for each long period")
    add("indicators", metavar="INDICATORS", nargs="?", help="related series on the short periods")
    add("--to", metavar="FREQ", help="without indicators, the short periods: Q, M, D or B")
    add("--method", choices=("chow-lin", "fernandez", "litterman", "denton"), help="(chow-lin)")
    add("--conversion", choices=("sum", "mean", "first", "last"), help="what a total is (sum)")
    add("--criterion", choices=("proportional", "additive"), help="for denton (proportional)")
    add("--trend", choices=("c", "n"), help="n drops the constant of chow-lin")
    add("--ar", metavar="X", type=float, help="fix the AR coefficient")
    bounds = _form("two numbers, such as 0,0.999", lambda text: tuple(map(float, _pair(text, ","))))
    text = "its range (0,0.999); write a negative one as --ar-bounds=-0.9,0.9"
    add("--ar-bounds", metavar="A,B", type=bounds, help=text)
    add("--out", metavar="FILE", help="write the estimates there, as CSV")
    add("--plot", metavar="FILE", help="draw them, as .png, .pdf or .svg")
    add("--save", metavar="FILE", help="save the results, for statsmodels_dag.load")
    count = _form("a whole number, 1 or more", _count)
    add("--last", metavar="N", type=count, default=5, help="print so many of the latest (5)")
    add("--traceback", action="store_true", help="show where an error arose")
    for title, prefix in (("reading the totals", ""), ("reading the indicators", "indicator_")):
        group = parser.add_argument_group(title)
        for keyword, (metavar, text) in _READING.items():
            action = "append" if keyword in _LISTS else "store"
            group.add_argument(flag(prefix + keyword), metavar=metavar, help=text, action=action)
    args = parser.parse_intermixed_args(argv)
    if args.indicators is None and args.to is None:
        raise UsageError("Nothing says which periods are wanted. Give INDICATORS, or --to M or so.")
    idle = given(args, *(f"indicator_{keyword}" for keyword in _READING))
    if args.indicators is None and idle:
        raise UsageError(f"{flag(min(idle))} says how to read the indicators. Give their file.")
    return args


def _read(path: str, args: Namespace, prefix: str) -> Any:
    options = {k: value for k in _READING if (value := getattr(args, prefix + k)) is not None}
    options |= {k: options[k][0] for k in _LISTS if len(options.get(k, ())) == 1}
    flags = "|".join(map(flag, _READING))

    def for_this_file(message: str) -> str:
        return re.sub(rf"(?=(?:{flags})\b)--", flag(prefix), in_flags(message))

    try:
        with collect_warnings() as messages:
            return dag.read_series(path, **options)
    except ValueError as error:
        raise ValueError(for_this_file(str(error))) from error
    finally:
        for message in messages:
            warn(for_this_file(message), DataWarning)


def _fit(args: Namespace) -> Any:
    low = _read(args.file, args, "")
    if low.ndim > 1:
        raise ValueError(
            f"{args.file} has the columns {', '.join(map(str, low.columns))}. Choose that of the "
            f'totals, as in columns="{low.columns[0]}".'
        )
    indicators = args.indicators and _read(args.indicators, args, "indicator_")
    try:
        return dag.disaggregate(low, indicators, **given(args, *_OPTIONS))
    except ValueError as error:
        message = re.sub(rf"\b({'|'.join(_OPTIONS)})='([^']*)'", r"--\1 \2", str(error))
        if getattr(indicators, "ndim", 1) > 1 and "indicator" in message:
            message += f" All of {', '.join(map(str, indicators))} are read as indicators; "
            message += "--indicator-columns chooses among them."
        raise ValueError(message) from error


def run(args: Namespace, say: Callable[[str], None]) -> None:
    from ..io import write_csv
    from ._run import _text, _write_figure, check_files

    files = {"--out": args.out, "--plot": args.plot, "--save": args.save}
    check_files(files, [args.file, args.indicators])
    results = _fit(args)
    say(str(results.summary()))
    frame = results.interpolate().summary_frame()
    say(f"\nThe latest estimates:\n{_text(frame.tail(args.last))}")
    if args.out:
        write_csv(frame.rename_axis(frame.index.name or "period"), Path(args.out).expanduser())
    if args.save:
        dag.save(results, args.save)
    if args.plot:
        _write_figure(results.plot(), args.plot)
    written = ", ".join(filter(None, files.values()))
    say(f"\nWrote {written}." if written else "\nTo write all of them, give --out FILE.csv.")
