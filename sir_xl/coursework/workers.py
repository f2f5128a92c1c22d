"""Shares jobs among other Python processes, and does them here if those cannot.

They are plain child processes, which start alike on every system and end when their pipe closes.
multiprocessing would run the calling script again in each, and leave them behind if it is killed.
"""

import gc
import os
import pickle
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import cycle
from typing import Any, TypeVar

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")

# Each takes about 100 MB, and a second to start.
_MOST_WORKERS, _JOBS_WORTH_A_WORKER = 3, 10
_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


def worth_starting(jobs: int) -> int:
    count = min(os.cpu_count() or 1, _MOST_WORKERS, jobs // _JOBS_WORTH_A_WORKER)
    return count if count > 1 else 0


def results(do: Callable[[_Job], _Result], jobs: Iterable[_Job], count: int) -> Iterator[_Result]:
    """As `map` gives them. The next job is made while `count` workers do those before it."""
    with ExitStack() as stack:
        try:
            task = pickle.dumps(do)
            workers = [stack.enter_context(_Worker()) for _ in range(count)]
        except (OSError, pickle.PicklingError, AttributeError, TypeError):
            workers = []
        if not workers:
            yield from map(do, jobs)
            return
        for worker in workers:
            worker.send(task)
        waiting: deque[tuple[_Worker, _Job]] = deque()
        for job, worker in zip(jobs, cycle(workers)):
            if len(waiting) == count:
                yield _collected(do, *waiting.popleft())
            worker.send(pickle.dumps(job))
            waiting.append((worker, job))
        for worker, job in waiting:
            yield _collected(do, worker, job)


@contextmanager
def libraries_set_aside() -> Iterator[None]:
    """Looking through all that is loaded for garbage would take an eighth of the time."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


def serve() -> None:
    """What a worker runs. It reads a function, and then jobs for it."""
    replies, sys.stdout = sys.stdout.buffer, sys.stderr
    do = pickle.load(sys.stdin.buffer)
    with suppress(EOFError), libraries_set_aside():
        while True:
            replies.write(pickle.dumps(do(pickle.load(sys.stdin.buffer))))
            replies.flush()


def _collected(do: Callable[[_Job], _Result], worker: "_Worker", job: _Job) -> _Result:
    """If the job itself ended the worker, doing it here gives the user its error."""
    try:
        result: _Result = worker.receive()
    except (EOFError, OSError, pickle.UnpicklingError):
        return do(job)
    return result


class _Worker:
    def __init__(self) -> None:
        self._process: Any = subprocess.Popen(
            [sys.executable, "-c", _START, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )

    def send(self, message: bytes) -> None:
        with suppress(OSError):  # it has ended, which `receive` will find
            self._process.stdin.write(message)
            self._process.stdin.flush()

    def receive(self) -> Any:
        return pickle.load(self._process.stdout)

    def __enter__(self) -> "_Worker":
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        for pipe in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                pipe.close()
        self._process.wait()
