"""Solving many independent items: here, or in batches on a pool."""

import pickle
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any, NamedTuple

from care3.studies.pools import CLUSTER_GONE, Pool
from shared.errors import AccuracyError, Care3Error, InputError
from shared.version import __version__

Job = Callable[[Any], Any]

_BATCH_SECONDS = 0.4
_LARGEST_BATCH = 200
_ALONE = threading.Lock()
"""The limit on BLAS threads is the whole process's, and a dask worker may have many threads."""


class Unsolved(NamedTuple):
    message: str
    status: int


def attempt(job: Job, item: Any) -> Any:
    """The job's value, or Unsolved. Nothing that goes wrong at one item may cost the others."""
    try:
        return job(item)
    except Care3Error as error:
        return Unsolved("; ".join(map(str, error.problems)), error.exit_status)
    except MemoryError:
        return Unsolved("it needs more memory than there is", AccuracyError.exit_status)
    except Exception as error:
        return Unsolved(f"the solver failed with {error!r}", AccuracyError.exit_status)


def one_thread() -> Any:
    """A context in which sums are rounded in the same order on any number of cores."""
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)


def _solve_batch(version: str, packed_job: bytes, items: Sequence[Any]) -> tuple[list[Any], float]:
    if version != __version__:
        raise InputError(f"a worker has care3 {__version__}, and this is {version}")
    job = pickle.loads(packed_job)
    with _ALONE, one_thread():
        start = time.perf_counter()
        return [attempt(job, item) for item in items], time.perf_counter() - start


class Dispatcher:
    """Keeps a few batches in flight, so that memory does not grow with the study."""

    def __init__(self, pool: Pool, job: Job, item_at: Callable[[int], Any], waiting: deque[int]):
        self._pool, self._packed_job = pool, pickle.dumps(job)
        self._item_at, self._waiting = item_at, waiting
        self._running: dict[Future[Any], list[int]] = {}
        self._suspects: deque[int] = deque()
        """In flight when a worker died. Each is tried once more, with nothing beside it."""
        self._on_trial = False
        self._seconds_each = _BATCH_SECONDS

    def __iter__(self) -> Iterator[tuple[int, Any]]:
        while self._waiting or self._running or self._suspects:
            self._top_up()
            # On Windows, a wait without a timeout cannot be interrupted.
            for future in wait(self._running, 1, FIRST_COMPLETED).done:
                yield from self._collect(future, self._running.pop(future))

    def _top_up(self) -> None:
        if not self._running:
            self._on_trial = bool(self._suspects)
            if self._on_trial:
                self._submit([self._suspects.popleft()])
        if self._suspects or self._on_trial:
            return
        size = self._pool.size
        while self._waiting and len(self._running) < 2 * size:
            even_share = len(self._waiting) // (4 * size)
            count = min(int(_BATCH_SECONDS / self._seconds_each), even_share, _LARGEST_BATCH)
            self._submit([self._waiting.popleft() for _ in range(max(count, 1))])

    def _submit(self, batch: list[int]) -> None:
        items = [self._item_at(index) for index in batch]
        future = self._pool.submit(_solve_batch, __version__, self._packed_job, items)
        self._running[future] = batch

    def _collect(self, future: "Future[Any]", batch: list[int]) -> Iterator[tuple[int, Any]]:
        if future.cancelled():
            raise Care3Error(CLUSTER_GONE)
        error = future.exception()
        if error is None:
            values, seconds = future.result()
            self._seconds_each = max(seconds / len(batch), 1e-6)
            yield from zip(batch, values, strict=True)
        elif not self._pool.lost_worker(error):
            hint = "each worker needs this version of care3"
            raise Care3Error(f"the workers could not go on: {error}", hint=hint)
        elif self._on_trial:
            message = "its worker died, perhaps for want of memory"
            yield batch[0], Unsolved(message, AccuracyError.exit_status)
        else:
            self._suspects.extend(batch)
