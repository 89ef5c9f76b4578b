import numpy as np
import pandas as pd
import pytest
from scipy import integrate, signal, stats

import spinwind as sw
from spinwind.simulation import Turbulence, wind

WAVE_NUMBERS = np.geomspace(1e-3, 3, 12)


def components(found):
    yaw, slope = np.radians(found.yaw_misalignment), np.radians(found.inclination)
    return found.speed * np.array([np.cos(yaw), np.sin(yaw), np.tan(slope)])


def test_isotropic_limit_is_von_karmans():
    length, k = 33.6, WAVE_NUMBERS
    spectra = Turbulence(gamma=0).spectra(k)
    along = 9 / 55 * (length**-2 + k**2) ** (-5 / 6)
    across = 3 / 110 * (3 * length**-2 + 8 * k**2) * (length**-2 + k**2) ** (-11 / 6)
    np.testing.assert_allclose(spectra[["uu", "vv", "ww"]].T, [along, across, across], rtol=8e-3)
    assert (spectra["uw"].abs() < 1e-4 * along).all()


def test_mann_spectra_match_mannrs():
    mannrs = pytest.importorskip("mannrs")
    theirs = mannrs.mann_spectra(WAVE_NUMBERS, 1.0, 33.6, 3.9)
    np.testing.assert_allclose(Turbulence().spectra(WAVE_NUMBERS).T, theirs, rtol=0.01)


def test_mann_variances_have_their_known_ratios():
    k = np.geomspace(1e-6, 1e4, 2000)
    uu, vv, ww, uw = integrate.trapezoid(Turbulence().spectra(k), k, axis=0)
    ratios = [np.sqrt(vv / uu), np.sqrt(ww / uu), uw / np.sqrt(uu * ww)]
    assert ratios == pytest.approx([0.71, 0.52, -0.46], abs=0.01)


def test_kaimal_spectrum_is_the_standards():
    speed, frequency = 10, np.array([0.001, 0.1, 2])
    spectra = Turbulence(model="kaimal").spectra(2 * np.pi * frequency / speed)
    one_sided = 4 * 35 / (1 + 6 * frequency * 35) ** (5 / 3)
    np.testing.assert_allclose(spectra["uu"] * 4 * np.pi / speed, one_sided)


@pytest.mark.parametrize("model", ["mann", "kaimal"])
def test_a_long_series_has_the_models_spectra_and_is_normal(model):
    turbulence = Turbulence(model=model)
    u, v, w = components(wind(10, 0.1, duration=60_000, turbulence=turbulence))
    assert [u.mean(), u.std(), v.std(), w.std()] == pytest.approx([10, 1, 0.8, 0.5])
    frequency, powers = signal.welch(np.array([u, v, w]), 10, nperseg=4000)
    spectra = turbulence.spectra(2 * np.pi * frequency / 10)
    for power, name in zip(powers, ("uu", "vv", "ww"), strict=True):
        bands = (power / spectra[name].to_numpy())[10:1810].reshape(60, -1).mean(axis=1)
        assert np.abs(bands / bands.mean() - 1).max() < 0.06
    assert np.corrcoef(u, w)[0, 1] == pytest.approx(-0.47 if model == "mann" else 0, abs=0.03)
    assert stats.kurtosis(np.diff(u)) == pytest.approx(0, abs=0.03)


def test_the_mean_flow_may_change_from_sample_to_sample():
    yaw = np.linspace(-60, 60, 101)
    found = wind(np.linspace(5, 9, 101), 0, yaw_misalignment=yaw, inclination=60, duration=10.1)
    np.testing.assert_allclose(found, [np.linspace(2.5, 4.5, 101), yaw, [60] * 101], atol=1e-12)


def test_the_seed_alone_sets_the_series():
    first, other, again = (wind(8, 0.1, seed=seed).speed for seed in (1, 2, 1))
    assert (first == again).all()
    assert abs(np.corrcoef(np.diff(first), np.diff(other))[0, 1]) < 0.1


def test_a_measured_series_is_turned_into_the_mean_wind_and_skips_gaps():
    level = wind(8, 0.1)
    u, v, w = components(wind(8, 0.1, yaw_misalignment=130, inclination=7))
    table = pd.DataFrame({"u": u, "v": v, "w": w})
    broken = table.assign(v=table["v"].where(table.index != 5, -9999.0)) * 0.5
    found = wind(8, 0.1, turbulence=Turbulence(measured=pd.concat([broken, table])))
    np.testing.assert_allclose(found, level, atol=1e-9)


def test_a_real_sonic_record_gives_a_like_budget(case, data):
    options = {"names": ["w", "u", "v"], "start": "2020-01-01", "rate": 10}
    measured = {"file": data / "loggers" / "gill-sonic-10hz.raw", "input": options}
    ours, theirs = (
        sw.uncertainty.budget(each, speeds=[8]).table.loc[8, "combined"]
        for each in (case, case.replace(turbulence={"measured": measured}))
    )
    assert theirs == pytest.approx(ours, rel=0.02)


def stamped(samples, step):
    index = pd.date_range("2024-01-01", periods=samples, freq=step)
    return pd.DataFrame(np.random.default_rng(1).normal(3, 1, (samples, 3)), index, list("uvw"))


@pytest.mark.wording
@pytest.mark.parametrize(
    ("measured", "message"),
    [
        (stamped(5000, "100ms"), "no ten minutes"),
        (stamped(7000, "100ms").drop(stamped(7000, "100ms").index[90:99]), "no ten minutes"),
        (stamped(12_000, "50ms"), "time stamps give 20"),
        (stamped(6000, "100ms")[["u", "v"]], "columns u, v and w"),
        (stamped(6000, "100ms").assign(w=0.0), "w is constant"),
    ],
)
def test_an_unusable_measurement_is_refused(measured, message):
    with pytest.raises(sw.InputError, match=message):
        Turbulence(measured=measured)


@pytest.mark.wording
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"duration": 1e8}, "duration"),
        ({"speed": np.nan}, "speed"),
        ({"turbulence_intensity": 12}, "turbulence_intensity"),
        ({"yaw_misalignment": [1, 2]}, "one for each"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_wind_is_refused(options, message):
    with pytest.raises(sw.InputError, match=message):
        wind(**{"speed": 8, "turbulence_intensity": 0.1} | options)
