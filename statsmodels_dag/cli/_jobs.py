"""What each --model reads, fits and reports."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import statsmodels_dag as dag

from .._errors import collect_warnings
from ..intervals import usable_labels
from . import _defaults as defaults
from ._defaults import Say
from ._options import given, reading

SIMULATED_DAYS = 189


class Report(NamedTuple):
    """What a job found. Tables and the figure are made only if they are asked for."""

    shown: list[tuple[str, pd.DataFrame]]
    tables: dict[str, Callable[[], pd.DataFrame]]
    figure: Callable[[], Any]


def _read_series(args: Namespace, say: Say) -> Any:
    data = dag.read_series(args.file, **reading(args))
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
            f"--model {args.model} takes one for each time. For trades, give --model trades. To "
            "ignore the times, give --time none and --columns."
        )
    what = f"{data.shape[1]} columns" if data.ndim > 1 else data.name
    say(f"Read {len(data):,} rows of {what} from {args.file}.")
    return data


def _graph_options(args: Namespace) -> dict[str, Any]:
    options = given(args, "obs_order", "trend")
    if args.volatility:
        options["volatility"] = dag.FIEGARCH(**given(args, "dist"))
    return options


def _read_trades(args: Namespace) -> pd.DataFrame:
    try:
        return dag.read_ticks(args.file, **reading(args))
    except ValueError as error:
        if reading(args) or not _holds_series(args.file):
            raise
        raise ValueError(
            f"{error} If these are no trades, give --model series, level or chart."
        ) from error


def _holds_series(path: str) -> bool:
    try:
        with collect_warnings():
            dag.read_series(path)
    except ValueError:
        return False
    return True


def _trades_model(args: Namespace, say: Say) -> Any:
    clock = defaults.clock_for(args)
    if args.file is None:
        trades = dag.simulate_trades(days=SIMULATED_DAYS, seed=0)
        say(f"No file was given, so these are {len(trades):,} simulated trades.")
    else:
        trades = _read_trades(args)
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


def fit(args: Namespace, say: Say) -> Any:
    """Read the data and fit the model."""
    if args.model == "chart":
        return _fit_chart(_read_series(args, say), args)
    if args.model == "level":
        model = dag.LocalLevel(_read_series(args, say))
    else:
        model = (_trades_model if args.model == "trades" else _series_model)(args, say)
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
            f"The column {constant[0]!r} does not vary in the {count:,} rows of Phase I. Leave it "
            "out with --columns, or give a longer --phase1."
        )
    results = dag.GIWLocalLevel(data.iloc[:count], **given(args, "discount")).fit()
    args.phase1_rows = len(results.level)  # holes in the index are rows too
    return results.append(data.iloc[count:])


def _parameters(results: Any) -> pd.DataFrame:
    ends = pd.DataFrame(results.conf_int()).to_numpy()
    columns = {"estimate": results.params, "se": results.bse}
    table = pd.DataFrame(columns).assign(ci_lower=ends[:, 0], ci_upper=ends[:, 1])
    return table.set_axis(pd.Index(results.model.param_names, name="parameter"))


def _graph_report(results: Any, args: Namespace, last: int) -> Report:
    names = results.model.graph.names
    what = "log price" if args.model == "trades" else "signal"
    shown = []
    tables: dict[str, Callable[..., Any]] = {"parameters": partial(_parameters, results)}
    for name in names:
        averages = results.get_average(name, steps=1).summary_frame()
        title = f"Latest {name} averages of the {what}; the last is a forecast"
        if name != names[-1] or len(names) == 1:  # the finest averages are the rows
            shown.append((title, averages.tail(last + 1)))
        tables[f"averages-{name}"] = averages.copy
        tables[f"nodes-{name}"] = lambda name=name: results.get_scale(name).summary_frame()
    return Report(shown, tables, results.plot_scales)


def _level_report(results: Any, args: Namespace, last: int) -> Report:
    level, model = results.interpolate().summary_frame(), results.model

    def figure() -> Any:
        from ..plots import Panel, plot_scales

        panel, name = Panel("Local level", level), model.sample.endog_names[0]
        return plot_scales([panel], level.index, model.endog[:, 0], name, 0.05, None, (10, 4))

    tables = {"parameters": partial(_parameters, results), "level": level.copy}
    return Report([("Latest smoothed level", level.tail(last))], tables, figure)


def _chart_report(results: Any, args: Namespace, last: int) -> Report:
    options = given(args, "kind", "smoothing", "run_length")
    chart = results.control_chart(args.phase1_rows, **options)
    signals, watched = chart.explain(), chart.statistic.iloc[chart.phase1 :].count()
    title = f"{len(signals):,} signals in the {watched:,} rows after Phase I"
    title += "; the first, with the variables behind them" * bool(len(signals))
    tables = {"chart": chart.summary_frame, "signals": signals.copy, "level": results.level.copy}
    return Report([(title, signals.head(last).filter(regex="limit|variable"))], tables, chart.plot)


def report(results: Any, args: Namespace) -> Report:
    """The tables and the figure of fitted results."""
    last = args.last or 5
    make = {"level": _level_report, "chart": _chart_report}.get(args.model, _graph_report)
    found = make(results, args, last)
    if args.steps:
        if args.model == "chart":
            forecast = results.forecast(args.steps)
        else:
            forecast = results.get_forecast(args.steps).summary_frame()
        found.shown.append((f"First of {args.steps:,} forecast rows", forecast.head(last)))
        found.tables["forecast"] = forecast.copy
    return found
