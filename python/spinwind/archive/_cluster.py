"""Runs the same tasks on this machine's threads or on a Dask cluster, whose faults it explains."""

from __future__ import annotations

import contextlib
import logging
import pickle
import threading
import time
import zlib
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import islice
from typing import Any, TypeVar

from spinwind import _core
from spinwind._base.messages import Message
from spinwind._base.redaction import without_secrets
from spinwind._base.threads import Workers, get_threads
from spinwind.archive._job import Job
from spinwind.errors import InputError, SpinwindError, raise_warnings

CONNECT_SECONDS = 10
# A scheduler that is busy may be slow to answer, and one that is cut off never does.
SILENT_SECONDS = 120
_SAME_RELEASE = "install the same release on every machine"


def _close(client: Any) -> None:
    """A client that is closed while it looks for a lost scheduler logs a traceback of that."""
    logger, silence = logging.getLogger("distributed.client"), logging.Filter("nothing")
    if client.status != "running":
        logger.addFilter(silence)
    try:
        with contextlib.suppress(OSError):
            client.close()
    finally:
        logger.removeFilter(silence)


@contextlib.contextmanager
def connect_cluster(client: Any) -> Iterator[Any]:
    """A Dask client as it is, one for a scheduler's address, or None."""
    if not isinstance(client, str):
        if client is not None and not hasattr(client, "get_executor"):
            raise InputError("client must be a dask.distributed.Client or a scheduler's address")
        yield client
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "a cluster needs the extra spinwind[cluster]", code="cluster-failed"
        ) from None
    try:
        own = Client(client, timeout=CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise SpinwindError(
            f"{client}: no Dask scheduler answers there: {error}",
            code="cluster-failed",
            source=client,
        ) from None
    try:
        yield own
    finally:
        _close(own)


def run_on_worker(release: str, packed: bytes) -> Any:
    """Its name and arguments stay, so that a worker of any later release can answer."""
    if release != _core.__version__:
        return SpinwindError(
            f"a worker has spinwind {_core.__version__}, and the client {release}",
            code="cluster-failed",
            remedy=_SAME_RELEASE,
        )
    task, *arguments = pickle.loads(zlib.decompress(packed))
    try:
        return task(*arguments)
    except SpinwindError as error:
        return error  # Dask would log it as a fault of its own


class _Call:
    """Runs a task when it is unpickled.

    What fails while Dask itself unpickles can kill a worker. So Dask is given `pickle.loads` and
    bytes, and a worker with no such spinwind fails within the task. The scheduler needs none.
    """

    def __init__(self, *call: object) -> None:
        # Dask logs the arguments of a task that fails, and a URL among them may hold a password.
        self._packed = zlib.compress(pickle.dumps(call), 1)

    def __reduce__(self) -> tuple[Any, ...]:
        return run_on_worker, (_core.__version__, self._packed)


class Cluster:
    """A client, watched for a scheduler that is lost and for workers that come and go."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._address = getattr(client.scheduler, "address", "the cluster")
        self._lock, self._has_warned = threading.Lock(), False
        self._heard, self.threads = time.monotonic(), 0
        self.count_threads()

    def _lost(self) -> SpinwindError:
        return SpinwindError(
            f"{self._address}: the connection to the Dask scheduler was lost",
            code="cluster-failed",
            remedy="repeat the run when it is back",
            source=self._address,
        )

    def count_threads(self) -> None:
        if self._client.status != "running":
            raise self._lost()
        try:
            workers = self._client.nthreads(callback_timeout=CONNECT_SECONDS)
        except OSError:
            if time.monotonic() - self._heard > SILENT_SECONDS:
                raise self._lost() from None
        else:
            self._heard, self.threads = time.monotonic(), sum(workers.values())

    def watch(self) -> None:
        """Called now and then while tasks are under way."""
        self.count_threads()
        with self._lock:
            if not self.threads and not self._has_warned:
                self._has_warned = True
                text = Message(
                    "no-workers",
                    f"{self._address}: the Dask scheduler has no workers; waiting for one",
                    source=self._address,
                )
                raise_warnings([text])

    @contextlib.contextmanager
    def submitting(self) -> Iterator[Callable[..., Future[Any]]]:
        """Gives a function like `Executor.submit`. Tasks that are left at the end are cancelled."""
        executor = self._client.get_executor(pure=False)

        def submit(*call: object) -> Future[Any]:
            payload = pickle.dumps(_Call(*call))
            try:
                future: Future[Any] = executor.submit(pickle.loads, payload)
            except Exception as error:
                raise self._failure(error) from None
            return future

        try:
            yield submit
        finally:
            if self._client.status == "running":
                with contextlib.suppress(OSError):
                    executor.shutdown(wait=False)

    def _failure(self, error: Exception) -> SpinwindError:
        if self._client.status != "running":
            return self._lost()
        if isinstance(error, ImportError) and (error.name or "").startswith("spinwind"):
            return SpinwindError(
                f"a worker has an earlier spinwind than the client's {_core.__version__}, or none; "
                + _SAME_RELEASE,
                code="cluster-failed",
            )
        return SpinwindError(
            f"the cluster failed a task: {without_secrets(repr(error)):.300}", code="cluster-failed"
        )

    def answer(self, future: Future[Any]) -> Any:
        try:
            answer = future.result()
        except Exception as error:
            raise self._failure(error) from None
        if isinstance(answer, SpinwindError):
            raise answer
        return answer


Item = TypeVar("Item")
Answer = TypeVar("Answer")
Progress = Callable[[int, int], object]
WATCH_SECONDS = 2.0


class Runner:
    def __init__(self, client: Any = None) -> None:
        self.client = client
        self._cluster = Cluster(client) if client else None
        self._threads = get_threads()

    @property
    def width(self) -> int:
        """How many tasks can run at once. On a cluster it follows the workers."""
        return max(self._cluster.threads, 2) if self._cluster else self._threads

    @contextlib.contextmanager
    def _submitting(self, workers: Workers | None) -> Iterator[Callable[..., Future[Any]]]:
        if self._cluster:
            with self._cluster.submitting() as submit:
                yield submit
        else:
            # A pool for each run, because threads do not survive a fork.
            with contextlib.nullcontext(workers) if workers else Workers(self.width) as pool:
                yield pool.submit

    def run(
        self,
        task: Callable[[Job, Item], Answer],
        job: Job,
        items: Sequence[Item],
        beside: Workers | None = None,
        is_large: Callable[[Answer], bool] = bool,
    ) -> Generator[tuple[int, Answer], None, None]:
        """Each item's place and answer, as they come. Only a few are under way at a time.

        `beside` are the threads that write the answers, which then come in order. An answer that
        `is_large` counts as under way while it waits for its turn.
        """
        cluster = self._cluster
        if cluster is None and min(self.width, len(items)) <= 1:
            yield from ((place, task(job, item)) for place, item in enumerate(items))
            return
        waiting, watched, given = enumerate(items), time.monotonic(), 0
        running, ready = dict[Future[Answer], int](), dict[int, Answer]()
        with self._submitting(beside) as submit:
            try:
                while given < len(items):
                    most = self.width + 2 if beside and not cluster else 3 * self.width
                    busy = len(running) + sum(map(is_large, ready.values()))
                    for place, item in islice(waiting, max(most - busy, 0)):
                        running[submit(task, job, item)] = place
                    turn = given if beside else next(iter(ready), None)
                    if turn is not None and turn in ready:
                        yield turn, ready.pop(turn)
                        given += 1
                        continue
                    for future in wait(running, WATCH_SECONDS, FIRST_COMPLETED).done:
                        ready[running[future]] = (
                            cluster.answer(future) if cluster else future.result()
                        )
                        del running[future]
                    if cluster and running and time.monotonic() - watched >= WATCH_SECONDS:
                        cluster.watch()
                        watched = time.monotonic()
            finally:
                if running:
                    job.stopped.set()
