import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import spinwind as sw
from spinwind.performance import yaw_misalignment
from tests.farm.planted import simulated
from tests.messages import warned
from tests.performance.campaign import RATED, YAW, persistent


def test_ten_percent_on_k_alpha_is_what_a_recalibration_does():
    result = yaw_misalignment([8.0] * 3, [10.0] * 3, offset_uncertainty=0)
    old, *changed = (sw.Constants(k1=1, k_alpha=k) for k in (1, 0.999, 1.001))
    high, low = (sw.recalibrate(8, 10, 0, old=old, new=new).yaw_misalignment for new in changed)
    assert result.mean_uncertainty == pytest.approx(0.1 * (high - low) / 0.002, rel=1e-4)
    assert result.loss_percent == pytest.approx(100 * np.sin(np.radians(10)) ** 2)
    assert warned(result, "few-days")


def test_angles_may_run_from_0_to_360():
    assert yaw_misalignment([8] * 4, [350, 2, 350, 2]).mean == pytest.approx(-4)


@pytest.mark.parametrize("exponent", [2, 3])
def test_a_known_loss_is_recovered(records, exponent):
    aligned = np.minimum(1.85 * records["free"] ** 3, RATED)
    made = np.minimum(1.85 * records["free"] ** 3 * np.cos(np.radians(YAW)) ** exponent, RATED)
    noise = np.random.default_rng(2).normal(1, 0.01, len(records))
    result = yaw_misalignment(
        records["free"], records["yaw"], power=made * noise, exponent=exponent
    )
    assert result.mean == pytest.approx(YAW, abs=0.3)
    assert result.energy_loss == pytest.approx((aligned - made).sum() / 6000, rel=0.04)
    assert result.loss_percent == pytest.approx(100 * (1 - made.sum() / aligned.sum()), rel=0.04)
    assert (result.table.loc[12:, "energy_loss"] == 0).all()


def test_a_change_of_offset_shows_over_time(records):
    yaw = pd.Series(np.where(records.index < "2024-01-29", 8.0, 1.0), records.index)
    over_time = yaw_misalignment(records["free"], yaw).over_time
    assert_allclose(over_time["yaw_misalignment"], [8] * 4 + [1] * 5)
    assert over_time.index[4] == pd.Timestamp("2024-01-29")


def test_the_standard_error_allows_for_persistence(records):
    speed = records["free"].iloc[:4320].clip(7, 9)
    random = np.random.default_rng(3)
    results = [
        yaw_misalignment(
            speed,
            4 * persistent(random, len(speed), 0.9),
            k_alpha_uncertainty=0,
            offset_uncertainty=0,
        )
        for _ in range(8)
    ]
    exact = 4 * np.sqrt((1 + 0.9) / (1 - 0.9) / len(speed))
    assert np.mean([r.mean_uncertainty for r in results]) == pytest.approx(exact, rel=0.15)


@pytest.mark.wording
@pytest.mark.parametrize(
    ("yaw", "keywords", "message"),
    [
        (170.0, {}, "not that of a running turbine"),
        (-999.0, {}, "must be in degrees"),
        (5.0, {"k_alpha_uncertainty": 10}, "parts of 1"),
        (5.0, {"power": -5.0}, "made no energy"),
        (5.0, {"min_records": 4}, "'in a bin with 4 records' removed"),
    ],
)
def test_bad_input(yaw, keywords, message):
    with pytest.raises(sw.InputError, match=message):
        yaw_misalignment([8.0] * 3, yaw, **keywords)


def test_the_level_that_holds_now_is_judged_and_each_stretch_has_its_loss():
    records = simulated(1, 120, 3).set_index("time")
    is_late = records.index >= "2024-03-01"
    result = yaw_misalignment(
        records.assign(yaw_misalignment_mean=records["yaw_misalignment_mean"] + 6 * is_late)
    )
    (step,) = result.warnings
    assert (step.code, step.level) == ("step-change", "warning")
    assert abs(step.start - pd.Timestamp("2024-03-01")) < pd.Timedelta(days=1)
    assert (result.mean, result.mean_uncertainty) == pytest.approx((6, 0.95), abs=0.4)
    late = yaw_misalignment(
        records[is_late].assign(yaw_misalignment_mean=lambda x: x["yaw_misalignment_mean"] + 6)
    )
    assert result.energy_loss == pytest.approx(late.energy_loss, rel=0.03)
