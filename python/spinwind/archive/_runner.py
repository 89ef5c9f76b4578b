"""Runs the same tasks on this machine's threads or on a Dask cluster."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import islice
from typing import Any, TypeVar

from spinwind._base.threads import Workers, get_threads
from spinwind.archive._cluster import Cluster, connect_cluster as connect_cluster
from spinwind.archive._job import Job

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
    ) -> Generator[tuple[int, Answer], None, None]:
        """Each item's place and answer, as they come. Only a few are under way at a time.

        `beside` are the threads that write the answers. Those then come in order, and few at once.
        """
        cluster = self._cluster
        if cluster is None and min(self.width, len(items)) <= 1:
            yield from ((place, task(job, item)) for place, item in enumerate(items))
            return
        waiting, watched = enumerate(items), time.monotonic()
        running: dict[Future[Answer], int] = {}
        with self._submitting(beside) as submit:
            try:
                while True:
                    most = self.width + 1 if beside and not cluster else 3 * self.width
                    for place, item in islice(waiting, max(most - len(running), 0)):
                        running[submit(task, job, item)] = place
                    if not running:
                        return
                    awaited = [next(iter(running))] if beside else running
                    for future in wait(awaited, WATCH_SECONDS, FIRST_COMPLETED).done:
                        answer = cluster.answer(future) if cluster else future.result()
                        yield running.pop(future), answer
                    if cluster and running and time.monotonic() - watched >= WATCH_SECONDS:
                        cluster.watch()
                        watched = time.monotonic()
            finally:
                if running:
                    job.stopped.set()
