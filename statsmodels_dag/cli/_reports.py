"""What each --model prints, writes and draws."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from ._defaults import units_above
from ._jobs import beside_truth
from ._options import given


class Report(NamedTuple):
    """What a job found. Tables and the figure are made only if they are asked for."""

    shown: list[tuple[str, pd.DataFrame]]
    tables: dict[str, Callable[[], pd.DataFrame]]
    figure: Callable[[], Any]


def _parameters(results: Any) -> pd.DataFrame:
    ends = pd.DataFrame(results.conf_int()).to_numpy()
    columns = {"estimate": results.params, "se": results.bse}
    table = pd.DataFrame(columns).assign(ci_lower=ends[:, 0], ci_upper=ends[:, 1])
    return table.set_axis(pd.Index(results.model.param_names, name="parameter"))


def _graph_report(results: Any, args: Namespace, last: int) -> Report:
    names = results.model.graph.names
    what = "log price" if args.model == "trades" else "signal"
    shown = []
    if args.file is None and args.guessed:
        what = "price"
        shown.append(("The estimates beside the true values", beside_truth(results)))
    tables: dict[str, Callable[..., Any]] = {"parameters": partial(_parameters, results)}
    for name in names:
        averages = results.get_average(name, steps=1).summary_frame()
        title = f"Latest {name} averages of the {what}; the last is a forecast"
        if name != names[-1] or len(names) == 1:  # the finest averages are the rows
            shown.append((title, averages.tail(last + 1)))
        tables[f"averages-{name}"] = averages.copy
        tables[f"nodes-{name}"] = lambda name=name: results.get_scale(name).summary_frame()
    tables["parts"] = partial(results.decompose, args.steps or 0)
    return Report(shown, tables, results.plot_scales)


def _auto_report(results: Any, args: Namespace, last: int) -> Report:
    index = results.model.data.row_labels
    shown, units = [], units_above(index)
    tables: dict[str, Callable[..., Any]] = {"parameters": partial(_parameters, results)}
    for name, unit in units.items():
        parts = []
        for kind, get in (("average", results.get_average), ("total", results.get_total)):
            table = get(unit, steps=1, signal_only=False).summary_frame()
            tables[f"{kind}s-{name}"] = table.copy
            parts.append(table.drop(columns="mean_se").set_axis([kind, "lower", "upper"], axis=1))
        title = f"Latest {name}s, with 95% intervals; the last is a forecast"
        shown.append((title, pd.concat(parts, axis=1).tail(last + 1)))
    tables["parts"] = partial(results.decompose, args.steps or 0)
    if len(units) < 2 and not args.steps:
        shown.append(("Forecasts of the next rows", results.get_forecast(last).summary_frame()))

    def figure() -> Any:
        rows = 0
        if units:  # as far as one of the longer unit
            rows = index.tz_localize(None).to_period([*units.values()][-1]).value_counts().max()
        return results.plot_forecast(args.steps or max(int(rows), 12))

    return Report(shown, tables, figure)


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
    makers = {"auto": _auto_report, "level": _level_report, "chart": _chart_report}
    found = makers.get(args.model, _graph_report)(results, args, last)
    if args.steps:
        if args.model == "chart":
            forecast = results.forecast(args.steps)
        else:
            forecast = results.get_forecast(args.steps).summary_frame()
        found.shown.append((f"First of {args.steps:,} forecast rows", forecast.head(last)))
        found.tables["forecast"] = forecast.copy
    return found
