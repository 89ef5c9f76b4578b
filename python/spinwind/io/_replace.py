"""Writes a file whole or not at all, and removes files."""

from __future__ import annotations

import contextlib
import io
import os
import re
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, cast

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


@contextlib.contextmanager
def _replacing_remote(url: str) -> Iterator[IO[bytes]]:
    if re.match(r"(\w+::)*(https?|zip|tar)://", url):
        raise OSError("files are only read there")
    with store_errors(url):
        system, target = file_system(url)
        folder, _, name = target.rpartition("/")
        partial = f"{folder}/{_partial_name(name)}"
        # In an object store this would make the bucket, however it is misspelt.
        if not is_object_store(getattr(system, "fs", system)):
            system.makedirs(folder, exist_ok=True)
        file = system.open(partial, "wb")
    try:
        yield cast("IO[bytes]", _Upload(url, file))
        with store_errors(url):
            file.close()
            _move(system, partial, target)
    finally:
        with contextlib.suppress(Exception):
            file.close()
        with contextlib.suppress(Exception):
            system.rm_file(partial)


@contextlib.contextmanager
def _replacing_local(path: str, durable: bool) -> Iterator[IO[bytes]]:
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise OSError("it is a folder or a device")
    partial = target.with_name(_partial_name(target.name))
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        with partial.open("wb") as file:
            yield file
            if durable:
                file.flush()
                os.fsync(file.fileno())
        if target.exists():
            partial.chmod(target.stat().st_mode)
        partial.replace(target)
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


@contextlib.contextmanager
def writing(path: FilePath) -> Iterator[None]:
    """Makes a failure to write an error that names the file."""
    try:
        yield
    except OSError as error:
        reason = failure_reason(error)
        raise SpinwindError(
            f"{shown_location(path)}: cannot be written: {reason}",
            code="cannot-write",
            source=shown_location(path),
        ) from None


@contextlib.contextmanager
def write_atomically(path: FilePath, *, durable: bool = True) -> Iterator[IO[bytes]]:
    """Open a file that takes the place of `path` only once it is complete."""
    name = os.fspath(path)
    local = local_path(name)
    replacing = _replacing_remote(name) if local is None else _replacing_local(local, durable)
    with writing(name), replacing as file:
        yield file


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
