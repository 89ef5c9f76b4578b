import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import spinwind as sw
from spinwind.performance import TransferFunction, transfer_function
from tests.messages import warned
from tests.performance.campaign import true_induction
from tests.performance.conftest import BOX, EXAMPLES

# Three records in each of the bins 4, 4.5, 5 and 6, and one in 5.5.
SPINNER = np.array([3.9, 4.0, 4.1, 4.4, 4.5, 4.6, 4.9, 5.0, 5.1, 5.5, 5.9, 6.0, 6.1])


def test_a_known_induction_is_recovered(function):
    table = function.table[function.table["count"] >= 100]
    assert len(table) > 20
    assert_allclose(table["induction"], true_induction(table["free_speed"]), atol=0.004)
    assert function.completeness["met"].all()
    assert function.consistency.consistent
    assert not warned(function, "clock-shift")


def test_equations_58_and_59_by_hand():
    mast = 1.25 * SPINNER
    mast[6:9] += [0.1, -0.2, 0.1]
    result = transfer_function(
        SPINNER,
        mast,
        spinner_uncertainty=0.08,
        mast_uncertainty=(0.02, 0.01),
        seasonal_uncertainty=0.02,
    )
    row = result.table.loc[5.0]
    terms = [0.02 * 6.25 + 0.01, 0.08 * 1.25, 0.02 * 6.25, np.sqrt(0.03 / 3)]
    assert_allclose(row[["mast", "spinner", "seasonal", "scatter"]], terms)
    assert row["induction"] == pytest.approx(0.2)
    assert row["combined"] == pytest.approx(np.linalg.norm(terms))
    assert result.table.loc[4.0, "scatter"] == pytest.approx(0, abs=1e-12)
    own, other = (result.apply(5.0, spinner_uncertainty=u).table.iloc[0] for u in (None, 0.16))
    assert own["uncertainty"] == pytest.approx(np.linalg.norm([*terms, 0.1]))
    assert other["uncertainty"] == pytest.approx(np.linalg.norm([*terms, 0.2]))


def test_nothing_is_extrapolated_or_bridged():
    result = transfer_function(SPINNER, 1.1 * SPINNER)
    assert warned(result, "thin-bins", speeds=[5.5])
    free = result.apply([3.9, 4.2, 5.0, 5.5, 6.0, 6.1, np.nan])
    assert_allclose(free.table["free_speed"], [np.nan, 4.62, 5.5, np.nan, 6.6, np.nan, np.nan])
    assert free.outside == 3
    assert warned(free, "outside-transfer-function", count=3)
    assert warned(free, "transfer-function-incomplete")


def test_an_unstated_uncertainty_is_not_taken_as_zero():
    result = transfer_function(SPINNER, 1.1 * SPINNER, spinner_uncertainty=0.1)
    assert result.table["combined"].isna().all()
    assert warned(result, "no-uncertainty", terms=["mast"])


def test_a_masts_budget_is_taken_as_it_is():
    budget = sw.mast.budget(EXAMPLES / "mast.toml")
    for form in (budget, budget.table, budget.table["combined"], budget.table.reset_index()):
        result = transfer_function(SPINNER, 1.25 * SPINNER, mast_uncertainty=form)
        assert result.table.loc[4.0, "mast"] == pytest.approx(budget.table.loc[5.0, "combined"])


def test_beyond_its_table_an_uncertainty_is_held_or_grows():
    table = pd.Series([0.10, 0.12], index=[4.5, 5.0])
    result = transfer_function(SPINNER, SPINNER, mast_uncertainty=table)
    assert_allclose(result.table["mast"], [0.10, 0.10, 0.12, 0.144])
    assert any("known from 4.5 to 5 m/s" in text for text in result.assumptions)


def test_different_constants_are_reported(function):
    assert function.apply([8.0], constants=BOX).warnings == ()
    other = sw.Constants(k1=0.64, k_alpha=1.44, tilt=6.0)
    assert warned(
        function.apply([8.0], constants=other),
        "constants-differ",
        speed_change_percent=pytest.approx(-4.69, abs=0.005),
    )
    assert warned(function.apply([8.0]), "constants-unstated")


def test_saving_loses_nothing(function, tmp_path):
    bare = transfer_function(SPINNER, 1.1 * SPINNER, name='a "name"\n= 1')
    for saved in (function, bare):
        saved.save(tmp_path / "transfer.toml")
        loaded = TransferFunction.load(tmp_path / "transfer.toml")
        pd.testing.assert_frame_equal(loaded.table, saved.table)
        pd.testing.assert_frame_equal(loaded.completeness, saved.completeness)
        assert (loaded.constants, loaded.warnings) == (saved.constants, saved.warnings)
        assert saved.inputs["name"] in repr(loaded)


def test_version_1_of_the_file_is_read(stored):
    loaded = TransferFunction.load(stored / "transfer-function-1.toml")
    assert loaded.constants == BOX
    free = loaded.apply([4.25], constants=BOX).table.iloc[0]
    assert free["free_speed"] == pytest.approx(5.3125)
    assert free["uncertainty"] == pytest.approx(np.linalg.norm([0.1, 0.1, 0.1]))


@pytest.mark.wording
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format_version = 1", "format_version = 4", "upgrade spinwind"),
        ('kind = "transfer-function"', "", "not a transfer function"),
        ("bin = 4.5", "bin = 3.5", "does not come after"),
        ("free_speed", "free_sped", "did you mean 'free_speed'"),
    ],
)
def test_a_damaged_file_is_refused(stored, tmp_path, old, new, message):
    path = tmp_path / "damaged.toml"
    path.write_text((stored / "transfer-function-1.toml").read_text().replace(old, new))
    with pytest.raises(sw.InputError, match=message):
        TransferFunction.load(path)


@pytest.mark.parametrize("late", [1, -6])
def test_a_wrong_clock_is_found(records, late):
    result = transfer_function(records["spinner"], records["mast"].shift(late))
    assert warned(result, "clock-shift", seconds=-600 * late)


def test_a_spinner_that_scatters_fails_the_consistency_check(records):
    noisy = records["spinner"] * np.random.default_rng(1).normal(1, 0.1, len(records))
    result = transfer_function(noisy, records["mast"], power=records["power"])
    assert not result.consistency.consistent
    assert warned(result, "curves-differ")


def test_one_column_given_twice_is_noticed():
    assert warned(transfer_function(SPINNER, SPINNER), "copied-values")


def test_an_uncalibrated_spinner_is_noticed(records):
    assert warned(transfer_function(0.61 * records["spinner"], records["mast"]), "odd-induction")


@pytest.mark.wording
@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        ((SPINNER, SPINNER[1:]), {}, "13 values but mast_speed has 12"),
        (([5.0] * 9, [5.5] * 9), {}, "two neighbouring bins"),
        ((SPINNER, 7.0), {}, "7 m/s in every record"),
        ((SPINNER, SPINNER * np.nan), {}, "'mast_speed is present' removed"),
        ((SPINNER, SPINNER - 99), {}, "missing marker"),
        (
            (SPINNER, SPINNER),
            {"seasonal_uncertainty": 2},
            "seasonal_uncertainty must be from 0 to 0.2",
        ),
        ((SPINNER, SPINNER), {"mast_uncertainty": (2.0, 0.0)}, "a fraction, not %"),
        ((SPINNER, SPINNER), {"mast_uncertainty": -0.1}, "not negative"),
        ((SPINNER, SPINNER), {"mast_uncertainty": pd.Series([2.0], [4.0])}, "is it in %"),
        ((SPINNER, SPINNER), {"power": SPINNER * 1e5}, "must be in kW"),
    ],
)
def test_bad_input(arguments, keywords, message):
    with pytest.raises(sw.InputError, match=message):
        transfer_function(*arguments, **keywords)
