"""Locations as text: paths and fsspec URLs. Nothing here looks at a file."""

from __future__ import annotations

import os
import posixpath
import re
from pathlib import Path

from spinwind._base.redaction import links_of, split_secrets

FilePath = str | os.PathLike[str]

_URL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+(://|::)")
_CACHES = re.compile(r"([a-z]+::)*")
_FILE_URL = re.compile(r"(file|local)://(/(?=[A-Za-z]:/))?")


def is_url(path: FilePath) -> bool:
    return _URL.match(os.fspath(path)) is not None


def local_path(location: str) -> str | None:
    """The path on this machine that a path or a ``file://`` URL names. None for other URLs."""
    if not _URL.match(location):
        return location
    scheme = _FILE_URL.match(location)
    return os.path.expanduser(location[scheme.end() :]) if scheme else None  # noqa: PTH111


def split_url(url: str) -> tuple[str, str, str]:
    """What stands before the file's own path, that path with its host, and what follows it."""
    caches = found[0] if (found := _CACHES.match(url)) else ""
    first = links_of(url.removeprefix(caches))[0]
    scheme, login, rest, _ = split_secrets(first)
    before, path = (caches + scheme + login, rest) if "://" in first else (caches, first)
    path = path.partition("::")[0]
    return before, path, url[len(before) + len(path) :]


def outermost(location: str) -> str:
    """The file that is stored: the archive of a member, or what a cache stands in front of."""
    while is_url(location):
        before, path, after = split_url(location)
        if not after.startswith("::"):
            return before.rpartition("::")[2] + path + after
        location = after.removeprefix("::")
    return location


def absolute_location(path: FilePath) -> str:
    """A location that means the same in another working directory."""
    name = os.fspath(path)
    if (local := local_path(name)) is not None:
        return os.path.abspath(local)  # noqa: PTH100 (pathlib is slow)
    stored = outermost(name)
    return name if stored == name else name.removesuffix(stored) + absolute_location(stored)


def file_name(location: FilePath) -> str:
    """The last part of a path or a URL, with no query. It is safe to show."""
    name = os.fspath(location)
    return posixpath.basename(split_url(name)[1].rstrip("/")) if is_url(name) else Path(name).name


def location_in(folder: str, name: str) -> str:
    """The location of `name` in a folder. A URL keeps its login, its query and its archive."""
    if not is_url(folder):
        return os.path.join(folder, name)  # noqa: PTH118
    before, path, after = split_url(folder)
    return before + posixpath.join(path, name) + after


def location_beside(location: FilePath, name: str) -> str:
    """Where `name` is, if it counts from the folder of the file at `location`."""
    own = os.fspath(location)
    if is_url(name):
        stored = outermost(name)
        return name if is_url(stored) else name.removesuffix(stored) + location_beside(own, stored)
    if Path(name).is_absolute():
        return name
    if not is_url(own):
        return str(Path(own).parent / name)
    before, path, after = split_url(own)
    path = posixpath.normpath(posixpath.join(posixpath.dirname(path), name))
    return before + ("" if path == "." else path) + after


def with_ending(location: FilePath, ending: str) -> str:
    """The location of the file whose name is longer by `ending`."""
    name = os.fspath(location)
    if not is_url(name):
        return name + ending
    before, path, after = split_url(name)
    return before + path + ending + after
