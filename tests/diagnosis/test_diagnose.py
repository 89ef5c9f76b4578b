"""Every fault is found, named and undone, and a sound instrument has none."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import spinwind as sw
from tests.archive.records import BOX, TURBINE, TURBINE_TOML, assert_same, box_output, expected
from tests.messages import refused, warns
from tests.twins import instrument
from tests.twins.faults import BEYOND_REMEDY, FAULTS, Record
from tests.twins.instrument import START, from_row, rewired

WIND = sw.simulation.wind(9, 0.1, yaw_misalignment=8, inclination=2, duration=3600, seed=2001)
RECORD = Record(WIND, BOX)
SOUND = RECORD.frame()
SWAPPED = rewired(SOUND, v2="v3", v3="v2")


def at(minutes):
    return START + pd.Timedelta(minutes=minutes)


@pytest.fixture(params=["simulated", "measured"])
def record(request):
    if request.param == "simulated":
        return RECORD
    gusts, rate = instrument.measured_gusts(request.getfixturevalue("data") / "loggers", "gill")
    return Record(instrument.wind_from(gusts, 9, 0.12), BOX, 12, rate)


@pytest.fixture
def turbine_file(tmp_path):
    (tmp_path / "turbine.toml").write_text(f"# the first turbine\n{TURBINE_TOML}")
    return tmp_path / "turbine.toml"


def assert_clean(frame, turbine, sound=SOUND, speed=0.007, yaw=0.5):
    """Warnings are errors here, so `process` has none."""
    table, truth = sw.process(frame, turbine), expected(sound)
    assert_allclose(table.speed_mean, truth.speed_mean, rtol=speed)
    assert_allclose(table.yaw_misalignment_mean, truth.yaw_misalignment_mean, atol=yaw)


@pytest.mark.wording
@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_is_warned_of_named_and_undone(record, fault):
    make, kinds, sensor = FAULTS[fault]
    frame = make(record)
    with warnings.catch_warnings(record=True, action="always") as raised:
        about = sw.process(frame, TURBINE).attrs["spinwind"]
    assert [str(one.message) for one in raised] == about["warnings"] == about["doubts"]
    assert ["diagnose" in text for text in about["doubts"]] == ([] if "spikes" in fault else [True])
    found = sw.diagnose(frame, TURBINE)
    table = found.table if "spikes" in fault else found.table.query("verdict != 'note'")
    assert set(table.kind) <= set(kinds)
    assert table.sensor.iloc[-1] == sensor
    # A delay is read from the turbulence's axis, which is known to some 5°; that is 0.7° of yaw.
    assert_clean(frame, found.turbine, record.frame(), yaw=1 if "late" in fault else 0.5)


@pytest.mark.parametrize("fault", BEYOND_REMEDY)
def test_a_fault_with_no_remedy_is_warned_of_and_named(record, fault):
    make, kinds, sensor = BEYOND_REMEDY[fault]
    with warns("instrument-fault"):
        sw.process(make(record), TURBINE)
    found = sw.diagnose(make(record), TURBINE)
    faults = found.table[found.table.verdict == "fault"]
    assert (set(faults.kind), set(faults.sensor)) == (set(kinds), {sensor})
    assert found.turbine == TURBINE


@pytest.mark.wording
@pytest.mark.parametrize(("size", "words"), [(2, "times the usual one"), (50, "turns at 1400 rpm")])
def test_bursts_that_the_reader_cannot_be_sure_of_are_warned_of(size, words):
    rows = np.arange(len(SOUND))
    arrival = SOUND.time.to_numpy()[rows // size * size] + (rows % size).astype("m8[ms]")
    with pytest.warns(sw.SpinwindWarning, match=f"{words}; if rows are stamped on arrival"):
        sw.process(SOUND.assign(time=arrival), TURBINE)
    assert_same(sw.process(SOUND.assign(time=arrival), TURBINE, rate=10), expected(SOUND))


def test_a_minute_of_noise_is_dated():
    frame = from_row(SOUND, SOUND.assign(v2=SOUND.v2 + instrument.noise(SOUND, 6)), 6000, 6600)
    row = sw.diagnose(frame, TURBINE).table.query("verdict == 'fault'").squeeze()
    assert (row.kind, row.start, row.end) == ("noise", at(10), at(11))


def test_a_sound_instrument_has_no_fault(record):
    speed, yaw, inclination = record.wind
    frame = record.frame()
    assert sw.diagnose(frame, TURBINE).table.empty
    uncalibrated = frame.assign(v1=frame.v1 * 1.03, v2=frame.v2 * 0.98)
    assert sw.diagnose(uncalibrated, TURBINE).table.kind.tolist() == ["imbalance"]
    parked = record._replace(rpm=0).frame()
    assert sw.diagnose(parked, TURBINE).table.verdict.tolist() == ["undecided"]
    yawed = record._replace(wind=(speed, yaw + 30, inclination)).frame()
    calm = record._replace(wind=(speed / 15, yaw, inclination), rpm=1).frame()
    for sound in (uncalibrated, parked, yawed, calm, box_output(frame), frame[::10]):
        assert sw.process(sound, TURBINE).attrs["spinwind"]["warnings"] == []
        assert "fault" not in set(sw.diagnose(sound, TURBINE).table.verdict)


@pytest.mark.parametrize("azimuth", [False, True])
@pytest.mark.parametrize("minutes", [2, 3.5, 5, 7])
def test_a_rotor_that_stops_for_a_while_is_no_fault(minutes, azimuth):
    rpm = np.interp(
        np.arange(len(SOUND)) / 600, [20.5, 21, 21 + minutes, 22 + minutes], [14, 0, 0, 14]
    )
    frame = RECORD._replace(rpm=rpm, azimuth=azimuth).frame()
    assert sw.process(frame, TURBINE).attrs["spinwind"]["warnings"] == []
    assert sw.diagnose(frame, TURBINE).table.empty


def test_turbulence_with_no_axis_leaves_a_guess_unwritten():
    wake = sw.simulation.wind(8, 0.2, yaw_misalignment=12, sigma_ratios=(1, 1, 1), duration=1800)
    frame = Record(wake, BOX).frame()
    assert sw.diagnose(frame, TURBINE).table.verdict.tolist() == ["undecided"]
    found = sw.diagnose(rewired(frame, v1="v2", v2="v1"), TURBINE)
    assert found.table.verdict.tolist() == ["fault", "undecided"]
    assert "do not show which two" in found.table.remedy[0]
    assert found.turbine.wiring == TURBINE.wiring


def test_several_faults_at_once():
    frame = instrument.held(rewired(SOUND, v1="-v3", v3="v1", p2="-p2"), 5)
    found = sw.diagnose(frame, TURBINE)
    assert sorted(found.table.kind) == ["exchanged", "held", "sign", "sign"]
    assert_same(sw.process(frame, found.turbine), expected(SOUND), 1e-3)


@pytest.mark.parametrize("delay", [0.5, -0.4])
def test_a_changing_rotor_speed_tells_a_delay_from_an_offset(delay):
    long = sw.simulation.wind(9, 0.1, yaw_misalignment=8, duration=14_400, seed=2002)
    record = Record(long, BOX, np.linspace(6, 16, len(long.speed)))
    row = sw.diagnose(record.frame(delay=delay), TURBINE).table.squeeze()
    assert (row.kind, row["size"]) == ("delay", pytest.approx(delay, abs=0.06))
    row = sw.diagnose(record.frame(zero=80 * delay), TURBINE).table.squeeze()
    assert (row.kind, row["size"]) == ("azimuth offset", pytest.approx(-80 * delay, abs=4))


@pytest.mark.parametrize(
    ("make", "wiring"),
    [
        (lambda record: rewired(record.frame(), v1="v3", v3="v1"), {"paths": ["v3", "v2", "v1"]}),
        (lambda record: rewired(record.frame(), azimuth="-azimuth"), {"azimuth_sign": -1}),
        (lambda record: record.frame(zero=180), {"azimuth_offset": 180}),
        (lambda record: instrument.held(record.frame(), 5), {"acceleration_rate": 2}),
    ],
)
def test_an_azimuth_in_place_of_accelerations(make, wiring):
    frame = make(RECORD._replace(azimuth=True))
    found = sw.diagnose(frame, TURBINE)
    assert (len(found.table), set(found.turbine.wiring.stated())) == (1, set(wiring))
    assert_same(sw.process(frame, found.turbine), expected(SOUND), 1e-3)


def test_a_rotor_that_turns_the_other_way_can_be_declared():
    frame = RECORD._replace(rpm=-14).frame()
    assert 'rotation = "anticlockwise"' in sw.diagnose(frame, TURBINE).table.remedy[0]
    declared = TURBINE.replace(wiring={"rotation": "anticlockwise"})
    assert sw.diagnose(frame, declared).table.empty
    assert_clean(frame, declared)


@pytest.mark.parametrize("frame", [SWAPPED, rewired(SOUND, p1="-p1", p2="-p2", p3="-p3")])
def test_a_miswired_box_shows_in_its_output(frame):
    with warns("instrument-fault"):
        sw.process(box_output(frame), TURBINE)
    found = sw.diagnose(box_output(frame), TURBINE)
    assert "box output cannot be put right" in found.table.remedy[0]
    assert found.turbine.wiring == TURBINE.wiring


@pytest.mark.wording
@pytest.mark.parametrize(
    "fault",
    [
        "v1 and v2 exchanged",
        "accelerations with the other sign",
        "v2 reads 8 % low",
        "v3 dead, with noise about 0",
    ],
)
def test_a_fault_between_two_dates(turbine_file, fault):
    faulty = SOUND.eval("v2 = 0.92 * v2") if "8 %" in fault else FAULTS[fault][0](RECORD)
    frame = from_row(SOUND, faulty, 23 * 600, 47 * 600)
    with pytest.warns(sw.SpinwindWarning, match="from 2024-04-13 16:[23]0:00 to"):
        sw.process(frame, turbine_file)
    row = sw.diagnose(frame, turbine_file, update=True).table.squeeze()
    assert (row.start, row.end) == (at(23), at(47))
    assert_clean(frame, turbine_file)
    assert [span.start for span in sw.Turbine.load(turbine_file).spans] == [at(23), at(47)]


def test_hours_show_a_small_change_and_tell_gain_from_offset():
    speeds = np.repeat([6, 12, 8, 14, 7, 11], 6000)
    slow = sw.simulation.Turbulence(rate=1)
    wind = sw.simulation.wind(speeds, 0.1, duration=len(speeds), turbulence=slow, seed=2003)
    sound = Record(wind, BOX, 13, 1).frame().eval("v1 = v1 * 1.02")
    for change, kind, size in [("v3 * 0.98", "gain", -2), ("v3 + 0.3", "offset", 0.3)]:
        table = sw.diagnose(from_row(sound, sound.eval(f"v3 = {change}"), 15_000), TURBINE).table
        assert table.kind.tolist() == [kind, "imbalance"]
        assert table["size"][0] == pytest.approx(size, rel=0.15)
        assert abs(table.start[0] - at(250)) < pd.Timedelta("15min")


def test_an_update_keeps_the_rest_of_the_file(turbine_file):
    with turbine_file.open("a") as file:
        file.write("[[spans]]\nstart = 2024-04-13 16:40:00 # new constants\n")
        file.write("constants = { k1 = 0.6, k_alpha = 1.44, tilt = 6.0 }\n")
        file.write('[input]\nzone = "Europe/Copenhagen"\n')
    before = sw.Turbine.load(turbine_file)
    frame = from_row(SOUND, SWAPPED.assign(v1=SOUND.v1 * 1.1), 12_000)
    assert sw.diagnose(frame, turbine_file, update=True).updated
    text, after = turbine_file.read_text(), sw.Turbine.load(turbine_file)
    assert ("# the first turbine" in text, "# new constants" in text) == (True, True)
    assert [span.start for span in after.spans] == [at(20), at(40)]
    assert (after.spans[0].box_sensors, after.history[0]["step"]) == (sw.Sensors(), "diagnose")
    assert_allclose(
        sw.process(frame, after).speed_mean, sw.process(SOUND, before).speed_mean, 0.005
    )
    assert not sw.diagnose(frame, turbine_file, update=True).updated
    with refused("option-needed"):
        sw.diagnose(frame, TURBINE, update=True)


@pytest.mark.wording
def test_the_command(cli, tmp_path, turbine_file):
    raw, out, page = (tmp_path / name for name in ("raw.csv", "out.csv", "page.html"))
    SWAPPED[:6000].assign(diag=np.arange(6000) < 7).astype({"diag": int}).to_csv(raw, index=False)
    given = raw, "--turbine", turbine_file, "--flag", "diag=0,2"
    assert "[instrument-fault]" in cli("process", *given, "-o", out).err
    assert "diagnose" in sw.read_table(out).attrs["spinwind"]["warnings"][0]
    python = sw.diagnose(raw, turbine_file, flags={"diag": 0}).to_dict()
    assert json.loads(cli("diagnose", *given, "--json").out)["table"] == python["table"]
    answer = cli("diagnose", *given, "--update", "--report", page)
    assert (answer.status, "v2 and v3 are exchanged" in answer.out) == (0, True)
    assert page.read_text().count("<img") == 3
    assert "warning" not in cli("process", *given, "-o", out).err
    assert_same(sw.read_table(out), expected(SOUND[7:6000]).astype(float))


def test_the_report_of_a_run_shows_what_was_applied_when(tmp_path):
    spans = [
        {"start": at(2), "constants": sw.Constants(0.7, k_alpha=1.44, tilt=6)},
        {"start": at(500), "constants": sw.Constants(0.9, k_alpha=1.44, tilt=6)},
    ]
    turbine = TURBINE.replace(sensors={"gain": [1.02, 0.99, 1.01]}, spans=spans)
    sw.report.write(sw.process(SOUND[:6000], turbine), tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    for text in (
        "2024-04-13 16:02:00",
        "2024-04-13 16:10:00",
        "k1 = 0.7,",
        "gain 1.02, 0.99, 1.01",
    ):
        assert text in page
    assert ("k1 = 0.9," in page, "[{" in page) == (False, False)
