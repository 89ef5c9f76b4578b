import json
import re

import pytest

import spinwind as sw
from spinwind.classification import Conditions
from spinwind.simulation import Case

TUNNEL = "tunnel = { gain = [0.0063, 0.0064, 0.0064], offset = [0.0003, 0.0003, 0.0003] }"
RESPONSE = "{ amplitude = 0.025, factor = 1.9, exponent = 4 }"
OWN_CLASS = 'class = "S"\nturbulence_intensity = [0.03, 0.2]\n'


@pytest.fixture
def edited(reference, tmp_path):
    def load(old, new):
        text = (reference / "norrekaer-enge.toml").read_text("utf-8")
        assert old in text
        (tmp_path / "case.toml").write_text(text.replace(old, new), "utf-8")
        return Case.load(tmp_path / "case.toml")

    return load


def test_version_1_with_every_key_opens_and_runs(stored):
    case = Case.load(stored / "case-v1.toml")
    assert case.rotor.lateral_response._points()[0] == (-70, 0.01)
    result = sw.uncertainty.budget(case, path="statistics", speeds=[10])
    row = result.table.loc[10]
    assert row[["k1", "algorithm"]].tolist() == pytest.approx([0.1, 0.04], rel=0.02)
    assert json.loads(json.dumps(result.to_dict()))["inputs"]["case"]["campaign"]["letter"] == "S"


def test_the_example_is_the_published_case(case, reference):
    example = Case.load(reference.parents[1] / "examples" / "case.toml")
    assert example.replace(name=case.name).model_dump() == case.model_dump()


def test_certificates_give_the_papers_tunnel_lines(edited, reference):
    files = [(reference / f"tunnel-sonic-{n}.csv").as_posix() for n in (1, 2, 3)]
    case = edited(TUNNEL, f"tunnel = {{ certificates = {json.dumps(files)} }}")
    assert case.uncertainty.tunnel.gain == pytest.approx((0.0063, 0.0064, 0.0064), abs=1.5e-4)
    assert case.uncertainty.tunnel.offset == pytest.approx((0.0003,) * 3, abs=5e-4)
    assert [file.as_posix() for file in case._files()] == files


@pytest.mark.wording
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("direction = 2.0", "direction = -2.0", "uncertainty.direction: must be greater"),
        ("k_alpha = 0.10", "k_alpha = 10", "uncertainty.k_alpha: must be less"),
        ("position = 0.028", "position = 28", "uncertainty.longitudinal_position"),
        ("direction = 2.0", "directoin = 2.0", "did you mean 'direction'"),
        ("0.0063, ", "", "uncertainty.tunnel.gain"),
        ("[[4, 6], [14, 16]]", "[[14, 16], [4, 6]]", "rotor.speed: the first numbers must rise"),
        ('class = "A"', 'class = "E"', "unknown class 'E'"),
        ('class = "A"', 'class = "A"\ninclination = [-8, 8]', "class A fixes inclination"),
        ('class = "A"', OWN_CLASS, "campaign.inclination: is missing"),
        ('class = "A"', OWN_CLASS + "inclination = [3, -3]", "inclination: the range is reversed"),
        (RESPONSE, "{ table = [[0, 0], [30, 0.01]] }", "table covers -30° to 30°"),
        (RESPONSE, "{ table = [[0, 1], [60, 1.02]] }", "deviations from the cosine"),
        (TUNNEL, 'tunnel = { certificates = ["a.csv", "b.csv", "c.csv"] }', "a.csv"),
        (TUNNEL, 'distributions = { tunel = "normal" }', "did you mean 'tunnel'"),
        (TUNNEL, 'correlations = [["k1", "k_alpha", 1.5]]', "correlation of k1 and k_alpha"),
        (TUNNEL, 'correlations = [["k1", "k1", 0.5]]', "with itself"),
        (
            TUNNEL,
            'correlations = [["direction", "direction", -0.9]]',
            "direction_1, direction_2, direction_3 are impossible",
        ),
    ],
)
def test_a_bad_case_is_refused_by_name(edited, old, new, message):
    with pytest.raises(sw.InputError, match=f"case.toml: .*{re.escape(message)}"):
        edited(old, new)


def test_standard_conditions_survive_a_round_trip():
    conditions = Conditions.of("D")
    assert Conditions(**conditions.model_dump()).model_dump() == conditions.model_dump()
    assert conditions._limits("turbulence_intensity", 4) == pytest.approx((0.03, 0.36))
    assert conditions.replace(letter="S", inclination=(0, 1)).temperature == (-20, 40)
