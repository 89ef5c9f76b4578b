import json
import tomllib

import jsonschema
import numpy as np
import pytest
from numpy.testing import assert_allclose

from spinwind import InputError, calibration
from tests.messages import refused

DETAILS = """
calibration_id = "example-1"
date_of_issue = 2024-05-02
calibration_lab = { company_name = "Example laboratory" }
customer = { company_name = "Example customer" }
ambient_conditions.air_temperature.avg = { value = 21.0, unit = "deg_C" }
[test_item]
model = "Example"
serial_number = "1"
description = "Cup anemometer"
oem = { company_name = "Example maker" }
[setup]
date_of_calibration = 2024-05-01
procedure = "Example"
wind_tunnel_id = "1"
mounting_diameter = { value = 34, unit = "mm" }
"""


@pytest.fixture
def cup(reference):
    return calibration.read_tunnel(reference / "tunnel-cup.csv", signal_unit="Hz")


@pytest.fixture
def edited(stored, tmp_path):
    def edit(change):
        content = json.loads((stored / "certificate-1.1.0.json").read_text())
        change(content["result"])
        (tmp_path / "edited.json").write_text(json.dumps(content))
        return tmp_path / "edited.json"

    return edit


def test_task_43_example(data):
    path = data / "certificates" / "iea43-example.json"
    fit = calibration.read_tunnel(path)
    assert fit.slope == pytest.approx(0.04587, abs=5e-6)
    assert fit.offset == pytest.approx(0.24453, abs=3e-4)
    assert round(fit.correlation, 6) == 0.999991
    assert (fit.standard_error, fit.offset_uncertainty) == pytest.approx((0.01708, 0.01331), 0.01)
    printed = [row["deviation"] for row in json.loads(path.read_text())["result"]["table"]]
    assert_allclose(fit.table["residual"], [row["value"] for row in printed], atol=1e-3)
    expanded = [row["uncertainty"]["value"] for row in printed]
    assert_allclose(2 * fit.table["lookup_uncertainty"], expanded, atol=1e-3)
    assert not fit.warnings


def test_what_is_written_validates_against_the_schema(data, cup, reference, tmp_path):
    schema = json.loads((data / "certificates" / "iea43-schema.json").read_text())
    example = calibration.read_tunnel(data / "certificates" / "iea43-example.json")
    sonic = calibration.read_tunnel(reference / "tunnel-sonic-1.csv", signal_unit="m/s")
    for fit, details in (
        (example, None),
        (cup, tomllib.loads(DETAILS)),
        (sonic, tomllib.loads(DETAILS)),
    ):
        calibration.write_certificate(fit, tmp_path / "out.json", details)
        content = json.loads((tmp_path / "out.json").read_text())
        jsonschema.validate(content, schema, format_checker=jsonschema.FormatChecker())


def test_round_trip_and_stored_file(cup, stored, tmp_path):
    (tmp_path / "details.toml").write_text(DETAILS)
    calibration.write_certificate(cup, tmp_path / "out.json", tmp_path / "details.toml")
    for path in (tmp_path / "out.json", stored / "certificate-1.1.0.json"):
        again = calibration.read_tunnel(path)
        assert_allclose(again.table, cup.table, rtol=1e-5)
        assert again.signal_unit == "Hz"
        assert again.inputs["certificate"]["calibration_id"] == "example-1"


def test_missing_details_are_named(cup, tmp_path):
    details = tomllib.loads(DETAILS.replace('wind_tunnel_id = "1"', ""))
    with refused("unknown-format"):
        calibration.write_certificate(cup, tmp_path / "out.json", details)
    assert not list(tmp_path.iterdir())


def test_reference_units_are_converted(edited, cup):
    def to_kilometres_an_hour(result):
        for row in result["table"]:
            row["reference"].update(value=3.6 * row["reference"]["value"], unit="km/h")

    assert calibration.read_tunnel(edited(to_kilometres_an_hour)).slope == pytest.approx(cup.slope)


def test_a_printed_line_that_misses_its_points_is_warned_of(edited):
    path = edited(lambda result: result["linear_regression"]["offset"].update(value=0.3))
    assert calibration.read_tunnel(path).warnings[-1].code == "certificate-line-differs"


@pytest.mark.wording
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda r: r.pop("table"), r"result\.table: is missing"),
        (lambda r: r["table"].clear(), "too few tunnel points"),
        (lambda r: r["table"][2]["test_item"].update(unit="V"), "mix units"),
        (lambda r: r["table"][2]["reference"].update(value="8"), r"table\[3\]\.reference\.value"),
    ],
)
def test_faulty_certificates(edited, change, message):
    with pytest.raises(InputError, match=rf"edited\.json: .*{message}"):
        calibration.read_tunnel(edited(change))


def test_no_coverage_factor_is_read_with_a_warning(edited, cup):
    def without(result):
        for row in result["table"]:
            row["reference"]["uncertainty"].pop("coverage_factor")

    fit = calibration.read_tunnel(edited(without))
    assert_allclose(fit.table, cup.table, rtol=1e-5)
    assert fit.warnings[-1].code == "coverage-factor-assumed"


def test_a_point_with_no_uncertainty_takes_the_largest(edited, cup):
    fit = calibration.read_tunnel(edited(lambda r: r["table"][2]["reference"].pop("uncertainty")))
    stated = cup.table["reference_uncertainty"]
    assert fit.table["reference_uncertainty"][2] == pytest.approx(stated.max(), rel=1e-5)
    assert fit.warnings[-1].code == "uncertainty-filled-in"


def test_the_uncertainty_of_the_deviation_counts(edited):
    def stated(result):
        for row in result["table"]:
            row["test_item"].pop("uncertainty")
            row["reference"]["uncertainty"] = {"value": 0.05, "coverage_factor": 2}
            row["deviation"]["uncertainty"] = {"value": 0.1, "coverage_factor": 2}

    table = calibration.read_tunnel(edited(stated)).table
    assert_allclose(2 * table["lookup_uncertainty"], 0.1)
    assert_allclose(2 * table["reference_uncertainty"], 0.05)


@pytest.mark.parametrize(
    ("unit", "size"), [("km/h", 1 / 3.6), ("cm/s", 0.01), ("knots", 1852 / 3600)]
)
def test_a_sonic_signal_in_another_unit_of_speed(tmp_path, unit, size):
    speeds = np.arange(4.0, 17)
    rows = "".join(f"{speed},{(speed - 0.1) / 1.2 / size}\n" for speed in speeds)
    (tmp_path / "points.csv").write_text(f"reference,signal [{unit}]\n{rows}")
    own = calibration.read_tunnel(tmp_path / "points.csv")
    assert (own.signal_unit, own.slope) == (unit, pytest.approx(1.2 * size))
    calibration.write_certificate(own, tmp_path / "points.json", tomllib.loads(DETAILS))
    for name in ("points.csv", "points.json"):
        line = calibration.read_tunnel(tmp_path / name, signal_unit="m/s")
        assert calibration.sonic_path(line).gain == pytest.approx(1.2 * np.cos(np.radians(35)))
        assert not any("own line" in warning for warning in line.warnings)
