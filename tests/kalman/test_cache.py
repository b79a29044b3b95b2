"""The cache of compiled code, tried on a tiny kernel that is built like the real ones."""

import importlib
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import statsmodels_dag as dag
from statsmodels_dag.kalman import _cache, _kernels, simd

SOURCES = {
    "__init__": "",
    "constants": "OFFSET = 0.0",
    "unrelated": "",
    "helper": """
from statsmodels_dag.kalman.jit import inlined
from .constants import OFFSET
@inlined
def changed(x):
    return 2 * x + OFFSET
""",
    "kernels": """
from statsmodels_dag.kalman.jit import kernel
from statsmodels_dag.kalman.simd import pointer
from .helper import changed
@kernel
def apply(given, out):
    pointer(out[0])[0] = changed(pointer(given)[0])
""",
}


@pytest.fixture
def package(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "tiny").mkdir()
    for name, source in SOURCES.items():
        (tmp_path / "tiny" / f"{name}.py").write_text(source)
    return tmp_path / "tiny"


def imported():
    """The kernel, as a new process would find it."""
    importlib.invalidate_caches()
    for name in [name for name in sys.modules if name.partition(".")[0] == "tiny"]:
        del sys.modules[name]
    return importlib.import_module("tiny.kernels").apply


def run():
    """The kernel's value at 1, and whether it came from the cache."""
    kernel, out = imported(), np.zeros(1)
    kernel(np.ones(1), (out,))
    return out[0], bool(kernel.stats.cache_hits)


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_only_a_change_to_what_a_kernel_is_built_from_compiles_it_anew(package):
    assert run() == (2, False)
    (package / "unrelated.py").write_text("x = 1")
    os.utime(package / "kernels.py", (0, 0))
    assert run() == (2, True)
    edit(package / "helper.py", "2 *", "3 *")
    assert run() == (3, False)
    edit(package / "constants.py", "0.0", "1.0")
    assert [run(), run()] == [(4, False), (4, True)]
    assert len(list(package.parent.rglob("*.nb[ic]"))) == 2


def test_the_real_kernels_depend_on_their_helpers():
    found = _cache._sources(_kernels, {})
    assert {simd.__name__, "statsmodels_dag.kalman._steps"} <= set(found)
    assert "statsmodels_dag.kalman._filter" not in found


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda b: b[:100], lambda b: b[:900] + bytes(50) + b[950:]])
def test_a_damaged_file_is_replaced(package, suffix, damage):
    run()
    (path,) = package.parent.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert [run(), run()][1] == (2, True)


def test_a_full_disk_costs_only_time_and_leaves_no_old_code_in_use(package, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    run()
    edit(package / "helper.py", "2 *", "3 *")
    monkeypatch.setattr(_cache._Files, "_save_data", full)
    assert [run(), run()] == [(3, False), (3, False)]


def test_read_only_arrays_are_copied_and_never_written(package):
    kernel, fixed, out = imported(), np.frombuffer(np.ones(1).tobytes()), np.zeros(1)
    kernel(fixed, (out,))
    assert out[0] == 2
    with pytest.raises(ValueError, match="read-only"):
        kernel(out, (fixed,))
    assert fixed[0] == 1 and len(kernel.signatures) == 1


def test_disabling_the_compiler_is_named():
    env = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-c", "import statsmodels_dag.kalman._kernels"]
    done = subprocess.run(
        command, env=env, cwd=Path(dag.__file__).parents[1], capture_output=True, text=True
    )
    assert "NUMBA_DISABLE_JIT is set" in done.stderr
