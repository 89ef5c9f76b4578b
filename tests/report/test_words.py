"""What reports say, for every kind of result. The plots are tested with their analyses."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies

import spinwind as sw
from spinwind import calibration, performance
from spinwind._base.description import Description, Headline, Table
from spinwind._base.glossary import Term, share
from spinwind._base.prose import plus_minus
from spinwind._base.result import Result
from spinwind.selection import select
from tests.archive.records import TURBINE, raw
from tests.cli.test_same_as_python import RESULTS, SONICS, TRUE, folder  # noqa: F401
from tests.report.reading import read

pytestmark = pytest.mark.filterwarnings("ignore::spinwind.SpinwindWarning")
HOSTILE = '<b>T_01</b> & {{ 1 }} "k_alpha.csv" `A`'


def miswired():
    wind = sw.simulation.wind(9.0, 0.1, yaw_misalignment=8, duration=900)
    samples = sw.simulation.raw_samples(wind, TRUE, rotor_speed=14)
    return sw.diagnose(samples.rename(columns={"v2": "v3", "v3": "v2"}), TRUE)


def simulated_flow():
    v1, v2, v3 = sw.invert(
        8.0, np.array([10.0, 20.0]), 0.0, sw.Constants(0.6, k_alpha=1.4, tilt=0), azimuth=0.0
    )
    cases = pd.DataFrame({"inflow_angle": [10, 20], "v1": v1, "v2": v2, "v3": v3})
    return calibration.angle(cases, sw.Constants(1, k_alpha=1, tilt=0), "cfd")


def stated_pitot():
    stated = {"velocity_pressure": 0.1, "gas_constant": 1e-4, "head_coefficient": 1e-3}
    return calibration.pitot([20, 90], 290, 1e5, 0.3, uncertainty=stated, scatter={"pressure": 5})


def detailed_case():
    case = sw.simulation.Case.load("case.toml")
    sources = case.uncertainty.replace(
        distributions={"path_angle": "rectangular"},
        degrees_of_freedom={"k_alpha": 9},
        correlations=[("path_angle_1", "path_angle_2", 0.5)],
    )
    return sw.uncertainty.budget(
        case.replace(uncertainty=sources), quantity="inclination", speeds=8
    )


# What the commands' own list lacks: other kinds, and other branches of a kind.
KINDS = RESULTS | {
    "process": lambda: sw.process("raw.csv", "both.toml", period=60, missing=[-999], zone="UTC"),
    "recalibrate": lambda: sw.recalibrate_statistics(
        sw.process("raw.csv", "box.toml"), old=sw.Turbine.load("box.toml").constants, new=TRUE
    ),
    "selection": lambda: select(sw.read_table("stats.csv")).above("speed_mean", 9),
    "faults": miswired,
    "stopped rotor": lambda: sw.diagnose("yaw.csv", "box.toml"),
    "stuck sensor": lambda: sw.process(raw(600).assign(v1=5.0), TURBINE),
    "doubted origin": lambda: sw.recalibrate_statistics(
        sw.read_table("stats.csv"), old=sw.Turbine.load("both.toml"), new=TRUE
    ),
    "one sonic": lambda: calibration.sonic_paths(SONICS[:1], sensors=[2]),
    "certificate": lambda: calibration.read_tunnel("certificate.json"),
    "cfd": simulated_flow,
    "speed response": lambda: calibration.angle("yaw.csv", "box.toml", "speed-response"),
    "stated pitot": stated_pitot,
    "detailed case": detailed_case,
    "stored function": lambda: performance.TransferFunction.load("transfer.toml"),
    "binned curve": lambda: performance.binned_curve("power-curve-mast.csv"),
    "yaw without power": lambda: performance.yaw_misalignment("stats.csv", induction=0.1),
    "whole layout": lambda: sw.site.disturbed_sectors("layout.csv"),
}


@pytest.fixture(autouse=True)
def _no_plots(monkeypatch):
    monkeypatch.setattr("spinwind.report._section._image", lambda plot, result: "")


@pytest.fixture
def inputs(folder, stored, monkeypatch):  # noqa: F811
    (folder / "certificate.json").write_bytes((stored / "certificate-1.1.0.json").read_bytes())
    monkeypatch.chdir(folder)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.usefixtures("inputs")
def test_a_report_is_in_a_readers_words(kind, tmp_path):
    page = read(KINDS[kind](), tmp_path)
    assert page.programmers_words() == []
    assert page.texts[2] == "Findings"
    assert re.fullmatch(r"[A-Z0-9].* .* .*\.", page.texts[3]), "it opens with a sentence"
    assert "Method and assumptions" in page.texts
    assert kind == "selection" or any(text.startswith("Source: ") for text in page.texts)
    assert "Default" not in page.texts, "each default names its origin"
    targets = {f"#{attributes['id']}" for _, attributes in page.tags if "id" in attributes}
    assert {attributes["href"] for tag, attributes in page.tags if tag == "a"} <= targets


def test_every_kind_of_result_is_described():
    packages = (calibration, performance, sw.classification, sw.uncertainty, sw.mast, sw.site)
    public = [getattr(package, name) for package in packages for name in package.__all__]
    kinds = [one for one in public if isinstance(one, type) and issubclass(one, Result)]
    assert len(kinds) > 35
    assert [kind for kind in kinds if kind._describe is Result._describe] == []


def test_the_published_aep_is_rounded_to_its_uncertainty(reference, tmp_path):
    published = pd.read_csv(reference / "power-curve-spinner.csv")
    energy = performance.aep(published, cut_out=24)
    measured, uncertainty = energy.table.loc[8, ["measured", "uncertainty"]]
    page = read(energy, tmp_path)
    figures = [f"{round(x, -1):.0f}" for x in (measured, uncertainty)]
    assert "produce {} ± {} MWh a year".format(*figures) in page.texts[3]
    assert page.row("8")[0:3:2] == figures
    assert page.row("Cut-out speed") == ["24 m/s", ""]
    assert page.row("Weibull shape of the wind")[1].startswith("Default: the Rayleigh")


@pytest.mark.parametrize(
    ("value", "uncertainty", "text"),
    [
        (10.05762, 0.027, "10.058 ± 0.027"),  # GUM, 7.2.6
        (8987.3, 346.2, "8990 ± 350"),
        (1.23456, 0.0996, "1.23 ± 0.10"),
        (-0.0004, 0.12, "0.00 ± 0.12"),
        (10304.2, float("nan"), "10300"),
        (0.5, None, "0.5"),
    ],
)
def test_rounding(value, uncertainty, text):
    assert plus_minus(value, uncertainty) == text


@given(strategies.floats(-1e6, 1e6), strategies.floats(1e-5, 1e5))
def test_rounding_loses_a_twentieth_of_the_uncertainty_at_most(value, uncertainty):
    shown, spread = map(float, plus_minus(value, uncertainty).split(" ± "))
    assert max(abs(shown - value), abs(spread - uncertainty)) <= 0.0503 * uncertainty


def test_what_was_left_out_is_counted_by_cause(tmp_path):
    records = pd.DataFrame({"speed": [3.0, 5, 7, 9, np.nan]})
    page = read(select(records).complete("speed").above("speed", 4), tmp_path)
    assert "Of 5 records, 3 passed every test and 2 (40.0 %) were left out." in page.texts
    assert page.row("speed above 4") == ["1", "3"]


def test_a_remedy_is_told_without_the_files_syntax(tmp_path):
    finding = read(miswired(), tmp_path).texts[4]
    assert finding.startswith("Fault: v2 and v3 are exchanged")
    assert finding.endswith("Remedy: in the turbine file, under wiring, set paths to v1, v3, v2.")


@pytest.mark.wording
def test_users_text_stays_as_it_is(tmp_path):
    turbines = calibration.combine_angles({HOSTILE: 1.0, "speed_mean": 1.5, "T_02": 1.5})
    run = sw.process(raw(600), TURBINE.replace(name=HOSTILE))
    page = read([turbines, run], tmp_path, title=HOSTILE)
    assert page.texts[0] == page.row("Name")[0] == HOSTILE
    assert f"Warning: turbine {HOSTILE} lies more than 20 % from the mean." in page.texts
    assert {HOSTILE, "speed_mean", "T_02"} <= {row[0] for row in page.rows}
    assert "<b>T_01" not in page.html


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Novel(Result):
    def _describe(self):
        loss = Headline("Loss", 12.345, "MWh", 1.234)
        return Description("Novel", [loss], [Table("Rows", self.table)])


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Told(Novel):
    parts: tuple = ()

    def _describe(self):
        return replace(
            super()._describe(),
            findings=["Little is lost."],
            tables=[Table("Rows", self.table, columns={"energy_loss": Term("Lost", "MWh")})],
            settings={"worst_share": share("Worst share")},
            defaults={"worst_share": 0.25},
            origins={"worst_share": "custom"},
            parts=self.parts,
        )


def novel(kind, rows=1, **fields):
    table = {"energy_loss": 12.345, "energy_loss_uncertainty": 1.234, "is_sound": True}
    inputs = {"worst_share": 0.25, "by_day": {"first_days": [1, 2], "strict": False, "last": None}}
    return kind(table=pd.DataFrame(table, range(rows)), inputs=inputs, **fields)


def test_a_kind_with_no_findings_gets_a_plain_page(tmp_path):
    page = read(novel(Novel), tmp_path)
    assert page.programmers_words() == []
    assert page.texts[3] == "Loss: 12.3 ± 1.2 MWh."
    assert page.rows[:2] == [["Energy loss", "Its uncertainty", "Is sound"], ["12.3", "1.2", "yes"]]
    assert page.rows[-3:] == [["By day"], ["First days", "1, 2"], ["Strict", "no"]]
    assert "<details" not in page.html


def test_a_description_gives_words_defaults_and_numbered_parts(tmp_path):
    inner = novel(Told, parts=(novel(Novel, rows=300),))
    page = read(novel(Told, parts=(novel(Novel), ("Turbine 4", inner))), tmp_path)
    assert page.texts[3] == "Little is lost."
    assert page.rows[0][:2] == ["Lost (MWh)", "Its uncertainty (MWh)"]
    assert page.row("Worst share") == ["25 %", "Default: custom"]
    assert {"1 Novel", "2 Turbine 4", "2.1 Novel"} <= set(page.texts)
    assert "Rows (the first 200 of 300 rows) (200 rows)" in page.texts
    assert page.html.count("<details") == 1


def test_a_diagnosis_leads_with_its_fault_and_when_it_held(tmp_path):
    lead = read(miswired(), tmp_path).texts[3]
    assert "show 1 fault. From 2024-01-01 00:00 to 2024-01-01 00:1" in lead
    assert "exchanged" in lead
