"""--model auto on a file with several series: a long table of forecasts."""

from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

import statsmodels_dag as dag

from .._errors import DataWarning, collect_warnings, warn
from ..io import read_stacked
from ._defaults import Say, auto_options
from ._options import UsageError, given, reading

STEPS = 12


def read(args: Namespace) -> Any:
    """The file's one series, or a DataFrame of several: side by side, or stacked by name."""
    data, refusal = None, None
    with collect_warnings() as messages:
        try:
            data = dag.read_series(args.file, **reading(args))
        except ValueError as error:
            refusal = error
    if (data is None or data.index.has_duplicates) and args.symbol != ["none"]:
        with suppress(ValueError), collect_warnings() as others:
            if (stacked := read_stacked(args.file, **reading(args))) is not None:
                data, refusal, messages = stacked, None, others
    for message in messages:
        warn(message, DataWarning)
    if refusal:
        raise refusal
    return data


def destination(args: Namespace) -> Path | None:
    """The file that the table goes to. Options that need a single fit are refused."""
    for name in given(args, "plot", "save"):
        raise UsageError(
            f"--{name} is for one series, and {args.file} has several. Leave it out, or choose one "
            "with --columns or --symbol."
        )
    return Path(args.out, "forecast.csv").expanduser() if args.out else None


def forecasts(data: pd.DataFrame, args: Namespace, say: Say) -> pd.DataFrame:
    count, rows = data.shape[1], len(data)
    if isinstance(data.index, pd.MultiIndex):
        names = list(data.columns)
        if len(names) > 1 and (args.columns or "y" not in names):
            raise ValueError(
                f"{args.file} stacks several series, with the columns of values "
                f'{", ".join(names)}. Choose the one to forecast, as in columns="{names[0]}".'
            )
        if len(names) > 1:
            say(f"The column y is forecast, without {', '.join(n for n in names if n != 'y')}.")
        count = len(data.index.unique(0))
        values = data[names[0] if len(names) == 1 else "y"].rename("y")
        data = values.rename_axis(["unique_id", "ds"]).reset_index()
    say(f"Read {rows:,} rows of {count:,} series from {args.file}.")
    options = auto_options(args) | given(args, "workers")
    table = dag.forecast_many(data, args.steps or STEPS, **options)
    if table["auto"].isna().all():
        raise ValueError(f"No series of {args.file} could be forecast. The warning says why.")
    return table
