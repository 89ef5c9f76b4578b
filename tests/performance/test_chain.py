"""What one step knows about the uncertainty reaches the AEP."""

import json
import os
from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import spinwind as sw
from spinwind import performance
from spinwind.performance import TransferFunction
from tests.messages import codes, refused, warned
from tests.performance import coverage
from tests.performance.campaign import YAW, true_induction
from tests.performance.conftest import BOX, INSTRUMENTS, MAST_LINE, SPINNER_LINE

HALF_A_YEAR = pd.Timedelta(days=182)
DEFAULT = sw.Constants(k1=1.0, k2=0.7, tilt=6.0)


def fitted(records, **options):
    stated = {"spinner_uncertainty": SPINNER_LINE, "mast_uncertainty": MAST_LINE, "constants": BOX}
    return performance.transfer_function(records["spinner"], records["mast"], **stated | options)


def curve(records, function, **options):
    return performance.power_curve(
        records["spinner"],
        records["power"],
        transfer_function=function,
        instruments=INSTRUMENTS,
        **options,
    )


def percent(result):
    return getattr(result, "aep", result).table.loc[8, "uncertainty_percent"]


@pytest.fixture(scope="module")
def later(records):
    return records.shift(freq=HALF_A_YEAR)


@pytest.mark.slow
def test_the_true_aep_is_within_two_stated_uncertainties():
    """The first of the manual's 300 campaigns; SPINWIND_TEST_CAMPAIGNS=300 runs them all."""
    count = int(os.environ.get("SPINWIND_TEST_CAMPAIGNS", "60"))
    found = coverage.summary(coverage.campaigns(count))
    assert found["within_two_uncertainty"] >= 0.93
    # Within three standard errors of a deviation, so that a very large figure does not pass.
    doubt = 3 / np.sqrt(2 * count)
    assert found["rms_error"] == pytest.approx(found["signed_uncertainty"], rel=doubt)


def test_another_season_adds_two_percent_of_the_speed(function):
    means = function.table["spinner_speed"].to_numpy()
    now, then = (
        function.apply(pd.Series(means, pd.date_range(day, periods=means.size, freq="10min")))
        for day in ("2024-02-01", "2024-08-01")
    )
    added = np.hypot(now.table["uncertainty"], 0.02 * now.table["free_speed"])
    assert_allclose(then.table["uncertainty"], added)
    assert warned(then, "other-season")
    assert not {"other-season", "season-unknown"} & set(codes(now.warnings))


@pytest.mark.parametrize(
    ("day", "added"),
    [
        ("2023-12-02", 0),
        ("2023-12-01", 0.02),
        ("2024-03-30", 0),
        ("2024-03-31", 0.02),
        ("2031-01-20", 0),
    ],
)
def test_a_season_is_thirty_days_on_either_side_in_any_year(function, day, added):
    speed = pd.Series([8.0], pd.DatetimeIndex([f"{day} 12:00"], tz="Europe/Copenhagen"))
    assert function.apply(speed).inputs["seasonal_uncertainty"] == added


def test_a_gap_in_the_functions_records_is_another_season(records):
    winters = pd.concat([records.iloc[:1440], records.iloc[:1440].shift(freq="365D")])
    function = fitted(winters)
    assert [first for first, _ in function.measured] == [date(2024, 1, 1), date(2024, 12, 31)]
    assert warned(function.apply(records["spinner"].shift(freq=HALF_A_YEAR)), "other-season")


def test_the_seasonal_term_reaches_the_aep_unless_another_is_stated(records, later, function):
    same, other = curve(records, function), curve(later, function)
    assert percent(other) == pytest.approx(
        percent(curve(records, fitted(records, seasonal_uncertainty=0.02)))
    )
    assert percent(other) > 1.1 * percent(same)
    assert warned(other, "other-season")
    for stated in (
        curve(later, function, seasonal_uncertainty=0),
        curve(later, fitted(records, seasonal_uncertainty=0.0)),
    ):
        assert percent(stated) == pytest.approx(percent(same))
        assert not {"other-season", "season-unknown"} & set(codes(stated.warnings))


def test_aep_worked_out_anew_keeps_the_curves_season(later, function, tmp_path):
    sw.write_table(curve(later, function), file := tmp_path / "curve.csv")
    stated = {"spinner_uncertainty": SPINNER_LINE, "mast_uncertainty": MAST_LINE}
    assert performance.aep(file, **stated).inputs["seasonal_uncertainty"] == 0.02
    assert (
        performance.aep(file, **stated, seasonal_uncertainty=0.0).inputs["seasonal_uncertainty"]
        == 0
    )
    assert warned(performance.aep(file, mast_uncertainty=MAST_LINE), "spinner-term-missing")


@pytest.mark.parametrize(("options", "stored"), [((), None), (("--seasonal-uncertainty", 0), 0)])
def test_the_command_tells_a_stated_zero_from_its_default(
    cli, records, later, tmp_path, monkeypatch, options, stored
):
    monkeypatch.chdir(tmp_path)
    for name, speed in {
        "s": records["spinner"],
        "m": records["mast"],
        "later": later["spinner"],
    }.items():
        speed.iloc[:1000].rename("speed").to_csv(f"{name}.csv")
    assert (
        cli(
            "transfer-function", "s.csv", "m.csv", "--save", "f.toml", "--site", "Enge", *options
        ).status
        == 0
    )
    assert sw.io.read_toml("f.toml").get("seasonal_uncertainty") == stored
    answer = json.loads(
        cli("free-wind", "later.csv", "--transfer-function", "f.toml", "--json").out
    )
    assert answer["inputs"]["seasonal_uncertainty"] == (0.02 if stored is None else 0)
    assert "(Enge)" in answer["assumptions"][-1] + answer["assumptions"][-2]


def test_both_versions_of_the_file_open(stored, later, tmp_path):
    first, second = (TransferFunction.load(stored / f"transfer-function-{n}.toml") for n in (1, 2))
    pd.testing.assert_frame_equal(first.table, second.table)
    assert (second.turbine, second.site) == ("T4", "A simulated site")
    assert second.measured == ((date(2024, 3, 1), date(2024, 3, 14)),)
    second.save(tmp_path / "again.toml")
    assert TransferFunction.load(tmp_path / "again.toml").to_dict() == second.to_dict()
    assert warned(first.apply(later["spinner"]), "season-unknown")
    assert not {"other-season", "season-unknown"} & set(
        codes(first.apply(later["spinner"], seasonal_uncertainty=0.02).warnings)
    )


def test_a_seasonal_term_in_version_1_stays_as_it_is(stored, tmp_path):
    text = (stored / "transfer-function-1.toml").read_text("utf-8")
    (tmp_path / "f.toml").write_text(text.replace("seasonal = 0.0", "seasonal = 0.1"), "utf-8")
    free = TransferFunction.load(tmp_path / "f.toml").apply([4.0, 5.0])
    assert_allclose(free.table["uncertainty"], 0.2)  # four terms of 0.1 m/s
    assert not {"other-season", "season-unknown"} & set(codes(free.warnings))


def test_the_seasonal_term_on_power_is_that_share_of_the_aep(table_15):
    energy = performance.aep(table_15, mast_uncertainty=MAST_LINE, seasonal_power_uncertainty=0.02)
    # The standard weighs a bin's uncertainty, but the mean of its power and the one before.
    edges = np.append(table_15["speed"][0] - 0.5, table_15["speed"])
    weights = -8.76 * np.diff(np.exp(-np.pi / 4 * (edges / 8) ** 2))
    assert energy.sources.loc[8, "from_seasonal_power"] == pytest.approx(
        0.02 * weights @ table_15["power"].abs()
    )


@pytest.mark.wording
@pytest.mark.parametrize("correlations", [(), (("k1", "k_alpha", 0.5),)])
def test_k1_counts_at_the_spinner_and_not_in_the_free_wind(quick_case, correlations, tmp_path):
    unsure = quick_case.replace(
        uncertainty=quick_case.uncertainty.replace(k1=0.02, correlations=correlations)
    )
    plain, budget = (sw.uncertainty.budget(case) for case in (quick_case, unsure))
    assert (budget.table["combined"] > 1.5 * plain.table["combined"]).all()
    sw.write_table(budget, tmp_path / "budget.csv")
    expected = performance.free_wind_budget(plain, MAST_LINE)
    for form in (unsure, budget, tmp_path / "budget.csv"):
        assert_allclose(performance.free_wind_budget(form, MAST_LINE), expected)
    of_the_release = performance.free_wind_budget(
        budget.table.drop(columns="without_k1"), MAST_LINE
    )
    if correlations:
        assert "holds k1's uncertainty" in of_the_release.attrs["spinwind"]["warnings"][0]
    else:
        assert_allclose(of_the_release, expected)


def test_k1_is_taken_out_of_a_monte_carlo(quick_case):
    unsure = quick_case.replace(uncertainty=quick_case.uncertainty.replace(k1=0.02))
    plain, drawn = (
        sw.uncertainty.monte_carlo(x, trials=2000, speeds=[8]) for x in (quick_case, unsure)
    )
    found = performance.free_wind_budget(drawn, MAST_LINE, speeds=[8]).loc[8, "spinner"]
    assert found == pytest.approx(plain.table.loc[8, "rms_error"], rel=0.02)


def test_monte_carlos_bias_reaches_the_aep(quick_case, table_14, tmp_path):
    drawn = sw.uncertainty.monte_carlo(quick_case, path="default", trials=300, speeds=[4, 10, 16])
    sw.write_table(drawn, tmp_path / "drawn.csv")
    rms = np.hypot(drawn.table["bias"], drawn.table["standard_uncertainty"])
    ours, expected, spread = (
        percent(performance.aep(table_14, spinner_uncertainty=x, mast_uncertainty=MAST_LINE))
        for x in (tmp_path / "drawn.csv", rms, drawn.table["standard_uncertainty"])
    )
    assert ours == pytest.approx(expected)
    assert ours > 1.05 * spread


def test_a_budget_warns_of_a_bias_beyond_its_uncertainty(quick_case):
    assert sw.uncertainty.budget(quick_case, speeds=[4]).warnings == ()
    assert warned(
        sw.uncertainty.budget(quick_case, path="default", speeds=[4]), "bias-exceeds-uncertainty"
    )


def recalibrated(records, method):
    box = {"speed_mean": 0.61 * records["spinner"], "speed_std": 0.06 * records["spinner"]}
    box |= {f"{x}_{y}": 3.0 for x in ("yaw_misalignment", "inclination") for y in ("mean", "std")}
    table = sw.recalibrate_statistics(pd.DataFrame(box), old=DEFAULT, new=BOX, method=method)
    return records.assign(spinner=table["speed_mean"]), table


@pytest.mark.filterwarnings("ignore::spinwind.SpinwindWarning")
@pytest.mark.parametrize(("method", "path"), [("means", "default"), ("quadrature", "statistics")])
def test_the_budget_is_that_of_the_path_which_made_the_table(
    records, function, quick_case, method, path, tmp_path
):
    records, table = recalibrated(records, method)
    right = sw.uncertainty.budget(quick_case, path=path)
    case = quick_case.replace(default_constants=None)  # the record has them
    speed, mast, power = table["speed_mean"], records["mast"], records["power"]
    steps = [
        lambda x: performance.transfer_function(speed, mast, spinner_uncertainty=x).table[
            "spinner"
        ],
        lambda x: function.apply(speed, spinner_uncertainty=x).table["uncertainty"],
        lambda x: performance.power_curve(
            speed, power, transfer_function=function, spinner_uncertainty=x
        ).table["category_b"],
        lambda x: performance.aep(
            tmp_path / "c.csv", spinner_uncertainty=x, mast_uncertainty=0.1
        ).table["uncertainty"],
    ]
    sw.write_table(
        measured := performance.power_curve(speed, power, transfer_function=function),
        tmp_path / "c.csv",
    )
    for step in steps:
        assert_allclose(step(case), step(right))
    assert warned(measured, "other-path", path=path)
    assert warned(
        function.apply(speed, spinner_uncertainty=sw.uncertainty.budget(case)),
        "other-path",
        setting="path",
    )


def test_a_speed_error_partly_cancels_where_the_curve_falls():
    speed = np.arange(3, 30.01, 0.1)
    power = np.interp(speed, [3, 12, 18, 30], [0, 3000, 3000, 0])
    bins = pd.DataFrame({"speed": speed, "power": power, "category_a": 0.0})
    wind = {"mean_speeds": 11, "cut_out": 35}
    energy = performance.aep(bins, mast_uncertainty=(0.01, 0), **wind).table.loc[11]
    low, high = (
        performance.aep(bins.assign(speed=speed * x), **wind).table.loc[11, "measured"]
        for x in (0.99, 1.01)
    )
    assert energy["signed_uncertainty"] == pytest.approx(abs(high - low) / 2, rel=0.02)
    assert energy["uncertainty"] > 2 * energy["signed_uncertainty"]


def test_the_terms_that_are_left_out_stand_beside_the_total(
    records, function, quick_case, tmp_path
):
    measured = curve(records, function, rotor_inflow_uncertainty=0.02)
    assert measured.omitted_terms == ("turbulence", "seasonal_power", "terrain")
    sw.write_table(measured, tmp_path / "curve.csv")
    for result in (measured, performance.aep(tmp_path / "curve.csv")):
        assert "turbulence, seasonal power, terrain" in repr(result).splitlines()[2]
    assert sw.uncertainty.budget(quick_case, speeds=[8]).omitted_terms == ("tilt",)


def test_a_short_boom_is_a_bias_that_the_masts_budget_warns_of():
    def budget(distance):
        structure = {"kind": "triangular", "width": 0.5, "solidity": 0.2}
        mounting = {"kind": "side", "distance": distance}
        return sw.mast.budget(
            sw.mast.Mast(structure=structure, mounting=mounting, uncertainty=coverage.MAST)
        )

    assert warned(budget(0.8), "mast-deficit", deficit=pytest.approx(0.0177, abs=5e-5))
    assert (budget(2.5).warnings, budget(2.5).omitted_terms) == ((), ("cold_climate",))


def test_without_sources_there_is_no_signed_figure(table_14):
    assert performance.aep(table_14).table["signed_uncertainty"].isna().all()


def test_the_yaw_loss_follows_from_the_angle_far_upwind(records, function):
    speed, yaw = records["spinner"], records["yaw"] * 0 + 10
    found = performance.yaw_misalignment(speed, yaw, induction=0.1)
    assert (found.mean, found.far_field_mean) == pytest.approx((10, 9.0), abs=0.01)  # the yaw paper
    assert found.loss_percent == pytest.approx(100 * np.sin(np.radians(9)) ** 2, rel=2e-3)
    seen = np.degrees(np.arcsin(np.sin(np.radians(YAW)) / (1 - true_induction(records["free"]))))
    through = performance.yaw_misalignment(
        speed, seen, power=records["power"], transfer_function=function
    )
    truth = performance.yaw_misalignment(speed, seen * 0 + YAW, power=records["power"])
    assert through.loss_percent == pytest.approx(truth.loss_percent, rel=0.01)
    with refused("options-conflict"):
        performance.yaw_misalignment(speed, yaw, induction=0.1, transfer_function=function)
