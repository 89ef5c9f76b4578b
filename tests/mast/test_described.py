"""The analyses of a mast file: boom length, mounting and budget."""

import numpy as np
import pytest
from GTC import ureal

import spinwind as sw
from spinwind.mast import Mast
from tests.messages import refused

STATED = {
    "calibration": 0.04,
    "class_number": 1.7,
    "mounting": 0.005,
    "finial": 0.001,
    "data_acquisition": 0.03,
}


def structure(kind, width=0.5, **more):
    return Mast(structure={"kind": kind, "width": width, **more})


@pytest.mark.parametrize(
    ("mast", "widths"),
    [
        (structure("triangular", thrust_coefficient=0.5), (3.7, 5.7)),
        (structure("tubular"), (6.1, 8.2)),
    ],
)
def test_distances_for_one_and_half_a_percent(mast, widths):
    results = [sw.mast.boom(mast), sw.mast.boom(mast, max_deficit=0.005)]
    assert [round(result.distance / 0.5, 1) for result in results] == list(widths)
    assert not any(result.warnings for result in results)


@pytest.mark.parametrize(
    ("kind", "thrust"), [("triangular", 0.336), ("square", 0.416), ("square-sharp", 0.704)]
)
def test_thrust_from_solidity_and_deficit_at_the_found_distance(kind, thrust):
    mast = structure(kind, solidity=0.2)
    found = sw.mast.boom(mast, max_deficit=0.007)
    assert found.thrust_coefficient == pytest.approx(thrust)
    placed = mast.replace(mounting={"kind": "side", "distance": found.distance})
    assert sw.mast.boom(placed).deficit == pytest.approx(0.007)


@pytest.mark.wording
def test_extrapolation_is_reported():
    assert (
        sw.mast.boom(structure("tubular"), max_deficit=0.002).warnings[0].code == "outside-formula"
    )
    far = structure("square", solidity=0.2).replace(mounting={"kind": "side", "distance": 10})
    assert sw.mast.boom(far).deficit == 0
    assert "the anemometer is 20.0 mast widths" in sw.mast.boom(far).warnings[0]


@pytest.mark.wording
@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: structure("triangular", solidity=0.35), "solidity 0.35 is outside 0.1 to 0.3"),
        (lambda: structure("square-sharp", solidity=0), "solidity 0 is outside"),
        (lambda: structure("square"), "either solidity or thrust_coefficient"),
        (lambda: structure("tubular", solidity=0.2), "no solidity"),
        (lambda: structure("square", solidty=0.2), "did you mean 'solidity'"),
        (lambda: sw.mast.boom(structure("tubular"), max_deficit=1), "for 1 % write 0.01"),
        (lambda: sw.mast.budget(structure("tubular")), r"\[uncertainty\] is missing"),
        (lambda: Mast(uncertainty=STATED | {"finial": 0.1}), "finial: is a fraction"),
        (lambda: Mast(uncertainty=STATED | {"calibration": []}), "calibration: is empty"),
        (lambda: Mast(uncertainty=STATED | {"calibration": [[8, 0.1], [4, 0.1]]}), "must rise"),
        (lambda: Mast(uncertainty={"calibration": 0.04}), "mounting: is missing"),
        (lambda: sw.mast.budget(Mast(uncertainty=STATED), speeds=[8, np.nan]), "speeds must"),
        (lambda: sw.mast.mounting(Mast(mounting={"kind": "top", "distance": 2})), "no distance"),
    ],
)
def test_bad_descriptions_are_refused(call, message):
    with pytest.raises(sw.InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("file", "change", "failing"),
    [
        ("mast-top", {}, None),
        ("mast-top", {"height_above_boom": 0.7, "boom_diameter": 0.035}, None),
        ("mast-top", {"height_above_boom": 0.99}, "height above the boom"),
        ("mast-top", {"tilt": 2.5}, "tilt"),
        ("mast-top", {"tube_length": 0.7}, "calibration tube"),
        ("mast-top", {"height_above_mast": 1.4}, "height above the mast"),
        ("mast-top", {"outline": [[1.6, 0.1], [3.0, 0.3]]}, "cone"),
        ("mast-top", {"instruments_below": 3.9}, "other instruments below"),
        ("mast-top", {"separation": 2.4}, "separation"),
        ("mast-top", {"separation": 4.1}, "separation"),
        ("mast-top", {"finial": {"diameter": 0.02, "distance": 0.5}}, "distance to the finial"),
        ("mast", {"distance": 1.3}, None),
        ("mast", {"distance": 1.25}, "mast distortion"),
    ],
)
def test_each_mounting_rule_fails_alone(examples, file, change, failing):
    mast = Mast.load(examples / f"{file}.toml")
    result = sw.mast.mounting(mast.replace(mounting=mast.mounting.replace(**change)))
    assert list(result.table.query("verdict != 'pass'").index) == ([failing] if failing else [])
    assert result.verdict == ("fail" if failing else "pass")


def test_unstated_dimensions_never_pass_and_limits_can_be_changed():
    mast = Mast(mounting={"kind": "top", "tilt": 1.0})
    assert sw.mast.mounting(mast).verdict == "incomplete"
    assert sw.mast.mounting(mast.replace(limits={"tilt": 0.5})).verdict == "fail"


def test_boom_in_the_wake_is_warned_of(examples):
    mast = Mast.load(examples / "mast.toml")
    turned = mast.replace(mounting=mast.mounting.replace(boom_direction=100))
    assert sw.mast.mounting(turned).warnings[0].code == "boom-angle"


def test_budget_agrees_with_gtc():
    stated = STATED | {"post_calibration": 0.12, "cold_climate": 0.005}
    terms = [0.04, 0.12, 0.11 * 1.7 / 3**0.5, 0.06, 0.012, 0.03, 0.06]
    row = sw.mast.budget(Mast(uncertainty=stated)).table.loc[12]
    np.testing.assert_allclose(row.iloc[:7], terms)
    assert row["combined"] == pytest.approx(sum(ureal(0, term) for term in terms).u)


@pytest.mark.parametrize(("k", "expected"), [(1.8, 0.10), (2.0, 0.12), (2.3, 0.13), (2.7, 0.16)])
def test_published_operational_uncertainties(k, expected):
    result = sw.mast.budget(Mast(uncertainty=STATED | {"class_number": k}), speeds=10)
    assert round(result.table.loc[10, "operational"], 2) == expected


def test_calibration_points_are_interpolated_and_their_ends_declared():
    mast = Mast(uncertainty=STATED | {"calibration": [[4, 0.02], [16, 0.05]]})
    result = sw.mast.budget(mast, speeds=[2, 10, 32])
    np.testing.assert_allclose(result.table["calibration"], [0.02, 0.035, 0.1])
    assert any("span 4 to 16" in line for line in result.assumptions)
    assert result.warnings[0].code == "drift-not-counted"


def test_budget_takes_an_in_situ_comparison_unless_it_failed(pair):
    def budget(offset):
        primary = pair.primary + offset * (pair.index > "2024-03-10")
        test = sw.mast.in_situ(primary, pair.control, pair.direction, sector=(250, 290))
        return sw.mast.budget(Mast(uncertainty=STATED), in_situ=test)

    assert budget(0.15).table.loc[8, "post_calibration"] == pytest.approx(0.15, abs=0.015)
    assert budget(0).warnings == ()
    with refused("no-result"):
        budget(0.3)


def test_version_one_file_opens(stored):
    result = sw.mast.budget(stored / "mast-v1.toml")
    assert result.table.loc[10, "combined"] == pytest.approx(0.14877, abs=1e-5)
