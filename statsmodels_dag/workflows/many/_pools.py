"""Run a task for each series: in this process, on local processes or on a Dask cluster."""

import hashlib
import multiprocessing
import re
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, wait
from contextlib import closing, contextmanager
from multiprocessing import resource_tracker
from numbers import Integral
from pathlib import Path
from typing import Any

import cloudpickle
from tqdm import tqdm

from ..._errors import check_count, require
from ...io import atomic_write
from ._task import Outcome, described

# What all tasks share, as a function of one task's arguments.
Job = Callable[..., Outcome]
# Gives those arguments for a task's number. It is called late, so few tasks are held at once.
Task = Callable[[int], tuple[Any, ...]]
Outcomes = Generator[tuple[int, Outcome], None, None]

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# Quick tasks travel in batches of about so many seconds of work, and of at most so many tasks.
_BATCH_SECONDS, _LARGEST_BATCH = 0.25, 64


class Folder:
    """The files in which results are saved. `key` gives the name of each of `count` tasks."""

    def __init__(self, folder: Any, key: Callable[[int], Any], count: int) -> None:
        owners: dict[str, int] = {}
        for number in range(count):
            if (other := owners.setdefault(_file_name(key(number)), number)) != number:
                raise ValueError(
                    f"The keys {key(other)!r} and {key(number)!r} read alike, so their results "
                    "would share a file. Give each series a name of its own."
                )
        self._folder, self._key = Path(folder).expanduser(), key
        if self._folder.is_file():
            raise NotADirectoryError(f"{self._folder} is a file. Give folder the name of a folder.")
        self._folder.mkdir(parents=True, exist_ok=True)

    def path(self, number: int) -> Path:
        return self._folder / _file_name(self._key(number))

    def saved(self, number: int) -> bytes | None:
        return path.read_bytes() if (path := self.path(number)).is_file() else None

    def keep(self, number: int, outcome: Outcome) -> Outcome:
        """Write new results to their file."""
        try:
            if outcome.file is not None:
                with atomic_write(self.path(number)) as stream:
                    stream.write(outcome.file)
        except OSError as error:
            return outcome._replace(error=described(error), file=None)
        return outcome


def _file_name(key: Any) -> str:
    """A safe name. The digest tells apart keys that differ in type, case or unsafe letters."""
    text = str(key)
    kind = isinstance(key, str) if isinstance(key, str | Integral) else type(key).__name__
    digest = hashlib.sha256(f"{kind}{text}".encode(errors="surrogatepass")).hexdigest()
    return f"{re.sub(r'[^A-Za-z0-9]+', '_', text).strip('_')[-40:] or 'series'}-{digest[:12]}.dag"


class Workers:
    """Where `count` tasks run. `threads` is the number that one fit may use, or None for all."""

    def __init__(self, workers: Any, client: Any, count: int) -> None:
        if client is not None and (workers is not None or not hasattr(client, "nthreads")):
            raise ValueError("Give either workers, a number, or client, a dask.distributed.Client.")
        if workers is None:
            from loky import cpu_count

            workers = cpu_count()
        check_count("workers", workers)
        # A daemon, such as a worker of multiprocessing, Celery or Dask, may start no process.
        self._workers = 1 if multiprocessing.current_process().daemon else min(workers, count)
        self._client, self._count = client, count
        self.threads = None if client is None and self._workers == 1 else 1

    def run(
        self,
        job: Job,
        task: Task,
        receive: Callable[[int, Outcome], None],
        folder: Folder | None,
        disp: bool | None,
        unit: str = "series",
    ) -> None:
        """Hand each task's outcome to `receive` as it ends. `job` gets the saved bytes last."""

        def arguments(number: int) -> tuple[Any, ...]:
            return *task(number), folder.saved(number) if folder else None

        if self._client is not None:
            outcomes = _on_cluster(_Batches(job, arguments, self._count), self._client)
        elif self._workers > 1:
            outcomes = _on_processes(_Batches(job, arguments, self._count), self._workers)
        else:
            outcomes = ((n, _attempt(job, arguments, n)) for n in range(self._count))
        hidden, failed = None if disp is None else not disp, 0
        bar = tqdm(total=self._count, desc="Fitting", unit=f" {unit}", disable=hidden)
        with bar, closing(outcomes):
            for number, outcome in outcomes:
                outcome = folder.keep(number, outcome) if folder else outcome
                receive(number, outcome)
                if outcome.error:
                    failed += 1
                    bar.set_postfix(failed=failed, refresh=False)
                bar.update()


def _attempt(job: Job, arguments: Callable[[Any], Iterable[Any]], task: Any) -> Outcome:
    try:
        return job(*arguments(task))
    except Exception as error:
        return Outcome(error=described(error))


def _run_batch(job: bytes, tasks: bytes) -> tuple[list[Outcome], float]:
    """The outcomes of some tasks in another process, and the seconds that each took.

    The arguments come as bytes, so that Dask takes no string in them for the key of a task, and
    so that a module which the worker lacks fails the series and not the worker.
    """
    run, start = cloudpickle.loads(job), time.perf_counter()
    outcomes = [_attempt(run, cloudpickle.loads, task) for task in cloudpickle.loads(tasks)]
    return outcomes, (time.perf_counter() - start) / len(outcomes)


class _Batches:
    """The tasks that wait to be sent to other processes. It is true while there are any."""

    def __init__(self, job: Job, task: Task, count: int) -> None:
        try:
            self._job = bytes(cloudpickle.dumps(job))
        except Exception as error:
            raise TypeError(
                f"model, read or an option cannot be sent to another process ({error}). Keep open "
                "files, locks and connections out of them, or give workers=1."
            ) from error
        self._task, self._waiting, self._size = task, range(count), 1
        # Tasks to be sent again, each alone.
        self.again: list[int] = []

    def __bool__(self) -> bool:
        return bool(self._waiting or self.again)

    def take(
        self, workers: int
    ) -> Generator[tuple[int, Outcome], None, tuple[list[int], tuple[bytes, bytes]]]:
        """Return the next numbers and the arguments of `_run_batch`. Yield what cannot be sent."""
        size = 0 if self.again else max(min(self._size, len(self._waiting) // (2 * workers)), 1)
        numbers, self._waiting = self._waiting[:size] or [self.again.pop()], self._waiting[size:]
        tasks = {}
        for number in numbers:
            try:
                tasks[number] = cloudpickle.dumps(self._task(number))
            except Exception as error:
                yield number, Outcome(error=described(error))
        return list(tasks), (self._job, cloudpickle.dumps(list(tasks.values())))

    def ended(self, numbers: list[int], future: Any) -> Outcomes:
        """The outcomes of a batch. If it failed as a whole, its tasks are tried one by one."""
        try:
            outcomes, seconds = future.result()
        except Exception as error:
            if len(numbers) == 1:
                yield numbers[0], Outcome(error=described(error))
            else:
                self.again += numbers
            return
        # The size grows slowly, since a few tasks may be quick only because they are resumed.
        fitting = int(_BATCH_SECONDS / max(seconds, 1e-6))
        self._size = min(fitting, 2 * len(numbers), _LARGEST_BATCH)
        yield from zip(numbers, outcomes, strict=True)


def _start_worker() -> None:
    """Ctrl-C reaches every process of the terminal, and it is the caller's to stop the workers."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The lock that tqdm would make is a semaphore, which a killed process leaves behind.
    tqdm.set_lock(threading.RLock())


def _pool() -> Any:
    from loky import ProcessPoolExecutor

    return ProcessPoolExecutor(1, initializer=_start_worker, env=_ONE_THREAD)


def _kill(pool: Any) -> None:
    """End a pool at once, and wait for the thread that feeds it.

    That thread may be the last to hold the pool's semaphores. If the interpreter exits while it is
    releasing them, they are reported as leaked.
    """
    feeder = getattr(getattr(pool, "_call_queue", None), "_thread", None)
    pool.shutdown(kill_workers=True)
    if feeder is not None:
        feeder.join(0.2)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A process that is started here inherits the mask, which shields it while it imports."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    # Starting the tracker of semaphores would lift the mask, so that comes first.
    resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _on_processes(batches: _Batches, workers: int) -> Outcomes:
    """Run on loky's processes, which start afresh and do not run the caller's script again.

    A process that dies breaks its whole pool. With a pool for each process it takes only its own
    series along, and that is tried once more, in case it was not to blame.
    """
    from loky import BrokenProcessPool

    idle, retried = [_pool() for _ in range(workers)], set[int]()
    running: dict[Any, tuple[list[int], Any]] = {}
    try:
        while batches or running:
            while batches and idle:
                numbers, arguments = yield from batches.take(workers)
                if not numbers:
                    continue
                try:
                    with _interrupts_held():
                        future = idle[-1].submit(_run_batch, *arguments)
                        running[future] = numbers, idle.pop()
                except BrokenProcessPool:  # It died between two batches.
                    idle[-1] = _pool()
                    batches.again += numbers
                except Exception as error:
                    yield from ((number, Outcome(error=described(error))) for number in numbers)
            # Ctrl-C does not end a wait without a timeout on Windows, or once polars is imported.
            for future in wait(running, 0.1, FIRST_COMPLETED).done:
                numbers, pool = running.pop(future)
                died = isinstance(future.exception(), BrokenProcessPool)
                if died:
                    pool.shutdown()
                idle.append(_pool() if died else pool)
                if died and retried.isdisjoint(numbers):
                    retried.update(numbers)
                    batches.again += numbers
                else:
                    yield from batches.ended(numbers, future)
    finally:
        for pool in (*idle, *(pool for _, pool in running.values())):
            if running:
                _kill(pool)
            else:
                pool.shutdown(wait=False)


def _on_cluster(batches: _Batches, client: Any) -> Outcomes:
    """Run on a Dask cluster, whose scheduler hands a dead worker's tasks to the others."""
    distributed = require("distributed", "dask", "A cluster")
    running: dict[Any, list[int]] = {}
    # A cluster that adapts to its load needs a queue to see, however few its workers are.
    ahead = max(4 * sum(client.nthreads().values()), 64)
    ended = distributed.as_completed(loop=client.loop)
    try:
        while batches or running:
            while batches and len(running) < ahead:
                numbers, arguments = yield from batches.take(ahead // 4)
                if not numbers:
                    continue
                try:
                    future = client.submit(_run_batch, *arguments, pure=False)
                except Exception as error:
                    yield from ((number, Outcome(error=described(error))) for number in numbers)
                else:
                    running[future] = numbers
                    ended.add(future)
            if running:
                future = next(ended)
                yield from batches.ended(running.pop(future), future)
                future.release()
    finally:
        if running and client.status == "running":
            client.cancel(list(running))
