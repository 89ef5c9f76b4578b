import multiprocessing
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import spinwind as sw
from tests.twins import conversion as twin

BOX = sw.Constants(k1=0.61, k_alpha=1.44, tilt=6.0)
UNIT = sw.Constants(k1=1, k2=1)
constants = st.builds(
    sw.Constants, st.floats(0.2, 2), k_alpha=st.floats(0.3, 3), tilt=st.floats(-15, 15)
)
winds = st.tuples(st.floats(0.01, 70), st.floats(-179.9, 179.9), st.floats(-80, 80))
azimuths = st.floats(-720, 720)


def close(ours, theirs):
    assert_allclose(ours, theirs, rtol=0, atol=1e-9)


def samples(count=40_003):
    low, high = [[0.1], [-179], [-70], [0]], [[40], [179], [70], [360]]
    *wind, rotor = np.random.default_rng(5).uniform(low, high, (4, count))
    return wind, twin.invert(*wind, BOX, rotor), rotor


def test_every_kernel_agrees_with_the_stepwise_twin(vector_level):
    wind, paths, rotor = samples()
    signals, other = twin.accelerations(rotor, 0.7), sw.Constants(k1=1.1, k2=0.9, tilt=4)
    close(sw.rotor_azimuth(*signals), twin.azimuth(*signals))
    close(sw.convert(*paths, BOX, azimuth=rotor), twin.convert(*paths, BOX, rotor))
    close(sw.convert(*paths, BOX, accelerations=signals), twin.convert(*paths, BOX, rotor))
    close(sw.invert(*wind, BOX, azimuth=rotor), paths)
    close(sw.recalibrate(*wind, old=BOX, new=other), twin.recalibrate(*wind, BOX, other))
    flow, (size, alpha, theta) = sw.inflow(*paths, BOX, azimuth=rotor), twin.inflow(*paths, BOX)
    close(flow[:3], [size, np.degrees(alpha), np.degrees(theta)])
    close(flow[3:6], twin.components(*paths, BOX, rotor))


@pytest.mark.parametrize("count", [0, 1, 7, 31, 32, 33, 65])
def test_lengths_that_fill_no_vector(vector_level, count):
    wind, paths, rotor = samples(count)
    close(sw.convert(*paths, BOX, azimuth=rotor), wind)


def test_sensor_lines_are_applied_before_conversion(vector_level):
    _, paths, rotor = samples(100)
    sensors = sw.Sensors(gain=[1.01, 0.98, 1], offset=[0.1, 0, -0.2], internal=[1, 1.02, 0.98])
    right = 1.01 * paths[0] + 0.1, 1.02 * 0.98 * paths[1], 0.98 * (paths[2] - 0.2)
    close(sw.convert(*paths, BOX, azimuth=rotor, sensors=sensors), twin.convert(*right, BOX, rotor))


def test_wind_from_below_speeds_up_the_top_sensor():
    # Ux = 8 and Uz = 1: the stagnation point is at the bottom, opposite sensor 1.
    close(sw.convert(9, 7.5, 7.5, UNIT, azimuth=0), [8, 0, np.degrees(np.arctan(1 / 8))])


def test_wind_towards_the_right_speeds_up_the_right_sensor():
    # At 90° sensor 1 is on the right as seen from the front. Ux = 4 and Uy = 3.
    close(sw.convert(7, 2.5, 2.5, UNIT, azimuth=90), [5, np.degrees(np.arctan(3 / 4)), 0])
    # At 0° sensor 2 is low on the right. Ux = 8 and Uy = 2/√3.
    assert sw.convert(8, 9, 7, UNIT, azimuth=0).yaw_misalignment == pytest.approx(8.2132, abs=1e-4)


def test_flow_along_a_shaft_with_its_nose_up_points_down():
    wind = sw.convert(8, 8, 8, sw.Constants(k1=1, k2=1, tilt=30), azimuth=123)
    close(wind, [8 * np.sqrt(3) / 2, 0, -30])


def test_azimuth_by_hand():
    half = 9.81 * np.sqrt(3) / 2
    assert sw.rotor_azimuth(0, -half, half) == 0
    close(sw.rotor_azimuth(-9.81, 4.905, 4.905), 90)
    assert 0 <= sw.rotor_azimuth(1e-17, -half, half) < 360
    assert np.isnan(sw.rotor_azimuth(0, 0, 0))


def test_rotor_speed_passes_north_both_ways():
    close(sw.rotor_speed([350, 356, 2, 359], rate=10), [np.nan, 10, 10, -5])


@given(winds, constants, azimuths, azimuths)
def test_round_trip_at_any_azimuth(wind, box, first, second):
    for rotor in (first, second):
        close(sw.convert(*sw.invert(*wind, box, azimuth=rotor), box, azimuth=rotor), wind)


@given(winds, constants, constants, azimuths)
def test_recalibration_is_reconversion_at_any_azimuth(wind, old, new, rotor):
    again = sw.convert(*sw.invert(*wind, old, azimuth=rotor), new, azimuth=rotor)
    assert_allclose(sw.recalibrate(*wind, old=old, new=new), again, atol=1e-7)
    assert_allclose(sw.recalibrate(*again, old=new, new=old), wind, atol=1e-7)


@given(winds, constants, st.floats(0.2, 5))
def test_angles_depend_on_k_alpha_alone(wind, old, factor):
    new = sw.Constants(old.k1 * factor, k_alpha=old.k_alpha, tilt=old.tilt)
    close(sw.recalibrate(*wind, old=old, new=new), [wind[0] / factor, *wind[1:]])


@given(st.floats(0.01, 50), st.floats(0.2, 2), azimuths)
def test_axial_reversed_and_zero_flow(path, k1, rotor):
    box = sw.Constants(k1, k_alpha=1.3)
    close(sw.convert(path, path, path, box, azimuth=rotor), [path / k1, 0, 0])
    close(np.abs(sw.convert(-path, -path, -path, box, azimuth=rotor)), [path / k1, 180, 0])
    assert sw.convert(0, 0, 0, box, azimuth=rotor) == (0, 0, 0)


def test_a_bad_sample_spoils_no_neighbour(vector_level):
    _, paths, rotor = samples(100)
    clean = np.array(sw.convert(*paths, BOX, azimuth=rotor))
    paths[1][10], rotor[50], paths[0][70] = np.nan, np.nan, np.inf
    spoilt = np.array(sw.convert(*paths, BOX, azimuth=rotor))
    assert np.isnan(spoilt[:, [10, 50]]).all()
    assert not np.isfinite(spoilt[0, 70])
    assert_array_equal(*(np.delete(result, [10, 50, 70], axis=1) for result in (spoilt, clean)))


def test_arrays_of_any_type_stride_and_shape():
    v1 = np.arange(12, dtype=np.int16).reshape(3, 4).T[::-1]
    v2, v3 = np.float32([[1], [2], [3], [4]]), [5, 6, 7]
    wind = sw.convert(v1, v2, v3, BOX, azimuth=30)
    close(wind, twin.convert(v1.astype(float), v2.astype(float), np.array(v3), BOX, 30))
    masked = np.ma.array([5.0, 6.0], mask=[True, False])
    assert np.isnan(sw.convert(masked, 5, 5, BOX, azimuth=0).speed).tolist() == [True, False]
    assert type(sw.convert(5, 5, 5, BOX, azimuth=0).speed) is float


@pytest.mark.wording
def test_series_keep_their_index():
    v = pd.Series([5, None, 7], index=list("abc"), dtype="Int64")
    speed = sw.convert(v, 6, 6, BOX, azimuth=0).speed
    assert speed.isna().to_dict() == {"a": False, "b": True, "c": False}
    with pytest.raises(sw.InputError, match="v1 and v2 have different indexes"):
        sw.convert(v, v[::-1], 6, BOX, azimuth=0)


def test_contiguous_arrays_are_not_copied():
    wind, paths, rotor = samples(200_000)
    out = tuple(np.empty_like(rotor) for _ in range(3))
    series = [pd.Series(path, copy=False) for path in paths]
    tracemalloc.start()
    result = sw.convert(*paths, BOX, azimuth=rotor, out=out)
    sw.convert(*series, BOX, azimuth=rotor, out=out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < rotor.nbytes / 4
    assert result.speed is out[0]
    close(out, wind)


A, B = np.ones(8), np.ones(9)


@pytest.mark.wording
@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sw.convert(A, B, A, BOX, azimuth=0), r"v1 \(8,\), v2 \(9,\)"),
        (lambda: sw.convert(A, A, A, BOX), "exactly one of azimuth and accelerations"),
        (lambda: sw.convert(A, A, A, BOX, azimuth=0, accelerations=(A, A, A)), "exactly one"),
        (lambda: sw.convert(A, A, A, BOX, accelerations=(A, A)), "three signals"),
        (lambda: sw.convert(A, "5", A, BOX, azimuth=0), "v2 must be real"),
        (lambda: sw.convert(A, A, A + 1j, BOX, azimuth=0), "v3 must be real"),
        (lambda: sw.convert(A, A, A, 0.6, azimuth=0), "expected spinwind.Constants"),
        (lambda: sw.invert(A, B[:8], A, BOX, out=(A + 0, B[1:], A + 0)), r"out\[1\] overlaps yaw"),
        (lambda: sw.invert(A, A, A, BOX, out=(B[1:], B[1:], A + 0)), r"overlaps out\[0\]"),
        (lambda: sw.invert(A, A, A, BOX, out=(B, B + 0, B + 0)), r"out\[0\] has shape"),
        (lambda: sw.Constants(0, k2=1), "k1 must be positive"),
        (lambda: sw.Constants(1, k2=-1), "k2 must be positive"),
        (lambda: sw.Constants(1, k_alpha=np.nan), "k_alpha must be a finite"),
        (lambda: sw.Constants(1, k2=1, k_alpha=2), "exactly one of k2 and k_alpha"),
        (lambda: sw.Constants(1, k2=1, tilt=np.inf), "tilt"),
        (lambda: sw.Sensors(gain=[1, 1]), "each of the three sensors"),
        (lambda: sw.set_threads(0), "threads must be"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(sw.InputError, match=message):
        call()


def converted(_=None):
    _, paths, rotor = samples(200_000)
    return np.array(sw.convert(*paths, BOX, azimuth=rotor))


def test_threads_change_nothing(set_threads):
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(converted, range(4)))
    for count in (1, 3):
        set_threads(count)
        results.append(converted())
    for result in results[1:]:
        assert_array_equal(result, results[0])


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork here")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_worker_converts_after_its_parent(set_threads):
    set_threads(2)
    here = converted()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply_async(converted).get(timeout=60), here)


@pytest.mark.parametrize("module", ["spinwind", "spinwind.cli"])
def test_import_loads_nothing_heavy(module):
    heavy = {"pandas", "scipy", "matplotlib", "pyarrow", "pydantic"}
    code = f"import sys, {module}; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
