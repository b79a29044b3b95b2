"""`--compile` reaches every version of every kernel, and says so if it cannot keep them."""

import os
import re
from collections import Counter
from pathlib import Path

import statsmodels_dag as dag
from statsmodels_dag.cli import _compile
from statsmodels_dag.kalman import jit
from tests.test_package import python

PACKAGE = Path(dag.__file__).parent
# A process of its own, in which no other test has run a kernel.
SCRIPT = """
from statsmodels_dag.cli import main
from statsmodels_dag.kalman import jit
assert main(["--compile"]) == 0
for file in jit.cached_files():
    print(*file.name.split(".")[:2], file.stat().st_size > 1000)
"""


def test_every_kernel_is_compiled_the_quick_way():
    expected = Counter(
        f"{file.stem} {name} True"
        for file in PACKAGE.rglob("*.py")
        for name, rest in re.findall(r"@kernel\ndef (\w+)\(\s*(\w+)", file.read_text("utf-8"))
        for _ in range(3 if rest == "narrow" else 1)
    )
    lines = python("-c", SCRIPT, **os.environ).stdout.splitlines()
    assert lines[0] == f"{expected.total()} compiled kernels are in:"
    assert Counter(line for line in lines[1:] if not line.startswith(" ")) == expected


def test_kernels_that_could_not_be_saved_are_an_error(command, monkeypatch):
    monkeypatch.setattr(_compile, "jobs", list)
    monkeypatch.setattr(jit, "cached_files", lambda: [None])
    status, _, err = command("--compile")
    assert status == 1 and "Set NUMBA_CACHE_DIR" in err[0]


def test_it_takes_no_file(command):
    status, _, err = command("meter.csv --compile")
    assert status == 2 and "Give it alone" in err[0]
