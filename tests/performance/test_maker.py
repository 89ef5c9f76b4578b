import json

import jsonschema
import numpy as np
import pandas as pd
import pytest

import spinwind as sw
from spinwind.performance import aep, compare, export_curve, maker_curve
from tests.conftest import ROOT
from tests.performance.test_turbulence import mean_power, normalised, turbulent

EXAMPLE = ROOT / "examples" / "maker-illustrative.json"
SPEEDS = np.arange(3, 25.1, 0.5)
TURBINE = {"manufacturer": "Nobody", "model": "N93", "drive_type": "direct", "rated_power": 2300}


@pytest.fixture
def changed(tmp_path):
    """Writes the example with changes to its turbine, and to its first mode."""

    def write(turbine=(), **mode):
        document = json.loads(EXAMPLE.read_text("utf-8"))
        document["turbine"].update(turbine)
        document["power_curves"]["operating_modes"][0].update(mode)
        (path := tmp_path / "maker.json").write_text(json.dumps(document))
        return path

    return write


@pytest.fixture(scope="module")
def measured():
    return normalised(turbulent(0.14), 0.14, density=1.225, speed_uncertainty=0.1)


def axis(label, place, values):
    return {"label": label, "axis": place, "values": list(values)}


def true_mode(density=1.225, intensity=0.1):
    given = [{"label": "air-density", "value": density}, axis("wind-speed", 0, SPEEDS)]
    given.append({"label": "turbulence-intensity", "value": intensity})
    power = mean_power(SPEEDS * np.cbrt(density / 1.225), intensity)
    return {"parameters": given, "power": power.tolist()}


def test_the_working_groups_example(data):
    path = data / "power-curve" / "iec-61400-16-example.json"
    curve = maker_curve(path)
    assert list(curve.table.iloc[[0, -1]].to_numpy().ravel()) == [3, 22, 25, 3450]
    assert (curve.inputs["cut_out"], curve.inputs["reference_density"], curve.warnings) == (
        25,
        1.225,
        (),
    )
    pd.testing.assert_frame_equal(aep(path).table, aep(curve.table[["speed", "power"]]).table)


def test_modes_and_densities_are_chosen():
    modes = json.loads(EXAMPLE.read_text("utf-8"))["power_curves"]["operating_modes"]
    thin, dense = np.array(modes[1]["power"]) / 1000
    np.testing.assert_allclose(maker_curve(EXAMPLE, mode="quiet").table["power"], dense)
    between = maker_curve(EXAMPLE, mode="quiet", density=1.175)
    np.testing.assert_allclose(between.table["power"], (2 * thin + dense) / 3)
    assert (between.inputs["rated_power"], maker_curve(EXAMPLE).inputs["rated_power"]) == (
        2000,
        2300,
    )


@pytest.mark.wording
def test_axes_in_any_order_with_ranges_and_other_conditions(changed):
    base = mean_power(SPEEDS, 0.1)
    ranges = [{"min": 0.05, "max": 0.1}, {"min": 0.1, "max": 0.2}]
    parameters = [
        axis("vertical-shear-exponent", 2, [0.3, 0.1]),
        axis("turbulence-intensity", 0, ranges),
        axis("wind-speed", 1, SPEEDS),
    ]
    path = changed(
        parameters=parameters, power=np.einsum("i,j,k", [1, 0.9], base, [0.8, 1]).tolist()
    )
    curve = maker_curve(
        path, turbulence_intensity=0.1, conditions={"vertical_shear_exponent": 0.15}
    )
    np.testing.assert_allclose(curve.table["power"], 0.9 * 0.95 * base)
    for options, message in [
        ({}, "varies with vertical-shear-exponent .* `conditions="),
        ({"conditions": {"vertical-shear-exponent": 0.2}}, "choose with `turbulence_intensity="),
        ({"conditions": {"vertical-shear-exponent": 0.4}}, "0.3, 0.1, not 0.4"),
        ({"conditions": {"shear": 0.2}}, "unknown condition 'shear'"),
    ]:
        with pytest.raises(sw.InputError, match=message):
            maker_curve(path, **options)


def test_a_curve_is_brought_to_conditions_that_the_file_lacks(changed):
    moved = maker_curve(changed(**true_mode()), density=1.1, turbulence_intensity=0.16).table
    truth = mean_power(moved["speed"] * np.cbrt(1.1 / 1.225), 0.16)
    np.testing.assert_allclose(moved["power"], truth, atol=0.005 * 2300)
    stalled = maker_curve(changed({"regulation_type": "stall"}, **true_mode()), density=1.1).table
    np.testing.assert_allclose(stalled["power"], mean_power(SPEEDS, 0.1) * 1.1 / 1.225)


def test_a_turbine_meets_its_own_warranty_at_other_conditions(changed, measured):
    path = changed(**true_mode(1.12, 0.08))
    as_it_is = compare(
        measured, pd.DataFrame({"speed": SPEEDS, "power": true_mode(1.12, 0.08)["power"]})
    )
    assert as_it_is.aep["ratio"][6] > 1.05
    for options in ({}, {"density": 1.12, "turbulence_intensity": 0.08}):
        energy = compare(measured, path, **options).aep
        np.testing.assert_allclose(energy["ratio"], 1, atol=0.005)
        # The warranty has no uncertainty, so the measurement's is nearly all of the ratio's.
        share = energy["ratio_uncertainty"] / (energy["uncertainty"] / energy["reference"])
        assert share.between(1, 1.5).all()


def test_the_ratios_uncertainty_in_closed_form():
    curve = pd.DataFrame({"speed": SPEEDS, "power": mean_power(SPEEDS, 0.1), "category_a": 0.0})
    ours, theirs = (
        curve.assign(power=0.9 * curve["power"], category_b=30.0),
        curve.assign(category_b=40.0),
    )
    exact, both = compare(ours, theirs[["speed", "power"]]).aep, compare(ours, theirs).aep
    share = (
        np.diff(-np.exp(-np.pi / 4 * (np.array([2.5, 25]) / 8) ** 2))[0]
        * 8.76
        / exact["reference"][8]
    )
    assert exact["ratio"][8] == pytest.approx(0.9)
    assert exact["ratio_uncertainty"][8] == pytest.approx(30 * share)
    assert both["ratio_uncertainty"][8] == pytest.approx(np.hypot(30, 0.9 * 40) * share)


@pytest.mark.wording
def test_unknown_turbulence_is_said_or_refused(measured):
    plain = pd.DataFrame({"speed": SPEEDS, "power": mean_power(SPEEDS, 0.08)})
    assert any("neither curve is adjusted" in text for text in compare(measured, plain).assumptions)
    stated = compare(measured, plain, reference_turbulence=0.08).aep["ratio"]
    np.testing.assert_allclose(stated, 1, atol=0.005)
    pair = plain.assign(turbulence_intensity=0.14), plain.assign(turbulence_intensity=0.08)
    assert "rotor_diameter" in compare(*pair).doubts[0].settings
    for arguments, options, message in [
        ((measured, plain), {"turbulence_intensity": 0.1}, "give it as `reference_turbulence="),
        ((plain, EXAMPLE), {"turbulence_intensity": 0.1}, "`reference_turbulence="),
        ((measured, plain), {"density": 1.1}, "give `reference_density="),
        ((measured, plain), {"mode": "quiet"}, "a maker's .json"),
    ]:
        with pytest.raises(sw.InputError, match=message):
            compare(*arguments, **options)


@pytest.mark.parametrize("described", [{"like": EXAMPLE}, TURBINE])
def test_a_measured_curve_comes_back_whole(measured, tmp_path, described):
    written = export_curve(measured, path := tmp_path / "measured.json", **described)
    assert any("thrust" in text for text in written.warnings) == ("like" not in described)
    again = maker_curve(path)
    assert (again.warnings, again.doubts) == (measured.warnings, measured.doubts)
    assert (again.table["turbulence_intensity"] == 0.14).all()
    pd.testing.assert_frame_equal(aep(path).table, measured.aep.table)


def test_the_thrust_is_the_makers_for_middling_conditions(measured, tmp_path, changed):
    parameters = [axis("wind-veer", 0, [0, 10, 20]), axis("wind-speed", 1, [2, 30])]
    like = changed(parameters=parameters, thrust_coefficient=[[0.9, 0.9], [0.7, 0.7], [0.5, 0.5]])
    export_curve(measured, path := tmp_path / "measured.json", like=like)
    (mode,) = json.loads(path.read_text("utf-8"))["power_curves"]["operating_modes"]
    assert set(mode["thrust_coefficient"]) == {0.7}


def test_what_is_written_is_valid(data, measured, tmp_path):
    schema = json.loads((data / "power-curve" / "iec-61400-16-schema.json").read_text("utf-8"))
    export_curve(measured, tmp_path / "a.json", like=EXAMPLE, mode="quiet")
    export_curve(measured, tmp_path / "b.json", **TURBINE)
    for path in (tmp_path / "a.json", tmp_path / "b.json", EXAMPLE):
        jsonschema.Draft202012Validator(schema).validate(json.loads(path.read_text("utf-8")))


def test_a_stored_curve_still_opens(stored):
    curve = maker_curve(stored / "measured-curve-1.json")
    assert {"count", "category_a", "from_turbulence"} <= set(curve.table)
    assert curve.table["power"].max() == pytest.approx(2300, rel=0.01)


@pytest.mark.wording
def test_export_refusals(measured, tmp_path, changed):
    plain = pd.DataFrame({"speed": SPEEDS, "power": mean_power(SPEEDS, 0.08)})
    for curve, name, options, message in [
        (measured, "a.json", {}, "manufacturer=.*model=.*rated_power=.*drive_type="),
        (measured, "a.csv", TURBINE, "must end in .json"),
        (measured, "a.json", TURBINE | {"model": "N" * 41}, "40 characters"),
        (measured, "a.json", TURBINE | {"rated_power": 2.3}, "rated_power"),
        (measured, "maker.json", {"like": changed()}, "input"),
        (plain, "a.json", {"like": EXAMPLE}, "`reference_density="),
    ]:
        with pytest.raises(sw.InputError, match=message):
            export_curve(curve, tmp_path / name, **options)
    assert not (tmp_path / "a.json").exists()


@pytest.mark.wording
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"power": [[1, 2], [3]]}, "power must be 2 × 45 numbers"),
        ({"power": [["1"] * 45] * 2}, "power must be 2 × 45 numbers"),
        ({"power": [[2.3] * 45] * 2}, "neither in W nor in kW"),
        ({"parameters": [axis("wind-speed", 1, SPEEDS)]}, "numbered from 0"),
        ({"parameters": [axis("air-density", 0, [1.1, 1.2])]}, "no axis is the wind-speed"),
        (true_mode() | {"turbine": {"rated_power": 2300}, "overrides": {}}, "neither in W"),
        (true_mode(intensity=10) | {"power": true_mode()["power"]}, "parts of 1"),
        ({"turbine": {"rotor_diameter": "93"}}, "turbine.rotor_diameter: input should be"),
        ({"label": "loud"}, "unknown mode 'standard'"),
    ],
)
def test_bad_files_are_refused_by_name(changed, changes, message):
    with pytest.raises(sw.InputError, match=rf"maker\.json: .*({message})"):
        maker_curve(changed(**changes))
