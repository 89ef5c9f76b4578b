"""Profiles and makers' tables are judged for what they are."""

import json

import numpy as np
import pandas as pd
import pytest

import spinwind as sw
from spinwind.performance import aep, compare, wind_shear
from tests.messages import codes, warned, warns
from tests.test_docs import ROOT
from tests.test_remedies import CURVE, SOUND

HEIGHTS, ROTOR = (40, 80, 120), {"hub_height": 80, "rotor_diameter": 90}
SPEEDS, VANES = ({f"{kind}{z}": z for z in HEIGHTS} for kind in "ud")
PROFILE = pd.DataFrame(
    {f"u{z}": (1 + SOUND["free"]) * (z / 80) ** 0.2 for z in HEIGHTS}
    | {f"d{z}": (SOUND["direction"] + z / 10) % 360 for z in HEIGHTS}
)
SOME = np.arange(len(PROFILE)) % 30 == 4


@pytest.mark.parametrize("vane", VANES)
def test_a_direction_that_is_turned_round_is_left_out(vane):
    turned = PROFILE.assign(**{vane: (PROFILE[vane] + 180 * SOME) % 360})
    found, sound = (wind_shear(x, SPEEDS, directions=VANES, **ROTOR) for x in (turned, PROFILE))
    assert warned(found, "turned-direction", count=SOME.sum())
    pd.testing.assert_frame_equal(found.table, sound.table[~SOME], check_freq=False)
    speeds, vanes = ({z: turned[name] for name, z in x.items()} for x in (SPEEDS, VANES))
    with warns("turned-direction"):
        speed = sw.performance.rotor_equivalent_speed(speeds, directions=vanes, **ROTOR)
    assert (speed.isna() == SOME).all()


def test_a_calm_layer_is_no_dead_sensor():
    scatter = np.random.default_rng(0).uniform(0.9, 1.1, (len(PROFILE), 3))
    calm, dead = PROFILE[list(SPEEDS)].copy(), PROFILE[list(SPEEDS)].copy()
    calm[SOME], dead[SOME] = (scatter[SOME] * x for x in ([0.5, 3, 6], [0.2, 7, 8]))
    assert wind_shear(calm, SPEEDS, **ROTOR).warnings == ()
    assert warned(wind_shear(dead, SPEEDS, **ROTOR), "dead-sensor", count=SOME.sum())


@pytest.mark.parametrize(
    "speeds",
    [
        [*np.arange(3, 12, 0.5), *range(12, 26)],
        [*range(3, 15), 15, 20, 25],
        [3, *np.arange(4, 25.1, 0.5)],
    ],
)
def test_uneven_steps_are_no_missing_bins(speeds):
    found = aep(CURVE[CURVE["speed"].isin(speeds)])
    assert ("missing-bins" in codes(found.warnings), found.table["complete"].all()) == (False, True)


def test_a_zero_between_full_bins_is_a_missing_one():
    is_empty = CURVE["speed"].isin([8, 8.5])
    found = aep(CURVE.assign(power=CURVE["power"].mask(is_empty, 0)))
    pd.testing.assert_frame_equal(found.table, aep(CURVE[~is_empty]).table)
    assert warned(found, "empty-bins", speeds=[8, 8.5])
    assert warned(found, "missing-bins")


def test_where_a_makers_power_holds_is_said_and_never_copied(tmp_path):
    maker = json.loads((ROOT / "examples" / "maker-illustrative.json").read_text("utf-8"))
    maker["turbine"]["power_reference_location"] = "high-voltage"
    (path := tmp_path / "maker.json").write_text(json.dumps(maker), "utf-8")
    assert any("high-voltage" in text for text in compare(CURVE, path).assumptions)
    sw.performance.export_curve(CURVE, tmp_path / "ours.json", like=path, reference_density=1.225)
    assert "high-voltage" not in (tmp_path / "ours.json").read_text("utf-8")


def test_a_curve_names_the_defaults_that_it_rests_on():
    records = SOUND[["power", "temperature", "pressure"]].assign(speed=SOUND["mast"], speed_std=0.9)
    heights = {"hub_height": 80, "pressure_height": 2, "temperature_height": 2}
    found = sw.performance.power_curve(
        records, reference_turbulence=0.08, rotor_diameter=90, **heights
    )
    assert heights.items() <= found.inputs.items()
    assert all(any(x in text for text in found.assumptions) for x in ("1/√3", "6.5 K/km"))
