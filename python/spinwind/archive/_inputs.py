"""Lists the files that a user means."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, cast

from spinwind._base.locations import FilePath, absolute_location, file_name, is_url
from spinwind._base.messages import Message, within
from spinwind._base.redaction import shown_location
from spinwind.errors import InputError
from spinwind.io import (
    TABLE_KINDS,
    File,
    canonical_location,
    companions,
    describe_file,
    find_files,
    is_housekeeping,
    is_no_table,
    protect_inputs,
    read_record,
)

Paths = FilePath | Iterable[FilePath]


@dataclass
class Inputs:
    """`failed` maps a file's name to the message that says why it is left out."""

    files: list[File] = field(default_factory=list)
    failed: dict[str, Message] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def files_left_out(failed: Mapping[str, Message]) -> Iterator[Message]:
    for name, refusal in failed.items():
        values = refusal.values | {"cause": refusal.code}
        yield Message(
            "file-left-out", f"left out: {refusal.finding}", refusal.remedy, source=name, **values
        )


def _names(source: Paths) -> list[str]:
    # A table of a kind that is not known must not have its columns taken for paths.
    is_one = isinstance(source, str | os.PathLike | Mapping) or hasattr(type(source), "columns")
    try:
        given: list[Any] = [source] if is_one else list(cast("Iterable[FilePath]", source))
        return [os.fspath(path) for path in given]
    except TypeError:
        raise InputError(
            "the source must be a path, a folder, a glob, an open file or a list of these, or else "
            f"{TABLE_KINDS}"
        ) from None


def _spelling(location: str) -> str:
    """The same for two names of one stored file, as far as that is cheap to tell."""
    absolute = absolute_location(location)
    return canonical_location(absolute) if is_url(absolute) and "::" not in absolute else absolute


def _named_apart(files: Iterable[File]) -> Iterator[File]:
    """URLs that differ only in their query are shown alike."""
    seen = Counter[str]()
    for file in files:
        seen[file.name] += 1
        count = seen[file.name]
        yield file if count == 1 else file._replace(name=f"{file.name} ({count})")


def list_inputs(source: Paths, outputs: Sequence[FilePath] = ()) -> Inputs:
    """Every file once, sorted by location, so that the order of the arguments changes nothing."""
    inputs, listed, passed_over = Inputs(), dict[str, File | None](), list[str]()
    earlier = {_spelling(os.fspath(path)): file_name(path) for path in outputs if read_record(path)}

    def is_own_output(location: str) -> bool:
        # The first test is much the cheaper.
        return any(name in location for name in earlier.values()) and _spelling(location) in earlier

    patterns = _names(source)
    if len(patterns) > 1:  # a shell has put these among the names for a *
        patterns = [pattern for pattern in patterns if not is_housekeeping(file_name(pattern))]
    for pattern in patterns:
        found, failed = find_files(pattern)
        others = [
            name
            for name in found
            if name != pattern and (is_no_table(name) or (earlier and is_own_output(name)))
        ]
        for name in others:
            del found[name]
        if not found and not failed:
            name = shown_location(pattern)
            failed[name] = within(name, Message("unreadable-file", "no table is there"))
        listed |= found
        inputs.failed |= failed
        passed_over += map(shown_location, others)
    protect_inputs([name for path in outputs for name in (path, *companions(path))], listed)
    by_spelling: dict[str, File] = {}
    for name, known in listed.items():
        try:
            file = known or describe_file(name)
            by_spelling.setdefault(_spelling(name) if is_url(name) else file.location, file)
        except InputError as error:
            inputs.failed[shown_location(name)] = error.message
    for failure in inputs.failed.values():
        if failure.code == "store-unreachable":
            raise InputError(failure)
    inputs.files = list(_named_apart(by_spelling[key] for key in sorted(by_spelling)))
    if passed_over:
        shown = ", ".join(sorted(passed_over)[:3]) + (", …" if len(passed_over) > 3 else "")
        inputs.notes.append(f"{len(passed_over)} file(s) passed over as no samples: {shown}")
    if not inputs.files:
        raise InputError(next(iter(inputs.failed.values()), "no input was given"))
    return inputs
