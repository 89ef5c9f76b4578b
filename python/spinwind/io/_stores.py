"""Reads stores through fsspec. Whatever fails there comes out as an OSError."""

from __future__ import annotations

import contextlib
import errno
import io
import os
import re
from collections.abc import Generator, Iterator, Mapping
from typing import IO, Any, cast
from urllib.parse import quote, unquote

from spinwind._base.locations import outermost
from spinwind._base.redaction import links_of, split_secrets, without_secrets
from spinwind.errors import InputError
from spinwind.io._compression import CHUNK, chunks_of

_SECRET_OPTION = re.compile(r"key|secret|token|pass|auth|credential|cookie|header|sas|string", re.I)
_SHORTEST_SECRET = 4  # taking out a shorter one would garble the message, and give it away
_VERSION_MARKS = (
    "mtime", "created", "ETag", "etag", "LastModified", "last_modified", "updated",
    "Last-Modified", "Content-MD5", "Digest",
)  # fmt: skip


def failure_reason(error: BaseException) -> str:
    if isinstance(error, FileNotFoundError) and "bucket" not in str(error.strerror):
        return "no such file"
    return getattr(error, "strerror", None) or str(error) or type(error).__name__


def _secret_options(options: object, is_secret: bool = False) -> Iterator[str]:
    if isinstance(options, Mapping):
        for key, value in options.items():
            yield from _secret_options(value, is_secret or bool(_SECRET_OPTION.search(str(key))))
    elif isinstance(options, list | tuple):
        for value in options:
            yield from _secret_options(value, is_secret)
    elif is_secret and isinstance(options, str):
        yield from options.split()


def _redacted(text: str, url: str) -> str:
    """A library's message may quote a password or an option outside any URL."""
    from fsspec.config import conf

    secrets = list(_secret_options(conf))
    secrets += [v for k, v in os.environ.items() if re.match("AWS_.*(KEY|TOKEN)", k)]
    for _, login, _, query in map(split_secrets, links_of(url)):
        secrets += [login[:-1].split(":", 1)[-1], *re.findall(r"=([^&]+)", query)]
    spellings = {form for one in secrets for form in (one, unquote(one), quote(one, safe=""))}
    text = without_secrets(text)
    for secret in sorted(spellings, key=len, reverse=True):
        if len(secret) >= _SHORTEST_SECRET:
            text = text.replace(secret, "…")
    return text


class UnreachableError(OSError):
    """The store is at fault, and not the file."""


_OF_THE_LINE = re.compile("Connect|Timeout|gaierror|Payload|IncompleteRead|Streaming|error_temp")


def _is_passing(error: BaseException | None) -> bool:
    """Each store's library has classes of its own for a broken line, and wraps them in others."""
    while error is not None:
        status = getattr(error, "status", None)
        if isinstance(answer := getattr(error, "response", None), Mapping):  # as botocore has it
            status = answer.get("ResponseMetadata", {}).get("HTTPStatusCode")
        if isinstance(status, int):
            return status >= 500 or status in (408, 429)
        names = " ".join(kind.__name__ for kind in type(error).__mro__)
        if isinstance(error, UnreachableError | EOFError) or _OF_THE_LINE.search(names):
            return True
        error = error.__cause__
    return False


def unreadable(name: str, error: BaseException) -> InputError:
    is_unreachable = isinstance(error, UnreachableError)
    return InputError(
        f"{name}: cannot be {'reached' if is_unreachable else 'read'}: {failure_reason(error)}",
        code="store-unreachable" if is_unreachable else "unreadable-file",
        source=name,
    )


def _as_os_error(error: BaseException, url: str) -> OSError:
    if isinstance(error, ImportError):
        package = "a URL needs the extra spinwind[cluster], and its store's own package"
        return OSError(f"{package}: {error}")
    # fsspec calls every failure of an HTTP server a missing file, and keeps the true one as cause.
    cause = error.__cause__
    if isinstance(error, FileNotFoundError) and "://" in str(error) and cause is not None:
        error = cause
    status = getattr(error, "status", None)
    if isinstance(status, int):
        code = errno.ENOENT if status in (404, 410) else errno.EACCES if status < 500 else errno.EIO
        return OSError(code, f"the server answers with the status {status}")
    if isinstance(error, FileNotFoundError):
        is_bucket = "bucket does not exist" in str(error)
        return OSError(errno.ENOENT, "no such bucket" if is_bucket else "no such file")
    reason = _redacted(" ".join(failure_reason(error).split()), url)[:300]
    if type(error).__name__ == "NoCredentialsError":
        reason = "no credentials were found; state them as the store's own tools need them"
    return OSError(errno.EACCES if isinstance(error, PermissionError) else errno.EIO, reason)


@contextlib.contextmanager
def store_errors(url: str) -> Iterator[None]:
    """Surrounds calls to a store, each of whose libraries has exceptions of its own."""
    try:
        yield
    except Exception as error:
        found = _as_os_error(error, url)
        raise (UnreachableError(*found.args) if _is_passing(error) else found) from None


def is_http(system: Any) -> bool:
    return type(system).__name__ == "HTTPFileSystem"  # in older releases it states no protocol


def is_object_store(system: Any) -> bool:
    """Such a store has no folders to make, and lists all that is below a prefix at once."""
    return bool(system.async_impl) and not is_http(system)


def file_system(url: str) -> tuple[Any, str]:
    """The fsspec file system of a URL, with no listing remembered, and the path within it."""
    import fsspec.core

    if any(re.search("[/?#]", split_secrets(link)[1]) for link in links_of(url)):
        raise ValueError("a password in a URL cannot hold / ? or #; state it as an fsspec option")
    scheme = re.split("://|::", url)[0]
    if fsspec.get_filesystem_class(scheme).async_impl:
        # One instance serves all threads, so its cache cannot be cleared safely.
        system, path = fsspec.core.url_to_fs(url, use_listings_cache=False)
    else:
        system, path = fsspec.core.url_to_fs(url)
        system.invalidate_cache()
    return system, path


def canonical_url(url: str) -> str:
    """One spelling for all that name the same object in the same way. It asks no store."""
    scheme, _, rest, query = split_secrets(outermost(url))
    protocol = scheme.removesuffix("://").lower()
    with contextlib.suppress(ImportError, ValueError):
        import fsspec

        known = fsspec.get_filesystem_class(protocol).protocol
        protocol = known[0] if not isinstance(known, str) and protocol in known else protocol
    # The query of an object's URL names a version, or holds a token.
    query = query if protocol.startswith("http") else ""
    return f"{protocol}://{'/'.join(filter(None, rest.split('/')))}{query}"


def version_of(details: Mapping[str, Any]) -> str:
    """A store that keeps no mark of a change cannot show one, so its files always count as new."""
    marks = [str(details[key]) for key in _VERSION_MARKS if details.get(key)]
    # An FTP server's own listing has seconds. What is parsed from `ls` has minutes or days.
    if str(details.get("modify")).replace(".", "").isdecimal():
        marks.append(details["modify"])
    return " ".join(marks) or os.urandom(8).hex()


# A request costs as much time as some megabytes do, so reading in order asks for this much.
READ_AHEAD = 8 << 20
_LEAST_REQUEST = 16 << 10
_SILENT_SECONDS = 60


def _open(system: Any, path: str, **options: Any) -> Any:
    if is_http(system):
        # A range of a body that the server compresses on the way is not a range of the file.
        options["headers"] = {**system.kwargs.get("headers", {}), "Accept-Encoding": "identity"}
    return system.open(path, "rb", **options)


def _open_http_stream(system: Any, path: str) -> Any:
    import aiohttp

    options = {}
    if "timeout" not in {**system.kwargs, **system.client_kwargs}:
        # By default a whole transfer may take five minutes, however well it goes.
        options["timeout"] = aiohttp.ClientTimeout(
            sock_connect=_SILENT_SECONDS, sock_read=_SILENT_SECONDS
        )
    # With a size, fsspec does not ask for one; with no blocks, it streams.
    return _open(system, path, block_size=0, size=1, **options)


def is_read_in_order(system: Any) -> bool:
    """Whether ranges are never asked of this store: FTP aborts a transfer to end one."""
    return system.protocol in ("ftp", "tar")


def serves_ranges(system: Any, path: str, details: Mapping[str, Any]) -> bool:
    if is_read_in_order(system) or details.get("size") is None:
        return False
    if not is_http(system):
        return True
    # Servers need not say so in a header, and some say so wrongly.
    with _open(system, path, size=max(details["size"], 1), cache_type="none") as file:
        try:
            file.seek(1)
            return details["size"] > 2 and len(file.read(1)) == 1
        except ValueError:
            return False


class _Ranges(io.RawIOBase):
    """A store's file up to `end`, which asks for just what is read."""

    def __init__(self, url: str, file: Any, end: int | None) -> None:
        self._url, self._file, self._position = url, file, 0
        file.seek(0, io.SEEK_END)
        self._end: int = file.tell() if end is None else min(end, file.tell())

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + (0, self._position, self._end)[whence]
        if position < 0:
            raise OSError("a position before the file's start")
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        count = min(len(buffer), self._end - self._position)
        if count <= 0:
            return 0
        with store_errors(self._url):
            self._file.seek(self._position)
            content = self._file.read(count)
        if not 0 < len(content) <= count:
            raise UnreachableError("the store did not send the part that was asked for")
        buffer[: len(content)] = content
        self._position += len(content)
        return len(content)

    def readall(self) -> bytes:
        return b"".join(chunks_of(self, min(READ_AHEAD, self._end)))

    def close(self) -> None:
        self._file.close()
        super().close()


def _ftp_chunks(system: Any, path: str) -> Iterator[bytes]:
    import ftplib

    system.ftp.voidcmd("TYPE I")
    try:
        connection = system.ftp.transfercmd(f"RETR {path}")
    except ftplib.error_perm:
        system.info(path)  # tells a missing file from a forbidden one
        raise
    with connection, connection.makefile("rb") as file:
        yield from chunks_of(file)
    system.ftp.voidresp()  # only this tells the file's end from a broken connection


def remote_chunks(url: str, start: int = 0) -> Generator[bytes, None, None]:
    """A file's content from `start` on. The first request is small, since it may be the last."""
    with store_errors(url), contextlib.ExitStack() as stack:
        system, path = file_system(url)
        if system.protocol == "ftp":
            chunks = _ftp_chunks(system, path)
        elif is_http(system):
            chunks = chunks_of(stack.enter_context(_open_http_stream(system, path)))
        else:
            file = stack.enter_context(_open(system, path, cache_type="none"))
            file.seek(start)
            yield file.read(CHUNK)
            chunks, start = chunks_of(file, READ_AHEAD), 0
        for chunk in chunks:
            yield chunk[start:]
            start = max(start - len(chunk), 0)


def open_remote(url: str, end: int | None = None) -> IO[bytes] | None:
    """A seekable file, if the store serves ranges. With an `end`, it is read ahead up to there."""
    with store_errors(url):
        system, path = file_system(url)
        if end is not None:
            by_ranges = True
        elif is_http(system):
            by_ranges = serves_ranges(system, path, system.info(path))
        else:
            by_ranges = not is_read_in_order(system)
        if by_ranges:
            ranges = _Ranges(url, _open(system, path, cache_type="none"), end)
            ahead = _LEAST_REQUEST if end is None else READ_AHEAD
            return cast("IO[bytes]", io.BufferedReader(ranges, ahead))
    return None
