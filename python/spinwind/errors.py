"""The exceptions and the warnings that spinwind raises. None shows the secrets of a URL."""

from __future__ import annotations

import inspect
import os
import warnings
from collections.abc import Iterable
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from spinwind._base.messages import Message, amended, settled


class _Saying(Exception):
    """Has a `Message` as its first argument, and that message's attributes as its own."""

    _usual_code: str

    def __init__(self, *args: object, code: str = "", remedy: str = "", **values: Any) -> None:
        if args and isinstance(args[0], str) and not isinstance(args[0], Message):
            args = (Message(code or self._usual_code, args[0], remedy, **values), *args[1:])
        if args and isinstance(args[0], Message) and not isinstance(self, Warning):
            args = (amended(args[0], level="error"), *args[1:])
        super().__init__(*args)

    @property
    def message(self) -> Message:
        """The `spinwind.Message`, whose attributes, such as `code`, are the exception's too."""
        first = self.args[0] if self.args else ""
        return first if isinstance(first, Message) else Message(self._usual_code, str(self))

    def __getattr__(self, name: str) -> Any:
        if name in ("code", "level", "source", "start", "end", "values", "remedy", "settings"):
            return getattr(self.message, name)
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")


class SpinwindError(_Saying):
    """The base of every error that spinwind raises.

    It is raised itself where the input is not at fault, as when an output cannot be written.
    It has the attributes of its `Message`, such as `code`, `values` and `remedy`.
    """

    _usual_code = "run-failed"


class InputError(SpinwindError, ValueError):
    """An argument or a file cannot be used. The message names it and says why.

    Examples
    --------
    >>> import spinwind as sw
    >>> try:
    ...     sw.Constants(k1=-1, k_alpha=1.44)
    ... except sw.InputError as error:
    ...     print(error.code, "-", error)
    bad-argument - k1 must be positive, not -1
    """

    _usual_code = "bad-argument"


class SpinwindWarning(_Saying, UserWarning):
    """The base of every warning: a result was given, and there is something to know about it.

    Each warning is of one of four categories, so that a program can filter them apart:
    `DataWarning`, `DoubtWarning`, `AssumptionWarning` and `RunWarning`. It has the attributes of
    its `Message`, such as `code`, `values` and `remedy`.

    Examples
    --------
    >>> import warnings
    >>> import spinwind as sw
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", sw.DataWarning)
    ...     warnings.simplefilter("error", sw.DoubtWarning)
    """

    _usual_code = "stored-sentence"


class DataWarning(SpinwindWarning):
    """Rows or values were left out, or look wrong."""


class DoubtWarning(SpinwindWarning):
    """A finding puts the result itself in doubt, as a fault of the instrument does."""


class AssumptionWarning(SpinwindWarning):
    """Something that was not stated had to be assumed. The message says how to state it."""


class RunWarning(SpinwindWarning):
    """A run did not go as planned: a file was left out, or an output or a state was lost."""


_CATEGORIES = {"doubt": DoubtWarning, "assumption": AssumptionWarning, "run": RunWarning}
# A caller that hands the results' warnings on itself sets this, in its own thread alone.
KEEPS_WARNINGS = ContextVar("keeps_warnings", default=False)


_HOME = str(Path(__file__).parent) + os.sep


def raise_warnings(
    messages: Iterable[Message], category: type[SpinwindWarning] | None = None
) -> None:
    """They point at the user's own line. By default a message's level gives its category."""
    for message in settled(messages):
        if message.level != "accepted":
            frame: Any = inspect.currentframe()
            depth = 1
            while frame.f_back and frame.f_code.co_filename.startswith(_HOME):
                frame, depth = frame.f_back, depth + 1
            kind = category or _CATEGORIES.get(message.level, DataWarning)
            warnings.warn(kind(message), stacklevel=depth)


_INPUT_LEFT_OUT = (
    "file-left-out", "unreadable-rows", "rows-without-time", "stray-stamps", "repeated-hour",
    "conflicting-rows", "more-files", "output-shrank",
)  # fmt: skip


def check_strictly(messages: Iterable[Message]) -> None:
    """Refuse a result that lacks some of its input, or is in doubt, unless that was accepted."""
    for one in settled(messages):
        if one.level == "doubt" or (one.level != "accepted" and one.code in _INPUT_LEFT_OUT):
            finding = f"the run is strict, so nothing is written: {one.finding}"
            raise InputError(
                amended(one, code="strict", finding=finding, values={"cause": one.code})
            )


def before_writing(messages: Iterable[Message], strict: bool) -> None:
    """Whatever may stop a run does so here, while its old output is still in place."""
    messages = list(messages)
    if strict:
        check_strictly(messages)
    if not KEEPS_WARNINGS.get():
        raise_warnings(messages)
