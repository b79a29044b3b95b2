"""What each --model reads and fits."""

from argparse import Namespace
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

import statsmodels_dag as dag

from .._errors import DataWarning, collect_warnings, warn
from ..intervals import usable_labels
from ..io import read_stacked
from . import _defaults as defaults
from ._defaults import Say
from ._options import READING, given, reading

SIMULATED_DAYS = 189
# The command with no file and no model draws a series from a known model, and finds that again.
WEEKS = 156
TRUTH = {
    "week.sigma2": 4.0,
    "day.ar.L1": 0.5,
    "day.sigma2": 1.0,
    "fine.ar.L1": 0.7,
    "fine.ma.L1": 0.3,
    "fine.sigma2": 0.04,
}
NEXT = """\
These data are simulated. Next, try a file of your own:
  python -m statsmodels_dag meter.csv --model auto --plot forecast.png   (a regular series)
  python -m statsmodels_dag trades.csv --out tables                      (trades)
  python -m statsmodels_dag --help                                       (every option)"""


def _simulated_model(say: Say) -> dag.DAGModel:
    clock = dag.Clock(*defaults.HOURS)
    scales = [
        defaults.WEEK.replace(order=(0, 1, 0)),
        defaults.DAY.replace(order=(1, 0, 0)),
        dag.Scale("fine", "15min", order=(1, 0, 1)),
    ]
    days = pd.bdate_range("2021-01-04", periods=5 * WEEKS).to_numpy()
    hours = pd.timedelta_range("9h30min", "15h45min", freq="15min").to_numpy()
    times = pd.DatetimeIndex(np.add.outer(days, hours).ravel(), name="time")
    blank = dag.DAGModel(pd.Series(np.nan, times, name="price"), scales, clock=clock)
    prices = 100 + blank.simulate(list(TRUTH.values()), len(times), rng=0)
    say(
        f"No file was given, so these are {len(prices):,} simulated prices, one every 15 minutes.\n"
        "They are drawn from a model in which weeks, days and quarter hours each move their own "
        "way."
    )
    say(f"Layout: {defaults.describe(scales, clock)}")
    return blank.clone(prices)


def beside_truth(results: dag.DAGResults) -> pd.DataFrame:
    return pd.DataFrame({"true": TRUTH, "estimate": results.params, "se": results.bse})


def _read_series(args: Namespace, say: Say, data: Any = None) -> Any:
    data = dag.read_series(args.file, **reading(args)) if data is None else data
    if data.ndim > 1 and args.model != "chart":
        names = [str(name) for name in data.columns]
        listed = ", ".join(names[:8]) + ", ..." * (len(names) > 8)
        raise ValueError(
            f"{args.file} has {len(names)} columns of values, and --model {args.model} takes one. "
            f'Choose from {listed}, as in columns="{names[0]}".'
        )
    with collect_warnings():
        labels = usable_labels(data.index, len(data))
    if labels is None and len(data) > 2:
        # The models would pass over such times, and take the rows to be evenly spaced.
        steps = np.diff(data.index)
        if np.ptp(steps) > 0.1 * np.median(steps):
            raise ValueError(
                f"The times in {args.file} are {steps.min():g} to {steps.max():g} apart, and "
                f"--model {args.model} needs even steps. To ignore the times, give --time none "
                "and --columns. In Python, SmoothingSpline and ContinuousAR take uneven times."
            )
    if data.index.has_duplicates:
        raise ValueError(
            f"{args.file} has several rows at {data.index[data.index.duplicated()][0]}, and "
            f"--model {args.model} takes one for each time. If the clocks went back, name the "
            "zone with --tz. For trades, give --model trades. To ignore the times, give --time "
            "none and --columns."
        )
    last = data.last_valid_index()
    if args.model != "chart" and last != data.index[-1]:
        warn(
            f"The last value in {args.file} is at {last}, and the rows up to {data.index[-1]} have "
            "none. Forecasts start after those rows. Remove them to start after the last value.",
            DataWarning,
        )
    what = f"{data.shape[1]} columns" if data.ndim > 1 else data.name
    say(f"Read {len(data):,} rows of {what} from {args.file}.")
    return data


def _graph_options(args: Namespace) -> dict[str, Any]:
    options = given(args, "obs_order", "trend")
    if args.volatility:
        options["volatility"] = dag.FIEGARCH(**given(args, "dist"))
    return options


def _trades_model(trades: pd.DataFrame, args: Namespace, say: Say) -> Any:
    clock = defaults.clock_for(args)
    if args.file is None:
        say(f"No file was given, so these are {len(trades):,} simulated trades.")
    else:
        say(f"Read {len(trades):,} trades from {args.file}.")
    times = defaults.times_inside(trades.index, clock, args, say)
    scales = defaults.scales_for_trades(times, clock, args, say)
    skip = defaults.skip_for(clock, args)
    model = dag.DAGModel.from_ticks(
        trades, scales, clock=clock, skip=skip, until=args.until, **_graph_options(args)
    )
    hours = "--hours none " * (clock is None)
    margins = ",".join(map(str, skip)) if skip else "none"
    say(f"Layout: {hours}{defaults.describe(scales, clock)} --skip {margins}")
    return model


def _series_model(args: Namespace, say: Say) -> Any:
    clock, series = defaults.clock_for(args), _read_series(args, say)
    scales = defaults.scales_for_series(series, args, say)
    say(f"Layout: {defaults.describe(scales, clock)}")
    return dag.DAGModel(series, scales, clock=clock, **_graph_options(args))


def _fit_trades(args: Namespace, say: Say) -> Any:
    """A regular series that cannot be fitted as trades gets the automatic model, if it may."""
    lines: list[str] = []
    refusal, regular = None, False
    # Until the file is known to be fitted as trades, nothing is said of it as trades.
    with collect_warnings() as messages:
        try:
            trades = dag.read_ticks(args.file, **reading(args))
            if regular := defaults.is_regular(trades.index):
                results = _fit_model(_trades_model(trades, args, lines.append), args)
        except ValueError as error:
            refusal = error
    series = _regular_series(args) if refusal else None
    if series is not None and series.ndim == 1 and args.guessed:
        args.model = "auto"
        return fit(args, say)
    for line in lines:
        say(line)
    for message in messages:
        warn(message, DataWarning)
    if series is not None and "--model auto" not in str(refusal):
        column = ""
        if series.ndim > 1:
            column = f' with one column, as in columns="{series.columns[0]}", or with all'
        raise ValueError(
            f"{refusal} If these are no trades, give --model auto{column}, or else --model series, "
            "level or chart."
        ) from refusal
    if (
        refusal
        and args.guessed
        and "--model auto" not in str(refusal)
        and _stacks_regular_series(args)
    ):
        raise ValueError(f"{refusal} To forecast all of them, give --model auto.") from refusal
    if refusal:
        raise refusal
    if regular:
        say("These times are evenly spaced. If they are a series and no trades, try --model auto.")
        return results
    return _fit_model(_trades_model(trades, args, say), args)


def _stacks_regular_series(args: Namespace) -> bool:
    with suppress(ValueError), collect_warnings():
        if (data := read_stacked(args.file, **reading(args, READING))) is not None:
            return defaults.is_regular(data.index.unique(1).sort_values())
    return False


def _regular_series(args: Namespace) -> Any:
    """The file as a regular series or several, if it can be read so."""
    try:
        with collect_warnings():
            data = dag.read_series(args.file, **reading(args, READING))
    except ValueError:
        return None
    return data if defaults.is_regular(data.index) else None


def fit(args: Namespace, say: Say, data: Any = None) -> Any:
    """Fit the model to the file, or to `data` from it. `args.model` is then the kind fitted."""
    if args.file is None and args.guessed:
        return _simulated_model(say).fit()
    if args.file is None:
        trades = dag.simulate_trades(days=SIMULATED_DAYS, seed=0)
        return _fit_model(_trades_model(trades, args, say), args)
    if args.model == "trades":
        return _fit_trades(args, say)
    if args.model == "series":
        return _fit_model(_series_model(args, say), args)
    data = _read_series(args, say, data)
    if args.model == "auto":
        if args.guessed:
            say("This is taken for a regular series and not for trades, so it gets --model auto.")
        if not (args.cycles or isinstance(data.index, pd.DatetimeIndex)):
            say("Without dates only clear seasons are found. Name any as in --cycles 24,168.")
        return dag.auto(data, **defaults.auto_options(args))
    if args.model == "chart":
        return _fit_chart(data, args)
    return _fit_model(dag.LocalLevel(data), args)


def _fit_model(model: Any, args: Namespace) -> Any:
    fixed = dict(args.fix or ())
    if unknown := set(fixed) - set(model.param_names):
        raise ValueError(
            f"--fix names {min(unknown)}, which the model lacks. Choose from "
            f"{', '.join(model.param_names)}."
        )
    return model.fit_constrained(fixed) if fixed else model.fit()


def _phase1(data: Any, text: str) -> int:
    """The number of rows of the file in Phase I."""
    count = 0
    if text.isdigit():
        count = int(text)
        if count >= len(data) and data.index.dtype.kind in "iuf":  # a label, such as a year
            count = int((data.index <= count).sum())
        elif count >= len(data) and isinstance(data.index, pd.DatetimeIndex):
            count = int((data.index.year <= count).sum())
    elif isinstance(data.index, pd.DatetimeIndex):
        try:
            count = len(data.loc[:text])
        except (TypeError, ValueError, KeyError):
            count = 0
    if not 0 < count < len(data):
        raise ValueError(
            f"--phase1 is {text}, and the file has {len(data):,} rows, from {data.index[0]} to "
            f"{data.index[-1]}. Give a number of rows or a time that leaves some rows to watch."
        )
    return count


def _fit_chart(data: Any, args: Namespace) -> Any:
    # Fitted to Phase I alone, so that a fault has no say in what counts as normal.
    count = _phase1(data, args.phase1)
    trusted = pd.DataFrame(data.iloc[:count])
    if len(constant := trusted.columns[trusted.nunique() < 2]):
        raise ValueError(
            f"The column {constant[0]!r} does not vary in the {count:,} observations of Phase I. "
            "Leave it out with --columns, or give a longer --phase1."
        )
    results = dag.GIWLocalLevel(data.iloc[:count], **given(args, "discount")).fit()
    args.phase1_rows = len(results.level)  # gaps in the index are rows too
    return results.append(data.iloc[count:])
