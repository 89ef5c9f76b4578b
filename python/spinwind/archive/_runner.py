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
