import json

import numpy as np
import pandas as pd
import pytest

import spinwind as sw
from tests.classification import laboratory as lab
from tests.conftest import ROOT

EXAMPLES = ROOT / "examples"
TUNNEL = ("--radius", 0.058, "--area", 0.00385, "--density", 1.2, "--threshold", 0.2)
PAIR = ("--column", "speed=north", "--column", "reference=south", "--sector", 250, 290)


def answer_of(cli, *arguments):
    answer = cli("classify", *arguments, "--json")
    assert answer.status == 0, answer.err
    return json.loads(answer.out)


@pytest.mark.parametrize(
    ("arguments", "key", "expected"),
    [
        (("fit-steps", "simulated-steps.csv", *TUNNEL, "--inertia", 1e-4), "kappa_low", -5.5),
        (("fit-torque", "simulated-torque.csv", *TUNNEL), "kappa_high", -6.5),
        (("fit-friction", "simulated-run-down.csv", "--inertia", 1e-4), "warnings", []),
        (("free-field", "simulated-pair.csv", *PAIR, "--claimed", 1), "verdict", "consistent"),
    ],
)
def test_json_and_report(cli, tmp_path, arguments, key, expected):
    name, file, *options = arguments
    result = answer_of(cli, name, EXAMPLES / file, *options, "--report", tmp_path / "page.html")
    assert result[key] == (pytest.approx(expected, rel=0.02) if "kappa" in key else expected)
    assert (tmp_path / "page.html").read_text(encoding="utf-8").count("<img") == 1


def test_type(cli):
    assert answer_of(cli, "type", 1.5, 1.6, 1.7, 1.8, 2.1, "--class", "a")["label"] == "1.92A"


def test_site_ranges_from_period_statistics_classify_a_sonic(cli, tmp_path):
    random, count = np.random.default_rng(0), 500
    columns = {
        "speed_mean": np.linspace(3, 17, count),
        "turbulence_intensity": random.uniform(0.05, 0.12, count),
        "inclination_mean": random.uniform(1, 2, count),
        "temperature": 288.15,
        "pressure": 101_325,
        "humidity": 0.0,
    }
    time = pd.date_range("2024-01-01", periods=count, freq="10min", name="time")
    pd.DataFrame(columns, time).to_csv(tmp_path / "statistics.csv")
    ranges, page, wind = tmp_path / "site.toml", tmp_path / "page.html", tmp_path / "wind.toml"
    site = answer_of(cli, "site", tmp_path / "statistics.csv", "--save", ranges, "--report", page)
    assert site["conditions"]["inclination"] == [1, 2]
    assert site["conditions"]["density"] == pytest.approx([1.225, 1.225], abs=0.0011)

    wind.write_text("series = 1\nrate = 2\n")
    options = ("--class", ranges, "--turbulence", wind, "--report", page)
    sonic = answer_of(cli, "sonic", EXAMPLES / "sonic-illustrative.csv", *options)
    assert sonic["label"].endswith("S")
    assert sonic["worst"]["inclination"] == 2
    assert page.read_text(encoding="utf-8").count("<img") == 2


def test_site_names_the_columns_it_lacks(cli):
    answer = cli("classify", "site", EXAMPLES / "simulated-pair.csv")
    assert answer.status == 1
    assert "--column speed=THEIRS" in answer.err


def test_fitted_cup_has_the_class_of_the_true_one():
    cups = sw.classification
    friction = cups.fit_friction(lab.run_downs(), inertia=1e-4).table
    steps = cups.fit_steps(lab.steps(), **lab.TUNNEL, inertia=lab.INERTIA)
    true = cups.Cup.load(EXAMPLES / "cup-illustrative.toml").replace(
        friction=[(celsius, *terms) for celsius, terms in lab.FRICTION.items()]
    )
    fitted = true.replace(
        friction=friction[["f0", "f1", "f2"]].reset_index().to_numpy().tolist(),
        torque={name: getattr(steps, name) for name in ("speed_ratio", "kappa_low", "kappa_high")},
    )
    site = cups.Conditions(
        turbulence_intensity=(0.2, 0.2), inclination=(0, 0), temperature=(-20, 20), density=(1, 1)
    )
    wind = sw.simulation.Turbulence(series=1)
    expected, found = (cups.cup(cup, site, turbulence=wind) for cup in (true, fitted))
    assert found.class_number == pytest.approx(expected.class_number, abs=0.02)


def test_laboratory_units_are_converted_and_pulse_frequencies_refused(cli, tmp_path):
    records, file = lab.torques(), tmp_path / "torque.csv"
    scaled = records * [1, 1 / lab.RPM, 1000]
    names = ["Wind speed (m/s)", "Rotor speed (rad/s)", "Torque (mN m)"]
    scaled.to_csv(file, header=names, index=False)
    expected = sw.classification.fit_torque(records, **lab.TUNNEL).kappa_low
    assert answer_of(cli, "fit-torque", file, *TUNNEL)["kappa_low"] == pytest.approx(expected)
    file.write_text(file.read_text().replace("rad/s", "Hz"))
    assert "[wrong-unit]" in cli("classify", "fit-torque", file, *TUNNEL).err
