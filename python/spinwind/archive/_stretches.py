"""Stretches, which are what a task makes of its rows, and the places where they wait.

A stretch has the partials of the rows in its middle, and the rows at its two ends as they were
read. With those, `Seams` settles the rows where two stretches meet, and nothing is read twice.
"""

from __future__ import annotations

import os
import pickle
import tempfile
import threading
import uuid
import weakref
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import IO, Any

import numpy as np

from spinwind import _core
from spinwind._base.locations import local_path, location_in
from spinwind.archive._job import WIND, Job, check_size
from spinwind.archive._journal import Journal, Work
from spinwind.archive._table import Words
from spinwind.io import Block, in_order, open_binary, write_atomically, writing
from spinwind.turbine import SAMPLE_CAUSES

# The first and the last time of a stuck run, and its channel.
Stuck = tuple[int, int, int]
# A year of ten-minute periods stays in memory. So does the wind of the tasks under way.
MOST_HELD_BYTES, MOST_HELD_WIND_BYTES = 80 << 20, 192 << 20
_WIND_ROWS_TOGETHER = 1 << 19


class Shelf:
    """Holds things in memory as far as it has room, and then in a temporary file with no name."""

    def __init__(self, room: int, folder: str | None = None) -> None:
        self._lock, self._room, self._folder = threading.Lock(), room, folder
        self._file: IO[bytes] | None = None

    def put(self, content: Any, size: int) -> Shelved:
        with self._lock:
            if size <= self._room:
                self._room -= size
                return Shelved(content, self, size)
            with writing(f"a temporary file in {self._folder or tempfile.gettempdir()}"):
                if self._file is None:
                    self._file = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
                    weakref.finalize(self, self._file.close)
                offset = self._file.seek(0, os.SEEK_END)
                pickle.dump(content, self._file, 5)
                self._file.flush()
        return Shelved(None, self, 0, offset)

    def read(self, offset: int) -> Any:
        assert self._file is not None
        with self._lock:
            self._file.seek(offset)
            return pickle.load(self._file)

    def free(self, size: int) -> None:
        with self._lock:
            self._room += size


@dataclass
class Shelved:
    """With no shelf, it is on its way from a cluster's worker."""

    content: Any
    shelf: Shelf | None = None
    size: int = 0
    offset: int | None = None

    def load(self) -> Any:
        if self.shelf is None or self.offset is None:
            return self.content
        return self.shelf.read(self.offset)


@dataclass(eq=False)
class Stretch:
    """Times are in nanoseconds. `step` is the usual one between rows; `size` counts the partials.

    `wind` has the Arrow batches of the rows in its middle, in groups: on a shelf, or under a name
    in the journal's folder. Of two rows with one stamp, that of the lower `rank` stays.
    """

    first: int
    last: int
    step: int
    size: int
    words: Shelved
    wind: list[Shelved | str] | None
    rank: tuple[int, int] = (0, 0)

    def drop_wind(self) -> None:
        for group in self.wind or ():
            if isinstance(group, Shelved) and group.shelf:
                group.shelf.free(group.size)
        self.wind = None


def in_time_order(stretches: Iterable[Stretch]) -> list[Stretch]:
    return sorted(stretches, key=lambda stretch: (stretch.first, stretch.rank))


def stored_stretches(stretches: Sequence[Stretch]) -> Work:
    """As a journal keeps them. Wind that lies on a shelf is lost with the process."""

    def described(one: Stretch) -> list[Any]:
        is_kept = one.wind is not None and all(isinstance(group, str) for group in one.wind)
        return [one.first, one.last, one.step, one.size, one.wind if is_kept else None]

    first = min((stretch.first for stretch in stretches), default=0)
    last = max((stretch.last for stretch in stretches), default=0)
    arrays = [stretch.words.load()[None] for stretch in stretches]
    return (first, last), {"stretches": list(map(described, stretches))}, arrays


class Storage:
    """Where a run's stretches wait. Give it `journal` if their wind is wanted too.

    A cluster's worker gets it without its shelves. It sends the words back with its answer, and
    leaves the wind in the journal's folder, which the client reads.
    """

    def __init__(self, journal: Journal | None = None, on_cluster: bool = False) -> None:
        self.wants_wind, self._folder = journal is not None, journal.folder if journal else ""
        self._kept = set(journal.names() if journal else ())
        self._words: Shelf | None = Shelf(MOST_HELD_BYTES)
        self._wind: Shelf | None = None
        if journal and not on_cluster:
            # The wind may be as large as the output, so it waits beside that.
            self._wind = Shelf(MOST_HELD_WIND_BYTES, local_path(journal.beside_output))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_kept": set(), "_words": None, "_wind": None}

    def put_words(self, words: Words) -> Shelved:
        return self._words.put(words, words.nbytes) if self._words else Shelved(words)

    def put_wind(self, batches: list[Any]) -> Shelved | str:
        import pyarrow as pa

        if self._wind:
            return self._wind.put(batches, sum(batch.get_total_buffer_size() for batch in batches))
        name = f"{uuid.uuid4().hex}.arrow"
        with (
            write_atomically(location_in(self._folder, name)) as file,
            pa.ipc.new_stream(file, batches[0].schema) as writer,
        ):
            for batch in batches:
                writer.write_batch(batch)
        return name

    def wind_of(self, stretch: Stretch) -> Iterator[list[Any]]:
        import pyarrow as pa

        assert stretch.wind is not None
        for group in stretch.wind:
            if isinstance(group, Shelved):
                yield group.load()
            else:
                with open_binary(location_in(self._folder, group)) as file:
                    yield list(pa.ipc.open_stream(file))

    def receive(self, stretches: Iterable[Stretch]) -> None:
        for stretch in stretches:
            if stretch.words.shelf is None:
                stretch.words = self.put_words(stretch.words.content)

    def restored(self, about: Mapping[str, Any], arrays: Sequence[Words]) -> list[Stretch]:
        # A copy, or one stretch would hold all of its journal's file in memory.
        return [
            Stretch(first, last, step, size, self.put_words(words.ravel().copy()), wind)
            for (first, last, step, size, wind), words in zip(
                about["stretches"], arrays, strict=True
            )
        ]

    def has_wind(self, restored: Iterable[Stretch]) -> bool:
        """Whether an earlier run has left all the wind of these that is wanted."""
        groups = (stretch.wind for stretch in restored if self.wants_wind)
        return all(names is not None and self._kept.issuperset(names) for names in groups)


def wind_batch(job: Job, wind: Any, block: Block | None = None) -> Any:
    """The core's wind as Arrow. A recalibration carries along the other columns of its `block`."""
    import pyarrow as pa

    (time, columns, causes), length = wind, len(wind[0])

    def with_gaps(values: Any, bits: Any) -> Any:
        return pa.Array.from_buffers(
            pa.from_numpy_dtype(values.dtype), length, [pa.py_buffer(bits), pa.py_buffer(values)]
        )

    arrays, is_valid = {"time": pa.array(time)}, np.packbits(causes == 0, bitorder="little")
    if job.recalibrating and block:
        first = int(np.searchsorted(block.time, time[0]))
        for name, values in block.take(slice(first, first + length)).columns.items():
            arrays[name] = pa.array(values, from_pandas=True)
            arrays[name] = (
                arrays[name].cast(pa.string()) if values.dtype.kind == "O" else arrays[name]
            )
    arrays |= {
        name: with_gaps(values, is_valid) for name, values in zip(WIND, columns, strict=True)
    }
    if not job.recalibrating:
        places = with_gaps((causes - 1).view(np.int8), ~is_valid)
        arrays["rejected"] = pa.DictionaryArray.from_arrays(
            places, pa.array(SAMPLE_CAUSES), safe=False
        )
    return pa.record_batch(arrays)


def summarise(
    job: Job, blocks: Iterable[Block | None], storage: Storage, stuck: Sequence[Stuck] = ()
) -> list[Stretch]:
    """The stretches of these rows. None among the blocks ends one."""
    core, stretches = _core.Summariser(job.plan, stuck, storage.wants_wind), list[Stretch]()
    batches, groups, partials = list[Any](), list[Shelved | str](), 0

    def add_wind(wind: Any, block: Block | None, least: int) -> None:
        batches.extend([wind_batch(job, wind, block)] if wind else [])
        if sum(map(len, batches)) >= least:
            groups.append(storage.put_wind(batches.copy()))
            batches.clear()

    def push(block: Block | None) -> None:
        nonlocal partials
        ended, wind = core.push(block and job.for_core(block))
        for (first, last, step, size), words, rest in ended:
            add_wind(rest, block, 1)
            kept = groups.copy() if storage.wants_wind else None
            stretches.append(Stretch(first, last, step, size, storage.put_words(words), kept))
            groups.clear()
            check_size(partials := partials + size)
        if wind:
            add_wind(wind, block, _WIND_ROWS_TOGETHER)

    reached = None
    for block in blocks:
        if block and job.recalibrating:
            # The columns that are carried along must be in the order of the wind.
            block, duplicates, conflicts = in_order(block)
            if reached is not None and block.time[0] <= reached:
                push(None)
            core.note_repeats(duplicates.tolist(), conflicts.tolist())
            reached = block.time[-1]
        push(block)
    push(None)
    return stretches


class Seams:
    """Joins stretches in time order. `core` gives the periods, and the wind of the seams' rows."""

    def __init__(self, job: Job, stuck: Sequence[Stuck] = (), wants_wind: bool = False) -> None:
        self.core, self._reaching = _core.Joiner(job.plan, stuck, wants_wind), list[Stretch]()

    def join(self, later: Stretch) -> bool:
        """False if it overlaps the earlier ones by more than their ends. None can follow then."""
        reaching = [stretch for stretch in self._reaching if stretch.last >= later.first]
        self._reaching = [*reaching, later]
        return self.core.join(later.words.load(), all(one.rank < later.rank for one in reaching))
