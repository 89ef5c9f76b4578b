"""The example of E-0166, chapter 8."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import spinwind as sw
from spinwind import performance
from tests.performance.conftest import INSTRUMENTS, MAST_LINE, SPINNER_LINE


@pytest.fixture(scope="module")
def case(reference):
    return sw.simulation.Case.load(reference / "norrekaer-enge.toml")


@pytest.fixture(scope="module")
def budget(case):
    return sw.uncertainty.budget(case)


@pytest.fixture(scope="module", params=["eq. 60", "our budget", "our line"])
def spinner(request, budget):
    forms = {"our budget": budget, "our line": (budget.slope, budget.offset)}
    return forms.get(request.param, SPINNER_LINE)


def worked_out(table, speed_uncertainty):
    bins = table[["speed", "power", "count", "category_a"]]
    return performance.binned_curve(
        bins, speed_uncertainty=speed_uncertainty, instruments=INSTRUMENTS, edition=2005
    )


@pytest.mark.parametrize("instrument", ["spinner", "mast"])
def test_table_16(reference, instrument):
    published = pd.read_csv(reference / "aep.csv", index_col="annual_mean_speed")
    ours = performance.aep(pd.read_csv(reference / f"power-curve-{instrument}.csv")).table
    assert ours.index.tolist() == published.index.tolist()
    assert_allclose(ours["measured"], published[f"{instrument}_aep"], atol=1, rtol=0)
    assert_allclose(ours["uncertainty"], published[f"{instrument}_uncertainty"], atol=1, rtol=0)


def test_table_14_category_b(table_14, spinner):
    ours = worked_out(table_14, performance.free_wind_budget(spinner, MAST_LINE)).table
    assert_allclose(ours["category_b"], table_14["category_b"], rtol=0.03)
    assert_allclose(ours["combined"], table_14["combined"], rtol=0.03)


@pytest.mark.parametrize(("seasonal", "percent"), [(0.0, 5.6), (0.02, 6.5)])
def test_aep_uncertainty_at_8_m_per_s(table_14, spinner, seasonal, percent):
    free_wind = performance.free_wind_budget(spinner, MAST_LINE, seasonal_uncertainty=seasonal)
    energy = worked_out(table_14, free_wind).aep.table
    assert energy.loc[8, "uncertainty_percent"] == pytest.approx(percent, abs=0.15)


@pytest.mark.wording
def test_a_monte_carlo_serves_as_a_budget_but_one_of_angles_does_not(case):
    trials = sw.uncertainty.monte_carlo(case, trials=200, speeds=[8])
    table = performance.free_wind_budget(trials, MAST_LINE, speeds=[8])
    assert table.loc[8, "spinner"] == trials.table.loc[8, "rms_error"]
    angles = sw.uncertainty.budget(case, quantity="yaw_misalignment", speeds=[8])
    with pytest.raises(sw.InputError, match="not of yaw_misalignment"):
        performance.free_wind_budget(angles, MAST_LINE)


def test_the_power_coefficients_are_those_of_a_93_m_rotor(table_14):
    def error(diameter):
        curve = performance.binned_curve(table_14[["speed", "power"]], rotor_diameter=diameter)
        return np.abs(curve.table["power_coefficient"] - table_14["power_coefficient"]).max()

    assert error(93) < 0.002 < 0.008 < error(92)


def test_the_spinners_curve_against_the_masts(table_14, table_15):
    energy = performance.compare(table_14, table_15).aep
    assert energy.loc[8, "difference_percent"] == pytest.approx(100 * (8570 / 8581 - 1), abs=0.1)
