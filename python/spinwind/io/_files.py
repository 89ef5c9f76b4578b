"""One file on this machine, in a zip archive or behind a URL: described, opened and told apart."""

from __future__ import annotations

import contextlib
import copy
import functools
import os
import re
import shutil
import stat
import sys
import tempfile
import time
import zipfile
import zlib
from collections import Counter
from collections.abc import Generator, Hashable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import IO, Any, NamedTuple

from spinwind._base.hashes import content_hash, short_hash
from spinwind._base.locations import (
    FilePath,
    absolute_location,
    file_name,
    is_url as is_url,
    local_path,
    outermost,
    split_url,
)
from spinwind._base.redaction import links_of, shown_location, split_secrets
from spinwind.errors import InputError
from spinwind.io._compression import CHUNK, UNPACKING_ERRORS, as_stream, chunks_of
from spinwind.io._stores import (
    canonical_url,
    file_system,
    open_remote,
    remote_chunks,
    serves_ranges,
    store_errors,
    unreadable,
    version_of,
)

MAGICS = (b"PK\x03\x04", b"PK\x05\x06")


def member_location(archive: str, member: str = "") -> str:
    return f"zip://{member}::{archive}"


def split_member(location: str) -> tuple[str, str] | None:
    """The archive and the path within it, or None for a location that is in no zip archive."""
    if not location.startswith("zip://"):
        return None
    _, member, after = split_url(location)
    return after.removeprefix("::"), member.strip("/")


@contextlib.contextmanager
def _zip_errors() -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, ValueError, EOFError) as error:
        raise OSError(f"the zip archive is damaged: {error}") from None
    except NotImplementedError:
        raise OSError("its method of compression is not read; unpack it first") from None


class Directory:
    """An archive's list of members. It holds no open file, so it may be kept and shared."""

    def __init__(self, stored: IO[bytes]) -> None:
        with _zip_errors():
            self._archive = zipfile.ZipFile(stored)
        files = [
            info for info in self._archive.infolist() if not info.filename.endswith(("/", "\\"))
        ]
        # Some Windows tools write backslashes.
        names = [info.filename.replace("\\", "/").lstrip("/").removeprefix("./") for info in files]
        self.members = dict(zip(names, files, strict=True))
        if len(self.members) < len(files):
            twice = Counter(names).most_common(1)[0][0]
            raise OSError(f"the zip archive has several members named {twice}; unpack it first")

    def info(self, member: str) -> zipfile.ZipInfo:
        if member not in self.members:
            raise FileNotFoundError(member)
        return self.members[member]

    def open(self, member: str, stored: IO[bytes]) -> IO[bytes]:
        """`stored` is the archive, opened anew."""
        info = self.info(member)
        if info.flag_bits & 1:
            raise OSError("it is encrypted; unpack it first")
        # ZipFile would read the whole list again for each member.
        archive = copy.copy(self._archive)
        archive.fp = stored
        with _zip_errors():
            return archive.open(info)


DAMAGE = (OSError, EOFError, UnicodeError, zlib.error, zipfile.BadZipFile, *UNPACKING_ERRORS)
_HAS_CHANGE_TIME = sys.platform != "win32"
_SAMPLED_BYTES = 16 << 10
_FINE_TICK, _COARSE_TICK = 0.02, 2.0  # seconds: a kernel's timer, and FAT
_KEEPS_WHOLE_SECONDS = re.compile(r"(^|::)(s?ftp|ssh|https?)://", re.IGNORECASE)


class File(NamedTuple):
    """An input as it was when it was listed. `version` changes whenever its content does.

    `name` is for showing. `location` opens it, and may hold a password. A `size` of 0 may be
    unknown. Without `has_ranges`, a part of it costs as much as all that comes before.
    """

    name: str
    location: str
    size: int
    version: str
    has_ranges: bool = True

    @property
    def key(self) -> str:
        """The same only for the same file, unchanged. It may be stored, as `location` may not."""
        if not is_url(self.location):
            return f"{self.location}|{self.size}|{self.version}"
        queries = [split_secrets(link)[3] for link in links_of(self.location)]
        return f"{shown_location(self.location)}|{self.size}|{self.version}|{short_hash(queries)}"

    def __repr__(self) -> str:
        return f"File({self.key!r})"


@contextlib.contextmanager
def reading(path: FilePath) -> Iterator[None]:
    """Makes a failure to read an InputError that names the file."""
    try:
        yield
    except DAMAGE as error:
        raise unreadable(shown_location(path), error) from None


def _local_file(name: str, path: str) -> File:
    status = os.stat(path)  # noqa: PTH116
    if not stat.S_ISREG(status.st_mode):
        raise InputError(
            f"{name}: is a folder, a pipe or a device, not a file",
            code="unreadable-file",
            source=name,
        )
    # A copy can keep a file's modification time, but not its change time.
    version = f"{status.st_mtime_ns} {status.st_ctime_ns}"
    if not _HAS_CHANGE_TIME:  # there, st_ctime is the time of creation
        with Path(path).open("rb") as file:
            start = file.read(_SAMPLED_BYTES)
            file.seek(max(status.st_size - _SAMPLED_BYTES, 0))
            version += f" {zlib.crc32(start + file.read(_SAMPLED_BYTES))}"
    return File(name, os.path.abspath(path), status.st_size, version)  # noqa: PTH100


def wait_until_changes_show(files: Iterable[File]) -> None:
    """Wait until a rewrite of any of these files, which were just listed, would get a new version.

    A file's time moves in ticks. What is read within the tick of its last change could change
    again, and look the same for ever.
    """
    longest = 0.0
    for file in files:
        if local_path(file.location) is not None and not split_member(file.location):
            changed = int(file.version.split()[_HAS_CHANGE_TIME])
            tick = _FINE_TICK if changed % 10**9 else _COARSE_TICK
            longest = max(longest, min(changed / 1e9 + tick - time.time(), tick))
        elif _KEEPS_WHOLE_SECONDS.search(file.location):
            longest = max(longest, 1.0)
    time.sleep(longest)


def remote_file(url: str, system: Any, path: str, details: Mapping[str, Any]) -> File:
    """`details` is what the store says of the file at `path`."""
    size = details.get("size") or 0
    has_ranges = size > CHUNK and serves_ranges(system, path, details)
    # The time of a tar archive's member is often one fixed date.
    version = version_of({} if system.protocol == "tar" else details)
    return File(shown_location(url), absolute_location(url), size, version, has_ranges)


def member_file(location: str, info: zipfile.ZipInfo) -> File:
    version = f"{info.date_time} {info.CRC:08x}"
    name = shown_location(location)
    return File(name, absolute_location(location), info.file_size, version, has_ranges=False)


def _described(location: str) -> File:
    if (path := local_path(location)) is not None:
        return _local_file(shown_location(location), path)
    if member := split_member(location):
        return member_file(location, zip_directory(member[0]).info(member[1]))
    with store_errors(location):
        system, path = file_system(location)
        details = system.info(path)
        if details["type"] != "directory":
            return remote_file(location, system, path, details)
    raise InputError(
        f"{shown_location(location)}: is a folder, not a file",
        code="unreadable-file",
        source=shown_location(location),
    )


def describe_file(path: FilePath) -> File:
    with reading(path):
        return _described(os.fspath(path))


def file_exists(path: FilePath) -> bool:
    """Whether a file is there. A store that cannot be asked is an error."""
    name = os.fspath(path)
    if (local := local_path(name)) is not None:
        return Path(local).is_file()
    with reading(name):
        try:
            _described(name)
        except (FileNotFoundError, InputError):
            return False
    return True


@functools.lru_cache(maxsize=8)
def _directory_of(archive: File) -> Directory:
    with open_binary(archive.location) as stored:
        return Directory(stored)


def zip_directory(archive: str) -> Directory:
    if not archive:
        raise OSError("it names no archive; write zip://MEMBER::ARCHIVE")
    return _directory_of(_described(archive))


def _member_chunks(archive: str, member: str, start: int) -> Generator[bytes, None, None]:
    directory = zip_directory(archive)
    with open_binary(archive) as stored, directory.open(member, stored) as file:
        file.read(start)  # a seek may turn the checksum off
        yield from chunks_of(file)


def open_stream(location: str, start: int = 0) -> IO[bytes]:
    """A file to be read in order, from `start` on."""
    if (path := local_path(location)) is not None:
        file = open(path, "rb")  # noqa: PTH123, SIM115
        if start:
            file.seek(start)
        return file
    member = split_member(location)
    return as_stream(_member_chunks(*member, start) if member else remote_chunks(location, start))


def open_binary(location: str, end: int | None = None) -> IO[bytes]:
    """A file in which one may seek. What has no ranges is copied to a temporary file for that.

    Give `end` for a file that has ranges, and will be read in order up to there.
    """
    if (path := local_path(location)) is not None:
        return open(path, "rb")  # noqa: PTH123
    if not split_member(location) and (file := open_remote(location, end)):
        return file
    with contextlib.ExitStack() as stack, open_stream(location) as stream:
        copy = stack.enter_context(tempfile.TemporaryFile())
        shutil.copyfileobj(stream, copy, CHUNK)
        copy.seek(0)
        stack.pop_all()
    return copy


def read_bytes(path: FilePath, most: int = -1) -> bytes:
    """A small file's content, or its first `most` bytes."""
    with reading(path), open_stream(os.fspath(path)) as file:
        return file.read(most)


def file_hash(path: FilePath) -> str:
    """The SHA-256 of a file's content."""
    with reading(path), open_stream(os.fspath(path)) as file:
        return content_hash(file)


def canonical_location(path: FilePath) -> str:
    """One spelling of where a file is or will be stored: for comparing, and not for showing."""
    stored = outermost(os.fspath(path))
    local = local_path(stored)
    return canonical_url(stored) if local is None else os.path.normcase(os.path.realpath(local))


def _identity(path: FilePath) -> Hashable:
    """None for a local file that is not there."""
    local = local_path(outermost(os.fspath(path)))
    if local is None:
        return canonical_location(path)
    try:
        status = os.stat(local)  # noqa: PTH116
    except OSError:
        return None
    # Some file systems, as network drives on Windows, give every file the number 0.
    return (status.st_dev, status.st_ino) if status.st_ino else canonical_location(path)


def same_file(one: FilePath, other: FilePath) -> bool:
    """Whether two locations name one file, however they are spelt."""
    identity = _identity(one)
    return identity is not None and identity == _identity(other)


def _may_be_served_twice(output: str, source: str) -> bool:
    """A bucket or a folder can also be reached by HTTP or FTP, which no spelling shows."""
    if local_path(output) is None or local_path(source) is None:
        with contextlib.suppress(InputError):  # reading or writing it will say why it cannot be
            return (
                file_name(output) == file_name(source)
                and file_exists(output)
                and describe_file(source).size in (0, describe_file(output).size)
                and file_hash(source) == file_hash(output)
            )
    return False


def protect_inputs(outputs: Iterable[FilePath | None], inputs: Iterable[FilePath]) -> None:
    """Refuse outputs that are, or link to, one of the inputs."""
    existing = {_identity(path): os.fspath(path) for path in outputs if path is not None}
    existing.pop(None, None)
    for source in (os.fspath(path) for path in inputs) if existing else ():
        if (output := existing.get(_identity(source))) is not None:
            raise InputError(
                f"{shown_location(output)}: this is an input, and is never overwritten",
                code="input-protected",
                source=shown_location(output),
            )
        for output in existing.values():
            if _may_be_served_twice(output, source):
                raise InputError(
                    f"{shown_location(output)}: this has the name and the content of the input "
                    f"{shown_location(source)}, so it may be the same file, and is never "
                    "overwritten",
                    code="input-protected",
                    remedy="choose another name",
                    source=shown_location(output),
                )
