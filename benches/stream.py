"""A stream beside `process`. `python -m benches.stream` shows its memory over a simulated month."""

import itertools
import resource
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import spinwind as sw
from benches import samples
from benches.harness import Row, on_threads, race
from tests.archive.records import TURBINE

DAY = samples.DAY
_DAYS = 12


def _days(count: int) -> Iterator[dict[str, np.ndarray]]:
    """One simulated day at 10 Hz, again and again."""
    day = {name: values.to_numpy() for name, values in samples.dirty(DAY).items()}
    time = day["time"].astype("M8[ns]")
    return (day | {"time": time + np.timedelta64(number, "D")} for number in range(count))


def _cut(columns: dict[str, np.ndarray], size: int) -> Iterator[dict[str, np.ndarray]]:
    for start in range(0, len(columns["time"]), size):
        yield {name: values[start : start + size] for name, values in columns.items()}


def _streamed(chunks: list[object]) -> None:
    stream = sw.Stream(TURBINE)
    for chunk in chunks:
        stream.push(chunk)
    stream.close()


def rows() -> Iterator[Row]:
    days = list(_days(_DAYS))
    whole = {name: np.concatenate([day[name] for day in days]) for name in days[0]}
    frame = pd.DataFrame(whole, copy=False)

    # Twenty minutes, so that the pushes which finish a period are among them.
    tens = list(itertools.islice(_cut(whole, 10), 1230))
    (ours,) = race(lambda: _streamed(tens), rounds=5)
    (theirs,) = race(lambda: sw.process(tens[0], TURBINE), rounds=3, calls=20)
    yield Row("`Stream.push` of ten rows", "`process` of them", ours / len(tens), theirs)

    for days_each, threads, name in (
        (1, 1, "a day in each chunk, one thread"),
        (1, 2, "a day in each chunk, two threads"),
        (6, 2, "six days in each chunk, two threads"),
    ):
        chunks = list(_cut(whole, days_each * DAY))
        ours, theirs = race(
            on_threads(threads, lambda chunks=chunks: _streamed(chunks)),
            on_threads(threads, lambda: sw.process(frame, TURBINE)),
        )
        job = f"`Stream`, {name}"
        yield Row(job, "one `process`", ours, theirs, size=len(frame), unit="rows")


def month() -> Iterator[tuple[int, float, float]]:
    """The day, the memory of the process in MB, and the saved state in kB. It needs Linux."""
    stream = sw.Stream(TURBINE)
    for number, day in enumerate(_days(30), 1):
        for chunk in _cut(day, 600):
            stream.push(chunk)
        # The peak would be that of the simulation, and could hide a slow growth.
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        yield number, pages * resource.getpagesize() / 1e6, len(stream.to_bytes()) / 1000


if __name__ == "__main__":
    print("day       MB  state kB")
    for figures in month():
        print("{:3d}  {:7.1f}  {:8.0f}".format(*figures), flush=True)
