"""A stream's state as JSON, with a version and a checksum."""

from __future__ import annotations

import base64
import dataclasses
import hashlib
import json
from typing import Any

import numpy as np
import pandas as pd

from spinwind._core import __version__
from spinwind.archive._faults import Finding
from spinwind.archive._stream._tally import Tally, Watch
from spinwind.errors import InputError
from spinwind.io import Block, Bursts, LiveState, Shape

FORMAT, FORMAT_VERSION = "spinwind stream", 1
# Nothing else is ever built from a file. Their names and fields are part of the format.
_CLASSES: dict[str, Any] = {
    kind.__name__: kind for kind in (Block, Bursts, Finding, LiveState, Shape, Tally, Watch)
}


def _encoded(value: Any) -> Any:
    """Whatever is not a number, a text or None becomes its kind and its content."""
    if isinstance(value, bytes):
        return ["bytes", base64.b64encode(value).decode()]
    if isinstance(value, np.ndarray) and value.dtype.kind not in "fiub":
        return ["texts", [None if pd.isna(cell) else str(cell) for cell in value]]
    if isinstance(value, np.ndarray):
        little = value.astype(value.dtype.newbyteorder("<"))
        return ["array", _encoded((little.tobytes(), little.dtype.str, value.shape))]
    if type(value).__name__ in _CLASSES:
        fields = vars(value) if dataclasses.is_dataclass(value) else value._asdict()
        return [type(value).__name__, _encoded(fields)]
    if isinstance(value, dict):
        return {name: _encoded(item) for name, item in value.items()}
    if isinstance(value, tuple | list):
        return ["tuple", [_encoded(item) for item in value]]
    if isinstance(value, float) and not np.isfinite(value):
        return ["number", str(value)]
    return value.item() if isinstance(value, np.generic) else value


def _decoded(stored: Any) -> Any:
    match stored:
        case dict():
            return {name: _decoded(item) for name, item in stored.items()}
        case ["bytes", text]:
            return base64.b64decode(text)
        case ["texts", cells]:
            return np.array(cells, dtype=object)
        case ["array", parts]:
            content, kind, shape = _decoded(parts)
            return np.frombuffer(content, kind).reshape(shape).astype(kind.lstrip("<"))
        case ["tuple", items]:
            return tuple(map(_decoded, items))
        case ["number", text]:
            return float(text)
        case [name, fields]:
            return _CLASSES[name](**_decoded(fields))
    return stored


def _checksum(parts: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def saved_bytes(settings: dict[str, Any], state: dict[str, Any]) -> bytes:
    """`settings` are JSON values already."""
    head = {"format": FORMAT, "format_version": FORMAT_VERSION, "spinwind_version": __version__}
    parts = head | {"settings": settings, "state": _encoded(state)}
    return json.dumps(parts | {"sha256": _checksum(parts)}).encode()


def read_saved(content: bytes) -> tuple[dict[str, Any], dict[str, Any]]:
    """The settings and the state. Errors do not name the file."""
    damaged = InputError("the saved stream is damaged; use an earlier copy, or begin a new stream")
    try:
        parts = json.loads(content)
    except (ValueError, RecursionError):
        parts = None
    if not isinstance(parts, dict) or parts.get("format") != FORMAT:
        is_ours = FORMAT.encode() in content[:100] or b'"sha256"' in content[-100:] or not content
        raise damaged if is_ours else InputError("it is not a saved stream")
    if parts.get("format_version") != FORMAT_VERSION:
        raise InputError(
            f"format_version {parts.get('format_version')!r} is not known to this release, which "
            f"reads version {FORMAT_VERSION}; upgrade spinwind"
        )
    if parts.pop("sha256", None) != _checksum(parts):
        raise damaged
    try:
        return parts["settings"], _decoded(parts["state"])
    except (KeyError, TypeError, ValueError):
        raise damaged from None
