import numpy as np
import pandas as pd
import pytest
from scipy import integrate

import spinwind as sw
from spinwind.performance import rotor_equivalent_speed, wind_shear
from spinwind.selection import Sources
from tests.performance.campaign import campaign

ROTOR = {"hub_height": 100, "rotor_diameter": 120}
HEIGHTS = np.arange(41.0, 160, 2)


@pytest.mark.parametrize(("exponent", "veer"), [(0, 0), (0.2, 0), (0.5, 0), (0.2, 0.3), (0, -0.5)])
def test_a_fine_profile_gives_the_integral_over_the_disc(exponent, veer):
    def flux(z):
        along = 8 * (z / 100) ** exponent * np.cos(np.radians(veer * (z - 100)))
        return along**3 * 2 * np.sqrt(60**2 - (z - 100) ** 2) / (np.pi * 60**2)

    speeds = {z: 8 * (z / 100) ** exponent for z in HEIGHTS}
    # Two vanes, on either side of north.
    directions = {z: (355 + veer * (z - 100)) % 360 for z in (30, 170)}
    found = rotor_equivalent_speed(speeds, directions=directions, **ROTOR)
    assert found == pytest.approx(np.cbrt(integrate.quad(flux, 40, 160)[0]), rel=5e-5)


def test_a_profile_gives_only_the_shape_to_a_hub_speed():
    index = pd.date_range("2024", periods=3, freq="10min")
    shape = {z: pd.Series([5, 9, np.nan], index) * (z / 100) ** 0.3 for z in (50, 90, 115, 150)}
    alone = rotor_equivalent_speed(shape | {170: shape[50] * np.nan}, **ROTOR)
    scaled = rotor_equivalent_speed(shape, hub_speed=pd.Series([5.5, 9.9, 7], index), **ROTOR)
    pd.testing.assert_series_equal(scaled, 1.1 * alone)
    assert list(scaled.isna()) == [False, False, True]


@pytest.mark.wording
def test_the_analysis_is_the_function_record_by_record():
    index, hub = pd.date_range("2024", periods=4, freq="10min"), np.array([5.0, 7.3, 9.1, 12.0])
    exponent, heights = np.array([0.1, 0.3, -0.05, 0.2]), {"a": 50, "b": 100, "c": 150}
    profile = pd.DataFrame({n: hub * (z / 100) ** exponent for n, z in heights.items()}, index)
    profile = profile.assign(low=[350, 10, 90, 200], high=[10, 5, 95, 200])
    tables = {"profile": profile, "hub": pd.DataFrame({"cup": 1.01 * hub}, index)}
    vanes = {"low": 50, "high": 150}
    found = wind_shear(Sources(tables), heights, hub_speed="cup", directions=vanes, **ROTOR)
    speeds, directions = ({z: profile[n] for n, z in named.items()} for named in (heights, vanes))
    expected = rotor_equivalent_speed(speeds, directions=directions, hub_speed=1.01 * hub, **ROTOR)
    np.testing.assert_allclose(found.table["speed"], expected)
    np.testing.assert_allclose(found.table["shear_exponent"], exponent)
    np.testing.assert_allclose(found.table["veer"], [20, -5, 5, 0])
    assert (found.segments["share"].sum(), found.warnings) == (pytest.approx(1), ())
    tables["hub"] *= 3.6
    assert (
        "3.64 times" in wind_shear(Sources(tables), heights, hub_speed="cup", **ROTOR).warnings[0]
    )


def test_a_frozen_height_and_a_marker_are_left_out():
    hub = campaign(3)["free"]
    profile = pd.DataFrame({"a": 0.9 * hub, "b": hub, "c": 1.1 * hub})
    profile.iloc[100:130, 2], profile.iloc[200, 0] = 9.5, -99.99
    found = wind_shear(profile, {"a": 50, "b": 100, "c": 150}, **ROTOR)
    assert len(found.table) == len(profile) - 31
    assert (found.table["speed"] / found.table["hub_speed"]).std() < 1e-9


def test_a_measured_profile_gives_no_warning(data):
    heights = {f"LiDAR - {z}m Wind Speed Mean": z for z in (52.5, 87.5, 97.5, 137.5)}
    records = Sources(data / "power-curve" / "pcwg-dataset-1.dat", missing=[-99.99])
    cup = "Mast - 96.0m Wind Speed Mean"
    found = wind_shear(records, heights, hub_height=96, rotor_diameter=90, hub_speed=cup)
    assert (len(found.table), found.warnings) == (10_652, ())


@pytest.mark.wording
def test_heights_that_barely_span_the_rotor_give_a_warning():
    with pytest.warns(sw.SpinwindWarning, match="at most 60 m and one at least 140 m"):
        assert rotor_equivalent_speed({65: 8, 100: 8, 135: 8}, **ROTOR) == pytest.approx(8)


@pytest.mark.wording
@pytest.mark.parametrize(
    ("speeds", "options", "message"),
    [
        ({40: 7, 60: 8, 100: 9}, {}, "do not span the rotor, from 40 to 160 m"),
        ({50: 7, 150: 9}, {}, "do not span"),
        ({10: 7, 20: 8, 200: 9}, {}, "those that count are none"),
        ({50: 7, 100: -99.99, 150: 9}, {}, "speed at 100 m .* marker"),
        ({50: [7, 8], 100: [8], 150: [9, 9]}, {}, "different lengths"),
        ({50: 7, 100: 8, 150: 9}, {"directions": {90: 5, 100: 6}}, "directions do not span"),
        ({50: 7, 100: 8, 150: 9}, {"directions": {50: 5, 150: -999}}, "marker"),
        ({50: 7, 100: 8, 150: 9}, {"hub_height": 50}, "touch the ground"),
        ([7, 8, 9], {}, "by their heights"),
    ],
)
def test_refusals(speeds, options, message):
    with pytest.raises(sw.InputError, match=message):
        rotor_equivalent_speed(speeds, **(ROTOR | options))
