import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import spinwind as sw
from tests.archive.records import (
    BOX,
    DEFAULT,
    DEFAULT_TOML,
    TURBINE,
    WIND,
    assert_same,
    box_output,
    raw,
)
from tests.messages import warns
from tests.twins import conversion as twin

MEANS = [f"{name}_mean" for name in WIND]
DEVIATIONS = [f"{name}_std" for name in WIND]


@pytest.fixture(scope="module")
def class_a():
    """Statistics with default and with right constants, at the corners of class A."""
    noise = np.random.default_rng(3).normal(size=(3, 6000))
    noise = (noise - noise.mean(axis=1, keepdims=True)) / noise.std(axis=1, keepdims=True)
    winds = []
    for speed, rough, yaw, slope in itertools.product([4, 10, 16], [0, 1], [-5, 0, 5], [-3, 3]):
        sigma = 0.12 * speed + 0.48 if rough else 0.03 * speed
        x, y, z = np.array([[speed], [0], [0]]) + sigma * np.array([[1], [0.8], [0.5]]) * noise
        turn = np.radians(slope)
        x, z = x * np.cos(turn) - z * np.sin(turn), z * np.cos(turn) + x * np.sin(turn)
        size = np.hypot(x, y)
        winds.append([size, np.degrees(np.arctan2(y, x)) + yaw, np.degrees(np.arctan2(z, size))])
    wind = np.hstack(winds)
    time = pd.date_range("2024-01-01", periods=wind.shape[1], freq="100ms")
    return twin.statistics(time, *twin.recalibrate(*wind, BOX, DEFAULT)), twin.statistics(
        time, *wind
    )


def added_class(table, truth):
    return (100 * (table.speed_mean - truth.speed_mean).abs() / (5 + truth.speed_mean / 2)).max()


@pytest.mark.filterwarnings("ignore:.*outside_validity")
def test_averaging_adds_under_a_quarter_of_a_class(class_a):
    recorded, truth = class_a
    table = sw.recalibrate_statistics(recorded, old=DEFAULT, new=BOX)
    assert added_class(table, truth) < 0.25
    assert_allclose(table.speed_std, truth.speed_std, rtol=0.07)
    assert_allclose(table.yaw_misalignment_mean, truth.yaw_misalignment_mean, atol=0.2)
    assert_allclose(table.yaw_misalignment_std, truth.yaw_misalignment_std, rtol=0.05)
    assert_allclose(table.speed_max, truth.speed_max, rtol=0.05)
    assert_allclose(table.turbulence_intensity, table.speed_std / table.speed_mean)
    assert_same(table, truth.filter(regex="^u"))

    with warns("means-alone"):
        papers = sw.recalibrate_statistics(recorded, old=DEFAULT, new=BOX, method="means")
    assert added_class(papers, truth) > 2
    with pytest.warns(sw.SpinwindWarning, match="1 : 0.8 : 0.5"):
        assumed = sw.recalibrate_statistics(recorded[[*MEANS, "speed_std"]], old=DEFAULT, new=BOX)
    assert added_class(assumed, truth) < 0.5


def test_the_grid_agrees_with_numpy_gauss_hermite(vector_level):
    means, deviations = np.array([6.0, 12.0, 3.0]), np.array([1.1, 14.0, 8.0])
    nodes, weights = np.polynomial.hermite_e.hermegauss(3)
    grid = np.array(list(itertools.product(nodes, repeat=3))) * deviations + means
    weight = np.prod(list(itertools.product(weights / weights.sum(), repeat=3)), axis=1)
    speed, yaw, inclination = twin.recalibrate(*grid.T, DEFAULT, BOX)
    row = pd.DataFrame([[*means, *deviations]], columns=MEANS + DEVIATIONS)
    table = sw.recalibrate_statistics(row, old=DEFAULT, new=BOX)
    mean_yaw = np.angle(weight @ np.exp(1j * np.radians(yaw)), deg=True)
    assert_allclose(
        table[MEANS].iloc[0], [weight @ speed, mean_yaw, weight @ inclination], atol=1e-9
    )
    spreads = [np.sqrt(np.cov(x, aweights=weight, ddof=0)) for x in (speed, inclination)]
    assert_allclose(table[["speed_std", "inclination_std"]].iloc[0], spreads, atol=1e-9)


def test_no_change_changes_nothing(class_a):
    assert_same(sw.recalibrate_statistics(class_a[1], old=BOX, new=BOX), class_a[1])


@pytest.mark.wording
def test_means_alone_are_the_papers_method():
    row = pd.DataFrame([[5.0, 10.0, 2.0, 1.0, 7.0]], columns=[*MEANS, "inclination_max", "power"])
    with pytest.warns(sw.SpinwindWarning) as caught:
        table = sw.recalibrate_statistics(row, old=DEFAULT, new=BOX)
    assert "no speed_std" in str(caught[0].message)
    assert "inclination_max cannot be recalibrated" in str(caught[1].message)
    assert_allclose(table[MEANS].iloc[0], twin.recalibrate(5.0, 10.0, 2.0, DEFAULT, BOX))
    assert list(table.columns) == [*MEANS, "power", "outside_validity"]


def test_periods_outside_the_method_are_flagged():
    rows = [[5, 0, 0, 1, 10, 5], [5, 0, 0, 1, 35, 5], [1, 0, 0, 0.7, 10, 5], [5, 0, 0, None, 10, 5]]
    given = pd.DataFrame([*rows, [None] * 6], columns=MEANS + DEVIATIONS, dtype=float)
    with warns("outside-validity", count=3):
        table = sw.recalibrate_statistics(given, old=DEFAULT, new=BOX)
    assert table.outside_validity.tolist() == [False, True, True, True, False]
    assert table.speed_mean.isna().tolist() == [False] * 4 + [True]


def test_dated_spans_apply_by_period():
    recorded = sw.process(raw(), TURBINE)
    halved = {"start": "2024-04-13 16:15", "sensors": {"gain": 0.5}}
    with warns("outside-validity", count=1):
        table = sw.recalibrate_statistics(
            recorded, old=TURBINE, new=TURBINE.replace(spans=[halved])
        )
    assert_allclose(table.speed_mean / recorded.speed_mean, [1, 1, 0.5])
    assert table.outside_validity.tolist() == [False, True, False]


@pytest.mark.wording
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.drop(columns="inclination_mean"), "no column 'inclination_mean'"),
        (lambda t: t.assign(speed_std=-1.0), "speed_std cannot be -1"),
        (lambda t: t.assign(inclination_mean=-9999), "inclination_mean cannot be -9999"),
    ],
)
def test_bad_statistics_are_named(class_a, change, message):
    with pytest.raises(sw.InputError, match=message):
        sw.recalibrate_statistics(change(class_a[0]), old=DEFAULT, new=BOX)


@pytest.fixture
def recalibrate(cli, tmp_path, turbine_file):
    (tmp_path / "default.toml").write_text(DEFAULT_TOML)

    def run(source, output):
        files = "--old", tmp_path / "default.toml", "--new", turbine_file, "-o", tmp_path / output
        answer = cli("recalibrate", tmp_path / source, *files)
        assert answer.status == 0, answer.err
        return sw.read_table(tmp_path / output), answer.err

    return run


def test_full_rate_files_change_exactly_and_keep_their_other_columns(recalibrate, tmp_path):
    frame = raw(7000)
    recorded = box_output(frame, DEFAULT).assign(yaw_position=np.arange(7000) / 20, state="=run")
    recorded[:4000].to_csv(tmp_path / "box-2.csv", index=False)
    recorded[3900:].to_parquet(tmp_path / "box-1.parquet", index=False)
    table, _ = recalibrate("box-*", "right.csv")
    assert_allclose(table[WIND], box_output(frame)[WIND], atol=1e-9)
    assert_allclose(table.yaw_position, recorded.yaw_position)
    assert set(table.state) == {"=run"}
    assert "[recalibrated-already]" in recalibrate("right.csv", "twice.csv")[1]

    recorded.drop(columns="time").to_csv(tmp_path / "plain.csv", index=False)
    assert_allclose(recalibrate("plain.csv", "plain.parquet")[0][WIND], table[WIND], atol=1e-9)


@pytest.mark.parametrize("ending", [".csv", ".parquet"])
def test_our_own_samples_keep_their_causes(recalibrate, tmp_path, ending):
    frame = raw(7000)
    frame.loc[3500, "v1"] = 300
    sw.process(frame, DEFAULT, samples=tmp_path / f"wind{ending}")
    table, _ = recalibrate(f"wind{ending}", "right.parquet")
    assert table.rejected.dropna().tolist() == ["range"]
    assert_allclose(table[WIND].dropna(), box_output(frame.drop(3500))[WIND], atol=1e-9)


def test_statistics_files(recalibrate, tmp_path):
    frame = raw()
    recorded = sw.process(frame, DEFAULT, output=tmp_path / "recorded.csv")
    table, said = recalibrate("recorded.csv", "right.parquet")
    assert "warning" not in said
    assert_same(
        table, sw.recalibrate_statistics(recorded, old=DEFAULT, new=BOX).filter(like="_mean")
    )
    recorded[MEANS].set_axis(WIND, axis=1).to_csv(tmp_path / "means.csv")
    assert "[means-alone]" in recalibrate("means.csv", "means.parquet")[1]


@pytest.mark.wording
@pytest.mark.parametrize(
    ("column", "message"),
    [
        ({"turbulence_intensity": 12.0}, 'units={"turbulence_intensity": "%"}'),
        ({"speed_std": 1.0, "yaw_misalignment_mean": -999.0}, "yaw_misalignment_mean cannot be"),
    ],
)
def test_percentages_and_markers_are_refused(column, message):
    row = pd.DataFrame([[5.0, 10.0, 2.0]], columns=MEANS).assign(**column)
    with pytest.raises(sw.InputError, match=message):
        sw.recalibrate_statistics(row, old=DEFAULT, new=BOX)


def test_no_statistic_stays_behind_unmentioned(class_a):
    given = class_a[1][MEANS + DEVIATIONS].assign(TI=0.1, WS_max=9.0, **{"Speed Max": 9.0})
    with warns("columns-dropped"):
        table = sw.recalibrate_statistics(given, old=BOX, new=BOX)
    assert table.attrs["spinwind"]["notes"] == ["carried along unchanged: WS_max"]


def test_other_columns_survive_in_samples(recalibrate, tmp_path):
    recorded = box_output(raw(7000), DEFAULT).rename(columns={"time": "Timestamp"})
    recorded = recorded.assign(time=np.arange(7000) / 10, alarm=None, state=None)
    recorded.loc[3400, "alarm"] = "ice"
    recorded.loc[3500:, "state"] = "run"
    recorded[:3500].to_csv(tmp_path / "box-1.csv", index=False)
    recorded[3500:].to_csv(tmp_path / "box-2.csv", index=False)
    said = recalibrate("box-*", "right.parquet")[1]
    table = pd.read_parquet(tmp_path / "right.parquet")
    assert "warning" not in said
    assert table.time.tolist() == recorded.Timestamp.tolist()
    assert (table.alarm.dropna().to_dict(), table.state.count()) == ({3400: "ice"}, 3500)


@pytest.fixture
def delivered(tmp_path, turbine_file):
    """The box's output, and a turbine file that says what the box held."""
    box_output(raw(7000), DEFAULT).to_csv(tmp_path / "box.csv", index=False)
    with turbine_file.open("a") as file:
        file.write(DEFAULT_TOML.replace("constants", "box_constants"))
    return "--old", turbine_file, "--new", turbine_file, "-o"


@pytest.mark.wording
def test_our_own_output_is_not_silently_corrected_twice(cli, tmp_path, turbine_file, delivered):
    assert cli("recalibrate", tmp_path / "box.csv", *delivered, tmp_path / "right.csv").status == 0
    with warns("recalibrated-already"):
        sw.process(tmp_path / "right.csv", turbine_file)
    assert sw.process(tmp_path / "right.csv", TURBINE)["count"].sum() == 7000
    mixed = cli("recalibrate", tmp_path / "*.csv", *delivered, tmp_path / "again.parquet")
    assert (mixed.status, "box.csv is not" in mixed.err) == (1, True)


def test_our_statistics_are_known_without_their_record(cli, tmp_path, turbine_file, delivered):
    right = sw.process(tmp_path / "box.csv", turbine_file)
    right.to_csv(tmp_path / "copy.csv")
    assert cli("recalibrate", tmp_path / "copy.csv", *delivered, tmp_path / "out.csv").status == 0
    assert_same(sw.read_table(tmp_path / "out.csv"), right[MEANS])


def test_a_refused_run_writes_nothing(cli, tmp_path, turbine_file):
    box_output(raw(100), DEFAULT).to_csv(tmp_path / "box.csv", index=False)
    span = "[[spans]]\nstart = 2024-04-13T16:00:05Z\nsensors = { gain = 2 }\n"
    (tmp_path / "old.toml").write_text(DEFAULT_TOML + span)
    files = "--old", tmp_path / "old.toml", "--new", turbine_file, "-o", tmp_path / "out.csv"
    assert "[zone-mismatch]" in cli("recalibrate", tmp_path / "box.csv", *files).err
    assert not (tmp_path / "out.csv").exists()
