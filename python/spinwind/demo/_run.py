"""Runs a demo in its folder, which is written again only where nobody has changed it."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Iterable, Iterator
from pathlib import Path

from spinwind._base.result import Result
from spinwind.campaign import Campaign, CampaignRun, StepProgress, run_campaign
from spinwind.demo._campaign import campaign_files
from spinwind.demo._farm import farm_files
from spinwind.demo._truth import planted_faults, recovery
from spinwind.errors import InputError
from spinwind.io import file_hash, write_atomically, write_text

_MANIFEST = ".spinwind-demo.json"


def _hashes(folder: Path) -> Iterator[tuple[str, str]]:
    for path in folder.rglob("*"):
        if path.is_file() and not any(x.startswith(".") for x in path.relative_to(folder).parts):
            yield path.relative_to(folder).as_posix(), file_hash(path)


@contextlib.contextmanager
def inside(folder: Path) -> Iterator[None]:
    """Work in `folder`, which must be new, empty, or as an earlier demo left it."""
    manifest = folder / _MANIFEST
    if folder.is_file():
        raise InputError(
            f"{folder}: this is a file",
            code="input-protected",
            remedy="name a new folder",
            source=folder,
        )
    try:
        written = json.loads(manifest.read_text())
    except (OSError, ValueError):
        written = {}
    present = dict(_hashes(folder))
    for name, digest in present.items():
        if written.get(name) != digest:
            raise InputError(
                f"{folder}: {name} is not as the demo wrote it",
                code="input-protected",
                remedy="name a new folder",
                source=folder,
            )
    for name in present:  # they may be those of the other demo
        (folder / name).unlink()
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with contextlib.chdir(folder):
            yield
    finally:
        write_text(manifest, json.dumps(dict(_hashes(folder)), indent=1))


def write_files(folder: Path, files: Iterable[tuple[str, bytes]]) -> None:
    for name, content in files:
        with write_atomically(folder / name) as file:
            file.write(content)


def run_demo(
    folder: Path, seed: int, is_farm: bool, progress: StepProgress | None = None
) -> tuple[CampaignRun, Result]:
    """The run, and its results beside the truth."""
    beside_truth = planted_faults if is_farm else recovery
    with inside(folder):
        write_files(Path(), farm_files(seed) if is_farm else campaign_files(seed))
        campaign = Campaign.load("campaign.toml")
        run = run_campaign(campaign, progress=progress, preface=lambda run: [beside_truth(run)])
    return run, beside_truth(run)
