import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import spinwind as sw
from spinwind.performance import power_curve, power_in_turbulence, zero_turbulence_curve
from spinwind.performance._conditions import Ideal, ideal_power, mean_of_lines
from spinwind.selection import Sources
from tests.messages import codes
from tests.performance.campaign import DIAMETER, campaign, true_induction, true_power

NORMAL = np.linspace(-4.5, 4.5, 61)
WEIGHTS = stats.norm.pdf(NORMAL) / stats.norm.pdf(NORMAL).sum()


def mean_power(speed, intensity):
    """The simulated turbine follows every gust. Its knee is round, unlike the method's."""
    gusts = np.asarray(speed)[:, None] * (1 + np.multiply.outer(intensity, NORMAL))
    return true_power(gusts.clip(min=0)) @ WEIGHTS


def turbulent(intensity, seed=0, days=60):
    wind, random = campaign(days, seed), np.random.default_rng(seed)
    each = intensity * np.exp(0.15 * random.normal(size=len(wind)))
    power = mean_power(wind["free"], each) * random.normal(1, 0.01, len(wind))
    return wind.assign(power=power, intensity=each)


def normalised(wind, reference=0.12, **options):
    options = {"turbulence_intensity": wind["intensity"], "rotor_diameter": DIAMETER} | options
    return power_curve(wind["free"], wind["power"], reference_turbulence=reference, **options)


@pytest.fixture(scope="module")
def warranted(reference):
    return pd.read_csv(reference / "pcwg-warranted.csv")


@pytest.fixture(scope="module")
def gusty():
    return turbulent(0.18)


def test_the_working_groups_benchmark(data, warranted):
    records = pd.read_csv(data / "power-curve" / "pcwg-dataset-1.dat", sep="\t")
    speed, intensity = (
        records[f"Mast - 96.0m {x}"] for x in ("Wind Speed Mean", "Turbulence Intensity")
    )
    lidar = {float(name.split()[2][:-1]): records[name] for name in records if "LiDAR" in name}
    rotor = sw.performance.rotor_equivalent_speed(
        lidar, hub_height=96, rotor_diameter=90, hub_speed=speed
    )

    def plain(speed):
        return np.interp(speed, warranted["speed"], warranted["power"], 0, 0)

    powers = [
        power_in_turbulence(warranted, speed, intensity, rotor_diameter=90),
        plain(rotor),
    ]
    gains = [power.sum() / plain(speed).sum() - 1 for power in powers]
    assert gains == pytest.approx([0.000072, 0.005083], abs=2e-5)


def test_the_working_groups_benchmark_with_veer(data):
    records = pd.read_csv(data / "power-curve" / "pcwg-dataset-1-veer.csv.gz")
    speeds, directions = (
        {float(x.split()[2][:-1]): records[x] for x in records if "LiDAR -" in x and kind in x}
        for kind in ("Speed", "Windvane")
    )
    hub = records["Mast - 96.0m Wind Speed Mean"]
    rotor = sw.performance.rotor_equivalent_speed(
        speeds, hub_height=96, rotor_diameter=90, hub_speed=hub, directions=directions
    )
    assert rotor.to_numpy() == pytest.approx(records["Equiv Wind Speed"], abs=1e-6)


def test_the_working_groups_ideal_turbine(reference):
    # Its records have intensities from 0.10 to 0.14, and the method stops within 0.1 % of rated.
    curve = reference / "pcwg-power-curve.csv"
    found = zero_turbulence_curve(curve, rotor_diameter=90, reference_turbulence=0.12)
    numbers = found.rated_power, found.rated_speed, found.cut_in
    assert numbers == pytest.approx((1984.156, 10.608281, 4.012920), rel=1e-3)


@pytest.mark.parametrize(("speed", "intensity"), [(3.5, 0.3), (8, 0.02), (10.5, 0.15), (20, 0.4)])
def test_the_closed_forms_are_the_integrals(speed, intensity):
    knots, power = np.array([3.0, 5, 9, 11, 14]), np.array([20.0, 200, 1300, 2000, 1900])
    at = np.array([speed]), np.array([intensity])
    for closed, curve in [
        (mean_of_lines(knots, power, *at), lambda v: np.interp(v, knots, power, left=0)),
        (ideal_power(Ideal(2000, 3, 0.45), 3.9, *at), lambda v: (v > 3) * min(1.755 * v**3, 2000)),
    ]:
        density = stats.norm(speed, speed * intensity).pdf
        area = integrate.quad(
            lambda v, f=curve, p=density: f(v) * p(v), 0, 100, points=[*knots, 8, 10.445]
        )
        assert closed[0] == pytest.approx(area[0], rel=1e-6)


def test_a_curve_in_its_own_turbulence_is_itself(warranted):
    speed = pd.Series([2.0, 4.5, 11, np.nan, 26], index=list("abcde"))
    power = power_in_turbulence(warranted, speed, 0.1, rotor_diameter=90)
    pd.testing.assert_series_equal(
        power, pd.Series([0, 145.5, 1904, np.nan, 0], speed.index, name="power")
    )
    steady, nearly = power_in_turbulence(warranted, 7.3, [0, 1e-4], rotor_diameter=90)
    assert steady == pytest.approx(nearly)


def test_the_zero_turbulence_curve_of_an_ideal_turbine_is_found():
    speed = np.arange(3, 25.1, 0.5)

    def ideal(v):
        return np.minimum(0.45 * 0.5e-3 * 1.225 * np.pi * 45**2 * v**3, 2000) * (v > 3)

    curve = pd.DataFrame(
        {"speed": speed, "power": ideal(np.outer(speed, 1 + 0.15 * NORMAL)) @ WEIGHTS}
    )
    found = zero_turbulence_curve(curve, rotor_diameter=90, reference_turbulence=0.15)
    assert found.power_coefficient == pytest.approx(0.45, abs=0.01)
    np.testing.assert_allclose(found.table["power"][3:], ideal(speed)[3:], atol=15)


def test_campaigns_in_calm_and_gusty_wind_agree_once_normalised(gusty):
    campaigns = turbulent(0.06, seed=1), gusty
    raw = [normalised(wind, None).aep.table["extrapolated"] for wind in campaigns]
    assert (raw[1] / raw[0] - 1).abs().max() > 0.05
    calm, rough = (normalised(wind).aep.table["extrapolated"] for wind in campaigns)
    assert (rough / calm - 1).abs().max() < 0.003


def test_the_step_is_in_the_budget_and_stays_there(gusty, tmp_path):
    raw, curve = (normalised(gusty, to, speed_uncertainty=0.1) for to in (None, 0.12))
    step = curve.table["power"] - raw.table["power"]
    np.testing.assert_allclose(curve.table["turbulence_correction"], step, atol=1e-9)
    np.testing.assert_allclose(curve.table["from_turbulence"], step.abs() / 3**0.5, atol=1e-9)
    both = np.hypot(curve.table["from_speed"], curve.table["from_turbulence"])
    np.testing.assert_allclose(curve.table["category_b"], both)
    assert raw.table["turbulence_intensity"].median() == pytest.approx(0.182, abs=0.003)
    sw.write_table(curve, tmp_path / "curve.csv")
    anew = sw.performance.aep(tmp_path / "curve.csv", mast_uncertainty=0.1)
    np.testing.assert_allclose(anew.table["uncertainty"], curve.aep.table["uncertainty"], rtol=1e-6)


def test_a_spinners_turbulence_is_brought_to_the_free_wind(gusty):
    slowed = gusty["free"] * (1 - true_induction(gusty["free"]))
    function = sw.performance.transfer_function(slowed, gusty["free"])
    deviation = gusty["intensity"] * gusty["free"]
    spinner = gusty[["power"]].assign(speed_mean=slowed)
    for tables in [
        {"wind": spinner.assign(speed_std=deviation)},
        {"wind": spinner.assign(turbulence_intensity=deviation / slowed)},
        {"wind": spinner.assign(turbulence_intensity=0.4), "mast": deviation.to_frame("speed_std")},
        {
            "wind": spinner.assign(speed_std=deviation * 2),
            "mast": gusty["intensity"].to_frame("turbulence_intensity"),
        },
    ]:
        curve = power_curve(
            Sources(tables), transfer_function=function, reference_turbulence=0.1, rotor_diameter=93
        )
        at_8 = curve.table.set_index("bin")["measured_turbulence"][8]
        assert at_8 == pytest.approx(0.182, abs=0.003)


def test_a_curve_that_never_levels_out_is_in_doubt(gusty):
    assert "curve-not-level" in codes(normalised(gusty[gusty["free"] < 12]).doubts)
    assert "curve-not-level" not in codes(normalised(gusty).warnings)


@pytest.mark.wording
def test_refusals(warranted, gusty):
    few = gusty.iloc[:2000]
    for call, message in [
        (lambda: power_in_turbulence(warranted, [8, 9], [12, 9], rotor_diameter=90), "parts of 1"),
        (lambda: power_in_turbulence(warranted, 8, -99.99, rotor_diameter=90), "holds -99.99"),
        (
            lambda: power_in_turbulence(warranted, [8, 9], [0.1] * 3, rotor_diameter=90),
            "one length",
        ),
        (lambda: power_in_turbulence(warranted, 8, 0.1), "rotor's diameter"),
        (lambda: power_in_turbulence(warranted, 8, 0.1, rotor_diameter=9), "power coefficient"),
        (lambda: zero_turbulence_curve(warranted[["speed", "power"]]), "needs a column"),
        (lambda: zero_turbulence_curve(warranted, reference_turbulence=0.2), "has its own"),
        (
            lambda: zero_turbulence_curve(
                warranted.assign(turbulence_intensity=10), rotor_diameter=90
            ),
            "parts of 1",
        ),
        (lambda: normalised(few, 10), "parts of 1"),
        (lambda: normalised(few, turbulence_intensity=100 * few["intensity"]), "divide by 100"),
        (lambda: normalised(few, turbulence_intensity=None), "each record's turbulence_intensity"),
        (lambda: normalised(few, rotor_diameter=None), "rotor's diameter"),
    ]:
        with pytest.raises(sw.InputError, match=message):
            call()
