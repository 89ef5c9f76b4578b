"""Unpacks gzip, bzip2, xz and zstd, through all the streams of a file."""

from __future__ import annotations

import bz2
import io
import lzma
import re
from collections.abc import Callable, Generator, Iterator
from importlib import import_module
from importlib.util import find_spec
from typing import IO, Any, cast

from spinwind._base.threads import Workers, get_threads

CHUNK = 1 << 20
_being_read: set[object] = set()


def chunks_of(file: Any, size: int = CHUNK) -> Iterator[bytes]:
    while chunk := file.read(size):
        yield chunk


def chunks_ahead(read: Callable[[], bytes]) -> Generator[bytes, None, None]:
    """What `read` gives. It runs one chunk ahead while each such reader has a thread to spare."""
    _being_read.add(mark := object())
    try:
        with Workers(1) as helper:
            chunk = read()
            while chunk:
                has_spare = 2 * len(_being_read) <= get_threads()
                later = helper.submit(read).result if has_spare else read
                yield chunk
                chunk = later()
    finally:
        _being_read.discard(mark)


class _Chunks(io.RawIOBase):
    def __init__(self, chunks: Generator[bytes, None, None]) -> None:
        self._chunks, self._rest = chunks, memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self._rest:
            if (chunk := next(self._chunks, None)) is None:
                return 0
            self._rest = memoryview(chunk)
        count = min(len(buffer), len(self._rest))
        buffer[:count], self._rest = self._rest[:count], self._rest[count:]
        return count

    def close(self) -> None:
        self._chunks.close()
        super().close()


def as_stream(chunks: Generator[bytes, None, None]) -> IO[bytes]:
    """A file whose `read` gives all that is asked for, however short the chunks are."""
    return cast("IO[bytes]", io.BufferedReader(_Chunks(chunks)))


# ISA-L inflates several times as fast as zlib, but has wheels only for x86-64 and ARM.
_HAS_ISAL = find_spec("isal") is not None
_GZIP = import_module("isal.igzip" if _HAS_ISAL else "gzip")
_INFLATE_ERROR: type[Exception] = import_module("isal.isal_zlib" if _HAS_ISAL else "zlib").error
UNPACKING_ERRORS = (_INFLATE_ERROR, lzma.LZMAError)
Unpacker = Callable[[IO[bytes]], IO[bytes]]
_PACKED_CHUNK = 64 << 10


def _streams(packed: IO[bytes], decompressor: Callable[[], Any]) -> Generator[bytes, None, None]:
    """`bz2.open` and `lzma.open` take padding, or a damaged later stream, for the file's end."""
    content = packed.read(_PACKED_CHUNK)
    while content:
        stream = decompressor()
        yield stream.decompress(content, CHUNK)
        while not stream.eof:
            content = packed.read(_PACKED_CHUNK) if stream.needs_input else b""
            if stream.needs_input and not content:
                raise EOFError("the compressed data is cut off")
            yield stream.decompress(content, CHUNK)
        content = stream.unused_data.lstrip(b"\0")
        while not content and (more := packed.read(_PACKED_CHUNK)):
            content = more.lstrip(b"\0")


def _gzip(packed: IO[bytes]) -> Any:
    return _GZIP.open(packed)


def _bzip2(packed: IO[bytes]) -> IO[bytes]:
    return as_stream(_streams(packed, bz2.BZ2Decompressor))


def _xz(packed: IO[bytes]) -> IO[bytes]:
    return as_stream(_streams(packed, lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ)))


def _zstd(packed: IO[bytes]) -> Any:
    import pyarrow as pa

    return pa.CompressedInputStream(packed, "zstd")


_MAGICS: dict[bytes, Unpacker] = {
    rb"\x1f\x8b": _gzip,
    rb"BZh[1-9](?:1AY&SY|\x17rE8P\x90)": _bzip2,  # a block follows, or an empty stream's end
    rb"\xfd7zXZ": _xz,
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": _zstd,  # pzstd begins with a frame to skip
}
_ANY_MAGIC = re.compile(b"|".join(b"(%s)" % magic for magic in _MAGICS))


def unpacker_for(head: bytes) -> Unpacker | None:
    """What unpacks a file that begins with `head`, if it is packed."""
    found = _ANY_MAGIC.match(head)
    return list(_MAGICS.values())[found.lastindex - 1] if found and found.lastindex else None
