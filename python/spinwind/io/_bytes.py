"""A file's format and encoding by its first bytes, and text as blocks of whole lines."""

from __future__ import annotations

import codecs
import contextlib
import io
import re
from collections.abc import Generator, Iterable, Iterator
from typing import IO

from spinwind._base.messages import Message, within
from spinwind.errors import InputError, raise_warnings
from spinwind.io._compression import Unpacker, as_stream, chunks_ahead, chunks_of, unpacker_for
from spinwind.io._files import File, open_binary, open_stream

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Tried in turn where a user's own words are not found in a text that is not UTF-8.
_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "gb18030",
    "cp932",
    "cp949",
    "cp950",
)
# What other code pages, and UTF-8 with a damaged byte, become when read as cp1252.
_NO_WESTERN_WORD = re.compile(r"[^\x00-\x7f\xa0]{4,}|[ÂÃ][\x80-\xbf]")


def is_utf8(content: bytes) -> bool:
    try:
        codecs.getincrementaldecoder("utf-8")().decode(content)
    except UnicodeDecodeError:
        return False
    return True


def code_page_with(words: Iterable[str], content: bytes) -> str | None:
    """The code page in which `content` holds most of the `words` that are not ASCII, if any."""
    telling = [word for word in words if not word.isascii()]
    if not telling or is_utf8(content):
        return None
    texts = {page: content.decode(page, errors="replace").casefold() for page in _CODE_PAGES}
    found = {page: sum(w.casefold() in text for w in telling) for page, text in texts.items()}
    best = max(found, key=found.__getitem__)
    return best if found[best] and best != "cp1252" else None


def wide_encoding(head: bytes) -> str | None:
    """The encoding of a file that begins with `head`, if ASCII is not one byte a letter in it."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    sample = head[:512]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if min(even, odd) == 0 and max(even, odd) > 0.4 * len(sample):
        return "utf-16-le" if odd else "utf-16-be"
    return None


def decode_narrow(content: bytes, encoding: str | None = None) -> str:
    """Text in the stated encoding, or else UTF-8, or else Windows' cp1252."""
    content = content.removeprefix(codecs.BOM_UTF8)
    try:
        return content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        return content.decode(encoding or "cp1252", errors="replace")


def decode(content: bytes, name: str) -> str:
    """A whole file's text."""
    wide = wide_encoding(content)
    text = content.decode(wide, errors="replace") if wide else decode_narrow(content)
    if "\0" in text:
        raise InputError(
            f"{name}: this is a binary file, not text", code="unknown-format", source=name
        )
    if not wide and not is_utf8(content) and (garbled := _NO_WESTERN_WORD.search(text)):
        line = text.count("\n", 0, garbled.start()) + 1
        finding = (
            f"line {line}: {garbled[0]!r:.20} looks garbled: the file is not UTF-8, and was read "
            "as cp1252"
        )
        raise_warnings(
            [within(name, Message("garbled-text", finding, "save it as UTF-8", line=line))]
        )
    return text


_THEN = "and pass the table in Python, or save it as Parquet"
_FORMATS = {
    rb"CDF[\x01\x02\x05]": f"a netCDF file; open it with xarray.open_dataset, {_THEN}",
    # The signature may follow a block of the writer's own, as in MATLAB's files.
    rb"(?:.{512}|.{1024}|.{2048})?\x89HDF\r\n\x1a\n": (
        f"an HDF5 or netCDF-4 file; open it with xarray, h5py or pandas.read_hdf, {_THEN}"
    ),
    rb"TDS[mh].{0,3}\0": f"a TDMS file; open it with nptdms.TdmsFile and as_dataframe, {_THEN}",
    rb'"TOB[123]",': (
        "a binary Campbell file ({start}); convert it to TOA5 with Campbell's CardConvert"
    ),
    rb"\xd0\xcf\x11\xe0": "an old xls workbook, or an encrypted one; save it as xlsx or CSV",
    rb".{257}ustar(?:\0|  \0)": "a tar archive; unpack it, or name its files as tar://*.csv::FILE",
    rb"7z\xbc\xaf\x27\x1c|Rar!\x1a\x07": "a 7z or RAR archive; unpack it, or pack it as zip",
    rb"PAR1\x15|ARROW1\0\0|PK\x03\x04": "packed twice; unpack it first",
}
_ANY_FORMAT = re.compile(b"|".join(b"(%s)" % magic for magic in _FORMATS), re.DOTALL)


def refuse_foreign(head: bytes) -> None:
    """`head` is the start of a file that is about to be read as text."""
    if (found := _ANY_FORMAT.match(head)) and found.lastindex:
        advice = list(_FORMATS.values())[found.lastindex - 1]
        raise InputError(
            f"this is {advice.format(start=head[1:5].decode('latin-1'))}", code="unknown-format"
        )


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
                    raise InputError(
                        "the file became shorter while it was read", code="file-changed"
                    )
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
