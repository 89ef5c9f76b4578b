import numpy as np
import pandas as pd
import pytest

import spinwind as sw
from spinwind.simulation._sources import MOUNTING
from spinwind.uncertainty import budget
from tests.messages import refused


@pytest.fixture(scope="module")
def calibrated(case):
    return budget(case)


@pytest.fixture(scope="module")
def default(case):
    return budget(case, path="default", speeds=range(4, 17, 2))


def only(case, **uncertainty):
    return case.replace(uncertainty=uncertainty)


def test_table_11(calibrated, reference):
    published = pd.read_csv(reference / "budget-calibrated.csv", index_col="speed")
    ours = calibrated.table.loc[published.index, published.columns]
    np.testing.assert_allclose(ours, published, atol=0.006, rtol=0)
    np.testing.assert_allclose(ours["combined"], published["combined"], rtol=0.03)


def test_table_12(default, reference):
    published = pd.read_csv(reference / "budget-default.csv", index_col="speed")
    np.testing.assert_allclose(default.table["combined"], published["combined"], atol=0.015, rtol=0)


def test_table_10(calibrated, default):
    percent = (calibrated.table - default.table).dropna().apply(lambda x: 100 * x / x.index)
    tunnel = [-0.06, -0.02, -0.03, 0.00, -0.02, -0.02, -0.01]
    k_alpha = [-1.0, -0.7, -0.6, -0.5, -0.5, -0.5, -0.4]
    np.testing.assert_allclose(percent[["tunnel", "k_alpha"]].T, [tunnel, k_alpha], atol=0.1)


def test_equations_57_and_60(calibrated):
    table = calibrated.table.loc[:, :"algorithm"]
    variances = table**2 * [3 if name in MOUNTING else 1 for name in table]
    np.testing.assert_allclose(calibrated.table["combined"] ** 2, variances.sum(axis=1))
    np.testing.assert_allclose(calibrated.shares, variances.div(variances.sum(axis=1), axis=0))
    assert calibrated.slope == pytest.approx(0.0139, abs=2e-4)
    assert calibrated.offset == pytest.approx(0.0057, abs=2e-3)


def test_another_seed_moves_it_by_under_one_percent(case, calibrated, default):
    for path, first in (("calibrated", calibrated), ("default", default)):
        other = budget(case, path=path, speeds=[4, 16], seed=2).table["combined"]
        assert 0 < (other / first.table["combined"] - 1).abs().max() < 0.01


def test_the_thread_count_changes_nothing(quick_case, set_threads):
    tables = []
    for count in (1, 3):
        set_threads(count)
        tables.append(budget(quick_case, path="statistics").table)
    pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_correlations_follow_equation_56_with_signs(quick_case):
    sizes = {"k1": 0.01, "path_angle": 1.0, "tunnel": {"gain": 0.006}}
    apart = budget(only(quick_case, **sizes), speeds=[8]).table.loc[8]
    stated = [("path_angle", "path_angle", 1), ("k1", "path_angle", 1), ("tunnel", "tunnel", 0)]
    result = budget(only(quick_case, **sizes, correlations=stated), speeds=[8])
    # A steeper path reads less, and a larger k1 more.
    parts = apart["k1"] - 3 * apart["path_angle"], apart["tunnel"] / 3**0.5, apart["operational"]
    assert result.table.loc[8, "combined"] == pytest.approx(np.linalg.norm(parts), rel=1e-3)
    assert result.shares.loc[8].sum() == pytest.approx(1)


def test_ten_percent_on_k_alpha_is_one_degree_at_ten(quick_case):
    yawed = quick_case.replace(
        reference_conditions={"turbulence_intensity": 0.05, "yaw_misalignment": 10}
    )
    result = budget(yawed, quantity="yaw_misalignment", speeds=[8])
    exact = np.degrees(np.arctan(1.1 * np.tan(np.radians(10)))) - 10
    assert result.table.loc[8, "k_alpha"] == pytest.approx(exact, rel=0.02)
    assert result.table.loc[8, "data_acquisition"] == 0
    assert (result.unit, result.class_number) == ("°", None)


def test_tilt_goes_straight_into_inclination(quick_case):
    result = budget(only(quick_case, tilt=0.5), quantity="inclination", speeds=[12])
    assert result.table.loc[12, "tilt"] == pytest.approx(0.5, rel=0.02)
    assert result.warnings[0].code == "term-not-counted"


def test_speeds_beyond_the_class_are_warned_of(quick_case):
    assert budget(quick_case, speeds=[20, 3]).warnings[0].code == "beyond-class-speeds"


@pytest.mark.wording
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"path": "defualt"}, "did you mean 'default'"),
        ({"quantity": "yaw"}, "unknown quantity"),
        ({"speeds": []}, "number of speeds"),
        ({"speeds": [8, np.nan]}, "a speed"),
        ({"speeds": [0]}, "a speed"),
        ({"seed": 1.5}, "seed"),
        ({"case": "case.toml"}, "Case.load"),
    ],
)
def test_bad_arguments_are_refused(quick_case, options, message):
    with pytest.raises(sw.InputError, match=message):
        budget(**{"case": quick_case} | options)


def test_the_default_path_needs_default_constants(quick_case):
    with refused("option-needed"):
        budget(quick_case.replace(default_constants=None), path="default")
