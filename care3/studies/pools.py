"""The processes of this machine, or a dask cluster, behind the concurrent.futures interface."""

import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager
from typing import Any, Protocol

from shared.errors import Care3Error, InputError

_ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_IDLE_SECONDS = 60
_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2
CLUSTER_GONE = "the connection to the cluster is lost"


class Pool(Protocol):
    @property
    def size(self) -> int:
        """How many tasks it can run at once."""

    def submit(self, function: Callable[..., Any], *arguments: Any) -> "Future[Any]": ...

    def lost_worker(self, error: BaseException) -> bool:
        """Whether a task ended in `error` because the process that ran it died."""

    def close(self) -> None: ...


def core_count() -> int:
    """The cores that this process may use, within any container's quota."""
    import loky

    return int(loky.cpu_count())


class LocalPool:
    """loky starts fresh interpreters and never imports __main__, so scripts need no guard."""

    def __init__(self, size: int):
        self.size = size
        self._executor = self._started()

    def _started(self) -> Any:
        import loky

        return loky.ProcessPoolExecutor(
            self.size,
            timeout=_IDLE_SECONDS,
            initializer=_follow_parent,
            initargs=(os.getpid(),),
            env=_ONE_THREAD,
        )

    def submit(self, function: Callable[..., Any], *arguments: Any) -> "Future[Any]":
        try:
            future: Future[Any] = self._executor.submit(function, *arguments)
        except BrokenExecutor:
            self.close()
            self._executor = self._started()
            future = self._executor.submit(function, *arguments)
        return future

    def lost_worker(self, error: BaseException) -> bool:
        return isinstance(error, BrokenExecutor)

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it. On Windows an orphan just idles out."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


class ClusterPool:
    def __init__(self, address: str, say: Callable[[str], None]):
        try:
            import distributed
        except ImportError:
            hint = 'in the source folder, run: pip install ".[dask]"'
            raise InputError("the dask extra is not installed", ("--scheduler",), hint) from None
        dask: Any = distributed
        try:
            # A client that fails on its address hangs as it is thrown away.
            dask.comm.resolve_address(address)
            self._client = dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            message = f"no dask scheduler can be reached at {address}: {error}"
            raise InputError(message, ("--scheduler",)) from None
        # Dask logs a lost scheduler with tracebacks, where we say it in one line.
        self._log = logging.getLogger("distributed.client")
        self._log_level = self._log.level
        self._log.setLevel(logging.CRITICAL)
        self._killed = dask.KilledWorker
        self._executor = self._client.get_executor(pure=False)
        self._threads, self._recount = 0, 0.0
        if not self._client.nthreads():
            say("waiting for a worker to join the cluster")

    @property
    def size(self) -> int:
        """Workers may come and go."""
        if time.monotonic() > self._recount:
            with self._connected():
                self._threads = sum(self._client.nthreads().values())
            self._recount = time.monotonic() + _RECOUNT_SECONDS
        return max(self._threads, 1)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> "Future[Any]":
        with self._connected():
            future: Future[Any] = self._executor.submit(function, *arguments)
        return future

    def lost_worker(self, error: BaseException) -> bool:
        return isinstance(error, self._killed)

    def close(self) -> None:
        self._client.close()
        self._log.setLevel(self._log_level)

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError):
                raise
            raise Care3Error(CLUSTER_GONE) from None
