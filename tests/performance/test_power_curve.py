import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import spinwind as sw
from spinwind.performance import Instruments, aep, binned_curve, compare, hub_density, power_curve
from tests.messages import refused, warned
from tests.performance.campaign import DIAMETER, RATED, campaign, true_power
from tests.performance.conftest import BOX, INSTRUMENTS, MAST_LINE, SPINNER_LINE

# Three records in each of the bins 4, 4.5, 5.5 and 6, and none in 5.
SPEED = np.repeat([4.0, 4.5, 5.5, 6.0], 3)
POWER = 100 * (SPEED - 3) + np.tile([-3.0, 0.0, 3.0], 4)


def test_a_known_curve_is_recovered_on_another_turbine(function):
    other = campaign(seed=1)
    curve = power_curve(
        other["spinner"],
        other["power"],
        density=hub_density(other["temperature"], other["pressure"], other["humidity"]),
        transfer_function=function,
        constants=BOX,
        instruments=INSTRUMENTS,
        rotor_diameter=DIAMETER,
    )
    table = curve.table[curve.table["count"] >= 30]
    assert_allclose(table["power"], true_power(table["speed"]), atol=0.005 * RATED)
    assert table["power_coefficient"].max() == pytest.approx(0.45, abs=0.005)
    wind = stats.rayleigh(scale=8 / np.sqrt(np.pi / 2))
    truth = 8.76 * integrate.quad(lambda v: true_power(v) * wind.pdf(v), 0, 25)[0]
    assert curve.aep.table.loc[8, "extrapolated"] == pytest.approx(truth, rel=0.003)
    assert curve.completeness["met"].all()

    row = table.set_index("bin").loc[8.0]
    slope = (true_power(8.0) - true_power(7.5)) / 0.5
    spinner, mast = (np.polyval(line, 8) for line in (SPINNER_LINE, MAST_LINE))
    assert row["from_speed"] == pytest.approx(slope * np.hypot(mast, 2**0.5 * spinner), rel=0.03)


def test_bins_agree_with_scipy(records):
    table = power_curve(records["mast"], records["power"], min_records=2).table
    edges = np.arange(-0.25, 25.1, 0.5)
    kept = records[records["mast"] <= 25]
    expected = {
        name: stats.binned_statistic(kept["mast"], kept["power"], how, edges)[0]
        for name, how in (("power", "mean"), ("count", "count"), ("deviation", "std"))
    }
    expected = pd.DataFrame(expected).query("count >= 2")
    ours = table[table["bin"] < 25]
    assert_allclose(ours["power"], expected["power"])
    assert_allclose(ours["count"], expected["count"])
    assert_allclose(ours["category_a"], expected["deviation"] / np.sqrt(expected["count"] - 1))


def test_a_bin_holds_its_lower_edge():
    table = power_curve([3.75, 4.24, 4.25], [1, 2, 3], min_records=1).table
    assert table[["bin", "count"]].to_numpy().tolist() == [[4, 2], [4.5, 1]]
    assert power_curve([0.35], [1], bin_width=0.1, min_records=1).table["bin"].tolist() == [0.4]


def test_pitch_normalises_speed_and_stall_power():
    pitch, stall = (
        power_curve([8.0] * 3, [900.0] * 3, density=1.1, control=control).table.iloc[0]
        for control in ("pitch", "stall")
    )
    assert_allclose(pitch[["speed", "power"]].astype(float), [8 * (1.1 / 1.225) ** (1 / 3), 900])
    assert_allclose(stall[["speed", "power"]].astype(float), [8, 900 * 1.225 / 1.1])


def test_density_at_hub_height_follows_the_standard_atmosphere():
    heights = {"hub_height": 500, "temperature_height": 0, "pressure_height": 0}
    assert hub_density(288.15, 101_325, 0.0, **heights) == pytest.approx(1.1673, abs=1e-4)
    series = hub_density(pd.Series([284.9], [7]), 101_325, 0.0, hub_height=500, pressure_height=0)
    assert series[7] == pytest.approx(1.1673, abs=1e-4)
    with refused("option-needed"):
        hub_density(288.15, 101_325, pressure_height=2)


@pytest.mark.wording
@pytest.mark.parametrize(
    ("air", "unit"),
    [((15, 1e5, 0.5), "kelvin"), ((288, 1013, 0.5), "pascals"), ((288, 1e5, 80), "%")],
)
def test_air_in_the_wrong_unit_is_refused(air, unit):
    with pytest.raises(sw.InputError, match=unit):
        hub_density(*air, hub_height=80, pressure_height=2)


def test_an_empty_bin_is_never_filled_silently():
    curve = power_curve(SPEED, POWER)
    assert curve.table["bin"].tolist() == [4, 4.5, 5.5, 6]
    assert curve.incomplete_bins["count"].to_dict() == {5.0: 0}
    assert warned(curve, "thin-bins", speeds=[5.0])
    assert warned(curve, "missing-bins")
    assert warned(aep(curve.table[["speed", "power"]]), "missing-bins")


def test_one_bin_may_be_interpolated_and_is_marked():
    curve = power_curve([*SPEED, 7, 7, 7], [*POWER, 400, 400, 400], interpolate=True, cut_out=7)
    row = curve.table[curve.table["interpolated"]]
    assert row[["speed", "power", "count"]].to_numpy().tolist() == [[5, 200, 0]]
    assert warned(curve, "interpolated-bin", speeds=[5.0])
    assert warned(curve, "thin-bins", speeds=[6.5])
    assert not curve.aep.table["complete"].any()
    assert power_curve(SPEED, POWER, interpolate=True, cut_out=6).aep.table["complete"].all()


def test_there_is_no_power_past_cut_out(table_14):
    curve = power_curve([*SPEED, 26, 26, 26], [*POWER, 300, 300, 300])
    assert curve.table["speed"].max() == 6
    assert curve.counts.loc["not past cut-out", "removed"] == 3
    early = aep(table_14, cut_out=15)
    assert warned(early, "past-cut-out")
    assert early.table.equals(aep(table_14[table_14["speed"] <= 15], cut_out=15).table)


def test_completeness(records):
    def met(rows, **keywords):
        return power_curve(rows["mast"], rows["power"], **keywords).completeness["met"].tolist()

    assert met(records, cut_in=3, rated_power=RATED) == [True, True, True]
    assert met(records.iloc[:1070])[0] is False
    assert met(records.iloc[::9])[0] is True  # 960 records of 90 minutes
    assert met(records.iloc[::9], period=600)[0] is False
    assert met(records[records["mast"] > 6]) == [True, False, True]
    assert met(records[records["mast"] > 4], cut_in=3)[1] is False
    assert met(records[records["mast"] < 14]) == [True, True, False]
    assert met(records[records["mast"] < 9], rated_power=RATED) == [True, True, False]
    assert met(records[abs(records["mast"] - 8) > 0.3]) == [True, True, False]


@pytest.mark.parametrize(("seconds", "enough"), [(60, 30), (120, 15), (600, 3)])
def test_a_complete_bin_holds_thirty_minutes_at_any_interval(seconds, enough):
    def curve(in_two_bins, **keywords):
        centres = np.arange(2, 25.5, 0.5)
        # Two, because an AEP may bridge one missing bin.
        speed = np.repeat(centres, np.where(np.isin(centres, [7, 9]), in_two_bins, 10 * enough))
        stamps = pd.date_range("2024-01-01", periods=len(speed), freq=f"{seconds}s", tz="UTC")
        speed = pd.Series(np.random.default_rng(1).permutation(speed), stamps)
        speed += np.random.default_rng(2).uniform(-0.2, 0.2, len(speed))
        power = RATED * np.clip((speed**3 - 27) / (11**3 - 27), 0, 1)
        power *= np.random.default_rng(3).normal(1, 0.01, len(speed))
        return power_curve(speed, power, cut_in=3, rated_power=RATED, **keywords)

    whole, thin = curve(enough), curve(enough - 1, min_records=2)
    assert whole.completeness["met"].all()
    assert whole.aep.table["complete"].all()
    assert 9 in thin.table["bin"].tolist()
    assert not thin.completeness.loc["range without gaps", "met"]
    assert not thin.aep.table["complete"].any()


def test_a_curve_by_mast_starts_a_metre_per_second_below_cut_in(records):
    def starts(lowest):
        rows = records[records["mast"] > lowest]
        return power_curve(rows["mast"], rows["power"], cut_in=3).completeness.loc["start", "met"]

    assert starts(1.75)
    assert not starts(2.25)


def test_category_b_by_source_under_both_editions():
    bins = pd.DataFrame({"speed": [7.5, 8.0], "power": [800.0, 1000.0]})
    meters = Instruments.load(INSTRUMENTS).replace(data_acquisition=2.0)

    def row(**keywords):
        stated = {"speed_uncertainty": 0.1, "instruments": meters}
        return binned_curve(bins, **stated, **keywords).table.iloc[1]

    new = row(rotor_inflow_uncertainty=0.02, turbulence_uncertainty=0.01)
    expected = {
        "from_power": np.sqrt((2**2 + 15**2 + 25**2) / 3 + 2**2),
        "from_speed": 40,
        "from_temperature": 400 * 8 / (3 * 288.15) * 0.51,
        "from_pressure": 400 * 8 / (3 * 1013) * 0.3,
        "from_rotor_inflow": 64,
        "from_turbulence": 32,
    }
    assert new[list(expected)].to_dict() == pytest.approx(expected)
    assert new["category_b"] == pytest.approx(np.linalg.norm(list(expected.values())))
    for old in (row(edition=2005), row(control="stall")):
        assert old["from_temperature"] == pytest.approx(1000 / 288.15 * 0.51)
        assert old["from_pressure"] == pytest.approx(1000 / 1013 * 0.3)


def test_an_unstated_uncertainty_is_not_taken_as_zero():
    curve = power_curve(SPEED, POWER, instruments=INSTRUMENTS)
    assert curve.table["combined"].isna().all()
    assert curve.aep.table["uncertainty"].isna().all()
    assert warned(curve, "no-category-b")
    assert warned(power_curve(SPEED, POWER, speed_uncertainty=0.1), "term-not-counted")


def test_aep_for_a_weibull_agrees_with_integration():
    speed = np.arange(0.5, 15.01, 0.05)
    table = pd.DataFrame({"speed": speed, "power": true_power(speed)})
    wind = stats.weibull_min(2.4, scale=10)
    result = aep(table, weibull=(10, 2.4)).table
    measured = 8.76 * integrate.quad(lambda v: true_power(v) * wind.pdf(v), 0, 15)[0]
    beyond = 8.76 * true_power(15) * (wind.cdf(25) - wind.cdf(15))
    assert result.index[0] == pytest.approx(wind.mean())
    assert result["measured"].iloc[0] == pytest.approx(measured, rel=1e-4)
    assert result["extrapolated"].iloc[0] == pytest.approx(measured + beyond, rel=1e-4)


def test_aep_is_marked_where_the_curve_is_too_short(table_14):
    assert aep(table_14).table["complete"].tolist() == [True] * 4 + [False] * 4
    assert "(incomplete)" in repr(aep(table_14))


def test_the_speeds_share_of_the_aep_is_what_a_shift_of_the_curve_does(table_14):
    curve = binned_curve(table_14, speed_uncertainty=(0.01, 0.0))
    shifted = aep(table_14.assign(speed=table_14["speed"] / 1.01), mean_speeds=6)
    gain = shifted.table.loc[6, "extrapolated"] - curve.aep.table.loc[6, "extrapolated"]
    assert curve.aep.sources.loc[6, "from_speed"] == pytest.approx(gain, rel=0.06)


def test_a_table_in_any_order_with_empty_rows(table_14):
    untidy = table_14.copy()
    untidy.loc[99] = [17.5, 0, 0, 0, 0, 0, 0]
    untidy.loc[100] = [18.0, *[np.nan] * 6]
    result = aep(untidy.iloc[::-1].set_index("speed"))
    pd.testing.assert_frame_equal(result.table, aep(table_14).table)
    assert warned(result, "empty-bins", count=2)


def test_measured_against_warranted():
    measured = pd.DataFrame({"speed": np.arange(2.1, 20, 0.5)})
    warranted = pd.DataFrame({"speed": [3, 12, 25], "power": [0, 1800, 1800]})
    measured["power"] = 0.98 * np.interp(measured["speed"], warranted["speed"], warranted["power"])
    result = compare(measured, warranted)
    assert_allclose(result.aep["difference_percent"], -2)
    assert not result.consistent
    assert result.table["within"].tolist() == (result.table["reference"] <= 450).tolist()
    assert not warned(result, "reference-lacks-speeds")  # there is no power below 3 m/s
    assert warned(
        compare(measured, warranted.assign(speed=[4, 12, 25])), "reference-lacks-speeds", count=2
    )
    assert compare(measured, warranted, bin_limit=0.03, aep_limit=0.03).consistent


@pytest.mark.wording
@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda t: power_curve(SPEED, POWER * 1000), "must be in kW.*for W"),
        (lambda t: power_curve(SPEED, POWER * 100, rated_power=30), "must be in kW.*for W"),
        (lambda t: power_curve(SPEED, POWER / 1000, rated_power=2300), "for MW"),
        (lambda t: power_curve(SPEED, POWER * 20, rotor_diameter=10), "must be in kW"),
        (lambda t: power_curve(SPEED, POWER, density=1225), "kg/m³"),
        (lambda t: power_curve(SPEED, POWER, min_records=4), "no bin of 0.5 m/s has 4"),
        (lambda t: power_curve(SPEED, POWER, bin_width=0), "bin_width must be from"),
        (lambda t: power_curve(SPEED, POWER, control="yaw"), "'pitch' or 'stall'"),
        (lambda t: power_curve(SPEED, POWER, edition=2013), "2017 or 2005"),
        (lambda t: power_curve([], []), "at least one record"),
        (lambda t: aep(t[["speed"]]), "`speed` and `power`"),
        (lambda t: aep(pd.concat([t, t])), "more than once"),
        (lambda t: aep(t.assign(power=t["power"] * 1000)), "must be in kW"),
        (lambda t: aep(t.assign(category_b=-1)), "cannot be negative"),
        (lambda t: aep(t, weibull=(9, 2), mean_speeds=[8]), "either"),
        (lambda t: aep(t, mean_speeds=[0]), "mean_speeds must be from"),
        (lambda t: compare(t.iloc[:5], t.iloc[9:]), "no wind speed in common"),
        (lambda t: compare(t, t.assign(power=t["power"] / 1000)), "kW in both"),
        (lambda t: compare(binned_curve(t), binned_curve(t, reference_density=1.1)), "densities"),
    ],
)
def test_bad_input(table_14, call, message):
    with pytest.raises(sw.InputError, match=message):
        call(table_14)


def test_version_1_of_the_instruments_file_is_read(stored):
    loaded = Instruments.load(stored / "instruments-1.toml")
    assert (loaded.transducer_limit, loaded.data_acquisition, loaded.pressure) == (25, 1.5, 30)


@pytest.mark.wording
def test_no_break_spaces_in_a_settings_file_are_named(stored, tmp_path):
    original, pasted = stored / "instruments-1.toml", tmp_path / "pasted.toml"
    pasted.write_text(original.read_text().replace(" ", "\xa0"), "utf-8")
    with pytest.raises(sw.InputError, match="no-break spaces"):
        Instruments.load(pasted)
