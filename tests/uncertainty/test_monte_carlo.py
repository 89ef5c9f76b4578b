import _thread
import threading

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import spinwind as sw
from spinwind.simulation._simulator import Simulator
from spinwind.uncertainty import monte_carlo
from spinwind.uncertainty._monte_carlo import _estimates, _inputs, _shortest_interval
from tests.twins import simulation as twin


@pytest.fixture(scope="module")
def ideal(case):
    """No lateral response and very short series, so that only the stated inputs act."""
    rotor = case.rotor.replace(lateral_response=None, vibration=None, tilt_increase=0)
    return case.replace(rotor=rotor, turbulence={"rate": 0.5, "series": 1})


def row(case, **options):
    return monte_carlo(case, **{"speeds": [10]} | options).table.iloc[0]


@pytest.mark.parametrize(
    ("quantity", "conditions"),
    [("speed", "class"), ("yaw_misalignment", "reference"), ("inclination", "class")],
)
def test_it_agrees_with_the_budget(quick_case, quantity, conditions):
    stiff = quick_case.replace(rotor=quick_case.rotor.replace(tilt_increase=0))
    case = stiff if quantity == "inclination" else quick_case
    result = monte_carlo(
        case, trials=3000, speeds=[4, 16], quantity=quantity, conditions=conditions
    )
    table = result.table
    np.testing.assert_allclose(table["standard_uncertainty"], table["budget"], rtol=0.1)


def test_a_bias_that_the_budget_understates_is_warned_of(quick_case):
    result = monte_carlo(quick_case, trials=1000, speeds=[16], quantity="inclination")
    assert result.table.loc[16, "bias"] == pytest.approx(1, abs=0.1)  # the tilt increase
    assert "one-sided" in result.warnings[0]


def test_it_agrees_with_the_numpy_twin(case):
    ours, theirs = row(case, trials=3000), twin.speed_errors(case, 10, 300, seed=1)
    error = theirs.std() / 300**0.5
    assert ours["bias"] == pytest.approx(theirs.mean(), abs=3 * error)
    assert ours["standard_uncertainty"] == pytest.approx(theirs.std(), abs=3 * error / 2**0.5)


@pytest.mark.parametrize(
    ("shape", "half_width"),
    [("normal", 1.96), ("rectangular", 0.95 * 3**0.5), ("triangular", 6**0.5 * (1 - 0.05**0.5))],
)
def test_each_distribution_has_its_own_interval(ideal, shape, half_width):
    case = ideal.replace(uncertainty={"k1": 0.01, "distributions": {"k1": shape}})
    found = row(case, trials=20_000, conditions="reference")
    # k1 scales the mean horizontal speed, which cross wind lifts above the 10 m/s of u.
    size = found["budget"]
    expected = {"bias": 0, "standard_uncertainty": size, "low": -size * half_width}
    for name, value in (expected | {"high": size * half_width}).items():
        assert found[name] == pytest.approx(value, abs=3.5 * found[f"{name}_error"])


@pytest.mark.parametrize("correlation", [1, 0.5, -0.5])
def test_tunnel_terms_are_correlated_as_stated(ideal, correlation):
    stated = {"tunnel": {"offset": 0.061}, "correlations": [("tunnel", "tunnel", correlation)]}
    level = ideal.replace(uncertainty=stated, reference_conditions={"turbulence_intensity": 0})
    found = row(level, trials=5000, conditions="reference")["standard_uncertainty"]
    assert found == pytest.approx(0.1 * ((1 + 2 * correlation) / 3) ** 0.5, rel=0.04, abs=1e-3)


@pytest.fixture(scope="module")
def additive(ideal):
    """Steady, level wind and a class of 0, so that the error is the sum of the added terms."""
    still = {"turbulence_intensity": [0, 0], "inclination": [0, 0], "yaw_misalignment": [0, 0]}
    return ideal.replace(campaign=still, turbulence={"rate": 0.5, "series": 1})


@pytest.mark.parametrize("freedom", [5, 12])
def test_an_input_with_degrees_of_freedom_is_students_t(additive, freedom):
    stated = {"data_acquisition": 0.2, "degrees_of_freedom": {"data_acquisition": freedom}}
    result = monte_carlo(additive.replace(uncertainty=stated), trials=30_000, speeds=[10])
    found, t = result.table.iloc[0], stats.t(freedom, scale=0.2)
    for name, value in {"standard_uncertainty": t.std(), "high": t.ppf(0.975)}.items():
        assert found[name] == pytest.approx(value, abs=3.5 * found[f"{name}_error"])
    first_order = result.validation.iloc[0]
    assert first_order["expanded_uncertainty"] == pytest.approx(t.ppf(0.975), rel=1e-3)
    assert first_order["verdict"] == "validated"


@pytest.mark.wording
def test_degrees_of_freedom_combine_as_welch_and_satterthwaite_say(additive):
    stated = {"algorithm": 0.03, "data_acquisition": 0.4}
    stated["degrees_of_freedom"] = {"algorithm": 4, "data_acquisition": 9}
    result = monte_carlo(additive.replace(uncertainty=stated), trials=100, speeds=[10])
    expected = 0.5**4 / (0.3**4 / 4 + 0.4**4 / 9)
    assert result.validation.loc[10, "degrees_of_freedom"] == pytest.approx(expected, rel=2e-3)
    with pytest.raises(sw.InputError, match="cannot be rectangular"):
        additive.replace(uncertainty=stated | {"distributions": {"algorithm": "rectangular"}})


def test_a_dominant_rectangular_input_is_not_validated(additive):
    """Three rectangular inputs of 0.01 m/s and one of 0.1, whose sum is a softened rectangle."""
    sizes = {"default_constants": 1e-3, "spinner_geometry": 1e-3, "induction_change": 1e-3}
    sizes["algorithm"] = 0.01
    case = additive.replace(
        uncertainty=sizes | {"distributions": dict.fromkeys(sizes, "rectangular")}
    )
    result = monte_carlo(case, trials=20_000, speeds=[10], significant_digits=2)
    grid = np.arange(-4000, 4001) * 1e-4
    density = 1.0 * (np.abs(grid) <= 0.1 * 3**0.5)
    for _ in range(3):
        density = np.convolve(density, np.ones(347), "same")
    end = np.interp(0.975, density.cumsum() / density.sum(), grid)
    found = result.validation.iloc[0]
    assert found["high_difference"] == pytest.approx(
        1.96 * result.table.loc[10, "budget"] - end, abs=0.002
    )
    assert (found["tolerance"], found["verdict"]) == (pytest.approx(0.005), "not validated")


def test_too_few_trials_leave_the_verdict_open(additive):
    case = additive.replace(uncertainty={"data_acquisition": 0.5})
    result = monte_carlo(case, trials=400, speeds=[10], significant_digits=2)
    assert result.validation.loc[10, "verdict"] == "undecided"


def test_the_shortest_interval_of_a_skewed_distribution():
    skewed = stats.gamma(3)
    tail = optimize.minimize_scalar(
        lambda p: skewed.ppf(p + 0.95) - skewed.ppf(p), bounds=(0, 0.05)
    ).x
    found = _shortest_interval(skewed.ppf((np.arange(20_000) + 0.5) / 20_000), 0.95)
    assert list(found.values()) == pytest.approx(skewed.ppf([tail, tail + 0.95]), abs=2e-3)


def test_the_default_paths_bias_is_found(quick_case):
    found = row(quick_case, trials=1000, path="default", conditions="reference")
    assert found["bias"] == pytest.approx(0.27, abs=0.04)
    assert found["rms_error"] == pytest.approx(
        np.hypot(found["bias"], found["standard_uncertainty"])
    )


def test_the_numerical_errors_are_the_scatter_of_repeats():
    samples = np.random.default_rng(1).gamma(9, size=(400, 4000))
    table = pd.DataFrame([_estimates(sample, 0.95) for sample in samples])
    for name in ("bias", "standard_uncertainty", "low", "high"):
        assert table[f"{name}_error"].mean() == pytest.approx(table[name].std(), rel=0.12)


def test_a_tolerance_is_met_with_the_trials_of_a_fixed_run(ideal):
    found = row(ideal, trials=500, tolerance=0.01)
    assert found["trials"] > 500
    assert 2 * found.filter(regex="(bias|uncertainty|low|high)_error").max() <= 0.01
    pd.testing.assert_series_equal(found, row(ideal, trials=int(found["trials"])))


def test_a_hopeless_tolerance_stops_at_once(ideal):
    result = monte_carlo(ideal, trials=500, speeds=[8], tolerance=1e-7)
    assert result.table.loc[8, "trials"] == 500
    assert result.warnings[0].code == "tolerance-not-reached"


def test_the_thread_count_changes_nothing(quick_case, set_threads):
    rows = []
    for count in (1, 3):
        set_threads(count)
        rows.append(row(quick_case, trials=500))
    pd.testing.assert_series_equal(*rows, check_exact=True)


def test_progress_is_reported_and_its_exception_comes_through(ideal):
    seen = []
    monte_carlo(ideal, trials=500, speeds=[4, 8], progress=lambda *counts: seen.append(counts))
    assert seen == [(500, 1000), (1000, 1000)]
    with pytest.raises(ZeroDivisionError):
        monte_carlo(ideal, trials=500, progress=lambda *_: 1 / 0)


def test_ctrl_c_stops_the_loop_in_the_core(case):
    simulator, inputs = Simulator(case, "calibrated", "speed", 1), _inputs(case, "speed")
    limits = simulator.reference(np.array([8.0, 8.0]))

    def interrupted():
        threading.Timer(0.05, _thread.interrupt_main).start()
        simulator.trials(inputs, limits, (0, 10_000_000))

    with pytest.raises(KeyboardInterrupt):
        interrupted()


@pytest.mark.wording
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"trials": 10**12}, "from 100 to 10,000,000"),
        ({"coverage": 95}, "coverage"),
        ({"significant_digits": 0}, "significant_digits"),
        ({"tolerance": 0}, "tolerance"),
        ({"conditions": "A"}, "unknown conditions"),
    ],
)
def test_bad_arguments_are_refused(ideal, options, message):
    with pytest.raises(sw.InputError, match=message):
        monte_carlo(ideal, **options)
