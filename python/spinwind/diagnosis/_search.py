"""One fault hides another, so each is undone by its remedy and the samples are read again."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from spinwind._base.angles import wrap_angle
from spinwind.archive import Cells, Examined, Fault, find_faults, sonic_shares
from spinwind.constants import Sensors
from spinwind.errors import InputError
from spinwind.turbine import (
    ACCELERATIONS,
    PATHS,
    Era,
    Wiring,
    as_written,
    changed_between,
    era_number,
)

BALANCE_KINDS = ("gain", "offset", "gain or offset")
LOST_KINDS = ("dead", "stuck", "copied")
ORDER_KINDS = ("exchanged", "numbering")
# In degrees. A logger is more likely to be late than all three accelerometers to be turned.
_LONGEST_LIKELY_LAG = 75


def _negated(names: Sequence[str], columns: Sequence[str]) -> list[str]:
    def other_sign(name: str) -> str:
        return name[1:] if name.startswith("-") else f"-{name}"

    return [other_sign(name) if name.removeprefix("-") in columns else name for name in names]


def _exchanged(names: Sequence[str]) -> list[str]:
    """Any pair would do: the search for the azimuth's zero then finds the right one."""
    return [names[0], names[2], names[1]]


def is_mirrored(names: Sequence[str]) -> bool:
    """Whether three columns go round the other way."""
    return (int(names[1][-1]) - int(names[0][-1])) % 3 == 2


def _turned(wiring: Wiring, degrees: float, has_azimuth: bool) -> Wiring:
    """A turn by thirds or a half is put down to the order and the signs, which explain it."""
    paths, accelerations = list(wiring.paths), list(wiring.accelerations)
    if degrees % 60 == 0 and not has_azimuth and degrees % 120:
        accelerations, degrees = _negated(accelerations, wiring.columns), degrees - 180
    if degrees % 120 == 0 and (is_mirrored(paths) or not has_azimuth):
        places, degrees = int(degrees // 120) % 3, 0
        if is_mirrored(paths):
            paths = paths[-places:] + paths[:-places]
        else:
            accelerations = accelerations[places:] + accelerations[:places]
    offset = round(float(wrap_angle(wiring.azimuth_offset + degrees)), 1)
    return wiring.replace(paths=paths, accelerations=accelerations, azimuth_offset=offset)


def _reordered(wiring: Wiring, fault: Fault, has_azimuth: bool) -> Wiring:
    if set(fault.sensors) >= set(PATHS):
        wiring = wiring.replace(paths=_exchanged(wiring.paths))
    if fault.sensors == PATHS:
        return wiring
    if has_azimuth:
        return wiring.replace(azimuth_sign=-wiring.azimuth_sign)
    return wiring.replace(accelerations=_exchanged(wiring.accelerations))


def _rewired(wiring: Wiring, fault: Fault, has_azimuth: bool) -> Wiring:
    if fault.kind in LOST_KINDS:
        return wiring.replace(lost=sorted({*wiring.lost, *fault.sensors}))
    if fault.kind == "held":
        return wiring.replace(acceleration_rate=fault.size)
    if fault.kind == "sign":
        paths, accelerations = wiring.paths, wiring.accelerations
        return wiring.replace(
            paths=_negated(paths, fault.sensors),
            accelerations=_negated(accelerations, fault.sensors),
        )
    if fault.kind in ORDER_KINDS:
        return _reordered(wiring, fault, has_azimuth)
    offset, delay = fault.shift
    if fault.kind == "azimuth offset or delay":
        is_delay = not has_azimuth and abs(offset) < _LONGEST_LIKELY_LAG
        offset, delay = (0.0, delay) if is_delay else (offset, 0.0)
    wiring = wiring.replace(acceleration_delay=round(wiring.acceleration_delay + delay, 3))
    return _turned(wiring, offset, has_azimuth)


def _rebalanced(era: Era, fault: Fault) -> Sensors:
    place, old = era.wiring.columns.index(fault.sensors[0]), era.sensors
    gain, offset = list(old.gain), list(old.offset)
    if fault.kind == "offset":
        offset[place] = round(offset[place] - fault.size / old.internal[place], 3)
    else:
        gain[place] = round(gain[place] / (1 + fault.size / 100), 4)
        offset[place] = round(offset[place] / (1 + fault.size / 100), 4)
    return as_written(Sensors(gain=gain, offset=offset, internal=old.internal))


def remedied(era: Era, fault: Fault, has_azimuth: bool) -> Era:
    """InputError means that no wiring can undo the fault."""
    if fault.kind in ("noise", "rotor signal", "stamps") or not fault.has_remedy:
        raise InputError(f"no wiring undoes this: {fault.text}", code="does-not-fit")
    if fault.kind in BALANCE_KINDS:
        return era._replace(sensors=_rebalanced(era, fault))
    return era._replace(wiring=_rewired(era.wiring, fault, has_azimuth))


def remedy_text(fault: Fault, before: Era, after: Era) -> str:
    """What the turbine file must say, in its own form."""
    if fault.kind in BALANCE_KINDS:
        table, old, new = "sensors", vars(before.sensors), vars(after.sensors)
    else:
        table, old, new = "wiring", vars(before.wiring), vars(after.wiring)
    lines = [f"{key} = {json.dumps(value)}" for key, value in new.items() if value != old[key]]
    return f"[{table}] {'; '.join(lines)}"


_MOST_ROUNDS = 8
_EVEN_ENOUGH = 0.01


@dataclass
class Search:
    """The eras with every remedy made, the faults that they undo, and what is then left."""

    first: Examined
    declared: list[Era]
    eras: list[Era]
    undone: list[Fault] = field(default_factory=list)
    left: list[Fault] = field(default_factory=list)

    @property
    def has_azimuth(self) -> bool:
        return "paths and azimuth" in self.first.signals

    def at(self, time: int) -> tuple[Era, Era]:
        """The era as it was declared, and as it is found to be."""
        before, after = (eras[era_number(eras, time)] for eras in (self.declared, self.eras))
        return before, after

    def change(self, fault: Fault, change: Callable[[Era], Era]) -> None:
        """A fault that reaches an end of its era's samples is taken to go on beyond them."""
        number = era_number(self.eras, fault.start)
        era, following = self.eras[number], self.eras[number + 1 : number + 2]
        limit = following[0].start if following else None
        starts = [cells.start for cells in self.first.eras]
        ends = [cells.end for cells in self.first.eras]
        is_first = not any(((t > era.start) & (t <= fault.start)).any() for t in ends)
        is_last = not any(((t >= fault.end) & (t < (limit or t + 1))).any() for t in starts)
        start, end = era.start if is_first else fault.start, limit if is_last else fault.end
        self.eras = changed_between(self.eras, start, end, change)


def overlap(a: Fault, b: Fault) -> bool:
    return a.start < b.end and b.start < a.end


def _needs_declaring(fault: Fault, eras: Sequence[Cells]) -> bool:
    """The box's output has no wiring, and `process` sees for itself that a sonic is frozen."""
    own = (cells.take((cells.end > fault.start) & (cells.start < fault.end)) for cells in eras)
    if fault.kind == "dead" and fault.sensors[0] in PATHS:
        return any(cells[f"dead_{fault.sensors[0]}"].any() for cells in own)
    return fault.kind == "dead" or any(cells.is_raw.any() for cells in own)


def _undo(search: Search, findings: Sequence[Fault], eras: Sequence[Cells]) -> bool:
    """Whether any fault had a remedy. One that comes back after its remedy has none."""
    search.left, earlier = [], list(search.undone)
    for fault in findings:
        again = any(
            overlap(fault, other) and (other.kind, other.text) == (fault.kind, fault.text)
            for other in earlier
        )
        if fault.verdict == "fault" and not again and _needs_declaring(fault, eras):
            with contextlib.suppress(InputError):
                search.change(fault, partial(remedied, fault=fault, has_azimuth=search.has_azimuth))
                search.undone.append(fault)
                continue
        search.left.append(fault)
    return len(search.undone) > len(earlier)


def _withdraw_guesses(search: Search) -> None:
    """Only the azimuth's zero tells which two were exchanged. Without it, the remedy is a guess."""
    # A zero that is known to be nearly right tells the pair well enough.
    unsure = (x for x in search.left if x.verdict == "undecided" or abs(x.shift[0]) > 30)
    checked = [one for one in unsure if one.kind.startswith(("azimuth", "delay", "unchecked"))]
    for fault in [one for one in search.undone if one.kind in ORDER_KINDS]:
        if any(overlap(fault, other) for other in checked):
            declared = search.at(fault.start)[0].wiring
            search.change(fault, partial(Era._replace, wiring=declared))
            search.left += [one for one in search.undone if overlap(one, fault)]
            search.undone = [one for one in search.undone if not overlap(one, fault)]


def _keep_the_mean(search: Search, eras: Sequence[Cells]) -> None:
    """Two sonics that were never evened have another mean than three. Earlier samples tell how."""
    faults = [one for one in (*search.undone, *search.left) if one.verdict == "fault"]
    for lost in search.undone:
        if lost.kind not in LOST_KINDS or lost.sensors[0] not in PATHS:
            continue
        sensors = search.at(lost.start)[1].sensors
        for cells in reversed([one for one in eras if one.era.sensors == sensors]):
            is_sound = cells.end <= lost.start
            for fault in faults:
                is_sound &= (cells.end <= fault.start) | (cells.start >= fault.end)
            if (shares := sonic_shares(cells.take(is_sound))) is None:
                continue
            if np.ptp(shares) > _EVEN_ENOUGH:
                internal = (np.array(sensors.internal) / shares).round(4).tolist()
                evened = as_written(
                    Sensors(gain=sensors.gain, offset=sensors.offset, internal=internal)
                )
                search.change(lost, partial(Era._replace, sensors=evened))
            break


def _named(search: Search) -> Iterator[Fault]:
    """The faults that were undone, with the sensors that the whole remedy shows them to be in."""
    for fault in search.undone:
        before, after = (era.wiring for era in search.at(fault.start))
        pairs = zip(before.columns, after.columns, strict=True)
        moved = tuple(sorted(new for old, new in pairs if old != new))
        is_wiring = fault.kind == "azimuth offset" and before.azimuth_offset == after.azimuth_offset
        if fault.kind == "exchanged" and set(moved) & set(fault.sensors):
            own = tuple(column for column in moved if column in fault.sensors)
            text = f"{' and '.join(own)} are exchanged" if len(own) == 2 else fault.text
            yield replace(fault, sensors=own, text=text)
        elif not is_wiring:
            yield fault
        elif fault.size == 180:
            yield replace(fault, kind="sign", text="the accelerations have the other sign")
        elif fault.size % 120 or not (is_mirrored(after.paths) or is_mirrored(after.accelerations)):
            yield replace(fault, text=f"{fault.text}: the accelerometers are one place on")


def _with_azimuth(finding: Fault) -> Fault:
    sensors = tuple(column for column in finding.sensors if column not in ACCELERATIONS)
    return (
        finding if sensors == finding.sensors else replace(finding, sensors=(*sensors, "azimuth"))
    )


def _tidied(search: Search) -> Iterator[Fault]:
    """What is left, less what only the remedies have made of it."""
    lost = [one for one in (*search.undone, *search.left) if one.kind in LOST_KINDS]
    notes: dict[tuple[object, ...], list[Fault]] = {}
    for one in search.left:
        if one.verdict == "note":
            wiring = search.at(one.start)[1].wiring
            key = one.kind, one.sensors, wiring.azimuth_offset, wiring.acceleration_delay
            notes.setdefault(key, []).append(one)
        elif one.kind != "unchecked" or not any(overlap(one, other) for other in lost):
            yield one
    for alike in notes.values():
        longest = max(alike, key=lambda one: one.end - one.start)
        yield replace(longest, start=alike[0].start, end=alike[-1].end)


def search_faults(declared: list[Era], examine: Callable[[list[Era]], Examined]) -> Search:
    examined = examine(declared)
    search = Search(examined, declared, declared)
    for _ in range(_MOST_ROUNDS):
        if not _undo(search, find_faults(examined.eras), examined.eras):
            break
        examined = examine(search.eras)
    _withdraw_guesses(search)
    _keep_the_mean(search, examined.eras)
    search.undone, search.left = list(_named(search)), list(_tidied(search))
    if search.has_azimuth:
        search.undone = list(map(_with_azimuth, search.undone))
        search.left = list(map(_with_azimuth, search.left))
    return search
