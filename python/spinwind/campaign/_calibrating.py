"""The tables that steps read, and one turbine's steps from the tunnel to its period statistics."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

from spinwind import calibration, site
from spinwind.archive import Processed, process, summarise_run
from spinwind.campaign import _handover
from spinwind.campaign._file import STEPS, CampaignFile, Member
from spinwind.campaign._options import FilteredOptions
from spinwind.campaign._runner import Runner
from spinwind.campaign._steps import (
    Call,
    FromRun,
    Input,
    Outcome,
    Output,
    Records,
    call,
    derived,
    from_here,
    lacking,
    needed,
)
from spinwind.diagnosis import diagnose
from spinwind.io import ReadOptions, peek, read_text, with_portal_names, write_text
from spinwind.records import Filters, Sources
from spinwind.turbine import Turbine

_BY_PORTAL = ("power", "vane_angle", "nacelle_speed", "temperature", "pressure", "direction")


def reading_options(file: CampaignFile, member: Member | None, kind: str) -> dict[str, Any]:
    """The keywords of `read_table` for one kind of table: the turbine's over the campaign's."""
    options = getattr(file.reading, kind) or ReadOptions()
    if member and (own := getattr(member.reading, kind)):
        options = options.overlaid(own.model_dump(exclude_unset=True))
    return options.model_dump(exclude_defaults=True)


def head_of(
    file: CampaignFile, member: Member | None, kind: str, location: str
) -> tuple[set[str], bool | str | None]:
    """A table's columns by our names, and whether its stamps have a zone; None if it has none."""
    options = reading_options(file, member, kind)
    names, is_zoned = peek(from_here(location), **options)
    usual = with_portal_names(names, _BY_PORTAL, ReadOptions())[0].columns
    found = {
        *usual,
        *names,
        *(re.sub(r"\s*[\[(].*", "", x).strip().lower().replace(" ", "_") for x in names),
    }
    return found | {x.removesuffix("_mean") for x in found}, is_zoned


def one_table(file: CampaignFile, member: Member | None, kind: str, table: Any) -> Records:
    name = {"internal": "spinner", "yaw_test": "spinner"}.get(kind, kind)
    return Records({name: table}, {name: reading_options(file, member, kind)})


def period_records(
    file: CampaignFile,
    member: Member,
    tables: Mapping[str, Any],
    step: FilteredOptions,
    sectors: Outcome | None,
    **limits: Any,
) -> Records:
    """The step's filters are laid over the turbine's, and those over the campaign's."""
    filters = file.filters.stated() | member.filters.stated() | step.filters.stated() | limits
    if "exclude" in filters:
        filters["exclude"] = Input(filters["exclude"])
    if sectors is not None:
        filters["layout"] = sectors
    given = {name: table for name, table in tables.items() if table is not None}
    reading = {
        name: reading_options(file, member, name)
        for name in (*given, "exclude")
        if name not in ("spinner", "wind")
    }
    if member.statistics:
        reading[next(iter(given))] = reading_options(file, member, "statistics")
    return Records(given, reading, filters)


def _lacks_tested_column(sources: Sources, spare: str) -> bool:
    """Whether the filters test a column that no source but `spare` can have."""
    filters: Filters = sources.filters
    tested = set(filters._columns()) - {"coverage", "speed"}
    if filters.layout is not None:  # its other columns only serve a check
        tested = (tested - set(filters.layout._columns)) | {"direction"}
    for name in sources.tables:
        if name != spare and (own := {x.removeprefix(f"{name}:") for x in tested}):
            plain = sorted(column for column in own if ":" not in column)
            found = sources._read(name, optional=plain).columns
            had = {str(column).removesuffix("_mean") for column in found} | set(found)
            tested = {x for x in tested if x.removeprefix(f"{name}:") not in had}
    return bool(tested)


def with_spare(analysis: Any, sources: Sources, spare: str, **keywords: Any) -> Any:
    """Call an analysis that joins the table `spare` only if its filters need a column of it.

    A join keeps the times that all tables have, so a table that is not needed would cost records.
    """
    if spare in sources.tables and not _lacks_tested_column(sources, spare):
        tables = {name: table for name, table in sources.tables.items() if name != spare}
        reading = {name: x for name, x in sources.reading.items() if name != spare}
        sources = Sources(tables, filters=sources.filters, reading=reading)
    return analysis(sources, **keywords)


_OVER_FILES = {"client": FromRun.CLIENT, "progress": FromRun.PROGRESS}


def _statistics(archive: Sequence[str], turbine: Any, **options: Any) -> Processed:
    return summarise_run(process(archive, turbine, **options))


def _turbine_text(path: str) -> str:
    Turbine.load(path)  # so that a fault is named with its file
    return read_text(path)


class Instrument:
    """A turbine's spinner anemometer, as the steps calibrate it.

    `made` has each step's outcome, and `statistics` is the argument for its period statistics.
    """

    def __init__(self, file: CampaignFile, member: Member, runner: Runner) -> None:
        self.file, self.member, self._runner = file, member, runner
        self.made: dict[str, Outcome] = {}
        self.statistics: Any = None
        self._name = member.name if len(file.turbines) > 1 else ""
        self._archive = [Input(x, is_archive=True) for x in member.archive or ()] or lacking(
            "archive"
        )
        source = needed(member.turbine, "turbine")
        self._text = runner.run(
            (self._name, "Reading the turbine file"), call(_turbine_text, source)
        )

    def output(self, name: str) -> Output:
        return Output(f"{self.member.folder}/{name}" if self._name else name)

    def written(self, outcome: Outcome, output: Output) -> Any:
        """The argument for a file that a step wrote. Later steps read it, as their commands do."""
        return derived(lambda _: Input(self._runner.path(output)), outcome)

    def run(self, step: str, work: Call, table: str | None = None) -> Outcome:
        output = self.output(table) if table else None
        self.made[step] = self._runner.run((self._name, step), work, output)
        return self.made[step]

    def optional(self, step: str) -> Outcome | None:
        return self.made[step].if_run() if step in self.made else None

    @property
    def turbine(self) -> Any:
        """The argument for the turbine, with what the steps so far have found."""
        return derived(_handover.parse_turbine, self._text)

    def _enter(self, step: str, function: Any, *more: Any) -> None:
        """Put a step's result into the copy of the turbine file."""
        if outcome := self.optional(step):
            name = (self._name, f"Entering the result of “{STEPS[step]}”")
            text = derived(str, self._text)
            self._text = self._runner.run(name, call(function, text, outcome, *more))

    def _calibrate(self, step: str, work: Call) -> None:
        self._enter(step, _handover.with_calibration, self.run(step, work).inputs)

    def free_sectors(self, step: str, mast: str | None = None, north: Any = None) -> Outcome | None:
        if not self.file.site.layout:
            return None
        if step not in self.made:
            layout = one_table(self.file, self.member, "layout", Input(self.file.site.layout))
            own = self.member.north_offset
            places: dict[str, Any] = {
                "mast": mast,
                "rotor_diameter": self.file.turbine_type.rotor_diameter,
                "north_offset": self.file.site.north_offset if own is None else own,
            }
            if self.file.site.find_north:
                places |= {"find_north": True, "north_table": north}
            self.run(step, call(site.disturbed_sectors, layout, self.member.name, **places))
        return self.optional(step)

    def _calibrate_sensors_and_angle(self, is_calibrated_here: bool) -> None:
        file, member = self.file, self.member
        tunnel = [one_table(file, member, "tunnel", Input(x)) for x in member.tunnel or ()]
        work = call(calibration.sonic_paths, tunnel or lacking("tunnel"), **file.tunnel.stated())
        self._calibrate("tunnel", work)
        record = one_table(file, member, "internal", needed(member.internal, "internal"))
        self._calibrate("internal", call(calibration.internal, record, self.turbine))
        if is_calibrated_here or member.yaw_test:
            test = one_table(file, member, "yaw_test", needed(member.yaw_test, "yaw_test"))
            options = {name: x for name, x in file.angle.stated().items() if x is not False}
            self._calibrate("angle", call(calibration.angle, test, self.turbine, **options))

    def _diagnose(self, turbine: Any) -> None:
        work = call(diagnose, self._archive, turbine, **_OVER_FILES)
        self.run("diagnosis", work, "diagnosis.csv")
        if self.file.diagnosis.remedies:
            self._enter("diagnosis", _handover.with_remedies)

    def _process(self, step: str, name: str, *needs: Any) -> Any:
        output = self.output(name)
        archive = derived(lambda *_: self._archive, *needs)
        options = {
            "output": output,
            "incremental": FromRun.INCREMENTAL,
            "strict": FromRun.STRICT,
            **_OVER_FILES,
        }
        work = call(_statistics, archive, self.turbine, **options)
        return self.written(self.run(step, work), output)

    def _calibrate_speed(self) -> None:
        file, member = self.file, self.member
        mast: Any = needed(file.mast.records, "mast.records")
        if file.turbine_type.transfer_function:
            # That function holds for the k1 that it was measured with.
            mast = Outcome("skipped", reason="`turbine_type.transfer_function` is given")
        elif "speed" in file.skip:
            mast = Outcome("skipped", reason="the speed calibration is listed under `skip`")
        before = self._process("before_k1", "before-k1.csv", mast)
        tables = {"spinner": before, "mast": mast, "scada": Input.of(member.scada)}
        sectors = self.free_sectors("mast_sectors", file.mast.name) if file.mast.records else None
        work = call(
            with_spare,
            calibration.speed,
            period_records(file, member, tables, file.speed, sectors),
            "scada",
            default=self.turbine,
            mast_uncertainty=Input.of(file.mast.uncertainty),
            **file.speed.stated(),
        )
        self._calibrate("speed", work)

    def _take_constants(self, reference: Instrument) -> None:
        def values(turbine: Any) -> dict[str, float]:
            names = ("k1",) if self.optional("angle") else ("k1", "k_alpha")
            return {name: _handover.latest_constants(turbine)[name] for name in names}

        steps = [reference.made[name].result for name in ("tunnel", "internal", "angle", "speed")]
        doubts = [doubt for result in steps if result for doubt in result.doubts]
        carried = reference.member.name, derived(values, reference.turbine), doubts
        self.run("constants", call(_handover.carried_constants, self.turbine, *carried))
        self._enter("constants", _handover.with_constants)

    def _finish(self) -> None:
        text = derived(str, self._text)
        name = (self._name, "Writing the turbine file")
        self._runner.run(name, call(write_text, self.output("turbine.toml"), text))
        self.statistics = Input.of(self.member.statistics) or self._process(
            "statistics", "statistics.csv"
        )

    def calibrate_as_reference(self) -> None:
        self._calibrate_sensors_and_angle(is_calibrated_here=True)
        self._diagnose(self.turbine)
        self._calibrate_speed()
        self._finish()

    def calibrate_after(self, reference: Instrument | None) -> None:
        member = self.member
        takes_constants = reference and not (member.own_constants or member.statistics)
        self._calibrate_sensors_and_angle(is_calibrated_here=not takes_constants)
        own = self.turbine
        if reference and takes_constants:
            self._take_constants(reference)
        # Where the reference failed, this instrument's own faults can still be sought.
        self._diagnose(self.turbine if self._text.has_result else own)
        self._finish()
