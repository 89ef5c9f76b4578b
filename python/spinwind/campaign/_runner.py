"""Runs one step, or takes its result from the last run in the results' folder."""

from __future__ import annotations

import contextlib
import hmac
import json
import os
import pickle
import threading
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

from spinwind._base.hashes import short_hash
from spinwind._base.messages import ACCEPTED, Message, accepting
from spinwind._base.threads import get_threads
from spinwind.archive import TURBINES_AT_ONCE, claim_outputs
from spinwind.campaign._file import STEPS
from spinwind.campaign._steps import (
    Call,
    Fingerprints,
    FromRun,
    Input,
    Outcome,
    Output,
    from_here,
    leaves,
    mapped,
    obstacle,
)
from spinwind.errors import KEEPS_WARNINGS, InputError, SpinwindError, check_strictly
from spinwind.io import (
    companions,
    describe_file,
    file_hash,
    write_atomically,
    write_text,
)
from spinwind.records import write_table

HIDDEN = ".spinwind"
_LIST_VERSION = 1
_SEAL_BYTES = 32
# These do not show that a step's earlier result is wrong, so its files stay.
_PASSING = ("store-unreachable", "unreadable-file", "cannot-write", "output-busy", "strict")


class Folder:
    def __init__(self, path: str) -> None:
        self.path, self._hidden = Path(path), Path(path, HIDDEN)
        self._list = self._hidden / "files.json"
        # Each file that a run wrote, with its hash once it is whole.
        self._own = self._read_list()
        self.written: set[str] = set()  # by this run, or up to date
        self.spared: set[str] = set()  # of the steps that a passing failure stopped
        self._lock, self._key = threading.Lock(), b""

    def _read_list(self) -> dict[str, str]:
        try:
            stored = json.loads(self._list.read_text("utf-8"))
            version, files = stored["format_version"], dict(stored["files"])
        except (OSError, ValueError, KeyError, TypeError):
            return {}
        if version != _LIST_VERSION:
            raise InputError(
                f"{self.path}: a later release wrote these results",
                code="newer-format",
                remedy="upgrade spinwind",
                source=self.path,
            )
        return files

    def _write_list(self) -> None:
        listed = {"format_version": _LIST_VERSION, "files": self._own}
        write_text(self._list, json.dumps(listed, indent=1))

    def foreign(self, names: Iterable[str]) -> list[Path]:
        """Those of these files that are there, and that no run wrote."""
        return [self.path / x for x in names if x not in self._own and (self.path / x).exists()]

    @contextlib.contextmanager
    def claimed(self) -> Iterator[None]:
        """Keep other runs out."""
        self._hidden.mkdir(parents=True, exist_ok=True)
        with claim_outputs([self._hidden / "run.csv"]):  # a name to claim; it is never written
            if not (seal := self._hidden / "seal").exists():
                write_text(seal, os.urandom(16).hex())
            # Unpickling can run code. The key holds the seal's place, its change time and its file
            # number, which no copy keeps, so someone else's folder is never opened.
            identity = f"{describe_file(seal).key} {seal.stat().st_ino}"
            self._key = identity.encode() + seal.read_bytes()
            self._own = self._read_list()
            yield

    def will_write(self, names: Sequence[str]) -> None:
        for name in names:
            (self.path / name).parent.mkdir(exist_ok=True)
        with self._lock:
            if new := [name for name in names if name not in self._own]:
                self._own |= dict.fromkeys(new, "")
                self._write_list()

    def has_written(self, names: Sequence[str]) -> dict[str, str]:
        hashes = {name: file_hash(self.path / name) for name in names}
        with self._lock:
            self.written.update(names)
            if any(self._own.get(name) != digest for name, digest in hashes.items()):
                self._own |= hashes
                self._write_list()
        return hashes

    def _kept(self, step: object) -> Path:
        return self._hidden / f"{short_hash(step)}.kept"

    def _seal(self, fingerprint: str, content: bytes) -> bytes:
        return hmac.digest(self._key + fingerprint.encode(), content, "sha256")

    def keep(self, step: object, fingerprint: str, result: Any, names: Sequence[str]) -> None:
        content = pickle.dumps((result, self.has_written(names)))
        with write_atomically(self._kept(step)) as file:
            file.write(self._seal(fingerprint, content) + content)

    def recall(self, step: object, fingerprint: str) -> tuple[Any] | None:
        """The result that was kept with this fingerprint, if its files are as it wrote them."""
        try:
            stored = self._kept(step).read_bytes()
        except OSError:
            return None
        seal, content = stored[:_SEAL_BYTES], stored[_SEAL_BYTES:]
        if not hmac.compare_digest(seal, self._seal(fingerprint, content)):
            return None
        result, hashes = pickle.loads(content)
        if not all(self._has_hash(name, digest) for name, digest in hashes.items()):
            return None
        self.has_written(list(hashes))
        return (result,)

    def _has_hash(self, name: str, digest: str) -> bool:
        return (self.path / name).is_file() and file_hash(self.path / name) == digest

    def remove_stale(self, inputs: Iterable[str]) -> list[Path]:
        """Remove what an earlier run wrote and this one did not, so that it is not taken as new.

        A file that was changed since, or is now an input, stays. The changed ones are returned.
        """
        spared, changed = {Path(name).resolve() for name in inputs}, []
        # A table comes before its record, which stays if the table does.
        for name in sorted(set(self._own) - self.written - self.spared):
            if self.path / name.removesuffix(".json") in changed:
                continue
            path = (self.path / name).resolve()
            if path.is_relative_to(self.path.resolve()) and path not in spared:
                if self._has_hash(name, self._own[name]):
                    with contextlib.suppress(OSError):  # it may be open in another program
                        path.unlink()
                if path.exists():
                    changed.append(self.path / name)
                    continue
            del self._own[name]
        self._write_list()
        return changed


StepProgress = Callable[[str, int, int], object]
# The turbine's name, or "" for what all share, and the step's.
StepName = tuple[str, str]


class StoppedError(BaseException):
    """Ends the steps of other threads after Ctrl-C."""


def step_label(name: StepName) -> str:
    turbine, step = name
    label = STEPS.get(step, step)
    return f"{turbine}: {label}" if turbine else label


def with_companions(name: str) -> list[str]:
    return [name, *companions(name)] if name.endswith(".csv") else [name]


def _files_of(call: Call, table: Output | None) -> list[str]:
    outputs = [x.name for x in (*leaves(call), table) if isinstance(x, Output)]
    return [file for output in outputs for file in with_companions(output)]


def _message(error: Exception) -> Message:
    if isinstance(error, SpinwindError):
        return error.message
    if isinstance(error, OSError):
        return Message("run-failed", str(error))
    return Message("internal-error", f"an unexpected {type(error).__name__}: {error}")


class Runner:
    """`outcomes` has the steps in the order in which they ended, and `inputs` what they read."""

    def __init__(
        self,
        folder: Folder,
        skipped: Collection[str],
        client: Any,
        progress: StepProgress | None,
        fresh: bool,
        accepted: Collection[str],
        strict: bool,
    ) -> None:
        self._strict, self._passing = strict, set[str]()
        self.folder, self.stopped = folder, threading.Event()
        self.outcomes: dict[StepName, Outcome] = {}
        self.inputs: dict[str, list[Input]] = {}
        self._skipped, self._client, self._fresh = skipped, client, fresh
        self._accepted = sorted({*accepted, *ACCEPTED.get()})
        self._progress, self._fingerprints = progress, Fingerprints()

    def for_each(self, work: Callable[[Any], object], turbines: Sequence[Any]) -> None:
        threads = TURBINES_AT_ONCE if self._client else min(get_threads(), TURBINES_AT_ONCE)
        with ThreadPoolExecutor(threads, "spinwind") as pool:
            try:
                list((pool.map if min(threads, len(turbines)) > 1 else map)(work, turbines))
            except BaseException:
                self.stopped.set()
                pool.shutdown(cancel_futures=True)
                raise

    def path(self, output: Output) -> str:
        return str(self.folder.path / output.name)

    def run(self, name: StepName, call: Call, table: Output | None = None) -> Outcome:
        """`table` is the file for the result's table.

        A step that `STEPS` does not name only hands values on, and is listed only if it fails.
        """
        outcome = obstacle(call)
        if name[1] in self._skipped:
            outcome = Outcome("skipped", reason="it is listed under `skip`")
        try:
            outcome = outcome or self._outcome(name, call, table)
        except Exception as error:  # even a fault of ours must not stop the other turbines
            self.outcomes[name] = Outcome("failed", reason=_message(error))
            reason = f"“{step_label(name)}” failed"
            if _message(error).code in _PASSING:
                self._passing.add(reason)
                self.folder.spared.update(_files_of(call, table))
            return Outcome("blocked", reason=reason)
        if outcome.reason in self._passing:
            self.folder.spared.update(_files_of(call, table))
        if name[1] in STEPS:
            self.outcomes[name] = outcome
        return outcome

    def _outcome(self, name: StepName, call: Call, table: Output | None) -> Outcome:
        values = list(leaves(call))
        inputs = tuple(dict.fromkeys(value for value in values if isinstance(value, Input)))
        self.inputs.setdefault(name[0], []).extend(inputs)
        files = _files_of(call, table)
        fingerprint = self._fingerprints.of_call(
            call._replace(arguments=(call.arguments, table, self._accepted))
        )
        kept = None if self._fresh else self.folder.recall(name, fingerprint)
        if kept is not None:
            self._check(kept[0])
            return Outcome("up to date", kept[0], "", fingerprint, inputs)
        self.folder.will_write(files)
        self._check(result := self._compute(name, call))
        if table is not None:
            used = [from_here(one.location) for one in inputs]
            write_table(result, from_here(self.path(table)), files=used)
        outcome = Outcome("done", result, "", fingerprint, inputs)
        if name[1] in STEPS and getattr(result, "failed", None):
            # A file may be readable next time, so this result is not kept, and names no later one.
            written = self.folder.has_written(files)
            unique = self._fingerprints.of_call(Call(dict, (written, result.warnings), {}))
            reason = "some files could not be read; see the warnings"
            return replace(
                outcome, status="incomplete", reason=reason, fingerprint=fingerprint + unique
            )
        self.folder.keep(name, fingerprint, result, files)
        return outcome

    def _check(self, result: Any) -> None:
        if self._strict:
            check_strictly(getattr(result, "warnings", ()))

    def _compute(self, name: StepName, call: Call) -> Any:
        def tell(done: int, total: int) -> None:
            if self.stopped.is_set():
                raise StoppedError
            if self._progress and name[1] in STEPS:
                self._progress(step_label(name), done, total)

        supplied = {
            FromRun.CLIENT: self._client,
            FromRun.PROGRESS: tell,
            FromRun.INCREMENTAL: not self._fresh,
            FromRun.STRICT: self._strict,
        }

        def resolved(value: Any) -> Any:
            if isinstance(value, FromRun):
                return supplied[value]
            if isinstance(value, Input | Output):
                return from_here(value.location if isinstance(value, Input) else self.path(value))
            return value.result if isinstance(value, Outcome) else value

        tell(0, 1)
        keeping = KEEPS_WARNINGS.set(True)
        try:
            arguments: Sequence[Any] = mapped(call.arguments, resolved, as_sources=True)
            with accepting(*self._accepted):
                return call.function(*arguments, **mapped(call.keywords, resolved, as_sources=True))
        finally:
            KEEPS_WARNINGS.reset(keeping)
            tell(1, 1)
