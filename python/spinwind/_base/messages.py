"""What spinwind has to say, as data: every warning, doubt and refusal is a `Message`.

Code decides by a message's code, level and values, and never by its words.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable, Iterator, Mapping
from contextvars import ContextVar
from datetime import date
from typing import Any, Self

import numpy as np

from spinwind._base.catalogue import CATALOGUE, LEVELS
from spinwind._base.options import settings_in
from spinwind._base.redaction import without_secrets

ACCEPTED: ContextVar[frozenset[str]] = ContextVar("accepted", default=frozenset())


def _plain(value: Any) -> Any:
    """A value as JSON can hold it."""
    if isinstance(value, str):
        return without_secrets(str(value))
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, Iterable) and not (isinstance(value, np.ndarray) and not value.ndim):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic | np.ndarray):
        return _plain(value.item())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int) else str(value)


def _moment(given: Any) -> Any:
    """A time stamp, or None for what is none, such as the number of a row."""
    if not isinstance(given, str | date):
        return None
    import pandas as pd

    return None if pd.isna(moment := pd.Timestamp(given)) else moment


class Message(str):
    """A warning, a doubt or a refusal. It is a sentence, and holds what the sentence says as data.

    A later release may reword the sentence. Its code, and the names of its values, stay.
    ``spinwind explain CODE`` and the manual's list of messages say what each code means.

    Parameters
    ----------
    code : str
        One of the manual's list.
    finding : str
        What was found.
    remedy : str, optional
        What to do about it.
    level : str, optional
        By default the one that the list gives the code.
    source : str, optional
        The input that it is about.
    start, end : datetime, optional
        The first and the last time that it concerns.
    **values
        The figures and the names in it.

    Attributes
    ----------
    code : str
        The kind of finding, such as "clock-shift".
    level : {"error", "doubt", "warning", "assumption", "run", "accepted"}
        A doubt withholds every verdict of pass, complete or consistent.
    finding : str
        The sentence without its remedy.
    remedy : str
        What to do, or an empty text. It names a setting as a keyword between backticks.
    source : str or None
        The file, the source or the turbine that it is about, where that is known.
    start, end : Timestamp or None
        The first and the last time that it concerns, where it has a span.
    values : dict
        Its figures, columns and sensors by name, as values that JSON can hold.

    Examples
    --------
    >>> speed = np.linspace(3, 20, 500)
    >>> curve = sw.performance.power_curve(speed, np.minimum(2 * speed**3, 2000))
    >>> message = curve.warnings[0]
    >>> message.code, message.level
    ('not-normalised', 'warning')
    """

    __module__ = "spinwind"
    code: str
    level: str
    finding: str
    remedy: str
    source: str | None
    start: Any
    end: Any
    values: dict[str, Any]

    def __new__(
        cls,
        code: str,
        finding: str,
        remedy: str = "",
        *,
        level: str | None = None,
        source: str | None = None,
        start: Any = None,
        end: Any = None,
        **values: Any,
    ) -> Self:
        return cls._of(
            {
                "code": code,
                "level": level or CATALOGUE[code].level,
                "finding": without_secrets(str(finding)),
                "remedy": without_secrets(str(remedy)),
                "source": _plain(source),
                "start": _moment(start),
                "end": _moment(end),
                "values": _plain(values),
            }
        )

    @classmethod
    def _of(cls, fields: Mapping[str, Any]) -> Self:
        text, remedy = fields["finding"], fields["remedy"]
        if fields["level"] == "accepted":
            text += " (accepted)"
        elif remedy:
            text += f"{'.' if remedy[0].isupper() else ';'} {remedy}"
        message = str.__new__(cls, text)
        vars(message).update(fields)
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return self._of, (vars(self),)

    @property
    def settings(self) -> dict[str, Any]:
        """The keywords that it names, each with the value that it suggests or with None."""
        return settings_in(self)

    def to_dict(self) -> dict[str, Any]:
        """Return the message as values that JSON can hold.

        Returns
        -------
        dict
            Its attributes by name, and the whole sentence as `text`. A time is text in ISO 8601.

        Examples
        --------
        >>> sw.Message("duplicate-rows", "3 duplicate rows left out", count=3).to_dict()["values"]
        {'count': 3}
        """
        stored: dict[str, Any] = _plain({"text": self, **vars(self), "settings": self.settings})
        return stored


def amended(message: Message, **changes: Any) -> Message:
    """A copy with other attributes. `values` add to those that it has."""
    values = message.values | _plain(changes.pop("values", {}))
    texts = {name: without_secrets(x) for name, x in changes.items() if isinstance(x, str)}
    return Message._of(vars(message) | changes | texts | {"values": values})


def led_by(words: str, message: Message, **values: Any) -> Message:
    """With a place or an occasion before it, as in "line 3: …"."""
    return amended(message, finding=f"{words}: {message.finding}", values=values)


def within(source: str, message: Message) -> Message:
    """With the name of its input before it. The innermost name stays its source."""
    return amended(led_by(source, message), source=message.source or source)


def renamed(message: Message, old: str, new: str) -> Message:
    """With another name for a file that it speaks of."""
    source = message.source and message.source.replace(old, new)
    return amended(message, finding=message.finding.replace(old, new), source=source)


def identity(message: Message) -> str:
    """The same for one finding, whatever later steps have put before it."""
    facts = message.code, message.level, message.start, message.end, message.values
    return repr((*facts, message.finding.rpartition(": ")[2]))


def combined(messages: Iterable[Message], between: str = "\n") -> Message:
    """Several refusals as one, which has the code and the values of the first."""
    first, *others = messages
    return amended(first, finding=between.join([first, *others]), remedy="") if others else first


def _as_message(text: str) -> Message:
    """A program may have added a sentence of its own to a result."""
    return text if isinstance(text, Message) else from_sentence(text)


def at_level(level: str, messages: Iterable[Message]) -> list[Message]:
    """The same findings, where they weigh more or less than they usually do."""
    given = map(_as_message, messages)
    return [x if x.level in (level, "accepted") else amended(x, level=level) for x in given]


def settled(messages: Iterable[Message]) -> tuple[Message, ...]:
    """Each once, at its gravest, and marked if the user has accepted its code."""
    accepted, found = ACCEPTED.get(), dict[str, Message]()
    for message in map(_as_message, messages):
        if message.code in accepted:
            message = amended(message, level="accepted")
        if message not in found or message.level == "doubt":
            found[message] = message
    return tuple(found.values())


def doubts_among(messages: Iterable[Message]) -> tuple[Message, ...]:
    """Those that withhold a verdict."""
    return tuple(message for message in settled(messages) if message.level == "doubt")


def explain(code: str) -> str:
    """Say what the code of a message means, as ``spinwind explain`` does.

    Parameters
    ----------
    code : str
        Such as "clock-shift".

    Returns
    -------
    str
        Three lines: the code with its usual level, its meaning, and what that level means.

    Examples
    --------
    >>> print(sw.explain("stops"))
    stops (doubt)
    The turbine stands still in good wind, in records that count as production.
    The result is in doubt, so no verdict of it or of a later step is a pass. It can be accepted.
    """
    from spinwind._base.checks import check_choice

    entry = CATALOGUE[check_choice("code", code, list(CATALOGUE))]
    weight = LEVELS[entry.level] + (" It can be accepted." if entry.can_be_accepted else "")
    return f"{code} ({entry.level})\n{entry.meaning}\n{weight}"


def check_acceptable(codes: Iterable[str]) -> frozenset[str]:
    from spinwind._base.checks import check_choice
    from spinwind.errors import InputError

    for code in (codes := list(codes)):
        if not CATALOGUE[check_choice("code", code, list(CATALOGUE))].can_be_accepted:
            raise InputError(f"{code} cannot be accepted, since no judgement makes it untrue")
    return frozenset(codes)


@contextlib.contextmanager
def accepting(*codes: str) -> Iterator[None]:
    """Accept known findings in every call that is made within a ``with`` block.

    An accepted finding is no doubt, and is not raised. It stays among the result's warnings and in
    its stored record, at the level "accepted", and its sentence says so. No figure changes. It
    holds in the calling thread alone.

    Parameters
    ----------
    *codes : str
        The codes of the findings. A refusal, and a lack of records, cannot be accepted.

    Yields
    ------
    None
        For the block in which they are accepted.

    Examples
    --------
    >>> speed = np.linspace(3, 20, 500)
    >>> with sw.accepting("not-normalised"):
    ...     curve = sw.performance.power_curve(speed, np.minimum(2 * speed**3, 2000))
    >>> curve.warnings[0].level
    'accepted'
    """
    token = ACCEPTED.set(ACCEPTED.get() | check_acceptable(codes))
    try:
        yield
    finally:
        ACCEPTED.reset(token)


def from_stored(stored: Mapping[str, Any]) -> Message:
    """The reverse of `Message.to_dict`. A later release may have stored a code unknown here."""
    texts = {name: str(stored[name]) for name in ("code", "level", "finding", "remedy")}
    span = {name: _moment(stored.get(name)) for name in ("start", "end")}
    rest = {"source": stored.get("source"), **span, "values": {**stored["values"]}}
    return Message._of(texts | rest)


def from_sentence(text: str) -> Message:
    """A warning that was stored before messages had codes."""
    # The first release kept this doubt only among a curve's warnings, and in these words.
    is_short = "incomplete: its duration needs" in text
    return Message("short-campaign" if is_short else "stored-sentence", text)


def as_record(messages: Iterable[Message]) -> dict[str, list[Any]]:
    """The keys that a table's record has for them. It holds only plain values."""
    said = settled(messages)
    return {
        "warnings": list(map(str, said)),
        "doubts": [str(message) for message in said if message.level == "doubt"],
        "messages": [message.to_dict() for message in said],
    }


def messages_in(record: Mapping[str, Any]) -> list[Message]:
    """A record's warnings. Its lists of sentences count, since programs may have edited them."""

    def listed(key: str) -> list[Any]:
        return list(items) if isinstance(items := record.get(key), list | tuple) else []

    known = {}
    for stored in listed("messages"):
        with contextlib.suppress(KeyError, TypeError, ValueError):  # its sentence is still there
            known[stored["text"]] = from_stored(stored)
    doubts, found = list(map(str, listed("doubts"))), []
    for text in dict.fromkeys([*map(str, listed("warnings")), *doubts]):
        message = known.get(text) or from_sentence(text)
        if (text in doubts) != (message.level == "doubt"):
            message = amended(message, level="doubt" if text in doubts else "warning")
        found.append(message)
    return found
