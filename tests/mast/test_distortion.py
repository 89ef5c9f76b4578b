import numpy as np
import pytest

import spinwind as sw


@pytest.fixture
def side_mounted():
    """Simulated cups on booms to 0° and 180°, with wakes of 30 % and half a sine each."""
    random = np.random.default_rng(2)
    wind, direction = random.uniform(3, 17, 20_000), random.uniform(0, 360, 20_000)
    half = 0.06 * np.sin(np.radians(direction + 250))
    first = (wind + half) * np.where(abs(direction - 180) < 20, 0.7, 1)
    second = (wind - half - 0.04) / 1.01 * np.where(abs(direction - 180) > 160, 0.7, 1)
    return wind, first + random.normal(0, 0.02, wind.size), second, direction


def test_fit_recovers_the_sine_and_the_free_wind(side_mounted):
    wind, *series = side_mounted
    fit = sw.mast.distortion(*series, booms=(0, 180))
    assert (fit.slope, fit.offset, fit.amplitude) == pytest.approx((1.01, 0.04, 0.12), abs=0.002)
    assert fit.phase == pytest.approx(250, abs=1)
    assert fit.residual_after < 0.05 * fit.residual_before
    assert (fit.form, fit.warnings) == ("constant", ())
    corrected = fit.correct(*series)
    assert (corrected["first"] - wind).std() == pytest.approx(0.02, abs=0.001)
    assert (1.01 * corrected["second"] + 0.04 - wind).abs().max() < 0.002


def test_a_distortion_in_proportion_to_the_speed_is_found_and_removed(side_mounted):
    wind, _, _, direction = side_mounted
    half = 0.01 * wind * np.sin(np.radians(direction + 250))
    series = wind + half, wind - half, direction
    fit = sw.mast.distortion(*series, booms=(0, 180))
    assert (fit.form, fit.amplitude / fit.mean_speed) == ("proportional", pytest.approx(0.02))
    assert (fit.correct(*series)["first"] - wind).abs().max() < 1e-9
    assert fit.by_speed["amplitude"].tolist() == pytest.approx(0.02 * fit.by_speed.index, rel=0.02)
    level = sw.mast.distortion(*series, booms=(0, 180), form="constant")
    assert level.form == "constant"
    open_bins = level.table.dropna().index.to_numpy()
    lacking = 0.02 * (level.by_speed.index[-1] - level.mean_speed)
    left = lacking * np.sqrt(np.mean(np.sin(np.radians(open_bins + 250)) ** 2))
    assert level.by_speed["constant"].iloc[-1] == pytest.approx(left, rel=0.05)


def test_the_measured_pair_at_60_m_follows_the_speed(data):
    table = sw.read_table(data / "loggers" / "toa5-mast-10min.csv")
    series = table["Spd60mN"], table["Spd60mS"], table["Dir58mS"]
    fit = sw.mast.distortion(*series, booms=(0, 180))
    light = sw.mast.distortion(*series, booms=(0, 180), speed_range=(4, 6), form="constant")
    assert fit.form == "proportional"
    highest = fit.by_speed.iloc[-1]
    assert (light.amplitude, highest["amplitude"]) == pytest.approx((0.11, 0.53), abs=0.005)
    # From a separate NumPy fit, over the direction bins that have ten records.
    assert highest[["constant", "proportional"]].tolist() == pytest.approx(
        [0.145, 0.068], abs=0.002
    )


@pytest.mark.wording
def test_correction_is_not_extrapolated(side_mounted):
    _, first, second, direction = side_mounted
    seen = ~sw.selection.in_sector(direction, 60, 80)
    fit = sw.mast.distortion(first[seen], second[seen], direction[seen], booms=(0, 180))
    assert "bins at 65, 75°" in fit.warnings[0]
    speeds = [8, 8, 8, 8, 8, 25, 8]
    corrected = fit.correct(speeds, speeds, [-90, 180, 360, 70, np.nan, 270, 270])
    assert list(corrected["first"].notna()) == [True, False, False, False, False, False, True]
    assert corrected["first"][0] == pytest.approx(corrected["first"][6])


@pytest.mark.wording
def test_narrow_sector_and_bad_booms_are_refused(side_mounted):
    _, first, second, direction = side_mounted
    with pytest.raises(sw.InputError, match="only 4 direction bins"):
        sw.mast.distortion(first, second, 250 + direction / 9, booms=(0, 180))
    with pytest.raises(sw.InputError, match="booms must be"):
        sw.mast.distortion(first, second, direction, booms=(0, np.nan))
    with pytest.raises(sw.InputError, match="one length"):
        sw.mast.distortion(first[1:], second, direction, booms=(0, 180))


@pytest.mark.parametrize(("height", "vane"), [(80, 78), (60, 58), (40, 38)])
def test_measured_residual_falls(measured, height, vane):
    series = [measured[name] for name in (f"Spd{height}mN", f"Spd{height}mS", f"Dir{vane}mS")]
    fit = sw.mast.distortion(*series, booms=(0, 180))
    assert fit.residual_after < 0.75 * fit.residual_before
    corrected = fit.correct(*series)
    again = sw.mast.distortion(
        corrected["first"], corrected["second"], series[2], booms=(0, 180), form=fit.form
    )
    assert again.amplitude < 0.02 * fit.amplitude

    half = measured.index[0] + (measured.index[-1] - measured.index[0]) / 2
    early = sw.mast.distortion(*(x[x.index < half] for x in series), booms=(0, 180))
    unseen = early.correct(*(x[x.index >= half] for x in series)).dropna()
    raw = [x[unseen.index] for x in series]
    before = sw.mast.distortion(*raw, booms=(0, 180))
    after = sw.mast.distortion(unseen["first"], unseen["second"], raw[2], booms=(0, 180))
    assert after.residual_before < 0.75 * before.residual_before
