"""The whole file is checked before any step runs."""

import re
import shutil
import tomllib
from pathlib import Path

import pytest

import spinwind as sw
from spinwind.campaign._file import CampaignFile
from tests.campaign.small import edit, hashes_of_inputs, run


@pytest.mark.wording
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rotor_diameter", "rotor_diametre", "turbine_type: unknown key 'rotor_diametre'"),
        ("= 93", "= 9300", "turbine_type.rotor_diameter: must be less than or equal to 500"),
        ("status = 1", "sector = [10, 400]", "filters.sector[2]: must be less than or equal"),
        ("status = 1", "skip_screens = 'frosen'", "did you mean 'frozen'"),
        ("status = 1", "start = 2024-02-01\nend = 2024-01-01", "end must come after start"),
        ("reports", "skip = 'yaw'\nreports", "skip: "),
        ("reports", "format_version = 2\nreports", "upgrade spinwind"),
        ("reports", "reference = 'T4'\nreports", "did you mean 'T04'"),
        ("-scada.csv", "-scda.csv", "turbines[1].scada: simulated-scda.csv"),
        ('"instruments.toml', '"mast.toml', "turbine_type.instruments: mast.toml: unknown key"),
        ("scada =", "archive = 'x'\nscada =", "turbines[1]: give either archive or statistics"),
        ("scada =", "tunnel = 'x.csv'\nscada =", "turbines[1].tunnel: must list three files"),
        ("[mast]", "[[turbines]]\nname = 't04'\n[mast]", "turbines[2].name: 't04' cannot be told"),
        ("[mast]", "[[turbines]]\nname = 'T05'\n[mast]", "reference: is missing"),
        ("[mast]", "[site]\nlayout = 'layout.csv'\n[mast]", "mast.name: is missing"),
        ("[mast]", "[site]\nlayout = 'layout.csv'\n[mast]\nname = 'M9'", "site.layout, for turb"),
        ("reports", "output = 'mast.toml'\nreports", "output"),
        ("reports", "output = '.'\nreports", "output: case.toml is not from a run"),
    ],
)
def test_a_fault_is_named_with_its_key_and_nothing_is_written(records, cli, old, new, message):
    edit("campaign.toml", old, new)
    before = hashes_of_inputs()
    answer = cli("run")
    assert answer.status == 1
    assert answer.err.startswith("error: campaign.toml: ")
    assert message in answer.err
    assert hashes_of_inputs() == before
    assert not Path("results").exists()


def test_all_absent_files_are_named_at_once(instruments):
    shutil.rmtree("b")
    Path("tunnel-sonic-2.csv").unlink()
    with pytest.raises(sw.InputError, match=r"(?s)turbines\[1\].tunnel.*turbines\[2\].archive"):
        sw.Campaign.load("campaign.toml").check()


@pytest.mark.wording
def test_no_result_may_land_on_an_input_or_among_the_samples(instruments):
    Path("results/B").mkdir(parents=True)
    shutil.copy("b.toml", "results/B/turbine.toml")
    edit("campaign.toml", '"b.toml"', '"results/B/turbine.toml"')
    with pytest.raises(sw.InputError, match=r"turbines\[2\].turbine: .* would be overwritten"):
        run()
    edit("campaign.toml", "reports", "output = 'c/out'\nreports")
    with pytest.raises(sw.InputError, match=r"turbines\[3\].archive: c would hold results"):
        run()


@pytest.mark.wording
def test_a_line_that_was_copied_to_the_next_turbine_is_refused(instruments):
    edit("campaign.toml", 'archive = "c"', 'archive = "b"')
    with pytest.raises(sw.InputError, match=r"turbines\[3\].archive: it is that of turbines\[2\]"):
        run()


def test_init_writes_a_file_that_runs_and_whose_every_comment_is_a_key(cli):
    assert cli("init", "new").status == 0
    answer = cli("run", "new/campaign.toml")
    assert answer.status == 0
    assert "skipped" not in answer.out  # since nothing was asked for
    assert Path("new/results/report.html").is_file()
    text = Path("new/campaign.toml").read_text("utf-8")
    keys = tomllib.loads(re.sub(r"(?m)^# (\w+ = )", r"\1", text))
    del keys["turbines"][0]["statistics"]  # which is in place of the archive
    assert sw.Campaign(**keys).power_curve.weibull == (9.0, 2.2)

    Path("new/campaign.toml").write_text("# mine")
    assert cli("init", "new").status == 1
    assert Path("new/campaign.toml").read_text() == "# mine"


def test_the_stored_file_of_version_1_opens(stored):
    campaign = sw.Campaign.load(stored / "campaign-1.toml")
    assert campaign.turbines[0].archive == (str(stored / "samples-1.parquet"),)
    assert campaign.turbines[1].filters.sector == (200, 280)
    assert campaign.filters.ranges == {"mast:speed": (3, float("inf"))}
    assert campaign.replace(name="A copy").output == str(stored / "results")


def test_every_key_has_a_description():
    def undescribed(model):
        for name, field in model.model_fields.items():
            yield from () if field.description or name == "format_version" else [name]
            if isinstance(field.default_factory, type):
                yield from undescribed(field.default_factory)

    member = type(sw.Campaign(turbines=[{"name": "A"}]).turbines[0])
    assert [*undescribed(CampaignFile), *undescribed(member)] == []
