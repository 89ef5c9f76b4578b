"""Guards a run's outputs: against another run, and against replacing one that held more.

On this machine a run holds a lock, which the system frees however the run ends. A store has no
locks, so there a run also keeps a lease in the resume folder, and renews it while it lives.
"""

from __future__ import annotations

import contextlib
import errno
import os
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from spinwind._base.hashes import short_hash
from spinwind._base.locations import FilePath, local_path, location_in, with_ending
from spinwind._base.messages import Message, renamed, within
from spinwind._base.redaction import shown_location
from spinwind.archive._job import TooManyPeriodsError
from spinwind.archive._journal import discard_work, resume_folder
from spinwind.errors import InputError, SpinwindError
from spinwind.io import (
    canonical_location,
    companions,
    discard,
    discard_partials,
    from_index,
    names_in,
    read_bytes,
    read_quietly,
    read_record,
    write_text,
    writing,
)

LEASE_SECONDS = 120
_RENEWALS_IN_A_LEASE = 6


def _refusal(output: FilePath, remedy: str = "") -> SpinwindError:
    return SpinwindError(
        f"{shown_location(output)}: another run is writing it",
        code="output-busy",
        remedy=f"wait for that run, or choose another output{remedy}",
        source=shown_location(output),
    )


def _is_held_elsewhere(file: IO[bytes]) -> bool:
    """Lock the file until it is closed. A file system that has no locks cannot object."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno in (errno.EAGAIN, errno.EACCES)
    return False


def _locked(path: Path, output: FilePath) -> IO[bytes]:
    # A run that ends deletes the file and its folder, perhaps just as they are opened here.
    for _ in range(5):
        with contextlib.ExitStack() as stack, contextlib.suppress(FileNotFoundError):
            path.parent.mkdir(parents=True, exist_ok=True)
            flags = os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0)
            file = stack.enter_context(os.fdopen(os.open(path, flags, 0o666), "r+b", 0))
            if _is_held_elsewhere(file):
                raise _refusal(output)
            if os.path.samestat(os.fstat(file.fileno()), path.stat()):
                stack.pop_all()
                return file
    raise OSError("its folder cannot be made")


@contextlib.contextmanager
def _lock(path: Path, output: FilePath) -> Iterator[IO[bytes]]:
    with writing(output):
        file = _locked(path, output)
    try:
        yield file
    finally:
        if sys.platform == "win32":
            file.close()  # there an open file cannot be deleted
        discard(str(path))
        file.close()


def _is_live(lease: str) -> bool:
    try:
        return time.time() - float(read_bytes(lease)) < LEASE_SECONDS
    except ValueError:  # it is gone, or holds no time
        return False


@contextlib.contextmanager
def _lease(folder: str, output: FilePath) -> Iterator[None]:
    name = short_hash(canonical_location(output), os.path.expanduser("~"))  # noqa: PTH111
    with _lock(Path(tempfile.gettempdir(), f"spinwind-{name}.lock"), output) as lock:
        # A killed run leaves its token in the lock, so the next one here takes its lease over.
        if not (token := lock.read(32).decode("latin-1")).isalnum():
            lock.write((token := uuid.uuid4().hex).encode())
        own, ended = location_in(folder, f"{token}.lease"), threading.Event()

        def renew() -> None:
            while not ended.wait(LEASE_SECONDS / _RENEWALS_IN_A_LEASE):
                with contextlib.suppress(SpinwindError):
                    write_text(own, str(time.time()))

        try:
            write_text(own, str(time.time()))
        except SpinwindError as error:
            raise SpinwindError(
                renamed(error.message, shown_location(own), shown_location(output))
            ) from None
        renewer = threading.Thread(target=renew, name="spinwind lease", daemon=True)
        renewer.start()
        try:
            # Each run writes before it looks, so at most one of two can find itself alone.
            for other in (location_in(folder, name) for name in names_in(folder)):
                if other.endswith(".lease") and other != own:
                    if _is_live(other):
                        raise _refusal(output, f". A killed run's claim ends in {LEASE_SECONDS} s")
                    discard(other)
            yield
        finally:
            ended.set()
            renewer.join()
            discard(own)


def _tidy(output: FilePath, folder: str) -> None:
    for path in (os.fspath(output), *companions(output)):
        discard_partials(path)
    discard_work(folder, (".partial",))
    # Earlier releases kept their work here, and read some files differently.
    discard_work(with_ending(output, ".resume"))


@contextlib.contextmanager
def claim_outputs(outputs: Iterable[FilePath]) -> Iterator[None]:
    """Refuse to go on if another run writes one of the outputs, and keep others out meanwhile."""
    with contextlib.ExitStack() as stack:
        folders = {resume_folder(output): output for output in outputs}
        for folder, output in folders.items():
            stack.callback(discard, folder, is_folder=True)
            if local_path(folder) is None:
                stack.enter_context(_lease(folder, output))
            else:
                stack.enter_context(_lock(Path(folder, "lock"), output))
            _tidy(output, folder)
        try:
            yield
        except TooManyPeriodsError:
            for folder in folders:
                discard_work(folder)
            raise


_REMEDY = "to keep them, give all the inputs again, or write to another output"


def _lost_periods(path: FilePath, length: int, table: pd.DataFrame, period: int) -> Any:
    """The stored periods with samples, of that `length`, that overlap none such in `table`."""
    earlier, _ = read_quietly(path, ["time", "count"], (), {})
    filled = earlier.index[earlier["count"] > 0]
    starts = from_index(pd.DatetimeIndex(filled))
    kept = from_index(pd.DatetimeIndex(table.index[table["count"] > 0]))
    first = np.searchsorted(kept, starts - period, side="right")
    return filled[first == np.searchsorted(kept, starts + length)]


def _sources(record: Mapping[str, Any]) -> set[str]:
    return {one["path"] for one in record.get("inputs", ()) if isinstance(one, dict)}


def _loss(
    path: FilePath, record: Mapping[str, Any], table: pd.DataFrame, period: int
) -> str | None:
    earlier = read_record(path) or {}
    had_no_more_rows = earlier.get("rows", 0) <= record["rows"]
    if had_no_more_rows and _sources(earlier) and _sources(earlier) <= _sources(record):
        return None  # the archive is the same, or has grown
    if earlier.get("kind") == "samples" and earlier.get("rows", 0) > record["rows"]:
        return f"its {earlier['rows']:,} rows are replaced by {record['rows']:,}"
    if earlier.get("kind") != "statistics" or "period" not in earlier.get("settings", ()):
        return None
    lost = _lost_periods(path, round(earlier["settings"]["period"] * 1e9), table, period)
    if not len(lost):
        return None
    return (
        f"it is replaced by {len(table):,} period(s), and no longer has {len(lost):,} that it "
        f"had, from {lost[0]} to {lost[-1]}"
    )


def replacement_warnings(
    outputs: Iterable[FilePath],
    record: Mapping[str, Any],
    table: pd.DataFrame,
    period: int,
) -> Iterator[Message]:
    """To be asked before `table` and its `record` are written. `period` is in nanoseconds."""
    for path in outputs:
        try:
            loss = _loss(path, record, table, period)
        except InputError:
            continue  # what cannot be read is no loss
        if loss:
            yield within(shown_location(path), Message("output-shrank", loss, _REMEDY))
