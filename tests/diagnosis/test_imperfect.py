"""A sound but imperfect instrument is not blamed and not harmed, and its faults are still found."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import spinwind as sw
from spinwind.simulation import Deviations, Instrument
from tests.twins import field
from tests.twins.faults import BEYOND_REMEDY, FAULTS
from tests.twins.field import BOX, installed
from tests.twins.instrument import START, from_row, noise


def faults_of(frame, turbine=BOX):
    return sw.diagnose(frame, turbine).table.query("verdict == 'fault'")


@pytest.mark.parametrize("air", field.AIRS)
@pytest.mark.parametrize("seed", [2001, 2002, 2003])
def test_a_new_installation_with_stops_has_no_fault(seed, air):
    frame = installed(seed, hours=3, air=air, stops=3).frame()
    assert sw.process(frame, BOX).attrs["spinwind"]["warnings"] == []
    found = sw.diagnose(frame, BOX)
    assert "fault" not in set(found.table.verdict)
    assert found.turbine == sw.Turbine(constants=BOX)


def test_a_steady_difference_leads_to_the_calibrations_and_has_no_onset():
    uneven = Deviations(gain=(-0.1, 0.02, 0.03), offset=(-0.25, 0.15, 0))
    frame = installed(2004, hours=8, rate=2, deviations=uneven, rain=0).frame()
    row = sw.diagnose(frame, BOX).table.squeeze()
    assert (row.kind, row.sensor, row.verdict, row.start) == ("imbalance", "v1", "note", START)
    assert "calibrate tunnel" in row.remedy
    assert "calibrate internal" in row.remedy


def test_after_the_internal_calibration_a_steady_difference_is_a_fault():
    certified = Instrument.typical(2005).deviations.replace(gain=0, offset=0)
    frame = installed(2005, hours=1, deviations=certified).frame()
    turbine = sw.Turbine(constants=BOX, sensors=sw.calibration.internal(frame, BOX).sensors)
    found = sw.diagnose(frame.eval("v2 = 0.92 * v2"), turbine)
    row = found.table.query("verdict == 'fault'").squeeze()
    assert (row.sensor, row["size"]) == ("v2", pytest.approx(-8, abs=0.3))


@pytest.mark.parametrize("seed", [2006, 2007, 2008])
@pytest.mark.parametrize("with_new_constants", [False, True])
def test_a_change_is_undone_to_what_the_sensor_read_before(seed, with_new_constants):
    sound, onset = installed(seed, hours=2).frame(), START + pd.Timedelta(hours=1)
    spans = [{"start": onset, "constants": sw.Constants(0.7, k_alpha=1.44, tilt=6)}]
    turbine = sw.Turbine(constants=BOX, spans=spans if with_new_constants else [])
    frame = from_row(sound, sound.eval("v2 = 0.94 * v2"), 36_000)
    found = sw.diagnose(frame, turbine)
    row = found.table.query("verdict == 'fault'").squeeze()
    assert row.sensor == "v2"
    assert abs(row.start - onset) <= pd.Timedelta(minutes=1)
    mended, right = sw.process(frame, found.turbine), sw.process(sound, turbine)
    assert_allclose(mended.speed_mean, right.speed_mean, rtol=0.005)


@pytest.mark.filterwarnings("ignore::spinwind.SpinwindWarning")
def test_the_two_sensors_that_are_left_keep_the_mean_of_the_three():
    sound = installed(2006, hours=2, deviations=Deviations(gain=(0.03, 0.03, -0.06))).frame()
    frame = from_row(sound, sound.assign(v3=noise(sound)), 36_000)
    found = sw.diagnose(frame, BOX)
    assert "internal" in found.table.query("kind == 'dead'").remedy.item()
    assert_allclose(
        sw.process(frame, found.turbine).speed_mean, sw.process(sound, BOX).speed_mean, 0.005
    )


def test_two_sensors_that_change_apart_get_no_remedy():
    sound = installed(2009, hours=2).frame()
    found = sw.diagnose(from_row(sound, sound.eval("v1 = 1.05 * v1\nv2 = 0.95 * v2"), 36_000), BOX)
    assert "fault" in set(found.table.verdict)
    assert found.turbine.sensors == sw.Sensors()
    assert not found.turbine.spans


@pytest.mark.parametrize("fault", [name for name in FAULTS | BEYOND_REMEDY if "spikes" not in name])
def test_each_fault_is_named(fault):
    make, kinds, sensor = (FAULTS | BEYOND_REMEDY)[fault]
    faults = faults_of(make(installed(2010, hours=1)))
    assert (faults.kind.isin(kinds) & (faults.sensor == sensor)).any()


def test_a_late_sonic_is_dated_and_sized():
    sound = installed(2011, hours=2).frame()
    row = faults_of(from_row(sound, sound.assign(v3=sound.v3.shift(5)), 36_000)).squeeze()
    assert (row.kind, row.sensor, row["size"]) == ("late", "v3", pytest.approx(0.5, abs=0.08))
    assert abs(row.start - START - pd.Timedelta(hours=1)) <= pd.Timedelta(minutes=3)


@pytest.mark.parametrize("lag", [0, 0.1])
def test_days_give_a_small_error_of_the_zero_with_its_uncertainty(lag):
    record = installed(2012, hours=36, rate=1, acceleration_lag=lag)
    found = sw.diagnose(record.frame(), BOX)
    row = found.table.query("kind == 'azimuth offset or delay'").squeeze()
    assert (row.verdict, found.turbine.wiring.acceleration_delay) == ("note", 0)
    assert abs(row["size"] - record.zero()) < row.uncertainty < 4


def test_the_mean_yaw_misalignment_allows_for_a_lag():
    record = installed(2013, hours=6, rate=1, acceleration_lag=0.1)
    found = sw.performance.yaw_misalignment(sw.process(record.frame(), BOX), min_records=1)
    error = found.mean - record.truth().yaw_misalignment_mean.mean()
    assert 0.4 < abs(error) < 2 * found.mean_uncertainty < 2.5


def test_k_alpha_is_that_of_the_small_angles():
    tests = [field.yaw_test(seed) for seed in range(2000, 2020)]
    wide, small = ([sw.calibration.angle(*x, m) for x in tests] for m in ("slope", "small-angle"))
    errors = np.array([[fit.f_alpha / BOX.k_alpha - 1 for fit in fits] for fits in (wide, small)])
    assert errors[0].mean() < -0.03
    assert np.sqrt(np.mean(errors[1] ** 2)) < 0.07
    assert np.mean([fit.interval[0] < BOX.k_alpha < fit.interval[1] for fit in small]) >= 0.9


@pytest.mark.parametrize("rated", [9, 11])
def test_k1_allows_for_the_induction_that_is_left(rated):
    spinner, mast, true = field.beside_a_mast(2014, rated)
    plain, fit = (sw.calibration.speed(spinner, mast, BOX, induction=x) for x in (0, None))
    assert plain.interval[1] < true
    assert fit.interval[0] < true < fit.interval[1]
    assert fit.f1_uncertainty < 0.015


def test_with_no_high_wind_the_usual_induction_is_taken_and_is_uncertain():
    mast = np.random.default_rng(1).uniform(5, 8.5, 500)
    fit = sw.calibration.speed(0.88 * mast, mast, BOX)
    assert fit.induction == pytest.approx(0.1)
    assert fit.interval[0] < 1 < fit.interval[1]
