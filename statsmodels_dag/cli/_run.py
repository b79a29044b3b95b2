"""Check where the output goes, fit, print and write."""

import os
from argparse import Namespace
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

import statsmodels_dag as dag

from .._errors import require
from ..io import atomic_write, write_csv
from . import _jobs as jobs
from . import _many, _reports
from ._defaults import Say


def _check_target(option: str, path: Path, sources: Sequence[str | None], out: str | None) -> None:
    """Refuse a file that cannot be written, or that holds the data. The folder `out` is created."""
    if path.is_dir():
        raise ValueError(f"{option} {path} is a folder. Give the name of a file.")
    for source in (Path(name).expanduser() for name in sources if name):
        if path.exists() and source.is_file() and path.samefile(source):
            raise ValueError(f"{option} would overwrite the data, {path}. Give another name.")
    folder = path.resolve().parent
    if out and folder == Path(out).expanduser().resolve():
        return
    if not folder.is_dir():
        raise ValueError(f"{option} {path} cannot be written. Create the folder {folder} first.")
    if not os.access(folder, os.W_OK):
        raise ValueError(f"{option} {path} cannot be written: {folder} is read-only.")


def check_files(
    files: Mapping[str, str | None], sources: Sequence[str | None], out: str | None = None
) -> None:
    """Fail now, and not after a long fit. `files` holds the name that each option gives."""
    if plot := files["--plot"]:
        require("matplotlib", "plot", "--plot").use("agg")
        from matplotlib.backend_bases import FigureCanvasBase

        if Path(plot).suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
            raise ValueError(f"--plot {plot} names no image format. End it in .png or .pdf.")
    taken: dict[Path, str] = {}
    for option, name in files.items():
        if name:
            path = Path(name).expanduser()
            _check_target(option, path, sources, out)
            if (other := taken.setdefault(path.resolve(), option)) != option:
                raise ValueError(f"{other} and {option} are both {name}. Give each its own file.")


def _check_outputs(args: Namespace) -> None:
    check_files({"--plot": args.plot, "--save": args.save}, [args.file], args.out)
    if args.out:
        folder = Path(args.out).expanduser().resolve()
        existing = next(path for path in (folder, *folder.parents) if path.exists())
        if not (existing.is_dir() and os.access(existing, os.W_OK)):
            raise ValueError(
                f"--out {args.out} cannot be written: {existing} is a file or is read-only. Give "
                "a folder."
            )


def _seven_digits(value: float) -> str:
    return f"{value:.0f}" if 1e6 <= abs(value) < 1e12 else f"{value:#.7g}"


def _text(table: pd.DataFrame) -> str:
    plain = table.rename_axis(index=[None] * table.index.nlevels, columns=None).copy()
    if "mean_se" in plain:
        # Of a value that is known exactly, the standard error is rounding, far below what shows.
        plain["mean_se"] = plain["mean_se"].mask(plain["mean_se"] < 1e-9 * plain["mean"].abs(), 0)
    formats: dict[str, Any] = dict.fromkeys(plain.select_dtypes(float), _seven_digits)
    formats |= dict.fromkeys(("true", "estimate", "se"), "{:.4f}".format)
    formats["mean_se"] = lambda se: f"{se:.0f}" if 100 <= se < 1e7 else f"{se:.3g}"
    return plain.to_string(formatters=formats)


def _write_figure(figure: Any, path: str) -> None:
    import matplotlib.pyplot as plt

    try:
        with atomic_write(path) as stream:
            figure.savefig(stream, format=Path(path).suffix[1:].lower(), dpi=150)
    finally:
        plt.close(figure)


def _run_many(data: pd.DataFrame, args: Namespace, say: Say) -> None:
    if path := _many.destination(args):
        _check_target("--out", path, [args.file], args.out)
    table = _many.forecasts(data, args, say)
    first = table.head(args.last or 5).set_index(["unique_id", "ds"])
    say(f"\nFirst of {len(table):,} forecasts:\n{_text(first)}")
    if path:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_csv(table, path, index=False)
    say(f"\nWrote {path}." if path else "\nTo write all of them, give --out FOLDER.")


def run(args: Namespace, say: Say) -> None:
    _check_outputs(args)
    data = _many.read(args) if args.model == "auto" else None
    if isinstance(data, pd.DataFrame):
        return _run_many(data, args, say)
    results = jobs.fit(args, say, data)
    say(f"\n{results.summary()}")
    if args.out:
        Path(args.out).expanduser().mkdir(parents=True, exist_ok=True)
    written = []
    if args.save:
        # First, so that a later failure does not lose the fit.
        dag.save(results, args.save)
        written.append(args.save)
    report = _reports.report(results, args)
    for title, table in report.shown:
        say(f"\n{title}:\n{_text(table)}" if len(table) else f"\n{title}.")
    if args.out:
        paths = {name: Path(args.out, f"{name}.csv").expanduser() for name in report.tables}
        for path in paths.values():
            _check_target("--out", path, [args.file], args.out)
        for name, path in paths.items():
            write_csv(report.tables[name](), path)
        written += map(str, paths.values())
    if args.plot:
        _write_figure(report.figure(), args.plot)
        written.append(args.plot)
    if written:
        say(f"\nWrote {', '.join(written)}.")
    if args.file is None and args.guessed:
        say(f"\n{jobs.NEXT}")
    elif args.file is None:
        say("\nThese trades are simulated. Give a FILE to fit your own, and see --help.")
