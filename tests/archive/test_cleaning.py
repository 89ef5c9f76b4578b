"""Spikes, dropouts, flags, wiring and lost sensors: right, and the same however rows are cut."""

import itertools
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings, strategies as st
from numpy.testing import assert_allclose

import spinwind as sw
from tests.archive.records import BOX, TURBINE, assert_same, box_output, expected
from tests.messages import refused, warns
from tests.twins import instrument
from tests.twins.instrument import ACCELERATIONS, PATHS, from_row, held, noise, rewired

WIND = sw.simulation.wind(9, 0.1, yaw_misalignment=8, inclination=2, seed=11)
SOUND = instrument.logged(WIND, BOX)
MEANS = ["speed_mean", "yaw_misalignment_mean", "inclination_mean"]
PAIR = TURBINE.replace(limits={"min_sensors": 2})
quietly = pytest.mark.filterwarnings("ignore::spinwind.SpinwindWarning")


def with_values(frame, columns, starts, length, value):
    rows = (np.array(starts)[:, None] + np.arange(length)).ravel()
    changed = frame.copy()
    changed.loc[rows, columns] = value(frame.loc[rows, columns]) if callable(value) else value
    return changed, rows


@pytest.mark.parametrize(
    ("column", "length", "value"),
    [
        ("v1", 1, 45.0),
        ("v2", 1, lambda v: v - 6),
        ("v3", 3, lambda v: v + 8),
        ("v1", 12, lambda v: v + 20),
        ("v2", 49, -9.99),
        ("v3", 40, 88.8),
    ],
)
def test_spikes_and_bursts_go_and_nothing_else(vector_level, column, length, value):
    # At an end of the record, a long burst cannot be told from a change of the wind.
    starts = [700, 820, 3000] if length > 3 else [0, 700, 820, 3000, 6000 - length]
    frame, rows = with_values(SOUND, column, starts, length, value)
    table = sw.process(frame, TURBINE)
    assert table.rejected_spike.item() == len(rows)
    assert_same(table, expected(SOUND.drop(rows)))


@pytest.mark.parametrize(("column", "change"), [("speed", 15), ("yaw_misalignment", 70)])
def test_spikes_in_box_output(column, change):
    frame, rows = with_values(box_output(SOUND), column, [90, 4000], 2, lambda v: v + change)
    assert_same(sw.process(frame, TURBINE), expected(SOUND.drop(rows)))


@pytest.mark.wording
def test_the_threshold_can_be_raised_or_turned_off():
    frame, _ = with_values(SOUND, "v1", [700], 1, 15.0)
    turbines = (TURBINE.replace(limits={"spike_threshold": value}) for value in (8, 100, 0))
    assert [sw.process(frame, one).rejected_spike.item() for one in turbines] == [1, 0, 0]
    with pytest.raises(sw.InputError, match="spike_threshold: must be at least 2, or 0"):
        TURBINE.replace(limits={"spike_threshold": 1})


def test_a_lasting_change_of_the_wind_stays():
    frame = from_row(SOUND, SOUND.assign(**{name: SOUND[name] + 6 for name in PATHS}), 3000)
    assert sw.process(frame, TURBINE)["count"].item() == 6000


@pytest.mark.parametrize("name", ["gill", "toa5"])
def test_measured_wind_loses_under_one_sample_in_ten_thousand(data, name):
    gusts, rate = instrument.measured_gusts(data / "loggers", name)
    # As it was measured, and scaled to the speeds and intensities that turbines work in.
    flows = [({"gill": 4.0, "toa5": 1.5}[name],), (6, 0.2), (10, 0.12), (16, 0.2, 30)]
    winds = (instrument.wind_from(gusts, *flow) for flow in flows)
    frames = [instrument.logged(wind, BOX, rate=rate) for wind in winds]
    kept = sum(sw.process(frame, TURBINE)["count"].sum() for frame in frames)
    assert 1 - kept / sum(map(len, frames)) < 1e-4


@pytest.mark.parametrize("columns", [PATHS, ["v2"]])
@pytest.mark.parametrize("length", [1, 2, 30, 49])
def test_dropouts_to_zero_in_a_weak_wind(columns, length):
    weak = SOUND.assign(**{name: (SOUND[name] / 4).round(2) for name in PATHS})
    frame, rows = with_values(weak, columns, [100, 170, 5000], length, 0.0)
    table = sw.process(frame, TURBINE)
    assert table.rejected_missing.item() == len(rows)
    assert_same(table, expected(weak.drop(rows)))


def rejected_rows(frame, folder, turbine=TURBINE):
    sw.process(frame, turbine, samples=folder / "wind.parquet")
    return set(np.flatnonzero(pd.read_parquet(folder / "wind.parquet").rejected.notna()))


@pytest.mark.parametrize(("columns", "value"), [(PATHS, 0.01), (["v1"], -1.0), (["v3"], 2.5)])
@pytest.mark.parametrize("length", [10, 30, 49])
def test_dropouts_to_any_marker_in_a_weak_wind(tmp_path, columns, value, length):
    weak = SOUND.assign(**{name: (SOUND[name] / 4).round(2) for name in PATHS})
    frame, rows = with_values(weak, columns, [100, 112 + length, 5000], length, value)
    # The rows between two long dropouts may go too, as a burst.
    assert set(rows) <= rejected_rows(frame, tmp_path) <= {*rows, *range(100, 112 + length)}


def test_a_last_reading_that_is_repeated_is_a_dropout(tmp_path):
    frame, rows = with_values(SOUND, PATHS, [100, 3000], 25, np.nan)
    no_spikes = {"spike_threshold": 0}
    # The reading itself cannot be told from its copies.
    found = rejected_rows(frame.ffill(), tmp_path, TURBINE.replace(limits=no_spikes))
    assert found == {99, 2999, *rows}
    patient = TURBINE.replace(limits=no_spikes | {"stuck_samples": 100})
    assert not rejected_rows(frame.ffill(), tmp_path, patient)


@pytest.mark.parametrize("value", [0.0, -1.0, 999.0])
def test_dropouts_in_the_azimuth(value):
    sound = instrument.logged(WIND, BOX, azimuth=True)
    frame, rows = with_values(sound, "azimuth", [110, 3020], 30, value)
    assert_same(sw.process(frame, TURBINE), expected(SOUND.drop(rows)), 1e-3)


def test_slow_or_coarse_readings_are_no_dropouts():
    repeated = SOUND.iloc[np.arange(6000) // 20 * 20].assign(time=SOUND.time.to_numpy())
    for frame in (box_output(repeated), SOUND.round(dict.fromkeys(PATHS, 1))):
        assert sw.process(frame, TURBINE)["count"].item() == 6000


def test_a_status_column_that_is_not_named_is_noted():
    for flags, count in ((None, 1), ({"diag": 0}, 0)):
        notes = sw.process(SOUND.assign(diag=0), TURBINE, flags=flags).attrs["spinwind"]["notes"]
        assert sum('flags={"diag": [0]}' in note for note in notes) == count


@pytest.mark.parametrize(
    ("good", "bad", "stated"),
    [(0, 4, 0), (1.0, np.nan, ["1", 3]), ("OK", "ice", "OK"), (True, False, 1)],
)
def test_a_status_column(tmp_path, good, bad, stated):
    rows = np.r_[1000:1300, 1330:1500]
    frame = SOUND.assign(State=np.where(SOUND.index.isin(rows), bad, good))
    frame.loc[rows, "v2"] += 25
    frame.to_parquet(tmp_path / "raw.parquet")
    for source in (frame, tmp_path / "raw.parquet"):
        table = sw.process(source, TURBINE, flags={"state": stated})
        assert table.rejected_flag.item() == len(rows)
        assert_same(table, expected(SOUND.drop(rows)))
    with refused("absent-column", column="diag"):
        sw.process(frame, TURBINE.replace(flags={"diag": 0}))


@pytest.mark.parametrize(
    ("frame", "wiring", "tolerance"),
    [
        (rewired(SOUND, v1="v2", v2="-v3", v3="v1"), {"paths": ["v3", "v1", "-v2"]}, 1e-9),
        (rewired(SOUND, p1="-p3", p3="p1"), {"accelerations": ["p3", "p2", "-p1"]}, 1e-9),
        (SOUND.assign(p2=3.0), {"lost": "p2"}, 1e-3),
        (instrument.logged(WIND, BOX, zero=40), {"azimuth_offset": -40}, 1e-3),
        (instrument.logged(WIND, BOX, delay=0.35), {"acceleration_delay": 0.35}, 1e-3),
        (instrument.logged(WIND, BOX, delay=-1), {"acceleration_delay": -1}, 1e-3),
        (held(SOUND, 10), {"acceleration_rate": 1}, 1e-3),
        (held(SOUND, 20), {"acceleration_rate": 0.5}, 1e-3),
        (
            rewired(held(instrument.logged(WIND, BOX, azimuth=True), 4), azimuth="-azimuth"),
            {"azimuth_sign": -1, "acceleration_rate": 2.5},
            1e-3,
        ),
    ],
)
def test_a_declared_wiring_gives_the_clean_result(frame, wiring, tolerance):
    assert_same(sw.process(frame, TURBINE.replace(wiring=wiring)), expected(SOUND), tolerance)


def test_a_wiring_from_a_date(tmp_path):
    frame = from_row(SOUND, rewired(SOUND, v2="v3", v3="v2"), 1234, 5000)
    spans = [
        {"start": SOUND.time[1234], "wiring": {"paths": ["v1", "v3", "v2"]}},
        {"start": SOUND.time[5000], "wiring": {}},
    ]
    table = sw.process(frame, TURBINE.replace(spans=spans), samples=tmp_path / "wind.parquet")
    assert_same(table, expected(SOUND))
    assert_allclose(pd.read_parquet(tmp_path / "wind.parquet").speed, WIND.speed, atol=0.02)


@pytest.mark.wording
def test_a_wiring_is_checked():
    with pytest.raises(sw.InputError, match=r"wiring\.paths: must list v1, v2, v3 once each"):
        TURBINE.replace(wiring={"paths": ["v1", "v1", "v3"]})
    with warns("wiring-unused"):
        sw.process(box_output(SOUND), TURBINE.replace(wiring={"azimuth_offset": 30}))


@quietly
@pytest.mark.parametrize("column", PATHS)
@pytest.mark.parametrize("value", [np.nan, 4.2, noise(SOUND)], ids=["missing", "frozen", "dead"])
def test_two_sonics_give_the_means_and_nothing_else(column, value):
    frame, truth = from_row(SOUND, SOUND.assign(**{column: value}), 900), expected(SOUND)
    assert sw.process(frame, TURBINE)["count"].item() == 900
    row = sw.process(frame, PAIR).iloc[0]
    assert (row.sensors_used, row["count"] + row.filter(like="rejected").sum()) == (2, 6000)
    assert row["count"] > 5980
    assert row.speed_mean == pytest.approx(truth.speed_mean.item(), rel=0.007)
    assert_allclose(row[MEANS[1:]], truth[MEANS[1:]].iloc[0], atol=0.5)
    assert row.rotor_speed_mean == pytest.approx(12, abs=0.01)
    assert row.filter(regex="std|min|max|variance|intensity").isna().all()


@quietly
def test_one_sonic_is_used_only_if_allowed_and_the_rotor_turns():
    frame, single = SOUND.assign(v1=np.nan, v3=-9999.0), TURBINE.replace(limits={"min_sensors": 1})
    assert sw.process(frame, PAIR)[["count", "sensors_used"]].iloc[0].tolist() == [0, 0]
    table = sw.process(frame, single)
    assert table.sensors_used.item() == 1
    assert table.speed_mean.item() == pytest.approx(WIND.speed.mean(), rel=0.012)
    parked = instrument.logged(WIND, BOX, rpm=0).assign(v1=np.nan)
    assert sw.process(parked, single)["count"].item() == 0


def test_a_few_lost_rows_do_not_cost_the_deviations():
    frame, rows = with_values(SOUND, "v2", [500], 300, np.nan)
    table = sw.process(frame, PAIR)
    assert (table.sensors_used.item(), table.rejected_missing.item()) == (3, 300)
    assert_same(table, expected(SOUND.drop(rows)))


@pytest.mark.parametrize("value", [np.nan, 7.0, noise(SOUND)], ids=["missing", "frozen", "dead"])
def test_two_accelerometers_are_enough(value):
    assert_same(sw.process(SOUND.assign(p3=value), PAIR), expected(SOUND), 1e-3)


def dirty():
    frame = SOUND[:3000].assign(diag=0)
    frame.loc[[3, 599, 600, 640, 1204], "v1"] = 30
    frame.loc[690:715, "v3"] += 15
    frame.loc[1190:1220, PATHS] = 0
    frame.loc[1250:1261, PATHS] = frame.loc[1240, PATHS].to_numpy()
    frame.loc[1300:1650, "v2"] = noise(frame)[1300:1651]
    frame.loc[1770:1830, "v1"] = 5.5
    frame.loc[2000:2150, "p1"] = noise(frame)[2000:2151]
    frame.loc[2390:2410, "diag"] = 1
    frame.loc[2500:2505, ACCELERATIONS] = np.nan
    return frame.drop(range(2600, 2700)).reset_index(drop=True)


@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sets(st.integers(1, 2899) | st.integers(590, 730) | st.integers(1180, 1340), max_size=6),
    st.sampled_from([{}, {"acceleration_rate": 2, "acceleration_delay": 0.2}]),
    st.sampled_from([1, 3]),
    st.sampled_from([7, 60]),
    st.sampled_from([0, 0, 40]),
)
def test_any_cut_gives_the_same(small_pieces, cuts, wiring, least, period, overlap):
    frame, edges = held(dirty(), 5) if wiring else dirty(), [0, *sorted(cuts), 2900]
    turbine = TURBINE.replace(
        wiring=wiring, limits={"min_sensors": least}, period=period, flags={"diag": 0}
    )
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings(action="ignore"):
        paths = [Path(name, f"{start}.csv") for start in edges[:-1]]
        for path, start, stop in zip(paths, edges, edges[1:], strict=False):
            frame[start : stop + overlap].to_csv(path, index=False)
        outputs = [Path(name, f"{kind}.parquet") for kind in ("whole", "split")]
        whole = sw.process(frame, turbine, samples=outputs[0])
        split = sw.process(paths, turbine, samples=outputs[1])
        assert_same(*map(pd.read_parquet, outputs))
    assert_same(split, whole.drop(columns="rejected_duplicate"))
    assert (whole.rejected_flag.sum(), whole.rejected_spike.sum() > 0) == (21, True)


@pytest.mark.parametrize("cuts", [[3], [6], [11], [12], [17], [-4], [4, 8], [1, 2, 3, 7, 11]])
def test_a_repeated_reading_is_found_across_any_cut(cuts):
    frame, _ = with_values(SOUND, PATHS, [1250], 12, SOUND.loc[1249, PATHS].to_numpy() + 0.3)
    edges = [0, *(1250 + cut for cut in cuts), 6000]
    table = sw.process([frame[a:b] for a, b in itertools.pairwise(edges)], TURBINE)
    assert table.rejected_missing.item() == 12


def test_raw_samples_may_be_followed_by_box_output(tmp_path):
    frame, rows = with_values(SOUND, "v1", [2990], 1, 40.0)
    frame[:2000].to_csv(tmp_path / "a.csv", index=False)
    frame[2000:3000].to_csv(tmp_path / "b.csv", index=False)
    box_output(frame[3000:]).to_csv(tmp_path / "c.csv", index=False)
    table = sw.process(tmp_path, TURBINE, samples=tmp_path / "wind.parquet")
    assert_same(table, expected(SOUND.drop(rows)))


def test_a_calibration_gets_the_same_cleaning_and_wiring():
    frame, rows = with_values(SOUND.assign(diag=0), "v1", [50, 900], 1, 40.0)
    frame.loc[2000:2099, ["v3", "diag"]] = [[9 + row % 7, 8] for row in range(100)]
    turbine = TURBINE.replace(wiring={"paths": ["v1", "v3", "-v2"]}, flags={"diag": 0})
    given = rewired(frame, v2="-v3", v3="v2")
    clean = sw.calibration.internal(SOUND.drop([*rows, *range(2000, 2100)]), TURBINE)
    for table in (given, given.drop(columns="time")):
        fit = sw.calibration.internal(table, turbine)
        assert (fit.dropped["spike"], fit.dropped["flagged"]) == (2, 100)
        assert_allclose(fit.factors, clean.factors, rtol=1e-9)
