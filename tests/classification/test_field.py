"""The analyses of ten-minute records: class S ranges and the free-field comparison."""

import numpy as np
import pytest

import spinwind as sw
from spinwind.classification import Conditions, free_field, site_conditions


@pytest.fixture
def campaign():
    random = np.random.default_rng(4)
    speed = random.uniform(1, 20, 30_000)
    return {
        "speed": speed,
        "turbulence_intensity": random.uniform(0.04, 0.1 + 0.4 / speed),
        "inclination": random.uniform(-1.95, 5.95, speed.size),
        "temperature": random.uniform(278.2, 298.1, speed.size),
        "density": random.uniform(1.1, 1.25, speed.size),
    }


def test_ranges_are_recovered_and_saved(campaign, tmp_path):
    site = site_conditions(**campaign)
    low, high = site.conditions.turbulence_intensity
    assert (low.constant, high.constant, high.per_speed) == pytest.approx(
        (0.04, 0.1, 0.4), abs=2e-3
    )
    assert site.conditions.inclination == (-2, 6)
    assert site.conditions.temperature == (5, 25)
    assert site.conditions.density == (1.1, 1.25)
    assert site.within == pytest.approx({"A": 0.627, "B": 1, "C": 0.627, "D": 1, "S": 1}, abs=0.01)
    site.save(tmp_path / "site.toml")
    assert Conditions.load(tmp_path / "site.toml").model_dump() == site.conditions.model_dump()


def test_trimming_leaves_out_a_wild_record(campaign):
    campaign["speed"][0], campaign["turbulence_intensity"][0] = 12, 0.8
    enclosed, trimmed = site_conditions(**campaign), site_conditions(**campaign, trim=0.001)
    assert enclosed.conditions.turbulence_intensity[1].at(12) >= 0.8
    assert trimmed.conditions.turbulence_intensity[1].at(12) == pytest.approx(0.133, abs=0.003)
    assert 0.99 < trimmed.within["S"] < 1


@pytest.mark.wording
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"inclination": None}, "inclination range"),
        ({"temperature": np.full(30_000, 15.0)}, "kelvin"),
        ({"turbulence_intensity": np.full(30_000, 12.0)}, "divide by 100"),
        ({"speed": np.full(30_000, 2.0)}, "no record is left"),
    ],
)
def test_bad_campaigns_are_refused(campaign, change, message):
    with pytest.raises(sw.InputError, match=message):
        site_conditions(**(campaign | change))


def test_measured_campaign_is_enclosed(data):
    mast = sw.read_table(data / "loggers" / "toa5-mast-10min.csv")
    speed = mast["Spd80mN"]
    site = site_conditions(speed, mast["Spd80mNStd"] / speed, inclination_range=(-2, 2))
    assert site.within["S"] == 1
    assert (site.table["limit"] > site.table["highest"] - 0.05).all()


def test_free_field_finds_a_gain_and_tests_a_claim(campaign):
    reference = campaign["speed"]
    speed = 1.01 * reference + np.random.default_rng(5).normal(0, 0.03, reference.size)
    result = free_field(speed, reference, claimed=1.3)
    assert result.class_number == pytest.approx(0.155 / 0.1275, abs=0.02)
    assert (result.verdict, result.warnings) == ("consistent", ())
    assert free_field(speed, reference, claimed=1).verdict == "exceeded"
    assert (
        free_field(speed, reference, claimed=1, reference_uncertainty=0.005).verdict == "consistent"
    )


@pytest.mark.wording
def test_free_field_sees_tilt_that_averages_out_by_speed(campaign):
    reference, tilt = campaign["speed"], campaign["inclination"]
    speed = reference + (0.05 + 0.005 * reference) * 0.5 * (tilt - 2)
    assert free_field(speed, reference, claimed=1).verdict == "consistent"
    result = free_field(speed, reference, inclination=tilt, claimed=1)
    assert result.class_number == pytest.approx(1.49, abs=0.02)
    assert "inclination -1, inclination 5" in result.warnings[-1]


@pytest.mark.wording
def test_free_field_names_thin_bins_and_does_not_count_them():
    result = free_field([8.1, 8.2, 8.3, 13.4], [8.1, 8.2, 8.3, 13.2])
    assert result.class_number == 0
    assert "7.5, 9.5" in result.warnings[0]
    with pytest.raises(sw.InputError, match="no speed bin has 3"):
        free_field([8, 9], [8, 9])


def test_version_1_of_the_class_file_is_read(stored):
    loaded = Conditions.load(stored / "class-s-1.toml")
    assert (loaded.inclination, loaded.sigma_ratios) == ((-1, 4), (1, 0.7, 0.4))
