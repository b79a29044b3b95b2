"""Three ways to run the tasks of `fit_many`. Each yields (number, outcome) as they end."""

import signal
import threading
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, wait
from contextlib import contextmanager
from itertools import islice
from multiprocessing import resource_tracker
from typing import Any

import cloudpickle
from tqdm import tqdm

from ..._errors import require
from ._task import Job, Outcome, failure, run_packed

# Gives the arguments of `Job.run` for a task. It is called late, so few tasks are held at once.
Task = Callable[[int], tuple[Any, bytes | None]]
Outcomes = Generator[tuple[int, Outcome], None, None]

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def _packed(job: Job) -> bytes:
    try:
        return bytes(cloudpickle.dumps(job))
    except Exception as error:
        raise TypeError(
            f"model, read or fit_kwargs cannot be sent to another process ({error}). Keep open "
            "files, locks and connections out of them, or give workers=1."
        ) from error


def _outcome(future: Any) -> Outcome:
    try:
        return future.result()
    except Exception as error:
        return Outcome(failure(error))


def in_turn(job: Job, task: Task, count: int) -> Outcomes:
    for number in range(count):
        try:
            outcome = job.run(*task(number))
        except Exception as error:
            outcome = Outcome(failure(error))
        yield number, outcome


def _start_worker() -> None:
    """Ctrl-C reaches every process of the terminal, and it is the caller's to stop the workers."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The lock that tqdm would make is a semaphore, which a killed process leaves behind.
    tqdm.set_lock(threading.RLock())


def _pool() -> Any:
    from loky import ProcessPoolExecutor

    return ProcessPoolExecutor(1, initializer=_start_worker, env=_ONE_THREAD)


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


def on_processes(job: Job, task: Task, count: int, workers: int) -> Outcomes:
    """Run on loky's processes, which start afresh and do not run the caller's script again.

    A process that dies breaks its whole pool. With a pool for each process it takes only its own
    series along, and that is tried once more, in case it was not to blame.
    """
    from loky import BrokenProcessPool

    shared, waiting, retried = _packed(job), list(reversed(range(count))), set()
    idle = [_pool() for _ in range(workers)]
    running: dict[Any, tuple[int, Any]] = {}
    try:
        while waiting or running:
            while waiting and idle:
                number = waiting.pop()
                try:
                    arguments = shared, cloudpickle.dumps(task(number))
                    with _interrupts_held():
                        future = idle[-1].submit(run_packed, *arguments)
                        running[future] = number, idle.pop()
                except BrokenProcessPool:  # It died between two series.
                    idle[-1] = _pool()
                    waiting.append(number)
                except Exception as error:
                    yield number, Outcome(failure(error))
            # Ctrl-C does not end a wait without a timeout on Windows, or once polars is imported.
            for future in wait(running, 0.1, FIRST_COMPLETED).done:
                number, pool = running.pop(future)
                died = isinstance(future.exception(), BrokenProcessPool)
                if died:
                    pool.shutdown()
                idle.append(_pool() if died else pool)
                if died and number not in retried:
                    retried.add(number)
                    waiting.append(number)
                else:
                    yield number, _outcome(future)
    finally:
        for _, pool in running.values():
            pool.shutdown(kill_workers=True)
        for pool in idle:
            pool.shutdown(wait=False)


def on_cluster(job: Job, task: Task, count: int, client: Any) -> Outcomes:
    """Run on a Dask cluster, whose scheduler hands a dead worker's tasks to the others."""
    distributed = require("distributed", "dask", "A cluster")
    shared, waiting = _packed(job), iter(range(count))
    ahead = max(4 * sum(client.nthreads().values()), 64)
    running: dict[Any, int] = {}
    ended = distributed.as_completed(loop=client.loop)
    try:
        while True:
            batch = list(islice(waiting, ahead - len(running)))
            for number in batch:
                try:
                    arguments = shared, cloudpickle.dumps(task(number))
                    future = client.submit(run_packed, *arguments, pure=False)
                except Exception as error:
                    yield number, Outcome(failure(error))
                else:
                    running[future] = number
                    ended.add(future)
            if running:
                future = next(ended)
                yield running.pop(future), _outcome(future)
                future.release()
            elif not batch:
                return
    finally:
        if running and client.status == "running":
            client.cancel(list(running))
