"""Finds the files of a folder, a glob or a zip archive, in the same way wherever they are."""

from __future__ import annotations

import fnmatch
import os
import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

from spinwind._base.locations import file_name, is_url, local_path, location_in, split_url
from spinwind._base.messages import Message, renamed
from spinwind._base.redaction import shown_location
from spinwind.errors import InputError
from spinwind.io._files import (
    File,
    describe_file,
    member_file,
    member_location,
    remote_file,
    split_member,
    zip_directory,
)
from spinwind.io._stores import (
    file_system,
    is_http,
    is_object_store,
    store_errors,
    unreadable,
)

# Not every name with an underscore in front, as Hadoop has it: a logger's file would be lost.
_HOUSEKEEPING = re.compile(
    r"_SUCCESS|_temporary|_(common_|spark_)?metadata|_(started|committed)_\w+|.*_\$folder\$"
    r"|desktop\.ini|thumbs\.db|\$RECYCLE\.BIN|System Volume Information|__MACOSX|@eaDir"
    r"|lost\+found|~\$.*|.*\.resume",
    re.IGNORECASE,
)
_NOT_TABLES = (".toml", ".csv.json", ".html", ".md", ".pdf", ".png")
_WILD = re.compile(r"[*?[]")
_SEPARATORS = re.compile(f"[/{re.escape(os.sep)}]")


class Entry(NamedTuple):
    """`file` is given where the listing describes it."""

    name: str
    location: str
    is_folder: bool
    file: File | None = None


def is_housekeeping(name: str) -> bool:
    """Whether an operating system, Spark or spinwind keeps this file or folder for itself."""
    return _HOUSEKEEPING.fullmatch(name) is not None


def is_no_table(location: str) -> bool:
    """Whether a file that was not named by itself is passed over for its ending."""
    path = split_url(location)[1] if is_url(location) else location
    return path.lower().endswith(_NOT_TABLES)


def _is_shown(name: str) -> bool:
    return not name.startswith(".") and not is_housekeeping(name)


def _local_entries(folder: str, path: str) -> list[Entry]:
    with os.scandir(path or os.curdir) as found:
        # Unlike DirEntry.is_dir, os.path.isdir takes a link that leads to itself for a file.
        kinds = [
            (one.name, os.path.isdir(one) if one.is_symlink() else one.is_dir())  # noqa: PTH112
            for one in found
        ]
    return [Entry(name, location_in(folder, name), is_folder) for name, is_folder in kinds]


def _linked_entries(folder: str, system: Any, path: str) -> list[Entry]:
    """What an HTTP server's index page links to. Asking a file for its links would fetch it."""
    if system.info(path).get("mimetype") != "text/html":
        return []
    # fsspec puts a relative link behind the whole URL, query and all.
    roots = "|".join(re.escape(url.rstrip("/")) for url in (path, path.partition("?")[0]))
    links = {re.sub(rf"^({roots})/(\./)?", "", link) for link in system.ls(path, detail=False)}
    return [
        Entry(unquote(link.rstrip("/")), location_in(folder, link), link.endswith("/"))
        for link in links
        if re.fullmatch(r"[^/?#:]+/?", link)
    ]


def _named_like(entries: Sequence[Entry], part: str) -> list[Entry]:
    """A name with brackets in it means itself, if it is there."""
    return [entry for entry in entries if entry.name == part] or [
        entry
        for entry in entries
        if fnmatch.fnmatch(entry.name, part)
        and (_is_shown(entry.name) or entry.name[:1] == part[:1] == ".")
    ]


class _Tree:
    """The folders that one search has listed."""

    def __init__(self) -> None:
        self._listed: dict[str, list[Entry]] = {}
        # What a folder is, whichever link led to it.
        self._identities: dict[str, Hashable] = {}
        self._given: dict[Hashable, set[str]] = defaultdict(set)

    def _add_flat(self, folder: str, files: Iterable[tuple[str, File]]) -> None:
        """Keep a folder and all below it, from each file's path within it."""
        folders: dict[str, dict[tuple[str, bool], Entry]] = defaultdict(dict, {folder: {}})
        for path, file in files:
            *parents, name = path.split("/")
            parent = folder
            for depth, part in enumerate(parents, 1):
                # A slash at the end keeps a folder apart from an object of the same name.
                inner = location_in(folder, "/".join(parents[:depth]) + "/")
                folders[parent][part, True], parent = Entry(part, inner, True), inner
            folders[parent][name, False] = Entry(name, location_in(folder, path), False, file)
        self._listed |= {location: list(found.values()) for location, found in folders.items()}

    def _list_archive(self, folder: str, archive: str, inner: str) -> None:
        root = f"{inner}/".lstrip("/")
        self._add_flat(
            folder,
            (
                (name.removeprefix(root), member_file(member_location(archive, name), info))
                for name, info in zip_directory(archive).members.items()
                if name.startswith(root)
            ),
        )

    def _is_folder(self, location: str, details: Mapping[str, Any]) -> bool:
        self._identities[location] = details.get("unique", location)
        return bool(details["type"] != "file")

    def _list_store(self, folder: str, deep: bool) -> None:
        system, path = file_system(folder)
        root = f"{path.rstrip('/')}/".lstrip("/")

        def inside(listed: Iterable[Mapping[str, Any]]) -> Iterator[tuple[str, Mapping[str, Any]]]:
            # A file lists as itself, and so does the empty object that marks a folder.
            for details in listed:
                name = details["name"].strip("/")
                is_marker = details["name"].endswith("/") and details["type"] == "file"
                if name.startswith(root) and name != root and not is_marker:
                    yield name.removeprefix(root), details

        def file_at(name: str, details: Mapping[str, Any]) -> File:
            return remote_file(location_in(folder, name), system, details["name"], details)

        if is_http(system):
            self._listed[folder] = _linked_entries(folder, system, path)
        elif deep and is_object_store(system):
            found = inside(system.find(path, detail=True).values())
            self._add_flat(folder, ((name, file_at(name, details)) for name, details in found))
        elif not is_object_store(system) and not self._is_folder(folder, system.info(path)):
            self._listed[folder] = []  # FTP would list a file as its own member
        else:
            self._listed[folder] = [
                Entry(
                    name,
                    location_in(folder, name),
                    details["type"] == "directory",
                    file_at(name, details) if details["type"] == "file" else None,
                )
                for name, details in inside(system.ls(path, detail=True))
            ]

    def entries(self, folder: str, deep: bool = False) -> list[Entry]:
        """Empty for what is no folder. With `deep`, all below it will be asked for too."""
        if folder not in self._listed:
            try:
                if (path := local_path(folder)) is not None:
                    self._listed[folder] = _local_entries(folder, path)
                    self._identities[folder] = os.path.realpath(path)
                elif member := split_member(folder):
                    self._list_archive(folder, *member)
                else:
                    with store_errors(folder):
                        self._list_store(folder, deep)
            except (FileNotFoundError, NotADirectoryError):
                return []
            except OSError as error:
                raise unreadable(shown_location(folder), error) from None
        return sorted(self._listed[folder], key=lambda entry: entry.name)

    def folders_from(self, top: str) -> Iterator[str]:
        """A folder and those below it, each once however links lead to it."""
        waiting, visited = [top], set[Hashable]()
        for folder in waiting:
            entries = self.entries(folder, deep=True)
            if (identity := self._identities.get(folder, folder)) in visited:
                continue
            visited.add(identity)
            if any(entry.name == "_delta_log" for entry in entries):
                raise InputError(
                    f"{shown_location(folder)}: this is a Delta table, whose files also hold "
                    "deleted rows",
                    code="unknown-format",
                    remedy="read it with the package deltalake, and pass the table",
                    source=shown_location(folder),
                )
            yield folder
            waiting += [one.location for one in entries if one.is_folder and _is_shown(one.name)]

    def _not_given_yet(self, folder: str, files: Iterable[Entry]) -> Iterator[Entry]:
        given = self._given[self._identities.get(folder, folder)]
        for file in files:
            if file.name not in given:
                given.add(file.name)
                yield file

    def files_below(self, top: str) -> Iterator[Entry]:
        for folder in self.folders_from(top):
            files = (e for e in self.entries(folder) if not e.is_folder and _is_shown(e.name))
            yield from self._not_given_yet(folder, files)

    def matches(self, folder: str, parts: Sequence[str]) -> Iterator[Entry]:
        """The files that the parts of a glob lead to from a folder."""
        if not parts or tuple(parts) == ("**",):
            yield from self.files_below(folder)
            return
        part, *rest = parts
        if part == "**":
            for below in self.folders_from(folder):
                yield from self.matches(below, rest)
        elif rest and not _WILD.search(part):
            yield from self.matches(location_in(folder, part), rest)
        else:
            found = _named_like(self.entries(folder), part)
            if not rest:
                yield from self._not_given_yet(folder, (one for one in found if not one.is_folder))
            for inner in (one for one in found if one.is_folder):
                yield from self.matches(inner.location, rest)


def _split_glob(pattern: str) -> tuple[str, list[str]]:
    """The folder before the first wildcard, and the parts from there on."""
    before, path, after = split_url(pattern) if is_url(pattern) else ("", pattern, "")
    if not (wild := _WILD.search(path)):
        return pattern, []
    cut = max((found.end() for found in _SEPARATORS.finditer(path, 0, wild.start())), default=0)
    parts = _SEPARATORS.split(path[cut:])
    # An empty last part is the slash that asks for folders only.
    return before + path[:cut] + after, [part for part in parts[:-1] if part] + [parts[-1] or "**"]


def _matching(tree: _Tree, pattern: str) -> list[Entry]:
    member = split_member(pattern)
    if member and _WILD.search(member[0]):
        archives = [found.location for found in _matching(tree, member[0])]
        patterns = [member_location(archive, member[1]) for archive in archives]
    else:
        patterns = [pattern]
    found = []
    for one in patterns:
        path = local_path(one)
        if path is not None and Path(path).is_file():
            found.append(Entry(file_name(one), one, False))
            continue
        folder, parts = (one, []) if path and Path(path).is_dir() else _split_glob(one)
        entries = list(tree.matches(folder, parts)) if one else []
        is_folder = parts or (path is not None and Path(path).is_dir())
        found += entries if entries or is_folder else [Entry(file_name(one), one, False)]
    return found


def find_files(pattern: str) -> tuple[dict[str, File | None], dict[str, Message]]:
    """The files of a folder and those below it, of a glob, or of one name, with zips opened.

    Each location comes with its description if the listing gave one. The second answer has
    a message for each archive or URL that cannot be opened.
    """
    tree, files, failed = _Tree(), dict[str, File | None](), dict[str, Message]()
    try:
        entries = _matching(tree, pattern)
    except InputError as error:
        if local_path(pattern) is not None:
            raise
        try:  # one may be allowed to read an object, and not to list
            return {pattern: describe_file(pattern)}, {}
        except InputError:
            return {}, {shown_location(pattern): error.message}
    for entry in entries:
        if not entry.name.lower().endswith(".zip"):
            files[entry.location] = entry.file
            continue
        try:
            describe_file(entry.location)
            members = tree.files_below(member_location(entry.location))
            files |= {member.location: member.file for member in members}
        except InputError as error:
            failed[shown_location(entry.location)] = renamed(error.message, "zip://::", "")
    return files, failed


def only_table(archive: File) -> File:
    """The member that a zip archive stands for where one table is wanted."""
    members = _Tree().files_below(member_location(archive.location))
    tables = [entry for entry in members if not is_no_table(entry.location)]
    if not tables:
        raise InputError("this zip archive holds no table", code="unreadable-file")
    if len(tables) > 1:
        example = split_url(tables[0].location)[1]
        raise InputError(
            f"this zip archive holds {len(tables)} files",
            code="mixed-inputs",
            remedy=f"name one, as in {member_location(archive.name, example)}",
        )
    return tables[0].file or describe_file(tables[0].location)


def names_in(folder: str) -> list[str]:
    """The names of a folder's files, hidden ones too. There are none in a missing folder."""
    return [entry.name for entry in _Tree().entries(folder) if not entry.is_folder]
