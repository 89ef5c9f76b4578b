"""What an owner with no mast gets: the vane, the air, a vendor's table and the warranty."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import spinwind as sw
from spinwind.performance import TransferFunction, power_curve, warranty
from spinwind.selection import Sources, join
from tests.farm.planted import RATED, example_induction, haute_borne, simulated
from tests.messages import codes, refused, warned


@pytest.fixture(scope="module")
def turbine():
    return simulated(1, 120, 31).drop(columns="turbine").set_index("time")


def with_vane(records, gain, offset, noises=(0, 0), seed=0):
    """The records' own angle is the truth, about the mean that the vane's error gives it."""
    true, random = records["yaw_misalignment_mean"] + offset, np.random.default_rng(seed)
    return records.assign(
        vane_angle=(true - offset) / gain + random.normal(0, noises[0], len(true)),
        yaw_misalignment_mean=true + random.normal(0, noises[1], len(true)),
    )


@pytest.mark.parametrize("noises", [(0, 0), (4, 0), (0, 4), (3, 3)])
def test_the_vanes_gain_is_free_of_the_noise_in_both(turbine, noises):
    vane = sw.calibration.nacelle_vane(with_vane(turbine, 0.75, -6, noises), k_alpha_uncertainty=0)
    assert vane.gain == pytest.approx(0.75, abs=min(3 * vane.gain_uncertainty + 1e-9, 0.03))
    assert (vane.offset, vane.correction) == pytest.approx((-6, -8), abs=0.5)
    assert (vane.warnings, vane.is_needed) == ((), True)


@pytest.mark.slow
@pytest.mark.parametrize("noises", [(2, 2), (0, 3), (3, 0)])
def test_a_gain_and_an_offset_planted_on_a_real_vane_come_back(data, noises):
    farm = haute_borne(data / "farms" / "haute-borne-2015.csv.gz")
    for _, records in farm.groupby("turbine"):
        vane = sw.calibration.nacelle_vane(with_vane(records.set_index("time"), 0.8, 5, noises))
        assert vane.gain == pytest.approx(0.8, abs=0.04)
        assert vane.offset == pytest.approx(5, abs=0.3)


def test_only_the_vane_since_its_last_change_is_fitted(turbine):
    old, new = with_vane(turbine, 1.2, 0, (1, 1)), with_vane(turbine, 0.8, 5, (1, 1))
    vane = sw.calibration.nacelle_vane(pd.concat([old[:"2024-02-29"], new["2024-03-01":]]))
    assert abs(vane.since - pd.Timestamp("2024-03-01")) < pd.Timedelta(days=1)
    assert (vane.gain, vane.offset) == pytest.approx((0.8, 5), rel=0.03)


def test_reversed_and_unrelated_vanes_order_nothing(turbine):
    records = with_vane(turbine, 0.8, 5).drop(columns="yaw_position")
    wrong = {
        "opposite-signs": -records["vane_angle"],
        "unrelated-angles": records["vane_angle"].shift(36),
    }
    for code, angles in wrong.items():
        vane = sw.calibration.nacelle_vane(records.assign(vane_angle=angles))
        assert (codes(vane.doubts), vane.is_needed) == ([code], False)


def test_the_loss_is_split_and_its_exponent_measured(turbine):
    records = with_vane(turbine, 1, 8, (2, 0))
    free = 1.5 * records["speed_mean"] ** 3

    def power(angle):
        return np.minimum(free * np.cos(np.radians(angle)) ** 3, RATED)

    angle = records["yaw_misalignment_mean"]
    vane = sw.calibration.nacelle_vane(records.assign(power=power(angle)), price=50)
    centred = power(angle - angle.mean())
    assert (vane.is_exponent_measured, vane.exponent) == (True, pytest.approx(3, abs=0.2))
    assert vane.offset_loss == pytest.approx(8.76 * (centred - power(angle)).mean(), rel=0.1)
    assert vane.lag_loss == pytest.approx(8.76 * (power(0) - centred).mean(), rel=0.1)
    assert vane.value == pytest.approx(50 * vane.offset_loss)


@pytest.fixture(scope="module")
def vendor():
    free = np.arange(0, 31.0)
    return pd.DataFrame({"spinner_speed": free * (1 - example_induction(free)), "free_speed": free})


@pytest.fixture(scope="module")
def at_spinner(turbine):
    free = turbine["speed_mean"]
    columns = {
        "speed_mean": free * (1 - example_induction(free)),
        "nacelle_speed": 0.9 * free + 0.4,
    }
    return turbine[["power", "temperature"]].assign(**columns)


def aep_of(curve):
    return curve.aep.table.loc[7, "measured"]


def test_a_vendors_table_and_the_nacelles_function_give_the_free_winds_aep(
    turbine, at_spinner, vendor, tmp_path
):
    true = aep_of(power_curve(turbine["speed_mean"], turbine["power"]))
    bare = power_curve(at_spinner, rotor_diameter=82)
    assert {"no-transfer-function", "past-betz"} <= set(codes(bare.doubts))
    assert not bare.aep.table["complete"].any()
    vendor.to_csv(tmp_path / "vendor.csv", index=False)
    curve = power_curve(
        at_spinner, transfer_function=tmp_path / "vendor.csv", transfer_uncertainty=0.02
    )
    stated = power_curve(turbine["speed_mean"], turbine["power"], speed_uncertainty=(0.02, 0))
    assert (aep_of(curve), curve.doubts) == (pytest.approx(true, rel=1e-3), ())
    assert curve.aep.table.loc[7, "uncertainty"] == pytest.approx(
        stated.aep.table.loc[7, "uncertainty"], rel=0.01
    )
    sw.calibration.nacelle_anemometer(at_spinner, transfer_function=vendor).save(
        tmp_path / "nacelle.toml"
    )
    past = power_curve(
        at_spinner.drop(columns="speed_mean"), transfer_function=tmp_path / "nacelle.toml"
    )
    assert aep_of(past) == pytest.approx(true, rel=2e-3)
    assert codes(sw.calibration.nacelle_anemometer(at_spinner).doubts)[0] == "no-transfer-function"
    with refused("bad-table"):
        TransferFunction.from_table(vendor.assign(free_speed=vendor["free_speed"] % 20))


def test_the_elevation_or_an_hourly_reanalysis_gives_the_density(turbine, tmp_path):
    wind = turbine[["speed_mean", "power"]].rename(columns={"speed_mean": "speed"})
    high = power_curve(
        wind.assign(temperature=281.65), elevation=920, hub_height=80, speed_uncertainty=0.1
    )
    # The standard atmosphere has 1.1116 kg/m³ at 1000 m, and half-saturated air is 0.0026 lighter.
    assert high.inputs["mean_density"] == pytest.approx(1.109, abs=1e-3)
    assert "pressure" not in high.omitted_terms
    hourly = pd.DataFrame(
        {"t2m": turbine["temperature"][::6], "sp": 1e5 + np.arange(len(wind) // 6) % 50}
    )
    hourly.to_csv(tmp_path / "era5.csv")
    modelled = power_curve(
        Sources({"wind": wind, "air": tmp_path / "era5.csv"}), speed_uncertainty=0.1
    )
    measured = power_curve(
        wind.assign(temperature=turbine["temperature"], pressure=1e5), speed_uncertainty=0.1
    )
    assert modelled.table["count"].sum() == pytest.approx(len(wind), abs=15)
    assert aep_of(modelled) == pytest.approx(aep_of(measured), rel=1e-3)
    assert modelled.aep.table.loc[7, "uncertainty"] > measured.aep.table.loc[7, "uncertainty"]


def test_shorter_records_are_averaged_as_their_samples_would_be():
    time = pd.date_range("2024-01-01", periods=3600, freq="s")
    samples = pd.Series(np.random.default_rng(1).normal(8, 1, 3600) + np.arange(3600) / 900, time)
    minutes, whole = samples.resample("1min"), samples.resample("10min")
    fine = pd.DataFrame({"speed_mean": minutes.mean(), "speed_std": minutes.std(ddof=0)})
    fine = fine.assign(direction=np.resize([350.0, 14.0], 60), status=np.arange(60) != 13).astype(
        {"status": int}
    )
    joined = join({"spinner": fine.drop(fine.index[55:]), "scada": whole.mean().to_frame("power")})
    np.testing.assert_allclose(joined["speed_std"], whole.std(ddof=0)[:5])
    np.testing.assert_allclose(joined["direction"], 2)
    assert joined["status"].isna().tolist() == [False, True, False, False, False]


SPEEDS = np.arange(3, 25.1, 0.5)
WARRANTED = pd.DataFrame({"speed": SPEEDS, "power": np.minimum(1.5 * (SPEEDS**3 - 27), RATED)})


def measured(share):
    power = share * WARRANTED["power"]
    return WARRANTED.assign(power=power, category_a=0.0, category_b=0.03 * power)


@pytest.mark.parametrize(
    ("share", "verdicts"),
    [(0.98, "met met met"), (0.95, "missed met undecided"), (0.93, "missed missed missed")],
)
def test_the_verdict_follows_the_contract(share, verdicts):
    found = [
        warranty(measured(share), WARRANTED, guarantee=0.97, mean_speed=7.5, uncertainty=way)
        for way in ("none", "maker", None)
    ]
    assert [one.verdict for one in found] == verdicts.split()
    wind, speeds = stats.rayleigh(scale=7.5 * np.sqrt(2 / np.pi)), np.linspace(3, 25, 2000)
    aep = 8.76 * integrate.trapezoid(
        np.interp(speeds, SPEEDS, WARRANTED["power"]) * wind.pdf(speeds), speeds
    )
    assert found[0].margin == pytest.approx((share - 0.97) * aep, rel=0.005)
    # The standard weighs each bin's uncertainty with the wind between it and the bin below.
    allowance = 8.76 * np.diff(wind.cdf(SPEEDS)) @ measured(share)["category_b"][1:]
    assert found[1].margin - found[0].margin == pytest.approx(allowance, rel=0.005)


def test_the_sites_own_wind_as_bins_or_as_records():
    wind = stats.weibull_min(2.4, scale=7)
    bins = pd.DataFrame(
        {"speed": np.arange(0.5, 30), "hours": 8760 * np.diff(wind.cdf(np.arange(31)))}
    )
    given = (
        {"weibull": (7, 2.4)},
        {"wind": bins},
        {"wind": {"speed": wind.ppf(np.linspace(0, 0.9999, 5000))}},
    )
    exact, *others = (
        warranty(measured(1), WARRANTED, guarantee=0.97, **x).warranted_aep for x in given
    )
    assert others == pytest.approx([exact] * 2, rel=0.01)


def test_a_doubtful_or_short_curve_decides_nothing(at_spinner):
    assert (
        warranty(power_curve(at_spinner), WARRANTED, guarantee=0.97, mean_speed=7).verdict
        == "undecided"
    )
    short = warranty(measured(1)[SPEEDS < 12], WARRANTED, guarantee=0.97)
    assert short.verdict == "undecided"
    assert warned(short, "short-comparison")
    assert warned(short, "wind-assumed")
    with refused("bad-argument"):
        warranty(measured(1), WARRANTED, guarantee=97)
