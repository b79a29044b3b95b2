"""The options of the command line. Nothing heavy is imported here, so that --help is quick."""

import argparse
import difflib
import json
import re
import shlex
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NoReturn

from .. import __version__

MODELS = ("trades", "series", "level", "chart", "auto")
GRAPHS = MODELS[:2]
CLOCKED = (*GRAPHS, "auto")

# The readers' keywords, each with its placeholder (None for a switch) and its help.
READING = {
    "time": ("COLUMNS", "the column or columns of the time, by name or position from 1"),
    "time_format": ("FORM", "dmy, mdy, ymd; s, ms, us, ns; excel; number; a strptime pattern"),
    "tz": ("ZONE", "convert the times to this zone, in which the hours then count"),
    "file_tz": ("ZONE", "the zone that the file's clock readings are really in"),
    "symbol": ("NAME", "which stacked series to keep, as IBM or geo=FR; may be repeated"),
    "decimal": ("MARK", "the decimal mark"),
    "missing": ("TEXT", "a marker of a missing value; may be repeated"),
    "header": ("LINE", "the line with the column names, from 1, or none"),
    "sep": ("MARK", "the separator: one character, tab or blank"),
    "encoding": ("NAME", "the encoding of a text file"),
    "sheet": ("NAME", "the sheet of a workbook, or the table in a JSON file"),
}
READING_TRADES = {
    "price": ("COLUMN", "the column of prices"),
    "volume": ("COLUMN", "the column of volumes, or none"),
    "drop_spikes": (None, "remove one-trade spikes"),
    "keep_cancelled": (None, "keep the trades that a TAQ code marks as cancelled"),
}
READING_SERIES = {
    "columns": ("COLUMNS", "the columns of values, as demand or a,b or 2:9"),
    "periods": ("KIND", "years, quarters or months, where the file lists them together"),
}
_LISTS = ("symbol", "missing")

_EXAMPLES = """examples:
  %(prog)s meter.csv --model auto --steps 48 --plot forecast.png
  %(prog)s shops.csv --model auto --steps 28 --holidays US --out tables
  %(prog)s trades.csv --out tables --plot scales.png
  %(prog)s coins.csv --hours none --scale day:D --scale fine:1h:order=1,1,1
  %(prog)s power.csv --model series --columns demand
  %(prog)s nile.csv --model level --steps 10
  %(prog)s sensors.csv --model chart --phase1 400
  %(prog)s disaggregate years.csv months.csv --out estimates.csv   (has its own --help)"""


class UsageError(Exception):
    """The command itself is wrong, whatever the data."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message.rstrip('.')}. See --help.")


def _form(expected: str, read: Callable[[str], Any]) -> Callable[[str], Any]:
    """An argparse type whose error shows the form that it expects."""

    def convert(text: str) -> Any:
        try:
            return read(text)
        except (ValueError, KeyError):
            raise argparse.ArgumentTypeError(f"got {text!r}, expected {expected}") from None

    return convert


def _count(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def _weight(text: str) -> float:
    if not 0 < float(text) <= 1:
        raise ValueError(text)
    return float(text)


def _integers(text: str) -> tuple[int, ...]:
    return tuple(int(part) for part in text.strip("()").split(","))


def _length(text: str) -> Any:
    """A number of rows, or else a duration or calendar unit, which stays text."""
    return float(text) if re.fullmatch(r"[\d.]+", text) else text


def _pair(text: str, mark: str) -> tuple[str, ...]:
    """Two values, or none at all."""
    if text.lower() == "none":
        return ()
    first, second = text.split(mark)
    return first.strip(), second.strip()


def _scale(text: str) -> dict[str, Any]:
    """The arguments of a `Scale`."""
    name, *parts = text.split(":")
    scale: dict[str, Any] = {"name": name}
    if parts and "=" not in parts[0]:
        scale["every"] = _length(parts.pop(0)) or None
    readers = {"pad": _length, "order": _integers, "seasonal_order": _integers, "weights": str}
    for part in parts:
        key, value = part.split("=")
        key = key.replace("-", "_")
        scale[key] = readers[key](value)  # type: ignore[operator]
    return scale


def _assignment(text: str) -> tuple[str, float]:
    name, value = text.split("=")
    return name, float(value)


def flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def _build() -> tuple[_Parser, dict[str, tuple[str, Sequence[str]]]]:
    """The parser, and for each option its flag and the models that it serves."""
    parser = _Parser(
        prog="python -m statsmodels_dag",
        usage="%(prog)s [FILE] [options]",
        description="Fit a model to a file, and print its summary and latest estimates.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    serves: dict[str, tuple[str, Sequence[str]]] = {}

    def add(
        name: str, metavar: str | None, text: str, models: Sequence[str] = MODELS, **more: Any
    ) -> None:
        more.update({"metavar": metavar} if metavar else {"action": "store_true", "default": None})
        serves[group.add_argument(name, help=text, **more).dest] = name, models

    count = _form("a whole number, 1 or more", _count)
    hours = _form("START-END, such as 09:30-16:00", lambda text: _pair(text, "-"))
    trades, fitted, chart = ["trades"], MODELS[:3], ["chart"]

    parser.add_argument("file", nargs="?", metavar="FILE", help="by default, simulated data")
    parser.add_argument(
        "--model",
        choices=MODELS,
        metavar="KIND",
        help="auto, to choose a model for each regular series and forecast it; trades or series, "
        "for the multiscale model of trades or of a regular series; level, for the local level "
        "model; chart, for the control chart. By default trades, or auto for a regular series that "
        "cannot be taken for trades",
    )
    parser.add_argument(
        "--compile",
        action="store_true",
        help="compile all the package's kernels now, as for a Docker image, and say where they are",
    )
    parser.add_argument("--traceback", action="store_true", help="show where an error arose")
    parser.add_argument("--version", action="version", version=f"statsmodels-dag {__version__}")

    group = parser.add_argument_group("output")
    add("--last", "N", "print so many of the latest estimates (5)", type=count)
    add("--steps", "N", "forecast so many periods, and print the first of them", type=count)
    add("--out", "FOLDER", "write the tables there, as CSV files")
    add("--plot", "FILE", "draw the estimates, as .png, .pdf or .svg")
    add("--save", "FILE", "save the results, for statsmodels_dag.load")

    group = parser.add_argument_group("clock (trades, series and auto)")
    text = "trading hours, or none; 09:30-16:00 for trades, and none for a series"
    add("--hours", "START-END", text, CLOCKED, type=hours)
    text = "a pause within the hours; may be repeated"
    add("--break", "START-END", text, CLOCKED, type=hours, action="append", dest="breaks")
    add("--calendar", "NAME", "an exchange's days and hours, such as XNYS", CLOCKED)
    text = "time left out after each open and before each close, or none (30min,15min; trades)"
    skip = _form("two durations, such as 30min,15min, or none", lambda text: _pair(text, ","))
    add("--skip", "A,B", text, trades, type=skip)
    add("--until", "TIME", "stop at the last period that has ended by then (trades)", trades)

    group = parser.add_argument_group("multiscale model (trades and series)")
    text = (
        "a scale, as NAME:EVERY and then any of :pad=, :order=, :seasonal_order= and :weights=. "
        "Repeat it from coarse to fine. For trades the default is week:W:pad=195min:order=1,1,1, "
        "day:D:pad=1h:order=1,0,1 and fine:3min:pad=1min:order=3,1,2"
    )
    scale = _form("a scale such as day:D:pad=1h:order=1,0,1", _scale)
    add("--scale", "SCALE", text, GRAPHS, type=scale, action="append", dest="scales")
    add("--every", "DURATION", "the length of a period under the default scales (trades)", trades)
    text = "ARMA observation noise; 0,0,0 is white"
    add("--obs-order", "P,0,Q", text, GRAPHS, type=_form("an order such as 1,0,0", _integers))
    text = "c, a root (the default); ct, a root and a slope; n, neither"
    add("--trend", "KIND", text, GRAPHS, choices=("c", "ct", "n"))
    add("--volatility", None, "let the variance change, by FIEGARCH", GRAPHS)
    text = "the errors under --volatility: normal (the default) or t"
    add("--dist", "NAME", text, GRAPHS, choices=("normal", "t"))
    text = "hold a parameter fixed, also of the level model; may be repeated"
    fix = _form("NAME=VALUE, such as fine.ma.L1=1", _assignment)
    add("--fix", "NAME=VALUE", text, fitted, type=fix, action="append")

    group = parser.add_argument_group("automatic model")
    cycles = _form(
        "numbers of observations, such as 24,168", lambda t: tuple(map(float, t.split(",")))
    )
    add("--cycles", "N,N", "seasonal periods, if the dates do not show them", ["auto"], type=cycles)
    text = "the holidays of a country or a region, such as US or AU-VIC"
    add("--holidays", "CODE", text, ["auto"])
    text = "the processes for a file with several series (one for each core)"
    add("--workers", "N", text, ["auto"], type=count)

    group = parser.add_argument_group("control chart")
    add(
        "--phase1",
        "N",
        "the number of first observations that are in control, or the last's time",
        chart,
    )
    text = "target (the default), or errors for a process that may drift"
    add("--kind", "KIND", text, chart, choices=("target", "errors"))
    weight = _form("a number above 0, and 1 at most", _weight)
    add("--smoothing", "X", "the weight of the newest observation (0.05)", chart, type=weight)
    add(
        "--run-length",
        "N",
        "the mean number of observations to a false signal (370)",
        chart,
        type=float,
    )
    add("--discount", "X", "the level's discount factor, else estimated", chart, type=float)

    for title, table, models in (
        ("reading any file", READING, MODELS),
        ("reading trades", READING_TRADES, trades),
        ("reading other files", READING_SERIES, MODELS[1:]),
    ):
        group = parser.add_argument_group(title)
        for keyword, (metavar, text) in table.items():
            add(
                flag(keyword),
                metavar,
                text,
                models,
                **({"action": "append"} if keyword in _LISTS else {}),
            )
    return parser, serves


def given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Those of these options that the command sets."""
    return {name: value for name in names if (value := getattr(args, name)) is not None}


def reading(args: argparse.Namespace, names: Iterable[str] = ()) -> dict[str, Any]:
    """The keywords for the reader, or those of them that are named."""
    options = given(args, *(names or [*READING, *READING_TRADES, *READING_SERIES]))
    return options | {k: options[k][0] for k in _LISTS if len(options.get(k, ())) == 1}


def _unknown(word: str, options: Sequence[str]) -> str:
    if not word.startswith("-"):
        return f"{word} is one argument too many. Give one FILE, and quote a value with blanks."
    near = difflib.get_close_matches(
        word.split("=")[0], [*options, "--model", "--compile", "--traceback"], 1
    )
    return f"There is no option {word}. " + (f"Did you mean {near[0]}?" if near else "See --help.")


def _choose_model(args: argparse.Namespace, served: Sequence[Sequence[str]]) -> None:
    """Fill in a missing --model. `served` has the models that each given option applies to.

    `guessed` says that the command names no model and has no option for trades. A regular series
    may then get the automatic model, and a command with no file is the first run.
    """
    special = [models for models in served if models != MODELS]
    args.guessed = args.model is None and not any("trades" in models for models in special)
    if args.model is None:
        only_series = args.guessed and special and all("auto" in models for models in special)
        args.model = "auto" if only_series and args.file else "trades"


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """Read the command, and refuse any option that would have no effect."""
    parser, serves = _build()
    args, unknown = parser.parse_known_args(argv)
    if unknown:
        raise UsageError(_unknown(unknown[0], [option for option, _ in serves.values()]))
    if args.compile and (args.file or args.model or given(args, *serves)):
        raise UsageError("--compile serves every file and model. Give it alone.")
    _choose_model(args, [serves[name][1] for name in given(args, *serves)])
    for name in given(args, *serves):
        option, models = serves[name]
        if args.model not in models:
            raise UsageError(
                f"{option} does not apply to --model {args.model}. Leave it out, or give --model "
                f"{' or '.join(models)}."
            )
    if args.file is None and args.model != "trades":
        raise UsageError(f"--model {args.model} needs a FILE to read.")
    if args.file is None and reading(args):
        raise UsageError(f"{flag(min(reading(args)))} says how to read a file. Give a FILE.")
    if args.model == "chart" and args.phase1 is None:
        raise UsageError(
            "The chart needs --phase1, the number of first observations that are in control."
        )
    if args.dist and not args.volatility:
        raise UsageError("--dist is the distribution under changing variance. Add --volatility.")
    if args.every and args.scales:
        raise UsageError("--every and the last --scale both set the length of a period. Give one.")
    if args.hours == () and (args.breaks or args.calendar):
        raise UsageError("--hours none means no clock, so leave out --break and --calendar.")
    return args


def in_flags(message: str) -> str:
    """Rewrite the Python keywords in a message as options, as symbol="A" to --symbol A."""
    own = ("obs_order", "run_length", "until")
    message = re.sub(r"`(calendar|skip|until)`", r"--\1", message)
    names = "|".join([*READING, *READING_TRADES, *READING_SERIES, *own])

    def option(match: re.Match[str]) -> str:
        name, text = flag(match[1]), match[2]
        if text in ("True", ""):
            return name
        try:
            given = json.loads(text)
        except ValueError:
            given = text[1:-1]
        # A value that starts with a dash would be taken for an option.
        values = [given] if isinstance(given, str) else given
        return " ".join(name + " ="[v.startswith("-")] + shlex.quote(v) for v in values)

    quoted = r'"(?:[^"\\]|\\.)*"'
    value = rf"""{quoted}|'[^']*'|\[{quoted}(?:, {quoted})*\]|True|(?=[ ,.;]|$)"""
    message = re.sub(rf"""(?<![\w"'-])({names})=({value})""", option, message)
    bare = "|".join(name for name in names.split("|") if "_" in name)
    return re.sub(rf"""(?<![\w"'/.-])({bare})\b(?!["'/]|\.\w)""", lambda m: flag(m[1]), message)
