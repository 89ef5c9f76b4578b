"""A table keeps what it was made with, and each analysis reads that."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import spinwind as sw
from spinwind.selection import Filters, Sources, join
from tests.calibration import records
from tests.messages import codes, refused, warns

TRUE, BOX = sw.Constants(0.61, k_alpha=1.44, tilt=6.0), records.DEFAULT
TURBINE = sw.Turbine(constants=TRUE, box_constants=BOX, period=60)


@pytest.fixture(scope="module")
def campaign():
    """Raw samples of a spinner with the `TRUE` constants, and the mast beside it."""
    free = np.repeat(np.linspace(15.5, 22, 40), 60)
    wind = records.turbulent(np.random.default_rng(0), np.full(free.size, 5.0), 0.1, 1, free)
    stamps = records.stamps(free.size, 1)
    raw = pd.DataFrame(records.raw_samples(wind, 83.0 * np.arange(free.size), TRUE), index=stamps)
    return raw, pd.Series(np.hypot(*wind[:2]), stamps).resample("60s").mean().to_frame("speed")


@pytest.fixture(params=["csv", "parquet"])
def stored_with(request, campaign, tmp_path):
    def store(constants):
        path = tmp_path / f"statistics.{request.param}"
        sw.process(campaign[0], constants, period=60, output=path)
        return sw.read_table(path)

    return store


def test_k1_is_relative_to_the_constants_that_made_the_table(stored_with, campaign):
    statistics, mast = stored_with(sw.Constants(0.9, k_alpha=1.44, tilt=6)), campaign[1]
    chosen = join({"spinner": statistics, "mast": mast}).between("mast:speed", 4, 21)
    for spinner, free in (
        (statistics["speed_mean"], mast["speed"]),
        (chosen["speed_mean"], chosen["mast:speed"]),
        (chosen.records["spinner:speed_mean"], chosen["mast:speed"]),
    ):
        found = sw.calibration.speed(spinner, free, TRUE)
        assert found.constants.k1 == pytest.approx(0.61, rel=1e-6)
        assert found.warnings[0].code == "constants-not-as-stated"
    bare = sw.calibration.speed(statistics["speed_mean"].to_numpy(), mast["speed"].to_numpy(), TRUE)
    assert bare.f1 == pytest.approx(0.61 / 0.9)


def test_a_whole_table_is_brought_to_the_turbines_k_alpha(stored_with, campaign):
    statistics, mast = stored_with(BOX), campaign[1]
    whole = sw.calibration.speed(join({"spinner": statistics, "mast": mast}), default=TURBINE)
    assert (whole.constants.k1, whole.constants.k_alpha) == pytest.approx((0.61, 1.44), rel=1e-3)
    alone = sw.calibration.speed(statistics["speed_mean"], mast["speed"], TURBINE)
    assert "means-alone" in codes(alone.warnings)


def test_a_spinners_column_is_not_taken_for_the_free_wind(stored_with):
    speed = stored_with(TRUE)["speed_mean"]
    curve = sw.performance.power_curve(speed, np.linspace(1900, 2000, 40), bin_width=2)
    assert "no-transfer-function" in codes(curve.warnings)
    assert curve.inputs["constants"] == TRUE


def test_warnings_stay_through_files_joins_and_later_steps(campaign, tmp_path):
    with warns("rate-not-as-stated"):
        sw.process(campaign[0], TURBINE, rate=0.5, output=tmp_path / "statistics.csv")
    sources = Sources({"spinner": tmp_path / "statistics.csv", "mast": campaign[1]})
    function = sw.performance.transfer_function(sources, bin_width=2)
    sw.write_table(function.apply(tmp_path / "statistics.csv"), tmp_path / "free.csv")
    free = sw.read_table(tmp_path / "free.csv")["free_speed"]
    curve = sw.performance.power_curve(free, np.linspace(1900, 2000, 40), bin_width=2)
    for result in (function, curve, sw.performance.aep(curve.table)):
        assert "rate-not-as-stated" in codes(result.warnings)
    assert "no-transfer-function" not in codes(curve.warnings)


@pytest.mark.wording
def test_statistics_that_lost_their_record_are_not_corrected_twice_silently(campaign):
    parts = [sw.process(half, TURBINE) for half in (campaign[0][:1200], campaign[0][1200:])]
    table = pd.concat(parts).filter(regex="^(speed|yaw_misalignment|inclination)_(mean|std)")
    assert not table.attrs
    with pytest.warns(sw.SpinwindWarning, match=r"box's constants \(k1 = 1,.*made_with="):
        assumed = sw.recalibrate_statistics(table, old=TURBINE, new=TURBINE)
    stated = sw.recalibrate_statistics(table, old=TURBINE, new=TURBINE, made_with=TURBINE)
    assert_allclose(stated["speed_mean"], table["speed_mean"])
    assert assumed.equals(
        sw.recalibrate_statistics(table, old=TURBINE, new=TURBINE, made_with="box")
    )


def test_a_second_recalibration_is_noticed(campaign):
    once = sw.recalibrate_statistics(sw.process(campaign[0], BOX, period=60), old=BOX, new=TRUE)
    with warns("recalibrated-already"):
        sw.recalibrate_statistics(once, old=BOX, new=TRUE)


@pytest.mark.parametrize(
    ("sources", "columns"),
    [(("spinner", "mast"), ("speed", "speed_mean")), (("T04", "mast"), ("Speed Mean", "speed"))],
)
def test_columns_are_found_by_one_rule(campaign, sources, columns):
    mast = campaign[1]["speed"]
    tables = dict(
        zip(sources, ((0.9 * mast).to_frame(columns[0]), mast.to_frame(columns[1])), strict=True)
    )
    assert sw.calibration.speed(Sources(tables), default=TRUE).f1 == pytest.approx(0.9)
    function = sw.performance.transfer_function(Sources(tables), bin_width=2)
    assert_allclose(function.table["induction"], 0.1)


def test_sources_that_could_each_be_either_are_refused(campaign):
    with refused("ambiguous-column"):
        sw.performance.transfer_function(join({"a": campaign[1], "b": campaign[1]}))


def test_a_column_option_goes_to_the_source_that_has_it(campaign, tmp_path):
    mast = campaign[1]
    mast.rename_axis("Zeit").to_csv(tmp_path / "mast.csv")
    pd.DataFrame({"P [W]": 1e5 * mast["speed"], "status": 1}).to_csv(tmp_path / "scada.csv")
    sources = Sources(
        {"wind": tmp_path / "mast.csv", "scada": tmp_path / "scada.csv"},
        filters=Filters(status=1),
        columns={"time": "Zeit", "power": "P"},
    )
    curve = sw.performance.power_curve(sources, bin_width=2).table
    assert_allclose(curve["power"], 100 * curve["speed"])
