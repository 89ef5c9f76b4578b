"""A campaign: one file, and every step for which it has the inputs."""

from __future__ import annotations

from dataclasses import replace
from importlib import resources
from pathlib import Path
from typing import Any, Self

from spinwind._base.checks import check_choice
from spinwind._base.locations import FilePath, absolute_location
from spinwind._base.messages import Message
from spinwind._base.redaction import shown_location
from spinwind.archive import connect_cluster
from spinwind.campaign import _measuring
from spinwind.campaign._calibrating import Instrument, reading_options
from spinwind.campaign._check import check_heads, check_inputs, refuse
from spinwind.campaign._export import split_export
from spinwind.campaign._file import STEPS, CampaignFile, Member
from spinwind.campaign._pages import PAGE, Preface, title_of, write_pages
from spinwind.campaign._result import CampaignRun, summarise
from spinwind.campaign._runner import HIDDEN, Folder, Runner, StepProgress
from spinwind.campaign._steps import Fingerprints, Input, call, from_here
from spinwind.errors import InputError
from spinwind.io import file_exists, write_text
from spinwind.records import Filters


class Campaign(CampaignFile):
    """The inputs, the filters and the choices for one turbine or a farm.

    Read a campaign file with `Campaign.load`, or give its keys as keywords. Paths in a file count
    from its folder, and those in keywords from the working folder.

    Parameters
    ----------
    records : path or DataFrame, optional
        One export of period records for the whole farm, whose turbines are found from their column.
    turbines : sequence of mappings
        Each turbine's ``name``, and its inputs: ``turbine``, ``tunnel``, ``internal``,
        ``yaw_test``, ``archive`` or ``statistics``, and ``scada``. A table may be a DataFrame.
    name : str, optional
        The title of the report.
    output : path, default "results"
        The folder for the results, on this machine.
    reference : str, optional
        The turbine beside the mast, whose constants and transfer function the others take.
    reports : {"all", "summary", "none"}, default "all"
        The pages to write. With "summary", a farm's turbines get none each.
    pdf : bool, default False
        Write each page as a PDF too.
    skip : sequence of str, optional
        The steps to leave out, although their inputs are there.
    accept : sequence of str, optional
        The codes of known findings to accept. They are then no doubts.
    turbine_type, mast, site : mapping, optional
        What the turbines have in common, the mast's files, and the layout.
    filters, reading : mapping, optional
        Which period records are used, and how each kind of table is read.
    tunnel, angle, diagnosis, speed, monte_carlo : mapping, optional
        The choices of the steps that calibrate and check the instrument.
    transfer_function, power_curve, comparison, yaw_misalignment, vane, warranty : mapping, optional
        The choices of the steps that measure the turbine.
    farm : mapping, optional
        When a difference between turbines is a finding.

    Examples
    --------
    >>> turbine = {
    ...     "name": "T04", "statistics": "simulated-spinner.csv", "scada": "simulated-scada.csv"
    ... }
    >>> run = sw.Campaign(turbines=[turbine], filters={"status": [1]}, reports="none").run()
    >>> run.table.query("status == 'done'")["step"].tolist()
    ['power_curve', 'yaw_misalignment']
    """

    _source: str | None = None

    @classmethod
    def load(cls, path: FilePath) -> Self:
        """Read a campaign file, and check it with all that it names.

        Parameters
        ----------
        path : path
            The TOML file.

        Returns
        -------
        Campaign
            If anything is wrong, `InputError` names each key and its cause.
        """
        campaign = super().load(path)
        campaign._source = absolute_location(path)
        campaign.model_fields_set.add("output")  # so that a copy's results lie beside the file too
        check_inputs(campaign, campaign._source)
        return campaign

    @staticmethod
    def write_template(path: FilePath = "campaign.toml") -> str:
        """Write a commented campaign file to start from, as ``spinwind init`` does.

        Parameters
        ----------
        path : path, default "campaign.toml"
            The new file, or a folder for it. A file that is there is never overwritten.

        Returns
        -------
        str
            The path of the file.
        """
        if Path(path).is_dir() or not Path(path).suffix:
            Path(path).mkdir(parents=True, exist_ok=True)
            path = Path(path, "campaign.toml")
        if file_exists(path):
            raise InputError(
                f"{shown_location(path)}: it is there already, and is left as it is",
                code="input-protected",
                source=shown_location(path),
            )
        write_text(path, (resources.files(__package__) / "template.toml").read_text("utf-8"))
        return str(path)

    def check(self) -> None:
        """Look at the settings files and at the heads of the tables, as ``run --check`` does.

        It finds absent columns, stamps and zones without reading the records, and raises
        `InputError` with every problem. A run instead fails only the steps that a problem concerns.
        """
        check_inputs(self, self._source, of_each=True)
        refuse(check_heads(self), self._source)

    def run(
        self,
        *,
        client: Any = None,
        progress: StepProgress | None = None,
        fresh: bool = False,
        strict: bool = False,
    ) -> CampaignRun:
        """Do every step for which there are inputs, and write the results and the report.

        No input is changed. A step whose files, choices and release are as in the last run is not
        done again. One that fails does not stop those that can do without it.

        Parameters
        ----------
        client : dask.distributed.Client or str, optional
            The cluster, or its scheduler's address, that reads the archives. By default, local
            threads.
        progress : callable, optional
            Called with a step's label, the work done and the total, from several threads.
        fresh : bool, default False
            Do every step again.
        strict : bool, default False
            Fail a step, and keep its old files, if any input is left out or there is any doubt.

        Returns
        -------
        CampaignRun
            Its ``table`` has each step's status, ``failed`` names those that went wrong,
            ``result(step, turbine)`` gives one step's result, and ``farm`` compares the turbines.
        """
        return run_campaign(self, client, progress, fresh, strict=strict)


def _with_its_turbines(campaign: Campaign, folder: Folder) -> Campaign:
    """With a turbine for each one in the export, whose rows become its statistics."""
    if not campaign.records:
        return campaign
    reading = reading_options(campaign, None, "records")
    steps: list[Any] = [campaign.power_curve, campaign.yaw_misalignment, campaign.vane]
    tested = [
        x.rpartition(":")[2]
        for one in (campaign, *steps, *campaign.turbines)
        for x in Filters(**one.filters.stated())._columns()
    ]
    key = Fingerprints().of_call(call(split_export, Input(campaign.records), reading, tested))
    files = split_export(
        from_here(campaign.records), reading, tested, folder.path / HIDDEN / "export", key
    )
    listed = {member.name: member for member in campaign.turbines}
    for name in filter(None, [*listed, campaign.reference]):
        check_choice("turbine of the export", name, list(files))
    members = [
        (listed.get(name) or Member.model_validate({"name": name})).model_copy(
            update={"statistics": path, "archive": None}
        )
        for name, path in files.items()
    ]
    found = campaign.model_copy(update={"turbines": tuple(members)})
    check_inputs(found, campaign._source)
    return found


def _unasked(campaign: Campaign) -> set[str]:
    """The steps that nothing in the file points to, and that nobody misses if they are skipped."""
    of_type = campaign.turbine_type
    asked = {
        "tunnel": campaign.tunnel.stated(),
        "angle": campaign.angle.stated(),
        "diagnosis": campaign.diagnosis.remedies,
        "speed": campaign.speed.stated() or campaign.mast.records,
        "transfer_function": campaign.transfer_function.stated() or campaign.mast.records,
        "monte_carlo": campaign.monte_carlo.stated(),
        "power_curve": campaign.power_curve.stated() or of_type.instruments or of_type.maker_curve,
        "comparison": campaign.comparison.stated() or of_type.maker_curve,
        "warranty": campaign.warranty.stated(),
        "vane": campaign.vane.stated(),
        "yaw_misalignment": campaign.yaw_misalignment.stated(),
    }
    return {step for step in STEPS if not asked.get(step) and step not in campaign.skip}


def _run_steps(campaign: Campaign, runner: Runner) -> None:
    instruments = [Instrument(campaign, member, runner) for member in campaign.turbines]
    reference = next((one for one in instruments if one.member is campaign._reference()), None)
    if reference:
        reference.calibrate_as_reference()
    shared = _measuring.run_shared(campaign, runner, reference)

    def prepare(instrument: Instrument) -> None:
        if instrument is not reference:
            instrument.calibrate_after(reference)
        _measuring.prepare(instrument, shared)

    runner.for_each(prepare, instruments)
    is_compared = _measuring.compares_turbines(campaign)
    watch = _measuring.monitor(campaign, runner, instruments).if_done() if is_compared else None
    runner.for_each(lambda one: _measuring.measure(one, shared, watch), instruments)
    if is_compared:
        _measuring.compare_turbines(campaign, runner, instruments, shared, watch)


def run_campaign(
    campaign: Campaign,
    client: Any = None,
    progress: StepProgress | None = None,
    fresh: bool = False,
    preface: Preface | None = None,
    strict: bool = False,
) -> CampaignRun:
    inputs, folder = check_inputs(campaign, campaign._source), Folder(campaign.output)
    with connect_cluster(client) as cluster, folder.claimed():
        campaign = _with_its_turbines(campaign, folder)
        runner = Runner(folder, campaign.skip, cluster, progress, fresh, campaign.accept, strict)
        _run_steps(campaign, runner)
        for name, outcome in runner.outcomes.items():
            if outcome.status == "skipped" and name[1] in _unasked(campaign):
                runner.outcomes[name] = replace(outcome, is_listed=False)
        page = write_pages(campaign, runner, campaign._source, preface)
        stale = folder.remove_stale(inputs)
    return summarise(
        title_of(campaign),
        [member.name for member in campaign.turbines],
        runner.outcomes,
        from_here(runner.path(PAGE)) if page and page.has_result else None,
        [
            Message(
                "changed-leftover",
                f"{from_here(str(path))} is from an earlier run, and was changed since or is open",
                source=from_here(str(path)),
            )
            for path in stale
        ],
    )
