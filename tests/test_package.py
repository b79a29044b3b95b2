"""What importing and installing the package does."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import statsmodels_dag as dag
from statsmodels_dag._errors import require

PACKAGE = Path(dag.__file__).parent
KERNEL = """
from statsmodels_dag.kalman.jit import kernel

@kernel
def twice(x):
    return 2 * x

print(twice(21))
"""


def python(*arguments, cwd=PACKAGE.parent, **environment):
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", *arguments]
    return subprocess.run(
        command, cwd=cwd, env=env | environment, capture_output=True, text=True, check=True
    )


def test_the_public_names_load_neither_numba_nor_matplotlib_and_change_nothing():
    code = """
import pickle, sys, warnings, numpy as np, pandas, statsmodels.tsa.api, scipy.signal
state = lambda: (np.geterr(), np.get_printoptions(), pickle.dumps(np.random.get_state()))
before, filters = state(), list(warnings.filters)
from statsmodels_dag import *
assert state() == before and warnings.filters == filters
print([name for name in ("numba", "matplotlib", "dask") if name in sys.modules])
"""
    assert python("-c", code).stdout == "[]\n"


def test_every_public_name_is_documented_and_known_to_type_checkers():
    tree = ast.parse((PACKAGE / "__init__.py").read_text(encoding="utf-8"))
    declared = {node.asname for node in ast.walk(tree) if isinstance(node, ast.alias)}
    assert declared - {None, "giw"} == set(dag.__all__)
    assert all(getattr(dag, name).__doc__ for name in dag.__all__)
    with pytest.raises(AttributeError, match="no attribute 'Tree'"):
        dag.Tree  # noqa: B018


def test_a_missing_extra_gives_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "exchange_calendars", None)
    with pytest.raises(ImportError, match=r'pip install ".\[calendars\]"'):
        require("exchange_calendars", "calendars", "A calendar")


@pytest.mark.parametrize("writeable", ["install", "home", "nothing"])
def test_kernels_are_cached_where_they_can_be_and_say_when_they_compile(tmp_path, writeable):
    (tmp_path / "script.py").write_text(KERNEL)
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(PACKAGE, tmp_path / PACKAGE.name, ignore=ignored)
    # A file in a folder's place blocks writing for every user, even one who owns the machine.
    if writeable != "install":
        (tmp_path / "__pycache__").touch()
    if writeable == "nothing":
        (tmp_path / "home").touch()
    home = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path / "home"))
    first, second = (python("script.py", cwd=tmp_path, **home) for _ in range(2))
    assert first.stdout == second.stdout == "42\n" and "compiling" in first.stderr
    assert ("compiling" in second.stderr) == (writeable == "nothing")
