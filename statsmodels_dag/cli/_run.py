"""Check where the output goes, fit, print and write."""

import os
from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

import statsmodels_dag as dag

from .._errors import require
from ..io import atomic_write, write_csv
from . import _jobs as jobs
from ._defaults import Say


def _check_target(option: str, path: Path, args: Namespace) -> None:
    """Refuse a file that cannot be written, or that holds the data."""
    if path.is_dir():
        raise ValueError(f"{option} {path} is a folder. Give the name of a file.")
    source = Path(args.file or "").expanduser()
    if path.exists() and source.is_file() and path.samefile(source):
        raise ValueError(f"{option} would overwrite the data, {path}. Give another name.")
    folder = path.resolve().parent
    if args.out and folder == Path(args.out).expanduser().resolve():
        return
    if not folder.is_dir():
        raise ValueError(f"{option} {path} cannot be written. Create the folder {folder} first.")
    if not os.access(folder, os.W_OK):
        raise ValueError(f"{option} {path} cannot be written: {folder} is read-only.")


def _check_outputs(args: Namespace) -> None:
    """Fail now, and not after a long fit."""
    if args.plot:
        require("matplotlib", "plot", "--plot").use("agg")
        from matplotlib.backend_bases import FigureCanvasBase

        if Path(args.plot).suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
            raise ValueError(f"--plot {args.plot} names no image format. End it in .png or .pdf.")
    files = {"--plot": args.plot, "--save": args.save}
    paths = {option: Path(name).expanduser() for option, name in files.items() if name}
    for option, path in paths.items():
        _check_target(option, path, args)
    if len({path.resolve() for path in paths.values()}) < len(paths):
        raise ValueError(f"--plot and --save are both {args.save}. Give each its own file.")
    if args.out:
        folder = Path(args.out).expanduser().resolve()
        existing = next(path for path in (folder, *folder.parents) if path.exists())
        if not (existing.is_dir() and os.access(existing, os.W_OK)):
            raise ValueError(
                f"--out {args.out} cannot be written: {existing} is a file or is read-only. Give "
                "a folder."
            )


def _text(table: pd.DataFrame) -> str:
    plain = table.rename_axis(index=None, columns=None).copy()
    if "mean_se" in plain:
        # Of a value that is known exactly, the standard error is rounding, far below what shows.
        plain["mean_se"] = plain["mean_se"].mask(plain["mean_se"] < 1e-9 * plain["mean"].abs(), 0)
    formats: dict[str, Any] = dict.fromkeys(plain.select_dtypes(float), "{:#.7g}".format)
    formats["mean_se"] = lambda se: f"{se:.0f}" if 100 <= se < 1e7 else f"{se:.3g}"
    return plain.to_string(formatters=formats)


def _write_figure(figure: Any, path: str) -> None:
    import matplotlib.pyplot as plt

    try:
        with atomic_write(path) as stream:
            figure.savefig(stream, format=Path(path).suffix[1:].lower(), dpi=150)
    finally:
        plt.close(figure)


def run(args: Namespace, say: Say) -> None:
    _check_outputs(args)
    results = jobs.fit(args, say)
    say(f"\n{results.summary()}")
    if args.out:
        Path(args.out).expanduser().mkdir(parents=True, exist_ok=True)
    written = []
    if args.save:
        # First, so that a later failure does not lose the fit.
        dag.save(results, args.save)
        written.append(args.save)
    report = jobs.report(results, args)
    for title, table in report.shown:
        say(f"\n{title}:\n{_text(table)}" if len(table) else f"\n{title}.")
    if args.out:
        paths = {name: Path(args.out, f"{name}.csv").expanduser() for name in report.tables}
        for path in paths.values():
            _check_target("--out", path, args)
        for name, path in paths.items():
            write_csv(report.tables[name](), path)
        written += map(str, paths.values())
    if args.plot:
        _write_figure(report.figure(), args.plot)
        written.append(args.plot)
    if written:
        say(f"\nWrote {', '.join(written)}.")
    if args.file is None:
        say("\nThese trades are simulated. Give a FILE to fit your own, and see --help.")
