"""Fit one specification to many series."""

import hashlib
import os
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

import statsmodels_dag as dag

from ..._errors import DataWarning, warn
from ...io import atomic_write
from ..arguments import check_count, checked_fixed
from . import _pools as pools
from ._task import Job, Outcome, Row, failure, own_call, refuse_options

# The table's groups of columns in order, and the type and default of those with one column.
_PLAIN = {
    "error": (object, ""),
    "warnings": (object, ""),
    "converged": (bool, False),
    "nobs": (int, 0),
    "llf": (float, float("nan")),
    "aic": (float, float("nan")),
    "bic": (float, float("nan")),
}
_ORDER = (*_PLAIN, "params", "bse", "forecast_start", "forecast", "forecast_se", "reused", "file")


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def _as_mapping(data: Any) -> Any:
    if isinstance(data, pd.DataFrame):
        if data.columns.has_duplicates:
            repeated = data.columns[data.columns.duplicated()][0]
            raise ValueError(f"data has two columns named {repeated!r}. Give each its own name.")
        if dated := [name for name, dtype in data.dtypes.items() if dtype.kind in "mM"]:
            raise ValueError(
                f"The column {dated[0]!r} of data holds times, and each column is fitted as a "
                f"series. Make it the index, with data.set_index({dated[0]!r})."
            )
    elif isinstance(data, pd.core.groupby.GroupBy):
        if data.obj.index.dtype.kind in "iu" and data.obj.index.name is None:
            raise ValueError(
                "The groups are labelled by the row numbers of the long table, which are not "
                'times. Make the times its index first, as in table.set_index("date").groupby(...).'
            )
        data = dict(iter(data))
    elif not isinstance(data, Mapping):
        paths: list[Any]
        paths = list(data) if isinstance(data, Iterable) and not _is_path(data) else [None]
        if not all(map(_is_path, paths)):
            panel = isinstance(getattr(data, "index", None), pd.MultiIndex)
            raise TypeError(
                f"data is of type {type(data).__name__} and names no series. Give a dict of series "
                "or of files, a DataFrame with a series in each column, a groupby, or a list of "
                "files." + " For a panel, that is data.groupby(level=0)." * panel
            )
        data = {os.fspath(path): path for path in paths}
    if not len(data.keys()):
        raise ValueError("data is empty. Give at least one series or file.")
    return data


def _default_reader(model: Any) -> Callable[[Any], Any]:
    known = own_call(model) is not None
    while isinstance(model, partial):
        model = model.func
    if getattr(model, "__name__", "") == "from_ticks":
        return dag.read_ticks
    return dag.read_series if known or isinstance(model, type) else _no_reader


def _no_reader(path: Any) -> Any:
    raise ValueError(
        f"{path} is a file, and model is a function that could want trades or a series. Give "
        "read=dag.read_ticks, read=dag.read_series, or a reader of your own."
    )


def _file_name(key: Any) -> str:
    """A safe name. The digest tells apart keys that differ in type, case or unsafe letters."""
    text = str(key)
    kind = isinstance(key, str) if isinstance(key, str | Integral) else type(key).__name__
    digest = hashlib.sha256(f"{kind}{text}".encode(errors="surrogatepass")).hexdigest()
    return f"{re.sub(r'[^A-Za-z0-9]+', '_', text).strip('_')[-40:] or 'series'}-{digest[:12]}.dag"


def _paths(folder: Any, keys: list[Any]) -> list[Path]:
    """The file of each series, in a folder that now exists."""
    owners: dict[str, Any] = {}
    for key in keys:
        if (name := _file_name(key)) in owners:
            raise ValueError(
                f"The keys {owners[name]!r} and {key!r} read alike, so their results would share "
                "a file. Give each series a name of its own."
            )
        owners[name] = key
    if (folder := Path(folder).expanduser()).is_file():
        raise NotADirectoryError(f"{folder} is a file. Give folder the name of a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    return [folder / name for name in owners]


def _keep(outcome: Outcome, path: Path) -> Row:
    """Write new results to their file, and note it in the row."""
    row = {("reused", ""): False, ("file", ""): "", **outcome.row}
    try:
        if outcome.file is not None:
            with atomic_write(path) as stream:
                stream.write(outcome.file)
    except OSError as error:
        return {**row, **failure(error)}
    if outcome.file is not None or row["reused", ""]:
        row["file", ""] = str(path)
    return row


def _holding(container: Any, values: list[Any], dtype: Any = None) -> Any:
    """A Series or an Index. Text from a file name may not be UTF-8, which pandas' strings are."""
    try:
        return container(values, dtype=dtype)
    except UnicodeEncodeError:
        return container(np.fromiter(values, object, len(values)), dtype=object)


def _index(keys: list[Any]) -> pd.Index:
    index = _holding(pd.Index, keys)
    if list(index) == keys:
        return index
    # pandas 2 takes such texts for one another when it makes the levels of a MultiIndex.
    return pd.Index(keys, dtype=object, tupleize_cols=False)


def _table(rows: list[Row], keys: list[Any], saving: bool) -> pd.DataFrame:
    found = dict.fromkeys([*((name, "") for name in _PLAIN), *(c for row in rows for c in row)])
    columns = {}
    for column in sorted(found, key=lambda column: _ORDER.index(column[0])):
        if saving or column[0] != "reused":
            kind, default = _PLAIN.get(column[0], (None, None))
            values = [row.get(column, default) for row in rows]
            columns[column] = _holding(pd.Series, values, None if kind is object else kind)
    return pd.DataFrame(columns).set_axis(_index(keys))


def _report(table: pd.DataFrame) -> None:
    for column, verb in (("error", "failed"), ("warnings", "gave warnings")):
        texts = table[column][table[column] != ""]
        if len(texts):
            warn(
                f"{len(texts):,} of {len(table):,} series {verb}; see table[{column!r}]. The first "
                f"is {texts.index[0]!r}: {texts.iloc[0]}",
                DataWarning,
            )


def fit_many(
    data: Any,
    model: Callable[[Any], Any],
    *,
    steps: int = 1,
    read: Callable[[Any], Any] | None = None,
    fixed: Mapping[str, float] | None = None,
    fit_kwargs: Mapping[str, Any] | None = None,
    folder: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    client: Any = None,
    disp: bool | None = None,
) -> pd.DataFrame:
    """Fit one specification to many series, and return a table of parameters and forecasts.

    A series that fails gets a row with its error, and the others go on.

    Parameters
    ----------
    data : mapping, DataFrame, groupby or iterable of paths
        Series or files by name, a series in each column or in each group, or files. A file is read
        by the process that fits it.
    model : callable
        Builds the model of one series: a class such as ``dag.LocalLevel``, a
        ``functools.partial`` of a class or of ``DAGModel.from_ticks``, or any function. Or gives
        its fitted results, as `auto` does.
    steps : int
        The rows to forecast, or 0 for none.
    read : callable, optional
        Reads one file. By default `read_ticks` for ``from_ticks``, and `read_series` for a class
        or for `auto`.
    fixed : dict, optional
        Parameters to hold fixed, as in ``fit_constrained``.
    fit_kwargs : dict, optional
        Arguments of ``fit``.
    folder : str or path, optional
        Save each series' results here as soon as they are ready. A later call reuses those whose
        data, specification, options of the fit and version of the package are all unchanged.
    workers : int, optional
        The number of local processes, by default one for each core. With 1, all runs in this
        process. A script needs no ``if __name__ == "__main__"``.
    client : dask.distributed.Client, optional
        Run on its cluster, in place of local processes.
    disp : bool, optional
        Show a bar. By default it shows on a terminal.

    Returns
    -------
    DataFrame
        A row for each series, in the order of `data`. ``table["params"]`` and ``table["bse"]``
        have a column for each parameter, and ``table["forecast"]`` and ``table["forecast_se"]``
        one for each step. The single columns are ``error`` and ``warnings`` (empty if there are
        none), ``converged``, ``nobs``, ``llf``, ``aic``, ``bic``, ``forecast_start`` and, with a
        `folder`, ``reused`` and ``file``.

    Examples
    --------
    >>> walks = pd.DataFrame(np.random.default_rng(0).normal(size=(100, 3)).cumsum(axis=0))
    >>> dag.fit_many(walks, dag.LocalLevel, steps=2, workers=1)["forecast"].shape
    (3, 2)
    """
    if not callable(model):
        raise TypeError(
            f"model is a {type(model).__name__}. Give the data first, and then what builds a model "
            "from one series, as in functools.partial(dag.ARIMA, order=(1, 1, 1))."
        )
    if not (read is None or callable(read)):
        raise TypeError(f"read is {read!r}. Give a function of a path, such as dag.read_series.")
    if own_call(model) is not None:
        refuse_options(checked_fixed(fixed), fit_kwargs)
    data = _as_mapping(data)
    keys = list(data.keys())
    check_count("steps", steps, 0)
    if client is not None and (workers is not None or not hasattr(client, "nthreads")):
        raise ValueError("Give either workers, a number, or client, a dask.distributed.Client.")
    if workers is None:
        from loky import cpu_count

        workers = cpu_count()
    check_count("workers", workers)
    workers = min(workers, len(keys))
    if read is not None and not any(_is_path(data[key]) for key in keys):
        warn("read has no effect, because data names no files. Leave it out.", DataWarning)
    paths = [] if folder is None else _paths(folder, keys)

    def task(number: int) -> tuple[Any, bytes | None]:
        saved = paths[number].read_bytes() if paths and paths[number].is_file() else None
        return data[keys[number]], saved

    alone = client is None and workers == 1
    job = Job(
        model,
        read or _default_reader(model),
        int(steps),
        checked_fixed(fixed),
        dict(fit_kwargs or {}),
        saving=bool(paths),
        threads=None if alone else 1,
    )
    if alone:
        outcomes = pools.in_turn(job, task, len(keys))
    elif client is None:
        outcomes = pools.on_processes(job, task, len(keys), workers)
    else:
        outcomes = pools.on_cluster(job, task, len(keys), client)
    rows: list[Row] = [{} for _ in keys]
    hidden, failed = None if disp is None else not disp, 0
    bar = tqdm(total=len(keys), desc="Fitting", unit=" series", disable=hidden)
    with bar, closing(outcomes):
        for number, outcome in outcomes:
            rows[number] = _keep(outcome, paths[number]) if paths else outcome.row
            if ("error", "") in rows[number]:
                failed += 1
                bar.set_postfix(failed=failed, refresh=False)
            bar.update()
    table = _table(rows, keys, bool(paths))
    _report(table)
    return table
