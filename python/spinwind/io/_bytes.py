"""A text file as blocks of whole lines, whether it is plain, compressed or in UTF-16."""

from __future__ import annotations

import codecs
import contextlib
import io
import re
from collections.abc import Generator, Iterator
from typing import IO

from spinwind.errors import InputError
from spinwind.io._encoding import wide_encoding
from spinwind.io._files import File, open_binary, open_stream
from spinwind.io._foreign import refuse_foreign
from spinwind.io._packing import Unpacker, unpacker_for
from spinwind.io._streams import as_stream, chunks_ahead, chunks_of

BLOCK = 1 << 20
LONGEST_LINE = BLOCK
# After the head, so many blocks are read at once, which spares Python its work on each.
_TOGETHER = 3
_LINE_END = re.compile(rb"\r\n|\n|\r")


class LineTooLongError(InputError):
    def __init__(self) -> None:
        super().__init__(f"a line is longer than the limit of {LONGEST_LINE >> 20} MB")


def _whole_lines(content: bytes) -> int:
    """Where the last whole line ends. A CR at the very end may be half of CR LF."""
    for start in range(0, len(content) - LONGEST_LINE + 1, LONGEST_LINE // 2):
        if not _LINE_END.search(content, start, start + LONGEST_LINE):
            raise LineTooLongError
    return content.rfind(b"\n") + 1 or content.rfind(b"\r", 0, -1) + 1


def _stored(head: bytes, location: str | None) -> Generator[bytes, None, None]:
    """`location` has the rest of the file, if there is more than its head."""
    yield head
    if location is not None:
        with open_stream(location, len(head)) as file:
            yield from chunks_of(file, BLOCK)


def _texts(
    chunks: Generator[bytes, None, None], unpack: Unpacker | None, wide: str | None
) -> Generator[bytes, None, None]:
    """A file's text in a narrow encoding, a block at a time."""
    with as_stream(chunks) as stored, unpack(stored) if unpack else stored as file:
        if not wide:
            yield from chunks_of(file, BLOCK)
            return
        with io.TextIOWrapper(file, wide, "replace", newline="") as text:
            yield from (chunk.encode() for chunk in iter(lambda: text.read(BLOCK), ""))


class Bytes:
    """`head` is the start of the text in a narrow encoding, and all of it if `whole`.

    It is made from the first block of the file as it is stored, or from all of it.
    """

    def __init__(self, file: File, head: bytes, encoding: str | None) -> None:
        self.file, self.head, self.whole = file, head, len(head) != BLOCK or len(head) == file.size
        self._stored_head, self._is_held = head, self.whole
        self._begun: list[Generator[bytes, None, None]] = []
        self._unpack, self.wide, self.notes = unpacker_for(head), None, []
        if self._unpack:
            self._read_head()
        refuse_foreign(self.head)
        stated_wide = encoding and "a,".encode(encoding).removeprefix(codecs.BOM_UTF8) != b"a,"
        self.wide = encoding if stated_wide else wide_encoding(self.head)
        if self.wide:
            self.notes.append(f"text in {self.wide.upper()}")
            self._read_head()
        if not self.whole:
            _whole_lines(self.head)

    @property
    def is_seekable(self) -> bool:
        return self.file.has_ranges and not (self._unpack or self.wide or self.whole)

    def _texts(self) -> Generator[bytes, None, None]:
        location = None if self._is_held else self.file.location
        return _texts(_stored(self._stored_head, location), self._unpack, self.wide)

    def _read_head(self) -> None:
        texts = self._texts()
        self.head = next(texts, b"")
        self.whole = len(self.head) < BLOCK
        # The first reading goes on from here, so that the head is not unpacked twice.
        self._begun = [] if self.whole else [texts]

    def blocks(self, body: int, share: int, shares: int) -> Iterator[tuple[bytes, int, int]]:
        """Bytes, and the range of whole lines in them. Only the file's last may have no end."""
        if self.whole:
            return iter([(self.head, body, len(self.head))])
        return self._share(body, share, shares) if self.is_seekable else self._in_order(body)

    def _in_order(self, body: int) -> Iterator[tuple[bytes, int, int]]:
        try:
            texts, content = self._begun.pop(), self.head
        except IndexError:
            content = next(texts := self._texts(), b"")
        with (
            contextlib.closing(texts),
            contextlib.closing(chunks_ahead(lambda: next(texts, b""))) as chunks,
        ):
            for more in chunks:
                end = max(_whole_lines(content), body)
                yield content, body, end
                content, body = content[end:] + more, 0
            yield content, body, len(content)

    def _seam(self, file: IO[bytes], body: int, share: int, shares: int) -> int:
        """The first line start at or after a share's nominal start."""
        if share in (0, shares):
            return self.file.size if share else body
        position = body + (self.file.size - body) * share // shares
        for reach in (4096, LONGEST_LINE):
            file.seek(position)
            ahead = file.read(reach + 1)
            if (end := _LINE_END.search(ahead)) and end.start() < reach:
                return min(position + end.end(), self.file.size)
            if len(ahead) <= reach:
                return self.file.size
        raise LineTooLongError

    def _share(self, body: int, share: int, shares: int) -> Iterator[tuple[bytes, int, int]]:
        with open_binary(self.file.location) as file:
            position, stop = (self._seam(file, body, part, shares) for part in (share, share + 1))
        with open_binary(self.file.location, stop) as file:
            while position < stop:
                # The last block is never tiny, so that a cut row has others to be compared with.
                usual = _TOGETHER * BLOCK
                size = stop - position if stop - position < 1.5 * usual else usual
                known = self.head[position : position + size]
                file.seek(position + len(known))
                content = known + file.read(size - len(known))
                if len(content) < size:
                    raise InputError("the file became shorter while it was read")
                whole = _whole_lines(content)
                end = size if position + size == stop else whole
                yield content, 0, end
                position += end

    def lines_before(self, body: int, share: int, shares: int) -> int:
        """For an error's message: the lines of the body that earlier shares hold."""
        return sum(
            len(content[start:stop].splitlines())
            for earlier in range(share)
            for content, start, stop in self.blocks(body, earlier, shares)
        )
