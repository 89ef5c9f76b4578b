"""A folder beside the output that keeps finished work, so that a later run need not repeat it.

It is a cache. Entries of other settings or releases, and damaged ones, are not used. A `Journal`
lasts until its run succeeds. A `State` outlasts it, for incremental runs.

A file in it has three parts: a line with the format's name, its version and the CRC-32 of the
rest; a line of JSON that describes each entry; and the entries' arrays as little-endian 64-bit
words. It holds nothing that is executed, so it is safe to load.
"""

from __future__ import annotations

import contextlib
import json
import os
import uuid
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np

from spinwind import _core
from spinwind._base.hashes import short_hash
from spinwind._base.locations import (
    FilePath,
    absolute_location,
    file_name,
    local_path,
    location_beside,
    location_in,
)
from spinwind._base.messages import Message
from spinwind._base.redaction import shown_location
from spinwind.archive._job import Job
from spinwind.archive._table import Words
from spinwind.errors import InputError, SpinwindError
from spinwind.io import canonical_location, discard, names_in, read_bytes, write_atomically

FORMAT = b"spinwind-journal 1"


class Entry(NamedTuple):
    """Finished work. `settings` stands for those in force over `span`, which is in nanoseconds."""

    span: Sequence[int]
    settings: str
    about: Mapping[str, Any]
    arrays: Sequence[Words]

    @property
    def size(self) -> int:
        """Roughly, in bytes."""
        return 500 + sum(array.nbytes for array in self.arrays)


def encode_entries(entries: Mapping[str, Entry]) -> bytes:
    index = {key: (*one[:3], [x.shape for x in one.arrays]) for key, one in entries.items()}
    text = json.dumps(index).encode()
    # Both lines end at a multiple of eight bytes, so that the words can be used where they lie.
    parts = [text.ljust(len(text) | 7) + b"\n"]
    parts += [x.astype("<i8", copy=False).tobytes() for one in entries.values() for x in one.arrays]
    content = b"".join(parts)
    return _first_line(content) + content


def _first_line(content: bytes | memoryview) -> bytes:
    return (b"%s %08x" % (FORMAT, zlib.crc32(content))).ljust(31) + b"\n"


def decode_entries(content: bytes) -> dict[str, Entry]:
    """Raises ValueError for what is damaged, or of another version."""
    if content[:32] != _first_line(memoryview(content)[32:]):
        raise ValueError("its checksum is wrong")
    entries, place = {}, content.index(b"\n", 32) + 1
    try:
        for key, ((first, last), settings, about, shapes) in json.loads(content[32:place]).items():
            arrays = []
            for rows, columns in shapes:
                words = np.frombuffer(content, "<i8", rows * columns, place)
                arrays.append(words.reshape(rows, columns).astype(np.int64, copy=False))
                place += words.nbytes
            entries[key] = Entry((int(first), int(last)), settings, dict(about), arrays)
    except (TypeError, AttributeError, OverflowError, RecursionError):
        raise ValueError("it is not laid out as a journal") from None
    return entries


Answer = TypeVar("Answer")
# What a piece gave, or a window in which pieces were merged.
Kind = Literal["pieces", "windows"]
# The first and the last time of its samples, its plain values, and its arrays.
Work = tuple[tuple[int, int], Mapping[str, Any], Sequence[Words]]

FILE_BYTES = 8 << 20
MOST_SMALL_FILES = 12
_ENDINGS = (".done", ".arrow", ".partial")


def _code_checksum() -> int:
    """Of all that takes part in a partial, since two builds may bear one version number."""
    package, checksum = Path(_core.__file__).parent, 0
    patterns = ("constants.py", "_base/*.py", "io/*.py", "turbine/*.py", "archive/*.py")
    with contextlib.suppress(OSError):  # a frozen program has no such files
        for path in (Path(_core.__file__), *sorted(x for p in patterns for x in package.glob(p))):
            checksum = zlib.crc32(path.read_bytes(), checksum)
    return checksum


RELEASE = _core.__version__, _code_checksum()


def _folder_beside(output: FilePath, ending: str) -> str:
    """Its name begins with a dot, so that readers of a Parquet dataset pass over it."""
    location = absolute_location(output)
    if local_path(location) is not None:
        location = os.path.realpath(location)
    return location_beside(location, f".{file_name(location)}.{ending}")


def resume_folder(output: FilePath) -> str:
    return _folder_beside(output, "resume")


def discard_work(folder: str, endings: tuple[str, ...] = _ENDINGS) -> None:
    """Delete what a journal put in a folder, and the folder if nothing else is in it."""
    for name in _names(folder):
        if name.endswith(endings):
            discard(location_in(folder, name))
    discard(folder, is_folder=True)


def _names(folder: str) -> list[str]:
    with contextlib.suppress(InputError):
        return names_in(folder)
    return []


def _parking_for(folder: str) -> str:
    """A place in the user's cache, for the entries of a folder that may not stay."""
    stated = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    cache = Path(stated or os.path.expanduser("~/.cache"))  # noqa: PTH111
    return str(cache.absolute() / "spinwind" / short_hash(canonical_location(folder)))


class Journal:
    """`notes` are about the work that could not be used."""

    def __init__(self, output: FilePath, job: Job) -> None:
        self.folder, self.key = resume_folder(output), short_hash(RELEASE, job.undated_key)
        # An incremental run's folder may not be there yet, but this one is while the run lasts.
        self.beside_output = self.folder
        self.notes = list[str]()
        self._job, self._parking = job, _parking_for(self.folder)
        # The size of each entry of each file that was read, and the entries that this run rests on.
        self._sizes: dict[str, dict[str, int]] = {}
        self._used: dict[str, set[str]] = {}
        self._damaged: list[str] = []

    def names(self) -> list[str]:
        return _names(self.folder)

    def _files_in(self, folder: str, kind: str = "") -> list[str]:
        own = (name for name in _names(folder) if name.startswith(f"{self.key}-{kind}"))
        return [location_in(folder, name) for name in sorted(own) if name.endswith(".done")]

    def _files(self, kind: Kind) -> list[str]:
        return self._files_in(self._parking, kind) + self._files_in(self.folder, kind)

    def _read(self, location: str) -> dict[str, Entry]:
        try:
            entries = decode_entries(read_bytes(location))
        except ValueError:
            entries = {}
            self._damaged.append(location)
        self._sizes[location] = {key: entry.size for key, entry in entries.items()}
        return entries

    def take(
        self, kind: Kind, keys: Iterable[str], restore: Callable[[Any, Sequence[Words]], Answer]
    ) -> Iterator[tuple[str, Answer]]:
        """The work that is kept for any of `keys`, and was done with the settings now in force."""
        wanted = set(keys)
        for location in self._files(kind):
            if not wanted or wanted.isdisjoint(self._sizes.get(location, wanted)):
                continue
            for key, entry in self._read(location).items():
                if key in wanted and entry.settings == self._job.dated_key(*entry.span):
                    try:
                        answer = restore(entry.about, entry.arrays)
                    except (TypeError, KeyError, ValueError):
                        self._damaged.append(location)
                        continue
                    wanted.remove(key)
                    self._used.setdefault(location, set()).add(key)
                    yield key, answer

    def add(self, kind: Kind, done: Mapping[str, Work]) -> None:
        entries = (
            (key, Entry(span, self._job.dated_key(*span), about, arrays))
            for key, (span, about, arrays) in done.items()
        )
        # The checksum stands in for fsync, which would take longer than the work it saves.
        self._write(kind, entries, durable=False)

    def _write(self, kind: Kind, entries: Iterable[tuple[str, Entry]], durable: bool) -> None:
        for group in _in_groups(entries):
            location = location_in(self.folder, f"{self.key}-{kind}-{uuid.uuid4().hex}.done")
            with write_atomically(location, durable=durable) as file:
                file.write(encode_entries(group))
            self._sizes[location] = {key: entry.size for key, entry in group.items()}
            self._used[location] = set(group)

    def finish(self, is_complete: bool) -> None:
        """End a run whose output is written. If files were left out, a repeat can use its work.

        polars reads every file below a Parquet dataset, hidden or not, so none may stay in one.
        """
        if is_complete:
            discard_work(self.folder)
            discard_work(self._parking)
            return
        beside = _names(location_beside(self.folder, "."))
        if all(name.endswith(".parquet") or name.startswith((".", "_")) for name in beside):
            with contextlib.suppress(SpinwindError):  # with no cache to write to, they stay
                for location in self._files_in(self.folder):
                    parked = location_in(self._parking, file_name(location))
                    with write_atomically(parked, durable=False) as file:
                        file.write(read_bytes(location))
                discard_work(self.folder)


class State(Journal):
    """It has a folder of its own, which a run that is not incremental neither reads nor clears."""

    def __init__(self, output: FilePath, job: Job) -> None:
        super().__init__(output, job)
        self.folder = _folder_beside(output, "state")
        if any(name.endswith(".done") for name in self.names()) and not self._files("pieces"):
            self.notes.append("every file was read again: the settings or the release have changed")

    def _files(self, kind: Kind) -> list[str]:
        return self._files_in(self.folder, kind)

    def _join_files(self, kind: Kind) -> None:
        """Rewrite those that are small, if they are many, and those of which much is not in use."""
        files = [location for location in self._files(kind) if location in self._used]
        live = {at: sum(self._sizes[at][key] for key in self._used[at]) for at in files}
        small = {at for at in files if live[at] < FILE_BYTES / 2}
        worn = {at for at in files if live[at] < 0.75 * sum(self._sizes[at].values())}
        worn |= set(files) & set(self._damaged)
        # In the order of their inputs, so that the loss of the oldest touches one file.
        chosen = worn | small if len(small) > MOST_SMALL_FILES else worn
        ordered = sorted(chosen, key=lambda location: min(self._used[location]))
        entries = (
            pair for at in ordered for pair in self._read(at).items() if pair[0] in self._used[at]
        )
        self._write(kind, entries, durable=True)
        for location in chosen:
            del self._used[location]

    def finish(self, is_complete: bool) -> None:
        """Nothing is deleted before all that is to stay has been written."""
        with contextlib.suppress(SpinwindError):  # on a full disk they stay as they are
            self._join_files("pieces")
            self._join_files("windows")
        for name in self.names():
            location = location_in(self.folder, name)
            if name.endswith(_ENDINGS) and location not in self._used:
                discard(location)

    def warnings(self) -> Iterator[Message]:
        if count := len(set(self._damaged)):
            yield Message(
                "damaged-state",
                f"{shown_location(self.folder)}: {count} file(s) of the state were damaged; what "
                "they held was computed again, and the result is not affected",
                source=shown_location(self.folder),
                count=count,
            )


def _in_groups(entries: Iterable[tuple[str, Entry]]) -> Iterator[dict[str, Entry]]:
    group, size = dict[str, Entry](), 0
    for key, entry in entries:
        group[key], size = entry, size + entry.size
        if size >= FILE_BYTES:
            yield group
            group, size = {}, 0
    if group:
        yield group
