"""Run one command, with each warning and error on one line."""

import errno
import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any, TextIO

from . import _disaggregate
from ._options import UsageError, in_flags, parse


def _print(text: str, stream: TextIO) -> None:
    """Print at once. If the reader has gone, as `head` does, the files are still written."""
    try:
        print(text, file=stream, flush=True)
    except OSError as error:
        # Windows reports a closed pipe as an invalid argument.
        if not (isinstance(error, BrokenPipeError) or error.errno == errno.EINVAL):
            raise
        # What is left in the buffer would fail again at exit.
        with suppress(OSError, AttributeError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


def say(text: str = "") -> None:
    _print(text, sys.stdout)


def _complain(kind: str, message: object) -> None:
    _print(f"{kind}: {' '.join(str(message).split())}", sys.stderr)


def _show_warning(shown: set[str], message: Warning | str, *where: Any, **more: Any) -> None:
    if str(message) not in shown:
        shown.add(str(message))
        _complain("warning", in_flags(str(message)))


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    if isinstance(error, KeyError) and error.args and " " in str(error.args[0]):
        return str(error.args[0])
    if isinstance(error, ValueError | TypeError | OSError | ImportError | NotImplementedError):
        return in_flags(str(error))
    return f"{error!r}. Run again with --traceback to see where it arose."


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return the exit status: 0, 1 for an error, 2 for a bad command."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A console's code page may lack a letter of a column's name.
        sys.stdout.reconfigure(errors="backslashreplace")
    args = None
    try:
        words = list(sys.argv[1:] if argv is None else argv)
        # A file of that name is still read as a file.
        totals = words[:1] == ["disaggregate"] and not os.path.isfile(words[0])
        args = _disaggregate.parse(words[1:]) if totals else parse(words)
        with warnings.catch_warnings():
            warnings.showwarning = partial(_show_warning, set())
            warnings.simplefilter("default", UserWarning)
            from . import _compile, _run

            (_disaggregate if totals else _compile if args.compile else _run).run(args, say)
    except UsageError as error:
        _complain("error", error)
        return 2
    except KeyboardInterrupt:
        _complain("error", "Interrupted.")
        return 130
    except Exception as error:
        if args is not None and args.traceback:
            raise
        _complain("error", _describe(error))
        return 1
    return 0
