import numpy as np
import pandas as pd
import pytest

import spinwind as sw
from spinwind.classification import fit_friction, fit_steps, fit_torque
from tests.classification import laboratory as lab


def stepped(records, **options):
    return fit_steps(records, **(lab.TUNNEL | {"inertia": lab.INERTIA} | options))


def test_steps_recover_the_cup():
    fit = stepped(lab.steps())
    assert (fit.kappa_low, fit.kappa_high) == pytest.approx((lab.LOW, lab.HIGH), rel=0.005)
    assert fit.speed_ratio == pytest.approx(lab.RATIO, rel=2e-4)
    closed_form = -2 * lab.INERTIA / (lab.DENSITY * lab.AREA * lab.RADIUS**2 * lab.LOW)
    expected = closed_form * np.mean(1 - lab.THRESHOLD / np.array([6, 8, 10]))
    assert fit.distance_constant == pytest.approx(expected, rel=0.005)
    assert list(fit.table["side"]) == ["low", "high"] * 3
    assert fit.warnings == ()


def test_step_uncertainty_matches_the_scatter_of_repeats():
    fit = stepped(lab.steps(noise=4, winds=[8] * 60, starts=[0]))
    score = (fit.table["kappa"] - lab.LOW) / fit.table["kappa_uncertainty"]
    assert abs(score.mean()) < 0.4
    assert 0.75 < score.std() < 1.25
    assert np.isnan(fit.kappa_high)
    assert fit.warnings[0].code == "one-sided-steps"


@pytest.mark.wording
def test_steps_on_one_clock_need_their_runs_marked():
    records = lab.steps(winds=[8])
    labels = np.where(records["time"].diff().fillna(-1) < 0, ["up"], None)
    labels[len(records) // 2] = "down"
    stamps = pd.date_range("2024-01-01", periods=len(records), freq="5ms")
    clocked = records.drop(columns="time").set_index(stamps)
    with pytest.raises(sw.InputError, match="mark each step"):
        stepped(clocked)
    assert stepped(clocked.assign(run=labels)).kappa_low == pytest.approx(
        stepped(records).kappa_low
    )


@pytest.mark.wording
@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda r: r[r.time < 0.5], {}, "run 1 .* before the rotor has settled"),
        (lambda r: r.assign(rotor_speed=0.0), {}, "stalled"),
        (lambda r: r.assign(rotor_speed=300.0), {}, "run 1 cannot be fitted"),
        (lambda r: r.iloc[:5], {}, "needs 8"),
        (lambda r: r.assign(wind_speed=np.nan), {}, "no value of wind_speed$"),
        (lambda r: r.rename(columns={"wind_speed": "windspeed"}), {}, "did you mean 'windspeed'"),
        (lambda r: r, {"radius": 58}, "radius must be in m"),
        (lambda r: r, {"density": 1200}, "kg/m³"),
    ],
)
def test_bad_steps_are_refused(change, options, message):
    with pytest.raises(sw.InputError, match=message):
        stepped(change(lab.steps(winds=[6])), **options)


@pytest.mark.wording
def test_rotor_speed_in_hertz_is_noticed():
    records = lab.steps(winds=[8])
    assert "in rpm?" in stepped(records.assign(rotor_speed=records.rotor_speed / 60)).warnings[0]


def test_torque_recovers_the_cup_within_its_uncertainty():
    fit = fit_torque(lab.torques(), **lab.TUNNEL, friction=lab.FRICTION[20])
    for name, true in (
        ("kappa_low", lab.LOW),
        ("kappa_high", lab.HIGH),
        ("speed_ratio", lab.RATIO),
    ):
        error = getattr(fit, f"{name}_uncertainty")
        assert abs(getattr(fit, name) - true) < 3 * error < 0.01 * abs(true)
    ratio = fit.table.index.to_numpy()
    expected = np.where(ratio < lab.RATIO, lab.LOW, lab.HIGH) * (ratio - lab.RATIO)
    np.testing.assert_allclose(fit.table["coefficient"], expected, atol=0.02)


def test_torque_is_exact_without_noise_only_if_friction_is_added_back():
    records = lab.torques(noise=0)
    fit = fit_torque(records, **lab.TUNNEL, friction=lab.FRICTION[20])
    assert (fit.speed_ratio, fit.kappa_high) == pytest.approx((lab.RATIO, lab.HIGH))
    assert fit_torque(records, **lab.TUNNEL).speed_ratio < lab.RATIO - 5e-4


@pytest.mark.wording
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda r: r[r.torque > 0], "does not change sign"),
        (lambda r: r.assign(torque=-r.torque), "rises with speed"),
        (lambda r: r.iloc[:40:8], "a slope needs 3"),
    ],
)
def test_bad_torques_are_refused(change, message):
    with pytest.raises(sw.InputError, match=message):
        fit_torque(change(lab.torques()), **lab.TUNNEL)


def assert_friction(fit, tolerance):
    assert list(fit.table.index) == list(lab.FRICTION)
    omega = np.linspace(10, 80, 8)
    for celsius, row in fit.table.iterrows():
        found = row["f0"] + row["f1"] * omega + row["f2"] * omega**2
        np.testing.assert_allclose(found, lab.friction(omega, celsius), rtol=tolerance)


def test_run_down_recovers_the_friction():
    exact = fit_friction(lab.run_downs(noise=0), inertia=1e-4)
    np.testing.assert_allclose(exact.table[["f0", "f1", "f2"]], list(lab.FRICTION.values()), 1e-3)
    twice = pd.concat([lab.run_downs(1), lab.run_downs(2)])
    fit = fit_friction(twice, inertia=1e-4)
    assert list(fit.table["runs"]) == [2, 2, 2]
    assert_friction(fit, 0.005)


def test_disc_drag_is_taken_out():
    air = {-20: (1.395, 1.158e-5), 0: (1.293, 1.327e-5), 20: (1.204, 1.506e-5)}

    def drag(omega, celsius):
        density, viscosity = air[celsius]
        return 0.5 * density * 0.06**5 * 3.87 * omega**1.5 / np.sqrt(0.06**2 / viscosity)

    records = lab.run_downs(drag=drag)
    assert_friction(fit_friction(records, inertia=1e-4, disc_radius=0.06), 0.01)
    with pytest.raises(AssertionError):
        assert_friction(fit_friction(records, inertia=1e-4), 0.05)


@pytest.mark.wording
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda r: r.assign(temperature=20.0), "kelvin"),
        (lambda r: r[r.time < 20], "run 1 does not slow to half"),
        (lambda r: r.iloc[::200], "needs 10"),
    ],
)
def test_bad_run_downs_are_refused(change, message):
    with pytest.raises(sw.InputError, match=message):
        fit_friction(change(lab.run_downs()), inertia=1e-4)
