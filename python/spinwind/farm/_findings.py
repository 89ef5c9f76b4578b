"""What is wrong with one turbine, and what it costs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from spinwind._base.forking import cached_property
from spinwind._base.prose import plus_minus, significant
from spinwind.farm._actions import turn_remedy
from spinwind.farm._measures import Difference, Differences
from spinwind.farm._settings import FarmSettings
from spinwind.farm._turbine import Evidence
from spinwind.records import SHORTEST_FAULT, limit_level, records_in

_AT_RATED = 0.95  # of the top power
_BALANCE = ("gain", "offset", "gain or offset")
_POWER_TESTS = {
    "rated_power": "at rated power",
    "power_at_rotor_speed": "at equal rotor speed",
    "aep": "over a year's winds",
}
_WITNESSES = {"speed_by_power": "power", "speed_by_rotor": "rotor speed"}


class Finding(NamedTuple):
    """`verdict` is fault or undecided, and `energy_loss` is in MWh."""

    kind: str
    verdict: str
    finding: str
    remedy: str
    energy_loss: float = np.nan


def percent(difference: Difference) -> str:
    return plus_minus(100 * abs(difference.value), 100 * difference.uncertainty, "%")


def _less_or_more(difference: Difference) -> str:
    return "less" if difference.value < 0 else "more"


@dataclass(frozen=True)
class Judgement:
    """`is_one_of_two` says that it has one neighbour, which has only it in turn."""

    evidence: Evidence
    differences: Differences
    is_one_of_two: bool
    threshold: float
    settings: FarmSettings

    def is_significant(self, name: str) -> bool:
        return abs(self.differences[name].score) >= self.threshold

    def _stands_out(self, name: str) -> bool:
        large = abs(self.differences[name].value) >= self.settings.least_loss
        return large and self.is_significant(name)

    def _is_low(self, name: str) -> bool:
        return self._stands_out(name) and self.differences[name].value < 0

    @cached_property
    def _lacks_power(self) -> bool:
        """By the tests that no error of the spinner's speed can move."""
        return self._is_low("rated_power") or self._is_low("power_at_rotor_speed")

    @cached_property
    def _misreads_speed(self) -> bool:
        # A loss of power, or a meter that is off, moves the one witness but not the other.
        explained = self._stands_out("rated_power") or self._stands_out("power_at_rotor_speed")
        by_power = self._stands_out("speed_by_power") and not explained
        return by_power or self._stands_out("speed_by_rotor")

    @property
    def transfer_function(self) -> str:
        if self._misreads_speed:
            return "in doubt"
        if (records := self.evidence.production) and not records.inputs["is_free_wind"]:
            return "none applied"
        is_checked = any(np.isfinite(self.differences[name].value) for name in _WITNESSES)
        return "holds" if is_checked and not self.evidence.doubts else "not checked"

    @cached_property
    def power_loss(self) -> float:
        """In MWh, of what its neighbours would have made. Only a finding has one."""
        low = self._is_low("aep") or (self._misreads_speed and self.differences["aep"].value < 0)
        if not (self._lacks_power or low):
            return 0.0 if np.isfinite(self.differences["aep"].value) else np.nan
        evidence, found = self.evidence, self.differences
        power = evidence.since["power"][evidence.since["state"] == "normal"]
        if low or not np.isfinite(found["power_at_rotor_speed"].value):
            parts = [(found["aep"], power)]
        else:
            at_rated = (
                evidence.expected_power[power.index] >= _AT_RATED * evidence.expected_power.max()
            )
            below, rated = found["power_at_rotor_speed"], found["rated_power"]
            parts = [(below, power[~at_rated]), (rated, power[at_rated])]
        losses = [evidence.megawatt_hours(made * (1 / (1 + x.value) - 1)) for x, made in parts]
        return max(sum(losses), 0.0)

    @property
    def whole_power_loss(self) -> float:
        """In MWh: the stretches that are over, and the present one by whichever shows more."""
        before, now = self.evidence.lost_since_changes
        return before + float(np.fmax(self.power_loss, now)) if before or now else self.power_loss

    def _verdict(self, needs_majority: bool = False) -> str:
        is_open = self.evidence.doubts or (needs_majority and self.is_one_of_two)
        return "undecided" if is_open else "fault"

    def _instrument(self) -> Iterator[Finding]:
        """A drift is diagnosed as a row of steps, which are told as one finding."""
        faults = self.evidence.faults()
        kinds = faults["kind"].where(~faults["kind"].isin(_BALANCE), "balance")
        for (kind, sensor), rows in faults.groupby([kinds, "sensor"], sort=False):
            worst = rows["finding"].iloc[int(rows["size"].abs().fillna(0).argmax())]
            span = (
                f"from {rows['start'].min():%Y-%m-%d %H:%M} to {rows['end'].max():%Y-%m-%d %H:%M}"
            )
            text = f"{worst}, {span}"
            if len(rows) > 1:
                text = f"{worst} in the worst of {len(rows)} spans {span}"
            if self.evidence.is_misread():
                text += "; its wind is therefore not compared"
            elif kind != "dead":
                text += "; this is undone in its results"
            remedy = "check the sensors and their cables"
            if kind == "balance":
                remedy = f"have {sensor} calibrated"
            yield Finding("instrument", "fault", f"in its spinner anemometer, {text}", remedy)

    def _yaw(self) -> Iterator[Finding]:
        if (yaw := self.evidence.yaw) is None or self.evidence.is_misread():
            return
        if abs(yaw.mean) >= max(self.settings.least_yaw, self.threshold * yaw.mean_uncertainty):
            angle = plus_minus(yaw.mean, yaw.mean_uncertainty, "°")
            cost = plus_minus(yaw.loss_percent, yaw.loss_percent_uncertainty, "%")
            since = (
                f" since {yaw.stretches['start'].iloc[-1]:%Y-%m-%d}"
                if len(yaw.stretches) > 1
                else ""
            )
            yield Finding(
                "yaw",
                "undecided" if yaw.doubts else "fault",
                f"its mean yaw misalignment{since} is {angle}, which costs {cost} of its energy",
                turn_remedy(yaw.mean),
                self.evidence.yaw_loss[0],
            )

    def _shortfalls(self) -> Iterator[Finding]:
        evidence, records = self.evidence, self.evidence.records
        possible = evidence.megawatt_hours(evidence.expected_power)
        if not possible > 0:
            return
        short, lost = records["power"][records["far_short"]], evidence.lost("curtailed")
        period = evidence.production.period if evidence.production else 0
        fewest = records_in(SHORTEST_FAULT, pd.Timedelta(seconds=period))
        if len(short) >= fewest and lost >= self.settings.least_loss * possible:
            level = limit_level(short.to_numpy(), records["power"].max())
            how = (
                "curtailed, derated or iced"
                if level is None
                else f"held near {significant(level, 3)} kW"
            )
            span = f"between {short.index[0]:%Y-%m-%d} and {short.index[-1]:%Y-%m-%d}"
            yield Finding(
                "curtailment",
                "undecided" if evidence.is_misread() else self._verdict(),
                f"it is {how} in {len(short)} records {span}, which costs "
                f"{significant(100 * lost / possible, 2)} % of its energy",
                "check whether that limit is meant",
                lost,
            )
        if (lost := evidence.lost("stopped")) > 0 and lost >= self.settings.least_stops * possible:
            count = (records["state"] == "stopped").sum()
            yield Finding(
                "stops",
                self._verdict(),
                f"it stands still in {count} records with wind, which costs "
                f"{significant(100 * lost / possible, 2)} % of its energy",
                "read its alarm log",
                lost,
            )

    def _against_neighbours(self) -> Iterator[Finding]:
        found = self.differences
        is_power = self._lacks_power or (self._is_low("aep") and not self._misreads_speed)
        if is_power:
            sizes = [
                f"{percent(found[x])} {text}" for x, text in _POWER_TESTS.items() if self._is_low(x)
            ]
            yield Finding(
                "power",
                self._verdict(),
                f"it gives less power than its neighbours: by {', and by '.join(sizes)}",
                "check its power meter, its drive train and its controller's settings",
                self.power_loss,
            )
        if self._misreads_speed:
            sizes = [
                f"its {text} is that of {percent(found[x])} {_less_or_more(found[x])} wind"
                for x, text in _WITNESSES.items()
                if np.isfinite(found[x].value)
            ]
            text = f"beside its neighbours, {', and '.join(sizes)}, than its spinner reads"
            text += "; either the transfer function does not hold on it, or its rotor differs"
            if self.is_one_of_two:
                text += "; with one neighbour, it cannot be told which of the two is off"
            yield Finding(
                "transfer function",
                self._verdict(needs_majority=True),
                text,
                "check the sensors' mounting, the blades and the pitch",
                np.nan if is_power else self.power_loss,
            )

    def _against_its_past(self, found: list[Finding]) -> Iterator[Finding]:
        """What the monitor finds standing, unless the neighbours have shown the same."""
        standing, kinds = (
            self.evidence.standing,
            {"power": "power", "anemometer": "transfer function"},
        )
        for row in (
            () if standing is None or self.evidence.is_misread() else standing.to_dict("records")
        ):
            if (kind := kinds.get(row["kind"])) and kind not in (one.kind for one in found):
                text = f"since {row['time']:%Y-%m-%d}, {row['finding']}"
                yield Finding(kind, row["verdict"], text, row["remedy"], row["energy_loss"])

    def findings(self) -> list[Finding]:
        found = [
            *self._instrument(),
            *self._yaw(),
            *self._shortfalls(),
            *self._against_neighbours(),
        ]
        found += self._against_its_past(list(found))
        if not self.evidence.is_misread():
            remedy = "mend the records, and run again"
            found += [Finding("records", "undecided", x, remedy) for x in self.evidence.doubts]
        return found

    def status(self, findings: list[Finding]) -> str:
        if any(one.verdict == "fault" for one in findings):
            return "visit"
        if findings:
            return "undecided"
        is_whole = self.evidence.is_comparable and not self.evidence.unfinished
        return "nothing found" if is_whole else "not judged"
