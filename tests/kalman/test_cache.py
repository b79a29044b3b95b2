"""The cache of compiled code, tried on a tiny kernel that is built like the real ones."""

import ctypes
import importlib
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import numpy as np
import pytest

import statsmodels_dag as dag
from statsmodels_dag.kalman import _cache, _compiler, _kernels, jit, simd
from tests.kalman.test_engine import dense_twin, random_program

COMPILED = []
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
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(jit, "_ENTRIES", [])
    monkeypatch.setattr(jit, "_announce", lambda: COMPILED.append(True))
    COMPILED.clear()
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
    kernel, out, before = imported(), np.zeros(1), len(COMPILED)
    kernel(np.ones(1), (out,))
    return out[0], len(COMPILED) == before


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_only_a_change_to_what_a_kernel_is_built_from_compiles_it_anew(package, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    assert run() == (2, False)
    (package / "unrelated.py").write_text("x = 1")
    os.utime(package / "kernels.py", (0, 0))
    assert run() == (2, True)
    edit(package / "helper.py", "2 *", "3 *")
    assert run() == (3, False)
    edit(package / "constants.py", "0.0", "1.0")
    assert [run(), run()] == [(4, False), (4, True)]
    assert len(list(package.parent.rglob("__pycache__/*"))) == 1


def test_the_real_kernels_depend_on_their_helpers():
    found = _cache._sources(_kernels, {})
    assert {simd.__name__, "statsmodels_dag.kalman._steps"} <= set(found)
    assert "statsmodels_dag.kalman._filter" not in found


@pytest.mark.parametrize("damage", [lambda b: b[:100], lambda b: b[:900] + bytes(50) + b[950:]])
def test_a_damaged_file_is_replaced(package, damage):
    run()
    (path,) = package.parent.rglob("*.nbc")
    path.write_bytes(damage(path.read_bytes()))
    assert [run(), run()][1] == (2, True)


def test_a_full_disk_costs_only_time_and_leaves_no_old_code_in_use(package, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    run()
    edit(package / "helper.py", "2 *", "3 *")
    monkeypatch.setattr(Path, "write_bytes", full)
    assert [run(), run()] == [(3, False), (3, False)]
    assert jit.cached_files()[-1] is None


def test_a_cache_serves_from_another_place_that_cannot_be_written_to(package, monkeypatch):
    def read_only(*_, **__):
        raise OSError(30, "Read-only file system")

    run()
    moved = (package.parent / "cache").rename(package.parent / "image")
    monkeypatch.setattr("numba.config.CACHE_DIR", str(moved))
    (package.parent / "elsewhere").mkdir()
    package.rename(package.parent / "elsewhere" / "tiny")
    monkeypatch.syspath_prepend(package.parent / "elsewhere")
    monkeypatch.setattr(Path, "mkdir", read_only)
    assert run() == (2, True)


def test_threads_that_start_together_compile_once(package):
    kernel = imported()
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda _: kernel(np.ones(1), (np.zeros(1),)), range(3)))
    assert len(COMPILED) == 1


# Takes the lock beside a kernel's file. On a line of input it puts the file back, and ends.
HOLDER = """
import fcntl, os, sys
fcntl.lockf(lock := open(sys.argv[1] + ".lock", "ab"), fcntl.LOCK_EX)
print(flush=True), input(), os.rename(sys.argv[1] + ".aside", sys.argv[1] + ".nbc")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="the other process uses fcntl")
@pytest.mark.parametrize("other", ["finishes", "dies", "hangs"])
def test_a_process_waits_for_another_that_compiles_the_same(package, monkeypatch, other):
    monkeypatch.setattr(_cache, "_PATIENCE", 0.2 if other == "hangs" else 60)
    run()
    (path,) = package.parent.rglob("*.nbc")
    path.rename(path.with_suffix(".aside"))
    command = [sys.executable, "-c", HOLDER, path.with_suffix("")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        waits, sleep = [], time.sleep

        def meanwhile(seconds):
            if not waits and other == "finishes":
                holder.stdin.write(b"\n"), holder.stdin.flush()
            elif other == "dies":
                holder.kill()
            waits.append(sleep(seconds))

        with monkeypatch.context() as patch:
            patch.setattr(time, "sleep", meanwhile)
            assert run() == (2, other == "finishes") and waits
        holder.kill()


def test_an_interrupt_inside_llvm_is_raised_and_spoils_nothing(package, monkeypatch):
    """Python only prints an exception of a function that C calls back."""
    hook = _compiler._KernelLibrary._finalize_final_module

    def interrupted(library):
        ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))()
        hook(library)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(_compiler._KernelLibrary, "_finalize_final_module", interrupted)
            run()
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert run() == (2, True)


def without_the_hook(patch):
    patch.setattr(jit, "hasattr", lambda *_: False, raising=False)


def without_a_class(patch):
    patch.delattr("numba.core.codegen.JITCodeLibrary")
    patch.delitem(sys.modules, _compiler.__name__)
    patch.delattr(dag.kalman, "_compiler")


def without_a_method(patch):
    patch.delattr("numba.core.compiler.CompileResult._reduce")


@pytest.mark.parametrize("remove", [without_the_hook, without_a_class, without_a_method])
def test_kernels_work_where_a_private_member_of_numba_is_gone(package, monkeypatch, remove):
    remove(monkeypatch)
    assert [run(), run()] == [(2, False), (2, True)]
    edit(package / "helper.py", "2 *", "3 *")
    assert run() == (3, False)
    with pytest.raises(ValueError, match="read-only"):
        imported()(np.ones(1), (np.frombuffer(bytes(8)),))


def test_the_real_filter_through_the_public_interface_alone(monkeypatch):
    monkeypatch.setattr(_kernels, "forward", jit._public_dispatcher(_kernels.forward.py_func))
    program, y = random_program([2, 3], 0)
    joint, Z = dense_twin(program)
    assert dag.kalman.Filter(program, y).loglike == pytest.approx(joint.loglike(Z, y), rel=1e-9)


def test_a_fault_in_a_kernel_is_reported(package):
    edit(package / "helper.py", "2 * x", "x.absent")
    with pytest.raises(numba.TypingError, match="absent"):
        run()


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
