import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from spinwind import InputError, calibration
from tests.messages import refused

# Slope, offset, r, relative uncertainties of slope and offset, covariance, hPa, humidity.
CERTIFICATES = {
    1: (1.20746, 0.18431, 0.999993, 0.00113, 0.06327, -0.0000149, 1025.3, 0.230),
    2: (1.22794, 0.00168, 0.999992, 0.00118, 7.38524, -0.0000168, 1025.0, 0.228),
    3: (1.23249, -0.16930, 0.999996, 0.00083, -0.05252, -0.0000086, 1024.8, 0.228),
}


@pytest.fixture(params=CERTIFICATES)
def sonic(request, reference):
    path = reference / f"tunnel-sonic-{request.param}.csv"
    return request.param, calibration.read_tunnel(path), pd.read_csv(path)


@pytest.fixture
def cup(reference):
    return pd.read_csv(reference / "tunnel-cup.csv")


def test_e0166_certificates(sonic):
    number, fit, printed = sonic
    slope, offset, r, u_slope, u_offset, covariance, *_ = CERTIFICATES[number]
    assert fit.slope == pytest.approx(slope, abs=5e-5)
    assert fit.offset == pytest.approx(offset, abs=3e-4)
    assert fit.correlation == pytest.approx(r, abs=1e-6)
    # Rounding the points to 1 mm/s moves residuals of 15 mm/s by a percent or two.
    assert fit.slope_uncertainty == pytest.approx(u_slope * slope, rel=0.02)
    assert fit.offset_uncertainty == pytest.approx(u_offset * offset, rel=0.02)
    assert fit.covariance == pytest.approx(covariance, rel=0.04)
    assert_allclose(fit.table["residual"], printed["deviation"], atol=1e-3)
    assert fit.accepted
    assert not fit.warnings


def test_e0166_tables_7_to_9(sonic):
    number, fit, printed = sonic
    path = calibration.sonic_path(fit)
    for name in ("path_reference", "path_uncertainty", "path_calibrated"):
        assert_allclose(path.table[name], printed[name], rtol=0, atol=5e-4)
    assert path.uncertainty_gain == pytest.approx([0.0063, 0.0064, 0.0064][number - 1], abs=1e-4)
    assert path.uncertainty_offset == pytest.approx(0.0003, abs=1e-4)


def test_box_constants_are_normalised_to_35_degrees(sonic):
    fit = sonic[1]
    path = calibration.sonic_path(fit, path_angle=34.0)
    assert (path.gain, path.offset) == pytest.approx((0.819152 * fit.slope, 0.819152 * fit.offset))
    assert_allclose(path.table["path_reference"], 0.829038 * fit.table["reference"], rtol=1e-6)


@pytest.mark.wording
def test_a_cup_is_no_sonic_path(cup):
    with pytest.raises(InputError, match="not that of a sonic path"):
        calibration.sonic_path(calibration.tunnel(cup.reference, cup.signal))


def test_pitot_gives_the_certificates_speeds(sonic):
    number, _, printed = sonic
    hectopascals, humidity = CERTIFICATES[number][-2:]
    air = (printed.temperature + 273.15, 100 * hectopascals, humidity)
    result = calibration.pitot(printed.velocity_pressure, *air)
    assert_allclose(result.table["reference"], printed.reference, rtol=4e-4)


def test_pitot_budget_has_coquillas_sensitivities():
    sizes = {"blockage": 0.002, "tunnel_factor": 0.01, "head_coefficient": 0.004}
    sizes |= {"gas_constant": 0.001, "velocity_pressure": 0.3, "pressure": 200, "temperature": 0.5}
    result = calibration.pitot(
        60, 290, 1e5, 0, uncertainty=sizes, scatter={"velocity_pressure": 0.6}
    )
    relative = [0.002, 0.005, 0.002, 0.0005, 0.0025, 0.001, 0.25 / 290, 0.005]
    speed = np.sqrt(2 * 60 * 287.05 * 290 / 1e5)
    assert_allclose(result.budget.iloc[0], speed * np.array(relative))
    assert result.table["reference_uncertainty"][0] == pytest.approx(
        speed * np.linalg.norm(relative)
    )


@pytest.mark.wording
@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((60, 20, 1e5, 0.3), {}, "kelvin"),
        ((-1, 290, 1e5, 0.3), {}, "velocity_pressure must be positive"),
        ((60, 290, 1e5, 0.3), {"uncertainty": {"blokage": 1}}, "did you mean 'blockage'"),
    ],
)
def test_pitot_refusals(arguments, options, message):
    with pytest.raises(InputError, match=message):
        calibration.pitot(*arguments, **options)


def test_coquilla_table_3(cup, reference):
    fit = calibration.read_tunnel(reference / "tunnel-cup.csv", coverage_factor=1.96)
    assert fit.standard_error == pytest.approx(0.0289, abs=1e-4)
    assert_allclose(fit.table["residual"], cup.residual, atol=1e-3)
    percent = 196 * fit.table["regression_uncertainty"] / cup.reference
    assert_allclose(percent, cup.regression_percent, atol=1e-3)
    assert_allclose(fit.table["expanded_percent"], cup.calibration_percent, atol=1e-3)
    assert round(fit.table["expanded_percent"].mean(), 1) == 1.2


def test_a_units_row_does_not_rescale_signal_or_percentages(tmp_path):
    path, rows = tmp_path / "points.csv", "4,14.4,0.5\n8,28.8,0.5\n12,43.2,0.5\n"
    path.write_text("reference,signal,reference_percent\nm/s,km/h,%\n" + rows)
    fit = calibration.read_tunnel(path)
    assert fit.slope == pytest.approx(1 / 3.6)
    assert_allclose(fit.table["expanded_percent"], 0.5)
    path.write_text("reference,signal,expanded_uncertainty\nm/s,Hz,%\n" + rows)
    with refused("wrong-unit"):
        calibration.read_tunnel(path)


def test_coefficient_form_against_scipy(cup):
    fit = calibration.tunnel(cup.reference, cup.signal, regression="coefficients")
    other = stats.linregress(cup.signal, cup.reference)
    expected = np.hypot(other.stderr * cup.signal, other.intercept_stderr)
    assert_allclose(fit.table["regression_uncertainty"], expected)


def test_comprehensive_form_against_monte_carlo(cup):
    u_y, u_x = 0.003 * cup.reference.to_numpy(), 0.005 * cup.signal.to_numpy()
    fit = calibration.tunnel(
        cup.reference, cup.signal, reference_uncertainty=u_y, signal_uncertainty=u_x,
        regression="comprehensive",
        reference_correlation=0.7, signal_correlation=0.4, shared_correlation=0.5,
    )  # fmt: skip
    rng = np.random.default_rng(1)
    common = rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], 40_000)
    own = rng.normal(size=(2, 40_000, 12))
    y = cup.reference.to_numpy() + u_y * (0.7**0.5 * common[:, :1] + 0.3**0.5 * own[0])
    x = cup.signal.to_numpy() + u_x * (0.4**0.5 * common[:, 1:] + 0.6**0.5 * own[1])
    centre = x.mean(axis=1, keepdims=True)
    slopes = ((x - centre) * y).mean(axis=1, keepdims=True) / x.var(axis=1, keepdims=True)
    lines = y.mean(axis=1, keepdims=True) + slopes * (cup.signal.to_numpy() - centre)
    assert_allclose(fit.table["regression_uncertainty"], lines.std(axis=0), rtol=0.015)


def test_look_up_table_and_field_uncertainty(cup, reference):
    fit = calibration.read_tunnel(reference / "tunnel-cup.csv", coverage_factor=1.96)
    assert_allclose(fit.speed(cup.signal, lookup=True), cup.reference)
    assert_allclose(fit.speed(cup.signal), cup.reference - cup.residual, atol=1e-3)
    own = np.hypot(0.492, 0.780) * 9.996 / 196
    assert fit.field_uncertainty(35.434, lookup=True) == pytest.approx(own)
    expected = np.hypot(1.083 * 9.996 / 196, 0.5 * fit.slope)
    assert fit.field_uncertainty(35.434, 0.5) == pytest.approx(expected, rel=1e-3)
    assert np.isnan([fit.speed(200, lookup=True), fit.field_uncertainty(1)]).all()


def test_failed_checks_and_gaps_are_warned_of():
    fit = calibration.tunnel([4, 6, 8, 10, np.nan], [4, 6.2, 8, 10, 3], reference_uncertainty=0.1)
    assert not fit.checks["passed"].any()
    assert (len(fit.warnings), fit.dropped) == (5, {"missing": 1})


@pytest.mark.wording
@pytest.mark.parametrize(
    ("speeds", "signal", "message"),
    [
        ([4, 8], [1, 2], "too few tunnel points"),
        ([4, 8, 12], [2, 2, 2], "signal is constant"),
        ([8, 8, 8], [1, 2, 3], "reference is constant"),
        ([4, 8, 12], [3, 2, 1], "does not rise"),
        ([4, 8, 12], [1, 2], "3 values, but signal has 2"),
    ],
)
def test_refusals(speeds, signal, message):
    with pytest.raises(InputError, match=message):
        calibration.tunnel(speeds, signal)


@pytest.mark.wording
def test_lateral_response_is_recovered():
    angle = np.arange(-70.0, 71, 2.5)
    response = 1 + 0.025 * np.sin(1.9 * np.radians(angle)) ** 4
    exact = calibration.lateral_response(angle, response)
    assert (exact.amplitude, exact.factor, exact.exponent) == pytest.approx((0.025, 1.9, 4), 1e-5)
    noise = np.random.default_rng(2).normal(0, 0.001, angle.size)
    fit = calibration.lateral_response(angle, response + noise)
    assert abs(fit.amplitude - 0.025) < 3 * fit.amplitude_uncertainty < 0.002
    assert abs(fit.factor - 1.9) < 3 * fit.factor_uncertainty < 0.05
    with pytest.raises(InputError, match="near 1"):
        calibration.lateral_response(angle, response - 1)
    with pytest.raises(InputError, match="constant"):
        calibration.lateral_response(angle, np.ones(angle.size))
