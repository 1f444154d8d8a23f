"""Where a survey's tasks run: local processes, the user's executor, or a Dask cluster."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import contextmanager
from typing import Any

from tsccomets._utils.progress import progress_bar
from tsccomets.exceptions import TscError, TscWarning
from tsccomets.survey._checkpoint import Checkpoint
from tsccomets.survey._tasks import Settings, Task, failure, perform

_CONNECT_SECONDS = 10


class SurveyError(TscError, RuntimeError):
    """A survey's workers could not be reached, or were lost. Finished work is in the checkpoint."""


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def local_executor(workers: int, processes: bool) -> Iterator[Executor]:
    """loky's processes do not import the user's script, so that needs no main guard."""
    if processes and workers > 1:
        from loky import ProcessPoolExecutor

        single = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        pool = ProcessPoolExecutor(
            workers, initializer=_start_worker, initargs=(os.getpid(),), env=single
        )
        ending: dict[str, Any] = {"kill_workers": True}
    else:
        pool, ending = ThreadPoolExecutor(workers), {"wait": False, "cancel_futures": True}
    try:
        yield pool
    except BaseException:
        pool.shutdown(**ending)
        raise
    pool.shutdown()


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """The executor of the Dask cluster whose scheduler is at ``address``."""
    try:
        from distributed import Client
    except ImportError:
        raise SurveyError("a scheduler needs Dask: pip install 'tsccomets[dask]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise SurveyError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        if not client.nthreads():
            warnings.warn(f"waiting for a worker to join {address}", TscWarning, stacklevel=2)
        yield client.get_executor(pure=False)


def run_tasks(
    executor: Executor,
    task: Task,
    items: dict[str, Any],
    size: int,
    settings: Settings,
    checkpoint: Checkpoint,
    label: str,
    progress: bool | None,
) -> None:
    """Run a task, in batches of ``size``, on the items that the checkpoint lacks."""
    keys = [key for key in items if key not in checkpoint.results]
    running: dict[Future[Any], list[str]] = {}

    def submit(batch: list[str]) -> None:
        running[executor.submit(perform, task, [items[key] for key in batch], settings)] = batch

    if not keys:
        return
    if len(keys) < len(items):
        label += f" (resumed after {len(items) - len(keys)} of {len(items)})"
    try:
        with progress_bar(len(keys), label, progress) as bar:
            for start in range(0, len(keys), size):
                submit(keys[start : start + size])
            while running:
                for future in wait(running, 0.5, FIRST_COMPLETED).done:
                    batch = running.pop(future)
                    error = future.exception()
                    if isinstance(error, BrokenExecutor | CancelledError | KeyboardInterrupt):
                        raise error
                    if error and len(batch) > 1:  # as when one item cannot be sent
                        for key in batch:
                            submit([key])
                        continue
                    results = [failure(error)] if error else future.result()
                    checkpoint.add(dict(zip(batch, results, strict=True)))
                    bar.update(len(batch))
    except (BrokenExecutor, CancelledError) as error:
        raise SurveyError(
            f"the survey lost its workers ({type(error).__name__}): run it again to resume"
        ) from error
    finally:
        for future, batch in running.items():
            if future.done() and not future.cancelled() and not future.exception():
                checkpoint.add(dict(zip(batch, future.result(), strict=True)))
            future.cancel()
