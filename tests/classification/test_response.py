import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import spinwind as sw
from spinwind.classification import Cup, fit_response, sonic
from tests.test_docs import ROOT


def of_a_cup(inclination):
    angle = np.radians(inclination)
    return np.cos(angle) + 0.1 * angle**2 - 0.03 * angle


def cup_sweep(inclination):
    """A tunnel that drifts, and a cup that reads 2 % high in level flow."""
    reference = 8 + 0.1 * np.sin(np.arange(len(inclination)) / 40)
    speed = 1.02 * reference * of_a_cup(inclination)
    return pd.DataFrame({"reference": reference, "speed": speed, "inclination": inclination})


def sonic_grid(response):
    """Three records of each setting, whose angles and speed scatter a little."""
    settings = [[6, 12], np.arange(-60, 61, 7.5), np.arange(0, 360, 15), [-1, 0, 1]]
    speed, tilt, turn, off = (x.ravel() for x in np.meshgrid(*settings))
    speed, tilt, turn = speed + 0.05 * off, tilt + 0.04 * off, (turn + 0.1 * off) % 360
    reading = speed * np.cos(np.radians(tilt)) * response(np.radians(turn))
    return pd.DataFrame(
        {"reference": speed, "speed": reading, "inclination": tilt, "direction": turn}
    )


@pytest.mark.parametrize(
    "angles", [np.linspace(-35, 35, 3000), np.repeat(np.arange(-35, 36, 2.5), 5)]
)
def test_a_cups_response_is_relative_to_level_flow(angles):
    found = fit_response(cup_sweep(angles), "cup")
    assert_allclose(found.table["response"], of_a_cup(found.table["inclination"]), atol=2e-4)
    assert found.warnings == ()
    cup = Cup.load(ROOT / "examples" / "cup-illustrative.toml")
    assert cup.replace(tilt_response=found.tilt_response).tilt_response == found.tilt_response


def test_a_sonics_settings_make_a_full_grid(tmp_path):
    found = fit_response(sonic_grid(lambda turn: 1 + 0.01 * np.cos(3 * turn)), "sonic")
    table = found.table
    assert (len(table), set(table["count"]), found.warnings) == (2 * 17 * 24, {3}, ())
    tilt, turn = np.radians(table[["inclination", "direction"]].to_numpy().T)
    assert_allclose(table["response"], np.cos(tilt) * (1 + 0.01 * np.cos(3 * turn)), atol=1e-6)
    sw.report.write(found, tmp_path / "page.html")
    assert "<img" in (tmp_path / "page.html").read_text("utf-8")


def test_a_sonic_that_reads_one_percent_high_keeps_its_class(tmp_path):
    sw.write_table(fit_response(sonic_grid(lambda turn: 1.01), "sonic"), tmp_path / "response.csv")
    found = sonic(tmp_path / "response.csv", turbulence=sw.simulation.Turbulence(series=2, rate=1))
    assert found.class_number == pytest.approx(100 * 0.16 / 13, rel=0.01)


@pytest.mark.wording
def test_a_hole_in_the_grid_is_named():
    records = sonic_grid(lambda turn: 1.0).iloc[3:]
    assert "lacks 1 of 816 points" in fit_response(records, "sonic").warnings[0]


@pytest.mark.wording
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: x.assign(speed=1.6 * x["speed"]), "calibrated reading in m/s"),
        (lambda x: x.assign(inclination=np.radians(x["inclination"])), "not radians"),
        (lambda x: x[x["inclination"] > 5], "must reach level flow"),
        (lambda x: x.assign(reference=0.0), "reference must be in m/s"),
    ],
)
def test_bad_records_are_refused(change, message):
    with pytest.raises(sw.InputError, match=message):
        fit_response(change(cup_sweep(np.linspace(-35, 35, 300))), "cup")
