import numpy as np
import pandas as pd
import pytest

import spinwind as sw
from spinwind.selection import Filters, Sources
from spinwind.site import check_wakes, disturbed_sectors
from tests.site.farm import in_wakes, simulated


@pytest.mark.parametrize("error", [0, 4, -14, 35, 170])
def test_the_north_offset_is_found(layout, error):
    records = Sources(simulated(layout, north_error=error))
    check = check_wakes(records, disturbed_sectors(layout, "T04", mast="M1"))
    assert check.north_offset == pytest.approx(-error, abs=1.5)
    assert check.verdict == ("elsewhere" if abs(error) > 8 else "as in the layout")
    assert len(check.warnings) == len(check.doubts) == (abs(error) > 8)


def test_the_stated_offset_is_the_remedy(layout):
    records = Sources(simulated(layout, north_error=35))
    check = check_wakes(records, disturbed_sectors(layout, "T04", mast="M1", north_offset=-35))
    assert (check.verdict, check.warnings) == ("as in the layout", ())
    assert check.north_offset == pytest.approx(-35, abs=1.5)


def test_a_mirrored_layout_is_not_confirmed(layout):
    swapped = disturbed_sectors(layout.rename(columns={"x": "y", "y": "x"}), "T04", mast="M1")
    assert check_wakes(Sources(simulated(layout)), swapped).verdict == "elsewhere"


def test_a_row_of_turbines_gives_no_one_offset():
    row = pd.DataFrame(
        {"name": ["W", "T04", "E"], "x": [-400, 0, 400], "y": 0, "rotor_diameter": 93}
    )
    direction = np.arange(3600) / 10
    speed, deviation = in_wakes(row, "T04", direction, np.resize(np.linspace(3, 20, 25), 3600), 0.1)
    records = pd.DataFrame({"direction": direction + 40, "speed": speed, "speed_std": deviation})
    check = check_wakes(records, disturbed_sectors(row, "T04"))
    assert np.isnan(check.north_offset)
    assert "-40°" in check.warnings[0]
    assert "140°" in check.warnings[0]


def test_the_filter_keeps_the_free_sectors_and_carries_the_check(layout):
    sectors = disturbed_sectors(layout, "T04", mast="M1")
    for error in (0, 35):
        tables = simulated(layout, north_error=error)
        function = sw.performance.transfer_function(
            Sources(tables, filters=Filters(layout=sectors))
        )
        kept = function.counts["remaining"]["free sectors of T04 and M1"]
        assert kept == sectors.is_free(tables["scada"]["direction"]).sum()
        offsets = [
            x.settings["north_offset"] for x in function.doubts if x.code == "wakes-elsewhere"
        ]
        assert offsets == ([pytest.approx(-error, abs=5)] if error else [])


def test_a_mast_that_is_not_named_shows_in_the_ratio(layout):
    check = check_wakes(Sources(simulated(layout)), disturbed_sectors(layout, "T04"))
    assert (check.warnings[0].code, check.warnings[0].settings) == (
        "wake-not-in-layout",
        {"mast": None},
    )


def test_records_with_no_turbulence_are_filtered_and_say_so(layout):
    records = sw.selection.select(pd.DataFrame({"direction": [70.0, 250, np.nan]}))
    kept = disturbed_sectors(layout, "T04").keep_free(records)
    assert (list(kept["direction"]), kept.warnings) == ([250], ())
    assert "not checked" in kept.assumptions[0]


@pytest.mark.wording
def test_refusals(layout):
    sectors, table = disturbed_sectors(layout, "T04"), simulated(layout, 2)["scada"]
    per_cent = table.assign(speed=8.0, turbulence_intensity=12.0)
    for call, message in [
        (lambda: check_wakes(table, sectors), "wakes show only in"),
        (lambda: check_wakes(per_cent, sectors), "parts of 1"),
        (lambda: check_wakes(table[["power"]], sectors), "no column 'direction'"),
        (lambda: check_wakes(table, disturbed_sectors(layout)), "name the turbine"),
        (lambda: Filters(layout="layout.csv"), "disturbed_sectors"),
        (lambda: disturbed_sectors(layout, "Barn"), "is an obstacle"),
        (lambda: disturbed_sectors(layout, "T04", mast="T03"), "T03 cannot be that mast"),
    ]:
        with pytest.raises(sw.InputError, match=message):
            call()


def test_a_measured_wake_is_followed_round_the_compass(data):
    scada = pd.read_parquet(data / "scada" / "wind-up-homer.parquet").loc["HMR_T01"]
    scada = scada[scada["ActivePowerMean"] > 0].reset_index()
    # The true bearing is not public. The neighbour is put where the wake is seen.
    pair = pd.DataFrame({"name": ["A", "B"], "x": 0, "y": [0, 271], "rotor_diameter": 62})
    records = pd.DataFrame({"speed": scada["WindSpeedMean"], "speed_std": scada["WindSpeedSD"]})
    for error in (0, 25, -60):
        turned = records.assign(direction=(scada["YawAngleMean"] + error) % 360)
        check = check_wakes(turned, disturbed_sectors(pair, "A"))
        assert check.north_offset == pytest.approx(-error, abs=3)
        assert bool(check.warnings) == bool(error)


def test_a_measured_sites_terrain_is_not_taken_for_an_offset(data, layout):
    mast = pd.read_csv(data / "loggers" / "toa5-mast-10min.csv", skiprows=[0, 2, 3])
    intensity = mast["Spd80mNStd"] / mast["Spd80mN"]
    for name in ("T01", "T02", "T03", "T04", "T05"):
        speed, deviation = in_wakes(layout, name, mast["Dir78mS"], mast["Spd80mN"], intensity)
        records = pd.DataFrame(
            {"direction": mast["Dir78mS"], "speed": speed, "speed_std": deviation}
        )
        assert check_wakes(records, disturbed_sectors(layout, name)).warnings == ()
