"""A layout is read as its surveyor wrote it, and is checked against all else that is known."""

import numpy as np
import pandas as pd
import pytest

from spinwind.site import disturbed_sectors
from tests.messages import codes, warned
from tests.test_remedies import LAYOUT, RECORDS, saved, wakes

TRUE = disturbed_sectors(LAYOUT, "A")
DEGREES = {"latitude": LAYOUT["y"] / 110_574, "longitude": LAYOUT["x"] / 111_320}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("header", "scale", "options"),
    [
        ("name,x [km],y [km],rotor_diameter [km]", 0.001, {}),
        ("Turbine ID,Easting (ft),Northing (ft),Diameter (ft)", 1 / 0.3048, {}),
        ("WTG,UTM east,UTM north,hub", 1, {"rotor_diameter": 90}),
    ],
)
def test_owners_names_and_units(header, scale, options):
    rows = (LAYOUT.set_index("name") * scale).to_csv(header=False)
    found = disturbed_sectors(saved(f"{header}\n{rows}"), "A", **options)
    pd.testing.assert_frame_equal(found.table, TRUE.table)


def test_the_command_takes_the_layouts_own_columns(cli):
    saved(LAYOUT.drop(columns="rotor_diameter").set_axis(["tag", "e", "n"], axis=1), "layout.csv")
    options = "--column layout:name=tag --column x=e --column y=n --unit x=m --rotor-diameter 90"
    answer = cli(
        "power-curve",
        saved(RECORDS),
        "--layout",
        "layout.csv",
        "--turbine-name",
        "A",
        *options.split(),
    )
    assert (answer.status, "free sectors of A" in answer.out) == (0, True)


def test_names_stay_text():
    found = disturbed_sectors(saved(LAYOUT.assign(name=["1.1", "1.10", "007"])), 7)
    assert sorted(found.table["cause"]) == ["1.1", "1.10"]


@pytest.mark.parametrize(
    "changes",
    [
        {"x": LAYOUT["y"], "y": LAYOUT["x"], **DEGREES},
        {"x": LAYOUT["x"] * 2, "y": LAYOUT["y"] * 2, **DEGREES},
        {"x": [0, 400, 150], **DEGREES},
        {"x": [0, 400, 150_000]},
    ],
)
def test_a_layout_that_contradicts_itself_is_in_doubt(changes):
    assert codes(disturbed_sectors(LAYOUT.assign(**changes), "A").doubts) == ["suspect-layout"]
    assert disturbed_sectors(LAYOUT.assign(**DEGREES), "A").warnings == ()


@pytest.mark.parametrize("mirror", ["x = -x", "x = y\ny = north"])
def test_a_mirror_image_gets_no_advice_to_turn_it(mirror):
    true = pd.concat([LAYOUT, LAYOUT[:1].assign(name="D", x=200, y=-400)], ignore_index=True)
    found = wakes(true.assign(north=true["x"]).eval(mirror), true=true)
    assert (codes(found.warnings), np.isnan(found.north_offset)) == (["layout-mirrored"], True)


def test_a_wide_obstacle_takes_out_all_that_it_spans():
    others = pd.DataFrame(
        {
            "name": ["ridge", "mast"],
            "x": [0, 900],
            "y": [-200, 0],
            "height": [30, None],
            "width": [400, None],
        }
    )
    found = disturbed_sectors(pd.concat([LAYOUT[:1], others]), "A", mast="mast")
    assert not found.is_free(np.arange(135, 226)).any()
    assert warned(found, "mast-distance", diameters=10)
    assert any("2hw/(h + w)" in text for text in found.assumptions)
