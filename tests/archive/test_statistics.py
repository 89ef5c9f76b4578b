"""Period statistics from samples in memory."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import spinwind as sw
from tests.archive.records import (
    BOX,
    DEFAULT,
    TURBINE,
    assert_same,
    box_output,
    expected,
    raw,
    wind_of,
)
from tests.messages import refused, warns
from tests.twins import conversion as twin

SENSORS = sw.Sensors(gain=[1.03, 0.98, 1.0], offset=[0.1, 0.0, -0.2], internal=[1.0, 1.01, 0.99])


def with_azimuth(frame):
    rotor = twin.azimuth(frame.p1, frame.p2, frame.p3)
    return frame.drop(columns=["p1", "p2", "p3"]).assign(azimuth=rotor)


def corrected(frame):
    lines = zip(["v1", "v2", "v3"], SENSORS.gain, SENSORS.offset, SENSORS.internal, strict=True)
    return frame.assign(**{name: (frame[name] * a + b) * c for name, a, b, c in lines})


def test_every_kind_of_input_agrees_with_the_twin(vector_level):
    frame = raw(13_001, start="2024-04-13 16:03:07.3")
    truth, held = expected(frame), TURBINE.replace(box_constants=DEFAULT)
    assert_same(sw.process(frame, TURBINE), truth)
    assert_same(sw.process(with_azimuth(frame), TURBINE), truth)
    assert_same(sw.process(box_output(frame), TURBINE), truth)
    assert_same(sw.process(box_output(frame, DEFAULT), held), truth)

    truth = expected(corrected(frame))
    held = held.replace(sensors=SENSORS, box_sensors=sw.Sensors())
    assert_same(sw.process(frame, held), truth)
    with_rotor = box_output(frame, DEFAULT).assign(azimuth=with_azimuth(frame).azimuth)
    assert_same(sw.process(with_rotor, held), truth)
    with warns("mean-correction"):
        rough = sw.process(box_output(frame, DEFAULT), held)
    assert_allclose(rough.speed_mean, truth.speed_mean, rtol=1e-3)


def test_measured_turbulence_through_the_command(cli, data, tmp_path):
    folder, out = data / "spinner", tmp_path / "out.csv"
    answer = cli("process", folder / "raw.csv", "--turbine", folder / "turbine.toml", "-o", out)
    assert answer.status == 0
    assert "10 Hz (inferred)" in answer.err
    assert_same(*(pd.read_csv(f, index_col=0) for f in (out, folder / "expected.csv")), 0.01)


@pytest.mark.parametrize("rpm", [0, 0.05, 11, -7, 23])
@pytest.mark.parametrize("step", ["100ms", "1s"])
def test_rotor_speed_across_holes(vector_level, rpm, step):
    frame = raw(1200, rpm=rpm, step=step).drop(range(300, 420))
    frame.loc[[5, 100, 101, 102], "v1"] = np.nan
    turbine = TURBINE.replace(wiring={"rotation": "anticlockwise"}) if rpm < 0 else TURBINE
    assert_allclose(sw.process(frame, turbine).rotor_speed_mean, rpm, atol=1e-3)


def test_slow_samples_give_no_rotor_speed():
    assert sw.process(raw(100, step="5s"), TURBINE).rotor_speed_mean.isna().all()


def test_bad_samples_are_left_out_and_counted_by_cause(vector_level):
    frame = raw(6000)
    frame.loc[[1, 2], "v1"] = [np.nan, -9999]
    frame.loc[3, "p2"] = 9999
    frame.loc[4, ["p1", "p2", "p3"]] = -99999
    frame.loc[[700, 701], "v3"] = [300, -np.inf]
    frame.loc[1000:1049, "v2"] = 0
    frame.loc[2000:2048, "v2"] = 5.555  # one short of the limit
    frame.loc[3000:3009, ["p1", "p2", "p3"]] = 0
    frame.loc[4000:4199, "p1"] = 0  # often the vector of the other two is still near g
    table = sw.process(frame, TURBINE)
    causes = table.filter(like="rejected_").iloc[0].tolist()
    assert causes == [4, 2, 50, 210, 0, 0, 0, 0]
    bad = np.r_[1:5, 700:702, 1000:1050, 3000:3010, 4000:4200]
    assert_same(table, expected(frame.drop(bad)))
    assert table.coverage.item() == pytest.approx(1 - len(bad) / 6000)


def test_limits_are_options():
    frame = raw(600)
    frame.loc[100:199, "v2"] = 120
    loose = TURBINE.replace(limits={"path_speed": 150, "stuck_samples": 0})
    assert sw.process(frame, loose)["count"].item() == 600


def test_a_stuck_run_is_seen_across_periods():
    frame = raw(12_000)
    frame.loc[5970:6029, "v1"] = 4.444
    assert sw.process(frame, TURBINE).rejected_stuck.tolist() == [30, 30]
    assert sw.process(frame, TURBINE.replace(period=1)).rejected_stuck.sum() == 60


def test_a_period_with_no_valid_sample_is_nan():
    frame = raw(24_000).drop(range(12_000, 18_000))
    frame.loc[6000:11_999, "v1"] = np.nan
    table = sw.process(frame, TURBINE)
    assert table["count"].tolist() == [6000, 0, 0, 6000]
    assert table.coverage.tolist() == [1, 0, 0, 1]
    assert table.iloc[1:3].filter(regex="mean|std|min|max|variance").isna().all(axis=None)
    assert table.attrs["spinwind"]["gaps"] == [["2024-04-13 16:10:00", "2024-04-13 16:30:00"]]


def box_rows(yaw, speed=8.0, step="1s"):
    time = pd.date_range("2024-01-01", periods=len(yaw), freq=step)
    return pd.DataFrame({"time": time, "speed": speed, "yaw_misalignment": yaw, "inclination": 0})


def test_directions_average_round_the_circle():
    table = sw.process(box_rows([350, np.nan, 10]), BOX)
    assert (table["count"].item(), table.yaw_misalignment_mean.item()) == (2, pytest.approx(0))
    assert sw.process(box_rows([0, 360, 0.17]), BOX)["count"].item() == 3
    behind = sw.process(box_rows([170, -170], speed=0.0), BOX)
    assert abs(behind.yaw_misalignment_mean.item()) == pytest.approx(180)


def test_a_steady_wind_has_no_deviation():
    steady = TURBINE.replace(limits={"stuck_samples": 0})
    table = sw.process(box_rows([33.3] * 600, speed=12.345), steady)
    assert table.filter(like="_std").to_numpy().max() < 1e-12


def test_coverage_is_never_overstated_silently():
    sparse = box_rows([1, 2, 3], step="30min")
    with warns("sparse-rows"):
        sw.process(sparse, BOX)
    with warns("rate-not-as-stated", stated=10.0):
        assert sw.process(raw(600, step="1s"), BOX, rate=10).coverage.item() == pytest.approx(0.1)
    mixed = pd.concat([raw(6000, step="1s"), raw(3000, start="2024-04-13 18:00")])
    with warns("rate-varies"):
        assert sw.process(mixed, BOX).coverage.iloc[[0, -1]].tolist() == [1, 0.5]


def test_rounded_stamps_show_the_true_rate():
    frame = raw(19_200, step="31250us")
    table = sw.process(frame.assign(time=frame.time.dt.floor("10ms")), BOX)
    assert table.attrs["spinwind"]["interval"] == 1 / 32


def test_stamps_at_the_end_fill_whole_periods():
    frame = raw(12_000)
    late = frame.assign(time=frame.time + pd.Timedelta("100ms"))
    assert_same(sw.process(late, TURBINE, stamp="end"), expected(frame))


def test_dated_spans_change_within_a_period():
    frame, newer = raw(), sw.Constants(k1=0.65, k_alpha=1.3, tilt=5)
    spans = [
        {"start": "2024-04-13 16:12:30", "constants": newer},
        {"start": "2024-04-13 16:20", "sensors": SENSORS},
    ]
    parts = wind_of(frame[:7500]), wind_of(frame[7500:12_000], newer)
    wind = np.hstack([*parts, wind_of(corrected(frame[12_000:]), newer)])
    dated = TURBINE.replace(spans=spans)
    assert_same(sw.process(frame, dated), twin.statistics(frame.time, *wind))
    local = sw.process(frame, dated, zone="Europe/Copenhagen")
    assert_allclose(local.speed_mean, twin.statistics(frame.time, *wind).speed_mean)
    with refused("zone-mismatch"):
        sw.process(frame.set_index("time").tz_localize("UTC"), dated)


@pytest.mark.parametrize(
    "form",
    [
        lambda f: f.set_index("time").rename_axis(None),
        lambda f: f.astype({"time": "datetime64[ms]", "v1": "Float64"}),
        lambda f: f.astype({"time": str, "v2": str}).rename(columns=str.upper),
        lambda f: f.sample(frac=1, random_state=1),
        lambda f: f.assign(note="text")[::-1],
    ],
)
def test_frames_in_other_forms(form):
    frame = raw(7000)
    assert_same(sw.process(form(frame), TURBINE), expected(frame))


@pytest.mark.parametrize("kind", ["datetime64[us]", "string"])
def test_rows_with_no_time_are_left_out(kind):
    frame = raw(100).astype({"time": kind})
    frame.loc[7, "time"] = None
    with warns("rows-without-time", count=1, row=8):
        assert_same(sw.process(frame, TURBINE), expected(raw(100).drop(7)))


def test_a_large_frame_is_shared_among_threads(set_threads):
    frame = raw(1_100_000)
    set_threads(1)
    alone = sw.process(frame, TURBINE)
    set_threads(3)
    assert_same(sw.process(frame, TURBINE), alone, 0)
    assert_same(alone, expected(frame))


@pytest.mark.wording
@pytest.mark.parametrize(
    ("form", "message"),
    [
        (lambda f: f.drop(columns="p2"), "no column 'p2'"),
        (lambda f: f.rename(columns={"v3": "v33"}), "no column 'v3'.*did you mean 'v33'"),
        (lambda f: f.drop(columns="time"), "no column 'time'"),
        (lambda f: f.assign(v1="fast"), "'fast' in v1 is not a number"),
        (lambda f: f[:0], "no rows"),
        (lambda f: f.assign(time=np.datetime64("9999-01-01", "s")), "years 1900 to 2199"),
    ],
)
def test_bad_frames_are_named(form, message):
    with pytest.raises(sw.InputError, match=message):
        sw.process(form(raw(10)), TURBINE)


def test_accelerations_in_g_get_a_remedy():
    frame = raw(600)
    frame[["p1", "p2", "p3"]] /= 9.81
    with warns("mostly-rejected", setting="units"):
        sw.process(frame, TURBINE)
    assert_same(sw.process(frame, BOX, units={"p1": "g", "p2": "g", "p3": "g"}), expected(frame))
