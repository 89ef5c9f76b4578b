import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spinwind as sw


def compare(pair, sector=(250, 290), **options):
    return sw.mast.in_situ(pair.primary, pair.control, pair.direction, sector=sector, **options)


def drifted(pair, gain=1.0, offset=0.0):
    late = pair.index >= pair.index[0] + (pair.index[-1] - pair.index[0]) / 2
    return pair.assign(primary=pair.primary.mask(late, pair.primary * gain + offset))


def test_steady_pair_passes_and_adds_nothing(pair):
    result = compare(pair)
    assert (result.verdict, result.added_uncertainty, result.warnings) == ("pass", 0, ())
    assert (result.slope, result.offset) == pytest.approx((1.01, 0.05), abs=0.01)
    assert list(result.table.index) == [4.5 + step for step in range(8)]


def test_bins_agree_with_scipy(pair):
    pair = drifted(pair, 1.01)
    used = pair[pair.direction.between(250, 290) & pair.control.between(4, 12)]
    weeks = pd.Timedelta(weeks=8)
    first = used[used.index < pair.index[0] + weeks]
    second = used[used.index > pair.index[-1] - weeks]
    line = stats.linregress(first.control, first.primary)
    difference = line.slope * second.control + line.intercept - second.primary
    mean, deviation, count = (
        stats.binned_statistic(second.control, difference, statistic, range(4, 13)).statistic
        for statistic in ("mean", "std", "count")
    )
    result = compare(pair)
    np.testing.assert_allclose(result.table["systematic"], mean, atol=1e-12)
    combined = np.hypot(mean, deviation / np.sqrt(count - 1))
    np.testing.assert_allclose(result.table["combined"], combined, atol=1e-12)
    assert list(result.databases["records"]) == [len(first), len(second)]


@pytest.mark.parametrize(
    ("offset", "verdict", "added"),
    [(0.07, "pass", 0), (-0.15, "raised", 0.15), (0.25, "fail", np.nan)],
)
def test_verdict_follows_the_drift(pair, offset, verdict, added):
    result = compare(drifted(pair, offset=offset))
    assert result.verdict == verdict
    assert result.added_uncertainty == pytest.approx(added, abs=0.015, nan_ok=True)


@pytest.mark.wording
def test_thin_bin_is_named_and_gives_no_uncertainty(pair):
    late = pair.index > "2024-03-01"
    result = compare(pair[~(late & pair.control.between(11, 12))])
    assert result.verdict == "incomplete"
    assert result.table.loc[11.5, "verdict"] == "too few records"
    assert np.isnan(result.added_uncertainty)
    assert "too few records in the bins at 11.5 m/s" in result.warnings


def test_sector_across_north_and_shuffled_records(pair):
    pair["primary"] += np.linspace(0, 3, len(pair)) * pair.direction.between(20, 340)
    result = compare(pair, (345, 15))
    assert result.verdict == "pass"
    shuffled = compare(pair.sample(frac=1, random_state=0), (345, 15))
    pd.testing.assert_frame_equal(shuffled.table, result.table)


@pytest.mark.wording
def test_departures_from_the_method_are_warned_of(pair):
    pair.loc["2024-01-02", "primary"] *= 0.5
    text = " ".join(compare(pair, (200, 300), first_until="2024-03-20").warnings)
    assert "100° wide" in text
    assert "first database spans 11.3 weeks" in text
    assert "look for ice" in text


@pytest.mark.wording
@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda p: p.reset_index(), {}, "indexed by time"),
        (lambda p: p.assign(primary=p.control), {}, "two anemometers"),
        (lambda p: p.assign(primary=-99.99), {}, "primary holds -99.99"),
        (lambda p: pd.concat([p, p]), {}, "repeated"),
        (lambda p: p.assign(control=8.0), {}, "does not vary"),
        (lambda p: p, {"first_until": "2024-04-01", "second_from": "2024-03-01"}, "overlap"),
        (lambda p: p, {"second_from": "2025-01-01"}, "second .* has 0 records"),
        (lambda p: p, {"bin_width": 3}, "whole number of bins"),
        (lambda p: p, {"bin_width": 1e-12}, "1000"),
        (lambda p: p, {"pass_limit": np.nan}, "pass_limit must be"),
    ],
)
def test_bad_input_is_refused(pair, change, options, message):
    with pytest.raises(sw.InputError, match=message):
        compare(change(pair), **options)


@pytest.mark.parametrize(("height", "vane"), [(80, 78), (60, 58), (40, 38)])
@pytest.mark.parametrize("gain", [0.98, 1.02])
def test_two_percent_drift_is_found_in_measured_cups(measured, height, vane, gain):
    names = {f"Spd{height}mN": "primary", f"Spd{height}mS": "control", f"Dir{vane}mS": "direction"}
    pair = measured.rename(columns=names)
    steady, drifting = compare(pair), compare(drifted(pair, gain))
    assert steady.verdict == "pass"
    assert drifting.verdict in ("raised", "fail")
    shift = (steady.table["systematic"] - drifting.table["systematic"]) / steady.table.index
    np.testing.assert_allclose(shift, gain - 1, rtol=0.05)
