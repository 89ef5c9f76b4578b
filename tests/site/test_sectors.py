import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

from spinwind import InputError
from spinwind.site import disturbed_sectors

# The free sectors of the example's turbines by OpenOA 3.2, `PlantData.get_freestream_turbines`
# with the method "IEC". Their limits were found by bisection.
OPENOA = {
    "T01": [(200.477, 123.258)],
    "T02": [(20.477, 95.694), (194.051, 326.843)],
    "T03": [(118.851, 171.179), (220.043, 222.231), (341.530, 87.307)],
    "T04": [(14.051, 42.231), (96.061, 128.960), (183.319, 320.892)],
    "T05": [(37.256, 68.784), (99.638, 312.159)],
    "T06": [(279.638, 248.784)],
}


def pair(x=400.0, y=0.0, **columns):
    rows = {"name": ["A", "B"], "x": [0, x], "y": [0, y], "rotor_diameter": 100.0}
    return pd.DataFrame(rows | columns)


def test_the_sectors_are_openoas(layout):
    turbines = layout[layout["kind"] == "turbine"]
    every = disturbed_sectors(turbines).free
    for name, expected in OPENOA.items():
        for free in (disturbed_sectors(turbines, name).free, every[every["at"] == name]):
            np.testing.assert_allclose(free[["start", "end"]], expected, atol=1e-3)


@pytest.mark.parametrize(
    ("distance", "widths"), [(150, [180]), (200, [80.80]), (2000, [29.99]), (2001, [])]
)
def test_the_limits_of_the_formula(distance, widths):
    sectors = disturbed_sectors(pair(0, distance), "A")
    assert list(sectors.table["width"]) == pytest.approx(widths, abs=0.01)
    assert sectors.free["width"].sum() == pytest.approx(360 - sum(widths), abs=0.01)
    assert bool(sectors.warnings) == (distance < 200)


def test_an_obstacle_counts_as_a_rotor():
    barn = pair(rotor_diameter=[100, None], height=[None, 30], width=[None, 60])
    rotor = pair(rotor_diameter=[100, 40])
    ours, theirs = (disturbed_sectors(rows, "A").table for rows in (barn, rotor))
    assert ours["kind"][0] == "obstacle"
    pd.testing.assert_frame_equal(ours.drop(columns="kind"), theirs.drop(columns="kind"))


def test_a_mast_must_be_free_of_its_own_turbine(layout_file):
    both = disturbed_sectors(layout_file, "T04", mast="M1")
    alone = [disturbed_sectors(layout_file, name) for name in ("T04", "M1")]
    compass = np.arange(0, 360, 0.25)
    assert (both.is_free(compass) == alone[0].is_free(compass) & alone[1].is_free(compass)).all()
    assert "T04" in set(both.table.query("at == 'M1'")["cause"])
    assert both.warnings == ()
    assert list(both.is_free([250, np.nan, -110, 610])) == [True, False, True, True]


@settings(max_examples=8)
@given(st.integers(0, 10_000), st.floats(0, 360))
def test_turning_the_layout_turns_its_sectors(seed, turn):
    random = np.random.default_rng(seed)
    bearing, distance = random.uniform(0, 360, 4), np.array([0, 300, 700, 1300])

    def turned(by):
        x, y = (distance * f(np.radians(bearing + by)) for f in (np.sin, np.cos))
        rows = pd.DataFrame({"name": list("ABCD"), "x": x, "y": y, "rotor_diameter": 90})
        return disturbed_sectors(rows, "A", north_offset=by)

    first, second, compass = turned(0), turned(turn), np.arange(0.05, 360, 0.1)
    assert (first.is_free(compass) == second.is_free(compass)).all()
    assert second.free["width"].sum() == pytest.approx(first.is_free(compass).sum() / 10, abs=0.4)


@pytest.mark.wording
def test_latitude_and_longitude():
    # Two turbines of RES's wind-up, whose tests put them 270.894 m apart at 65.025°.
    rows = pair().drop(columns=["x", "y"])
    rows["latitude"] = [-58.60364145072843, -58.60261454305449]
    rows["longitude"] = [103.6841410289202052, 103.688364968451364]
    found = disturbed_sectors(rows, "A").table.iloc[0]
    assert (found["distance"], found["bearing"]) == pytest.approx((270.894, 65.025), abs=1e-3)
    with pytest.raises(InputError, match=r"B is 1.* km from A"):
        disturbed_sectors(rows.assign(latitude=[-58.6, 58.6]), "A")


def test_names_may_be_numbers(tmp_path):
    (path := tmp_path / "layout.csv").write_text(
        "Name;X;Y;Rotor diameter\n01;0;0;90\n02;0;400,5;90"
    )
    assert list(disturbed_sectors(path, "01").table["distance"]) == [400.5]


def test_a_forgotten_diameter_is_not_silently_a_mast():
    (warning,) = disturbed_sectors(pair(rotor_diameter=[100, None]), "A").warnings
    assert warning.code == "taken-for-a-mast"


@pytest.mark.wording
@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (pair().assign(x=[9.21, 9.216], y=[57.01, 57.012]), "if they are degrees"),
        (pair(0, 0), "A and B stand at one place"),
        (pair(20, 0).assign(y=6e6), "stand at one place, 20 m apart"),
        (pair(name=["A", "A"]), "names A more than once"),
        (pair(name=["A", None]), "row 2 of the layout has no name"),
        (pair(name=["A1", "B"]), "did you mean 'A1'"),
        (pair(np.nan), "the x of B .* is empty"),
        (pair(rotor_diameter=[100, -99]), "rotor_diameter of B must be from 0 to 500"),
        (pair(rotor_diameter=[100, None], kind="turbine"), "turbine B has no rotor_diameter"),
        (pair(rotor_diameter=[100, None], width=[None, 9]), "both a height and a width"),
        (pair(kind=["turbine", "tree"]), "kind of B"),
        (pair().drop(columns="y"), r"x \(east\) and y \(north\)"),
        (pair().drop(columns="rotor_diameter"), "needs the column rotor_diameter"),
        (pd.concat([pair()] * 2501), "from 1 to 5000 rows"),
    ],
)
def test_bad_layouts_are_refused(rows, message):
    with pytest.raises(InputError, match=message):
        disturbed_sectors(rows, "A")


@pytest.mark.wording
def test_a_refusal_names_the_file(tmp_path):
    pair(0, 0).to_csv(path := tmp_path / "farm.csv", index=False)
    with pytest.raises(InputError, match=r"farm\.csv: A and B"):
        disturbed_sectors(path, "A")
