"""Writes a file whole or not at all, and removes files."""

from __future__ import annotations

import contextlib
import io
import os
import re
import shutil
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeAlias, cast

from spinwind._base.locations import FilePath, file_name, local_path, location_beside, location_in
from spinwind._base.redaction import shown_location
from spinwind.errors import SpinwindError
from spinwind.io._listing import names_in
from spinwind.io._stores import failure_reason, file_system, is_object_store, store_errors


def _partial_name(name: str) -> str:
    return f".{name}.{uuid.uuid4().hex[:8]}.partial"


class _Upload(io.RawIOBase):
    """Keeps a store's failures apart from those of the code that writes to it."""

    def __init__(self, url: str, file: Any) -> None:
        self._url, self._file, self._written = url, file, 0

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._written

    def write(self, content: Any) -> int:
        content = bytes(content)
        with store_errors(self._url):
            self._file.write(content)
        self._written += len(content)
        return len(content)


def _move(system: Any, partial: str, target: str) -> None:
    from fsspec import AbstractFileSystem

    if is_object_store(system) or type(system).mv is AbstractFileSystem.mv:
        system.cp_file(partial, target)  # their `mv` would take brackets for a glob
    else:
        system.mv(partial, target)


class _Staged(NamedTuple):
    """A whole new file beside its target. `keep` copies the old one to `spare`, if it is there."""

    shown: str
    partial: str
    target: str
    spare: str
    move: Callable[[str, str], object]
    keep: Callable[[], bool]
    remove: Callable[[str], object]


def _stage_remote(url: str) -> tuple[_Staged, Any]:
    if re.match(r"(\w+::)*(https?|zip|tar)://", url):
        raise OSError("files are only read there")
    with store_errors(url):
        system, target = file_system(url)
        folder, _, name = target.rpartition("/")
        partial, spare = (f"{folder}/{_partial_name(name)}" for _ in range(2))
        # In an object store this would make the bucket, however it is misspelt.
        if not is_object_store(getattr(system, "fs", system)):
            system.makedirs(folder, exist_ok=True)
        file = system.open(partial, "wb")

    def move(source: str, place: str) -> None:
        with store_errors(url):
            _move(system, source, place)

    def keep() -> bool:
        with store_errors(url):
            if is_there := bool(system.exists(target)):
                system.pipe_file(spare, system.cat_file(target))
        return is_there

    return _Staged(url, partial, target, spare, move, keep, system.rm_file), file


def _stage_local(shown: str, path: str) -> tuple[_Staged, IO[bytes]]:
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise OSError("it is a folder or a device")
    partial, spare = (str(target.with_name(_partial_name(target.name))) for _ in range(2))
    target.parent.mkdir(parents=True, exist_ok=True)

    def keep() -> bool:
        if is_there := target.exists():
            shutil.copy2(target, spare)
        return is_there

    file = Path(partial).open("wb")  # noqa: SIM115
    with contextlib.suppress(OSError):
        shutil.copymode(target, partial)
    return _Staged(shown, partial, str(target), spare, os.replace, keep, os.unlink), file


Together: TypeAlias = list[_Staged]


def _remove_leftovers(one: _Staged) -> None:
    for name in (one.partial, one.spare):
        with contextlib.suppress(Exception):
            one.remove(name)


@contextlib.contextmanager
def replacing_together(outer: Together | None = None) -> Iterator[Together]:
    """The files that are written for it all take their places at its end, or none does.

    The first may be large. The others are copied before they are replaced, so as to be put back.
    """
    if outer is not None:
        yield outer
        return
    staged: Together = []
    try:
        yield staged
        with contextlib.ExitStack() as undoing:
            for one in reversed(staged):
                with writing(one.shown):
                    is_kept = one is not staged[0] and one.keep()
                    one.move(one.partial, one.target)
                undoing.callback(_undo, one, is_kept)
            undoing.pop_all()
    finally:
        for one in staged:
            _remove_leftovers(one)


def _undo(one: _Staged, is_kept: bool) -> None:
    with contextlib.suppress(Exception):
        if is_kept:
            one.move(one.spare, one.target)
        else:
            one.remove(one.target)


@contextlib.contextmanager
def writing(path: FilePath) -> Iterator[None]:
    """Makes a failure to write an error that names the file."""
    try:
        yield
    except OSError as error:
        reason = failure_reason(error)
        # Windows gives these for a file that is open, as in a spreadsheet.
        is_open = getattr(error, "winerror", None) in (5, 32)
        raise SpinwindError(
            f"{shown_location(path)}: cannot be written: {reason}",
            code="cannot-write",
            remedy="close it, if another program has it open" if is_open else "",
            source=shown_location(path),
        ) from None


@contextlib.contextmanager
def write_atomically(
    path: FilePath, *, durable: bool = True, together: Together | None = None
) -> Iterator[IO[bytes]]:
    """Open a file that takes the place of `path` only once it is complete."""
    name = os.fspath(path)
    local = local_path(name)
    with replacing_together(together) as group, writing(name):
        staged, file = _stage_remote(name) if local is None else _stage_local(name, local)
        try:
            yield cast("IO[bytes]", _Upload(name, file)) if local is None else file
            if durable and local is not None:
                file.flush()
                os.fsync(file.fileno())
            with store_errors(name) if local is None else contextlib.nullcontext():
                file.close()
        except BaseException:
            with contextlib.suppress(Exception):
                file.close()
            _remove_leftovers(staged)
            raise
        group.append(staged)


def start_flushing(file: IO[bytes]) -> None:
    """Have the disk begin on what was written, so that little is left to wait for at the end."""
    if hasattr(os, "posix_fadvise"):
        with contextlib.suppress(OSError):  # a store's file has no number
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def discard(location: str, *, is_folder: bool = False) -> None:
    """Delete a file, or a folder that is empty, if that can be done."""
    with contextlib.suppress(OSError):
        if (local := local_path(location)) is not None:
            (os.rmdir if is_folder else os.unlink)(local)
            return
        with store_errors(location):
            system, path = file_system(location)
            if not is_folder:
                system.rm_file(path)
            elif not is_object_store(system):
                system.rmdir(path)


def discard_partials(location: str) -> None:
    """Delete what killed writers of a file left beside it. Nobody may be writing it now."""
    if (local := local_path(location)) is not None:
        location = os.path.realpath(local)
    folder = location_beside(location, ".")
    left = re.compile(rf"\.{re.escape(file_name(location))}\.[0-9a-f]{{8}}\.partial")
    with contextlib.suppress(SpinwindError):  # a folder may be open to writing, and not to listing
        for name in filter(left.fullmatch, names_in(folder)):
            discard(location_in(folder, name))
