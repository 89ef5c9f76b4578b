"""The stream itself: chunks in, finished periods out, and a failed call undone."""

from __future__ import annotations

import itertools
import math
import numbers
import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import timedelta
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

from spinwind import _core
from spinwind._base.locations import FilePath
from spinwind._base.messages import Message, within
from spinwind._base.redaction import shown_location
from spinwind._base.result import as_json_value
from spinwind.archive._job import SIGNALS, TooManyPeriodsError
from spinwind.archive._process import job_for, with_settings
from spinwind.archive._stream._tally import (
    KEPT_CELLS,
    MOST_CELLS,
    Tally,
    Watch,
    late_warning,
    read_saved,
    saved_bytes,
)
from spinwind.archive._table import (
    NO_PARTIALS,
    NO_REPEATS,
    ROWS,
    Periods,
    Spacing,
    Words,
    statistics_table,
)
from spinwind.constants import Constants
from spinwind.errors import InputError, raise_warnings
from spinwind.io import (
    LEAST_JUMP,
    SECOND,
    AnyTable,
    Block,
    ChunkOpener,
    LiveReader,
    LiveState,
    OpenFile,
    ReadKeywords,
    in_seconds,
    naming_file,
    read_bytes,
    text_chunks,
    write_atomically,
)
from spinwind.turbine import Turbine, as_turbine, check_span_zone, turbine_record

_LONGEST_LATENESS = 86_400
_ROWS_THAT_SHOW_A_UNIT = 3000
_LONG_ROWS, _SECONDS_BETWEEN_JUDGEMENTS = 40_000, 1.0


class _Given(NamedTuple):
    """What one call of the core gave."""

    words: Words
    repeats: Words
    late: Words
    stuck_since: int | None


def _stated(turbine: Turbine) -> dict[str, Any]:
    return turbine.model_dump(mode="json", exclude_defaults=True, exclude={"history"})


def _lateness_in_nanoseconds(lateness: object) -> int:
    seconds = in_seconds(lateness)
    is_number = isinstance(seconds, numbers.Real) and not isinstance(seconds, bool)
    value = float(seconds) if is_number else math.nan  # type: ignore[arg-type]
    if not 0 <= value <= _LONGEST_LATENESS:
        raise InputError(
            f"lateness must be from 0 to {_LONGEST_LATENESS} seconds, not {lateness!r}"
        )
    return round(value * SECOND)


class Stream:
    """Turn samples into period statistics as they arrive.

    Give it chunks of any length with `push`, which returns the periods that have ended, and call
    `close` for the rest. The periods are those that `process` gives for all the rows together,
    however the chunks are cut. A period comes out once 100 more rows and a further 12 s have
    arrived, which the search for spikes and dead sensors needs. The stream holds only the rows
    that it still needs, and can be saved and loaded across a restart.

    Parameters
    ----------
    turbine : Turbine, Constants or path
        The instrument, or its turbine file.
    lateness : float or timedelta, default 0
        The seconds by which a row may be older than the newest row of earlier chunks, up to a day.
        Periods come out that much later. A row that is later still is left out, counted and
        warned of. Within one chunk, rows may be in any order.
    period : float or timedelta, optional
        The averaging period in seconds. By default that of the turbine file, or 600.
    flags : mapping, optional
        Status columns, each with its good value or a list of them, as for `process`.
    **options
        Keywords of `read_table`, laid over those of the turbine file.

    See Also
    --------
    process : The same statistics from files, or from a whole table.

    Examples
    --------
    >>> import numpy as np
    >>> import spinwind as sw
    >>> stream = sw.Stream(sw.Constants(k1=0.61, k_alpha=1.44, tilt=6.0), period=60)
    >>> time = np.datetime64("2024-05-01") + np.arange(900) * np.timedelta64(100, "ms")
    >>> wave = np.sin(np.arange(900) * np.pi / 50)
    >>> chunk = {"time": time, "speed": 8 + wave, "yaw_misalignment": 5 * wave, "inclination": wave}
    >>> stream.push(chunk)[["count", "speed_mean"]]
                count  speed_mean
    time
    2024-05-01    600         8.0
    >>> stream.close()["coverage"].tolist()
    [0.5]
    """

    def __init__(
        self,
        turbine: Turbine | Constants | FilePath,
        *,
        lateness: float | timedelta = 0.0,
        period: float | timedelta | None = None,
        flags: Mapping[str, Any] | None = None,
        **options: Unpack[ReadKeywords],
    ) -> None:
        given = as_turbine(turbine)
        used = with_settings(given, flags, options)
        used = used if period is None else used.replace(period=period)
        self._begin(given, used, _lateness_in_nanoseconds(lateness))

    def _begin(self, given: Turbine, used: Turbine, lateness: int) -> None:
        self._given, self._turbine, self._lateness = given, used, lateness
        self._job = job = job_for(used)
        self._spacing = job.options.spacing  # it refuses a rate and an interval that disagree
        self._jump = lateness + max(job.period, LEAST_JUMP)
        self._opener, self._lock = ChunkOpener(job.options, job.wanted), threading.RLock()
        self._core, self._read, self._tally = _core.Stream(job.plan, lateness), LiveState(), Tally()
        self._is_closed, self._judged_at = False, -math.inf
        settings = {"period": used.period, "limits": used.limits, "flags": used.flags}
        settings["input"] = used.input.model_dump(exclude_defaults=True)
        about = {"kind": "statistics", "turbine": turbine_record(used), "settings": settings}
        self._about: dict[str, Any] = as_json_value(about)
        self._empty: dict[bool, pd.DataFrame] = {}
        self._warnings = self._tally.listed({}, lateness, zoned=False)

    def push(self, chunk: AnyTable) -> pd.DataFrame:
        """Take in some rows, and return the periods that they finish.

        Parameters
        ----------
        chunk : DataFrame, dict of arrays, or any other table in memory
            Any number of rows, with the columns that `process` takes. A dict of NumPy arrays is
            the quickest. The stream copies what it keeps, so the arrays may be filled again.

        Returns
        -------
        DataFrame
            The finished periods, with the columns of `process`. Most often it has no row.

        Raises
        ------
        InputError
            If the chunk cannot be used. The stream is then as it was before the call.
        """
        with self._lock:
            read = self._read
            zoned = bool(read.shape and read.shape.zoned)
            if (
                read.front is not None
                and read.ahead is read.behind is None
                and not self._is_closed
                and (block := self._opener.plain_block(chunk, zoned))
                and len(block.time)
                and 0 < (last := block.time.item(-1)) - read.front <= self._jump
            ):
                recent, _ = read.recent_if_sound(block.time, self._spacing)
                if recent is not None and self._core.push_quietly(self._job.for_core(block)):
                    read.recent, read.rows, read.front = recent, read.rows + len(block.time), last
                    return self._no_periods(zoned)
            return self._take(chunk, "the chunk")

    def follow(self, file: OpenFile) -> Iterator[pd.DataFrame]:
        """Push the lines of a pipe or another open file as they come, until it ends.

        The stream stays open afterwards, to be closed, saved or given more.

        Parameters
        ----------
        file : open file
            Delimited text with its header, in any layout that `read_table` reads. The first 100
            lines settle the layout.

        Yields
        ------
        DataFrame
            One or more periods, as soon as they are finished.
        """
        name = "standard input" if getattr(file, "name", None) == "<stdin>" else "the open file"
        chunks = text_chunks(file, self._job.options, self._job.wanted)
        while True:
            with naming_file(name):
                chunk = next(chunks, None)
            if chunk is None:
                return
            if len(periods := self._take(chunk, name)):
                yield periods

    def close(self) -> pd.DataFrame:
        """End the stream, and return the periods that remain.

        The warnings whose figures have changed since they were raised are raised once more.

        Returns
        -------
        DataFrame
            The remaining periods. The last is as incomplete as its ``coverage`` says. A second
            call returns no row.
        """
        with self._lock:
            reader = LiveReader(self._opener, self._read, self._jump)
            if self._is_closed:
                return self._no_periods(reader.is_zoned)
            return self._advance(reader, reader.rest(), "the stream", is_last=True)

    @property
    def record(self) -> dict[str, Any]:
        """What the stream has met so far, like ``attrs["spinwind"]`` of a table from `process`.

        Returns
        -------
        dict
            It has the ``turbine`` and the ``settings``, the number of ``rows``, the ``interval``
            between them in seconds, ``notes``, ``warnings`` and ``doubts``. ``rejected`` counts
            the rows of finished periods that were left out for each cause, and all rows that were
            ``late`` or ``malformed``.
        """
        with self._lock:
            read, tally = self._read, self._tally
            spacing = Spacing(None, [], []) if tally.last is None else tally.spacing(self._job)
            counts = {
                "rows": read.rows + read.malformed,
                "rejected": tally.rejected | {"malformed": read.malformed, "late": tally.late},
                "interval": spacing.step and spacing.step / SECOND,
                "notes": [*read.notes, *spacing.notes],
            }
            record: dict[str, Any] = as_json_value(self._about | counts | self._warnings)
        record["settings"]["lateness"] = self._lateness / SECOND
        return record

    def to_bytes(self) -> bytes:
        """Give the whole state, for a program that keeps it in a store of its own.

        Returns
        -------
        bytes
            What `save` writes, and `from_bytes` takes.
        """
        with self._lock:
            self._check_open()
            used = self._turbine.model_dump(mode="json", include={"period", "flags", "input"})
            settings = {"turbine": _stated(self._given), "used": used, "lateness": self._lateness}
            if len((tally := self._tally).watch.end) > KEPT_CELLS:
                watch = tally.watch.judge(self._job, self._turbine.limits).trimmed()
                tally = replace(tally, watch=watch)
            state = {"core": self._core.save(), "read": self._read, "tally": tally}
            return saved_bytes(settings, state)

    @classmethod
    def from_bytes(cls, state: bytes, turbine: Turbine | Constants | FilePath) -> Stream:
        """Go on from the state that `to_bytes` gave.

        Parameters
        ----------
        state : bytes
            The state. It has the lateness and the other keywords that the stream was made with.
        turbine : Turbine, Constants or path
            The same as the stream was made with.

        Returns
        -------
        Stream
            It takes the rows that follow those of the saved one.

        Raises
        ------
        InputError
            If the state is damaged, or is that of another turbine.
        """
        if not isinstance(state, bytes | bytearray | memoryview):
            raise InputError(f"the state must be bytes, not {type(state).__name__}")
        given, (settings, parts) = as_turbine(turbine), read_saved(bytes(state))
        was, now = settings["turbine"], _stated(given)
        if differing := [key for key in was | now if was.get(key) != now.get(key)]:
            raise InputError(
                "the stream was saved with another turbine, which differs in its "
                f"{', '.join(differing)}",
                code="constants-unclear",
                remedy="give the same one, or begin a new stream",
            )
        stream = cls.__new__(cls)
        stream._begin(given, given.replace(**settings["used"]), settings["lateness"])
        stream._core = _core.Stream.restore(stream._job.plan, parts["core"])
        stream._read, stream._tally = parts["read"], parts["tally"]
        zoned = LiveReader(stream._opener, stream._read, 0).is_zoned
        standing = stream._tally.standing(stream._job, zoned)
        stream._warnings = stream._tally.listed(standing, stream._lateness, zoned)
        return stream

    def save(self, path: FilePath) -> None:
        """Write the whole state to a file, which takes an older one's place only when complete.

        Parameters
        ----------
        path : path
            The file, or an fsspec URL. Its format is JSON, with a version and a checksum.
        """
        content = self.to_bytes()
        with write_atomically(path) as file:
            file.write(content)

    @classmethod
    def load(cls, path: FilePath, turbine: Turbine | Constants | FilePath) -> Stream:
        """Go on from the file that `save` wrote.

        Parameters
        ----------
        path : path
            The file. It has the lateness and the other keywords that the stream was made with.
        turbine : Turbine, Constants or path
            The same as the stream was made with.

        Returns
        -------
        Stream
            It takes the rows that follow those of the saved one.

        Raises
        ------
        InputError
            If the file is damaged, or is that of another turbine.
        """
        given, content = as_turbine(turbine), read_bytes(path)
        with naming_file(shown_location(path)):
            return cls.from_bytes(content, given)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_bytes, (self.to_bytes(), self._given)

    def __repr__(self) -> str:
        state, name = "closed" if self._is_closed else "open", self._turbine.name
        return f"<Stream{name and f' of {name}'}: {state}, {self._read.rows:,} rows taken>"

    def _check_open(self) -> None:
        if self._is_closed:
            raise InputError("the stream is closed; begin a new one")

    def _no_periods(self, zoned: bool) -> pd.DataFrame:
        """To build a table takes ten times as long as to copy one."""
        if zoned not in self._empty:
            none = Periods.of(NO_PARTIALS, NO_REPEATS)
            self._empty[zoned] = statistics_table(self._job, none, None, zoned)
        return self._with_record(self._empty[zoned].copy(deep=False))

    def _with_record(self, table: pd.DataFrame) -> pd.DataFrame:
        """It has no counts, since `pandas.concat` keeps only a record that all tables share."""
        lists = {key: texts.copy() for key, texts in self._warnings.items()}
        table.attrs["spinwind"] = self._about | lists
        return table

    def _take(self, chunk: Any, name: str) -> pd.DataFrame:
        with self._lock:
            self._check_open()
            reader = LiveReader(self._opener, self._read, self._jump)
            blocks, findings = reader.read(chunk), reader.findings
            with naming_file(name):
                first = list(itertools.islice(blocks, 2))
                # Most chunks only add rows. The core is not copied for those, as nothing can fail.
                is_plain = len(first) == 1 and not (findings.faults or findings.warnings)
                if is_plain and self._core.push_quietly(self._job.for_core(first[0])):
                    self._read = reader.state
                    return self._no_periods(reader.is_zoned)
            return self._advance(reader, itertools.chain(first, blocks), name, is_last=False)

    def _advance(
        self, reader: LiveReader, blocks: Iterable[Block], name: str, is_last: bool
    ) -> pd.DataFrame:
        """Works on copies, and keeps them once no error, and no warning made one, can come."""
        job, core, tally = self._job, self._core.copy(), replace(self._tally)
        given, remarks = list[_Given](), list[Message]()
        earlier = core.waiting(_ROWS_THAT_SHOW_A_UNIT * 2)
        with naming_file(name):
            for block in blocks:
                if reader.has_gone_back:  # what it holds is of the false time
                    waiting = core.waiting(2**62)
                    lost = [
                        len(waiting[1]) if waiting else 0,
                        *(x.words[:, ROWS].sum() for x in given),
                    ]
                    reader.state.rows -= int(sum(lost))
                    reader.state.malformed += int(sum(lost))
                    core, given = _core.Stream(job.plan, self._lateness), []
                    reader.has_gone_back, tally.watch, tally.last = False, Watch(), None
                tally.signals = job.signals(block)[0]
                given.append(_Given(*core.push(job.for_core(block))))
                if len(block.time) >= _ROWS_THAT_SHOW_A_UNIT:
                    remarks += tally.doubts_about(tally.signals, block)
        zoned = reader.is_zoned
        if reader.state.shape:
            check_span_zone(self._turbine, zoned)
        if is_last:
            earlier = core.waiting(_ROWS_THAT_SHOW_A_UNIT)
            given.append(_Given(*core.rest()))
        remarks += [within(name, one) for one in reader.findings.messages()]
        words = np.concatenate([NO_PARTIALS, *(one.words for one in given)])
        if len(words) and earlier:
            columns = dict(zip(SIGNALS[earlier[0]], earlier[2], strict=True))
            remarks += tally.doubts_about(earlier[0], Block(earlier[1], columns))
        texts = tally.remark(remarks) + self._count_left_out(tally, given)

        table = None
        if len(words):
            waiting = None if is_last else core.waiting(_ROWS_THAT_SHOW_A_UNIT)
            periods = Periods.of(words, np.concatenate([one.repeats for one in given]))
            table = self._table(tally, periods, waiting and waiting[1], zoned)
            tally.watch = self._watched(tally.watch.with_periods(job, words), words, is_last)
        standing = tally.standing(job, zoned)
        known = tally.listed(standing, self._lateness, zoned)
        raise_warnings(texts + tally.news(standing, is_last))
        self._core, self._read, self._tally, self._warnings = core, reader.state, tally, known
        self._is_closed = is_last
        return self._no_periods(zoned) if table is None else self._with_record(table)

    def _count_left_out(self, tally: Tally, given: list[_Given]) -> list[Message]:
        """Gives the warning about the late rows of this call."""
        before = tally.late
        for one in given:
            if len(one.late):
                tally.late += len(one.late)
                tally.note_first("late", one.late[0])
            if one.stuck_since is not None:
                tally.note_first("stuck", one.stuck_since)
        return [late_warning(tally.late - before, self._lateness)] if tally.late > before else []

    def _table(
        self, tally: Tally, periods: Periods, waiting: Words | None, zoned: bool
    ) -> pd.DataFrame:
        job = self._job
        tally.add_steps(periods.heads)
        following = None if waiting is None else waiting.item(0) // job.period * job.period
        step = tally.spacing(job, waiting).step
        try:
            table = statistics_table(job, periods, step, zoned, following)
        except TooManyPeriodsError:  # the same gap would be refused in every later call
            table = statistics_table(job, periods, step, zoned, longest_gap=0)
        tally.add_periods(table, periods)
        return table

    def _watched(self, watch: Watch, words: Words, is_last: bool) -> Watch:
        """Judged, unless long chunks come so quickly that this would take much of their time.

        The clock decides only how soon a fault is named, and not which cells are judged together.
        """
        is_long = words[:, ROWS].sum() >= _LONG_ROWS and len(watch.end) < MOST_CELLS
        is_recent = time.monotonic() - self._judged_at < _SECONDS_BETWEEN_JUDGEMENTS
        if not is_last and (not watch.has_new_cell(self._job) or (is_long and is_recent)):
            return watch
        watch, self._judged_at = watch.judge(self._job, self._turbine.limits), time.monotonic()
        return watch if is_long else watch.trimmed()
